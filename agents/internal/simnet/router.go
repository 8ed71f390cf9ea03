package simnet

import (
	"fmt"
	"slices"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/topologies"
)

// maxMessage is the longest message that a lab carries.
const maxMessage = 1400

// router is one simulated router and its protocol's agents.Host.
type router struct {
	net      *Network
	id       topologies.RouterID
	protocol agents.Protocol
	ports    []port

	// clock runs ahead of the network's while the protocol waits for Install.
	clock time.Duration
	// lastInput is when the latest message or port change is handed over.
	lastInput time.Duration
	waiting   []func()

	latest *agents.Table
	// Packets see table, except for the keys whose turn is yet to come.
	table, previous *agents.Table
	turn            map[agents.Key]time.Duration
	discards        []agents.Discard
	overtaken       map[origin]bool
}

type port struct {
	down bool
	load agents.PortLoad
}

func newRouter(n *Network, id topologies.RouterID, t *agents.Table) *router {
	return &router{
		net: n, id: id, ports: make([]port, len(n.g.Out(id))),
		latest: t, table: t, discards: t.Discards, overtaken: map[origin]bool{},
	}
}

func (r *router) notice(p topologies.Port, up bool) {
	if r.ports[p].down == up {
		r.ports[p].down = !up
		r.input(func() { r.protocol.PortChanged(p, up) })
	}
}

func (r *router) input(f func()) {
	if r.protocol != nil {
		r.lastInput = max(r.lastInput, r.net.now+r.net.upTo(r.net.config.Processing))
		r.net.at(r.lastInput, func() { r.call(f) })
	}
}

// call runs f once the protocol has finished with all earlier calls.
func (r *router) call(f func()) {
	if r.waiting = append(r.waiting, f); len(r.waiting) == 1 {
		r.work()
	}
}

func (r *router) work() {
	for len(r.waiting) > 0 {
		if r.clock > r.net.now {
			r.net.at(r.clock, r.work)
			return
		}
		r.clock = r.net.now
		r.waiting[0]()
		r.waiting = r.waiting[1:]
	}
}

func (r *router) Self() topologies.RouterID { return r.id }

func (r *router) Now() time.Time { return time.Unix(0, 0).Add(r.clock) }

func (r *router) Load(p topologies.Port) agents.PortLoad { return r.ports[p].load }

func (r *router) Send(p topologies.Port, message []byte) {
	if len(message) > maxMessage {
		panic(fmt.Sprintf("router %d sent a message of %d bytes, and a lab carries at most %d", r.id, len(message), maxMessage))
	}
	n := r.net
	n.Messages++
	if n.random.Float64() < n.config.Loss {
		return
	}
	arc, message := &n.g.Out(r.id)[p], slices.Clone(message)
	peer := n.routers[arc.To]
	n.at(r.clock, func() {
		n.cross(arc, func() {
			if !n.config.Deaf || !peer.ports[arc.ToPort].down {
				peer.input(func() { peer.protocol.Receive(arc.ToPort, message) })
			}
		})
	})
}

func (r *router) After(d time.Duration, f func()) (stop func()) {
	stopped := false
	e := r.net.at(r.clock+max(d, 0)+r.net.upTo(r.net.config.Lateness), func() {
		r.call(func() {
			if !stopped {
				f()
			}
		})
	})
	return func() {
		stopped = true
		r.net.cancel(e)
	}
}

func (r *router) Install(t *agents.Table) {
	n := r.net
	n.Installs++
	start, old := r.clock, r.latest
	r.latest = t
	turn := map[agents.Key]time.Duration{}
	steps := []func(){}
	if n.config.EntryCost > 0 {
		for _, k := range changedKeys(old, t) {
			steps = append(steps, func() {
				r.clock += n.config.EntryCost
				turn[k] = r.clock
			})
		}
	}
	if !slices.Equal(old.Discards, t.Discards) {
		steps = append(steps, func() {
			r.clock += n.config.DiscardCost
			n.at(r.clock, func() {
				r.discards = t.Discards
				clear(r.overtaken)
			})
		})
	}
	for _, i := range n.random.Perm(len(steps)) {
		steps[i]()
	}
	n.at(start, func() { r.previous, r.table, r.turn = old, t, turn })
	n.at(r.clock, func() { r.turn = nil })
}

// lookup is Table.Lookup on the entries that have taken effect.
func (r *router) lookup(k agents.Key) (agents.Action, bool) {
	if len(r.turn) == 0 {
		return r.table.Lookup(k)
	}
	for _, dst := range []topologies.RouterID{k.Dst, agents.AnyRouter} {
		for _, in := range []topologies.Port{k.In, agents.AnyPort} {
			key, t := agents.Key{In: in, Tag: k.Tag, Dst: dst}, r.table
			if r.turn[key] > r.net.now {
				t = r.previous
			}
			if action, ok := t.Get(key); ok {
				return action, true
			}
		}
	}
	return agents.Action{}, false
}

// changedKeys lists the keys that one table lacks or has another action for.
func changedKeys(a, b *agents.Table) []agents.Key {
	if a == b {
		return nil
	}
	var keys []agents.Key
	for k, x := range a.All() {
		y, ok := b.Get(k)
		if !ok || x.Replicate != y.Replicate || !slices.EqualFunc(x.Groups, y.Groups, slices.Equal) {
			keys = append(keys, k)
		}
	}
	for k := range b.All() {
		if _, ok := a.Get(k); !ok {
			keys = append(keys, k)
		}
	}
	return keys
}

// Diff describes the first way in which the routers' tables differ from want, or
// returns "" if they do not.
func (n *Network) Diff(want []*agents.Table) string {
	for i, r := range n.routers {
		if keys := changedKeys(r.latest, want[i]); len(keys) > 0 {
			got, has := r.latest.Get(keys[0])
			wanted, should := want[i].Get(keys[0])
			return fmt.Sprintf("router %d, key %+v: got %v (present: %t), want %v (present: %t)", i, keys[0], got, has, wanted, should)
		}
		if !slices.Equal(r.latest.Discards, want[i].Discards) {
			return fmt.Sprintf("router %d: got discards %+v, want %+v", i, r.latest.Discards, want[i].Discards)
		}
	}
	return ""
}
