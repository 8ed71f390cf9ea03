package simnet

import (
	"slices"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

// Probe is one data packet, and what has become of it so far.
type Probe struct {
	Sent, Arrived time.Duration
	Delivered     bool
	// Reordered says that a later probe of the flow was delivered first.
	Reordered bool
	// Looped says that it made a step twice. It travels on, up to 255 hops.
	Looped bool
	// Steps is the path of the copy that was delivered, or else of the last to move.
	Steps []model.Step
}

// Flow is a stream of probes from Src to Dst.
type Flow struct {
	Src, Dst topologies.RouterID
	Probes   []*Probe

	interval time.Duration
	salt     uint64
	newest   time.Duration // when the latest of the delivered probes was sent
}

// Stream sends a probe now and then one every interval, for the given time. Read
// the flow once the last probes have had time to arrive.
func (n *Network) Stream(src, dst topologies.RouterID, interval, lasting time.Duration) *Flow {
	f := &Flow{Src: src, Dst: dst, interval: interval, salt: n.random.Uint64()}
	end := n.now + lasting
	var send func()
	send = func() {
		p := &Probe{Sent: n.now}
		f.Probes = append(f.Probes, p)
		n.routers[src].forward(packet{flow: f, probe: p, steps: make([]model.Step, 0, 8)}, agents.Local)
		if n.now+interval < end {
			n.After(interval, send)
		}
	}
	n.After(0, send)
	return f
}

// StreamAll is Stream for every ordered pair of routers.
func (n *Network) StreamAll(interval, lasting time.Duration) []*Flow {
	var flows []*Flow
	for _, src := range n.routers {
		for _, dst := range n.routers {
			if src != dst {
				flows = append(flows, n.Stream(src.id, dst.id, interval, lasting))
			}
		}
	}
	return flows
}

// Tally sums up a flow.
type Tally struct {
	Lost, Reordered, Looped int
	// Outage is the longest run of lost probes, in sending time.
	Outage time.Duration
	// Disruption is the longest time between two arrivals, less one interval.
	Disruption time.Duration
}

// Tally counts a probe that is still on its way as lost.
func (f *Flow) Tally() Tally {
	var t Tally
	var run time.Duration
	var arrivals []time.Duration
	for _, p := range f.Probes {
		if p.Delivered {
			run, arrivals = 0, append(arrivals, p.Arrived)
		} else {
			t.Lost++
			run += f.interval
			t.Outage = max(t.Outage, run)
		}
		if p.Reordered {
			t.Reordered++
		}
		if p.Looped {
			t.Looped++
		}
	}
	slices.Sort(arrivals)
	for i := 1; i < len(arrivals); i++ {
		t.Disruption = max(t.Disruption, arrivals[i]-arrivals[i-1]-f.interval)
	}
	return t
}

const maxHops = 255

// packet is one copy of a probe.
type packet struct {
	flow  *Flow
	probe *Probe
	tags  agents.Stack
	steps []model.Step
}

func (r *router) forward(p packet, in topologies.Port) {
	tag, home := p.tags.Top(), r.id == p.flow.Dst
	action, found := r.lookup(agents.Key{In: in, Tag: tag, Dst: p.flow.Dst})
	if home && (tag == agents.Untagged || !found) {
		r.deliver(p, in)
		return
	}
	if len(p.steps) == maxHops {
		return
	}
	for _, group := range action.Groups {
		hop, ok := r.choose(group, p.flow.salt)
		if !ok {
			continue
		}
		if !action.Replicate {
			r.transmit(p, hop)
			return
		}
		p.steps = slices.Clip(p.steps)
		r.transmit(p, hop)
	}
}

// choose hashes a flow over the group's live hops.
func (r *router) choose(group agents.Group, salt uint64) (agents.Hop, bool) {
	var total uint64
	for _, h := range group {
		if !r.ports[h.Port].down {
			total += uint64(h.Weight)
		}
	}
	if total == 0 {
		return agents.Hop{}, false
	}
	share := (salt * uint64(2*r.id+1) >> 32) % total
	for i := 0; ; i++ {
		if h := group[i]; !r.ports[h.Port].down {
			if share < uint64(h.Weight) {
				return h, true
			}
			share -= uint64(h.Weight)
		}
	}
}

func (r *router) transmit(p packet, hop agents.Hop) {
	arc := &r.net.g.Out(r.id)[hop.Port]
	p.tags = p.tags.ReplaceTop(hop.Tags)
	r.net.cross(arc, func() {
		step := model.Step{Arc: arc.ID, Tags: p.tags}
		p.probe.Looped = p.probe.Looped || slices.Contains(p.steps, step)
		p.steps = append(p.steps, step)
		if !p.probe.Delivered {
			p.probe.Steps = p.steps
		}
		r.net.routers[arc.To].forward(p, arc.ToPort)
	})
}

// origin is a source's packets on one port.
type origin struct {
	src topologies.RouterID
	in  topologies.Port
}

func (r *router) deliver(p packet, in topologies.Port) {
	f, discard := p.flow, false
	for _, d := range r.discards {
		switch {
		case d.Src != f.Src && d.Src != agents.AnyRouter:
		case d.In == in:
			discard = discard || !d.Overtaken || r.overtaken[origin{f.Src, in}]
		case d.Overtaken:
			r.overtaken[origin{f.Src, d.In}] = true
		}
	}
	if discard || p.probe.Delivered {
		return
	}
	p.probe.Delivered, p.probe.Arrived, p.probe.Reordered = true, r.net.now, p.probe.Sent < f.newest
	f.newest = max(f.newest, p.probe.Sent)
}
