package rpr

import (
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/flood"
	"github.com/faultline-net/faultline/topologies"
)

// router is one router's process. Flooding carries its topology messages.
type router struct {
	*network
	host     agents.Host
	self     topologies.RouterID
	topology *flood.Flooder
	down     image
	holdOffs [2]timer // by port
	keeper   keeper
}

// keeper moves a router to a new topology image, and keeps order in its own way.
type keeper interface {
	imageChanged()
	// receive takes the messages that are not about topology.
	receive(p topologies.Port, message []byte)
}

func (n *network) start(host agents.Host) agents.Protocol {
	r := &router{network: n, host: host, self: host.Self(), down: make(image, n.g.NumLinks())}
	r.topology = flood.New(host, n.g, 0, func(down []topologies.LinkID) {
		r.down = n.g.DownLinks(topologies.Damage{Links: down})
		r.keeper.imageChanged()
	})
	switch {
	case n.order.contains():
		r.keeper = &containment{router: r, closed: n.contained(r.self)}
	case n.order.filters():
		r.keeper = newFilter(r)
	default:
		r.keeper = unordered{r}
	}
	return r
}

func (r *router) PortChanged(p topologies.Port, up bool) {
	r.holdOffs[p].stop()
	if up || r.holdOff == 0 {
		r.topology.PortChanged(p, up)
		return
	}
	r.holdOffs[p].set(r.host, r.holdOff, func() { r.topology.PortChanged(p, false) })
}

func (r *router) Receive(p topologies.Port, message []byte) {
	if flood.Owns(message) {
		r.topology.Receive(p, message)
	} else {
		r.keeper.receive(p, message)
	}
}

// unordered is order=relaxed.
type unordered struct{ *router }

func (u unordered) imageChanged()                 { u.host.Install(u.table(u.self, u.down)) }
func (unordered) receive(topologies.Port, []byte) {}

// timer is a Host's timer that can be set again. The zero value is stopped.
type timer struct{ cancel func() }

func (t *timer) set(host agents.Host, d time.Duration, f func()) {
	t.stop()
	t.cancel = host.After(d, f)
}

func (t *timer) stop() {
	if t.cancel != nil {
		t.cancel()
		t.cancel = nil
	}
}
