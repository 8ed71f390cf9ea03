package rpr

import (
	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/topologies"
)

// A packet's ringlet follows from the port that it comes in on. It has a tag only
// while it is on the opposite ringlet, between the two wrap points.
const (
	// wrapped is a packet that has not met its destination yet. If it reaches the
	// far wrap point like this, the destination is cut off and the packet is dropped.
	wrapped agents.Tag = 1
	// passed is one that its destination has let by. The far wrap point returns it
	// to its own ringlet. If the ring has healed, it ends its lap at the destination.
	passed agents.Tag = 2
)

// table is a router's table once it has settled on an image.
func (n *network) table(self topologies.RouterID, down image) *agents.Table {
	t := agents.NewTable(n.g)
	broken := func(on ringlet) bool { return down[n.out[self][on].Link] }
	send := func(on ringlet, tag agents.Tag) agents.Group {
		return agents.Group{{Port: n.out[self][on].Port, Tags: agents.Tags(tag)}}
	}
	// onward is the way out for a packet on a ringlet, which is nil to drop it.
	onward := func(on ringlet, tag agents.Tag) agents.Group {
		switch {
		case !broken(on):
			return send(on, tag)
		case !n.wraps || tag == wrapped || broken(on.opposite()):
			return nil
		case tag == passed:
			return send(on.opposite(), agents.Untagged)
		}
		return send(on.opposite(), wrapped)
	}
	tags := []agents.Tag{agents.Untagged}
	if n.wraps {
		tags = append(tags, wrapped, passed)
	}
	for _, on := range bothRinglets {
		in := n.in(self, on)
		// No checksum comes over a failed link to mark the end of the old context.
		barred := n.order.contains() && broken(on.opposite())
		if barred {
			t.Discards = append(t.Discards, agents.Discard{Src: agents.AnyRouter, In: in})
		}
		for _, tag := range tags {
			group := onward(on, tag)
			if barred {
				group = nil
			}
			for dst := range topologies.RouterID(n.g.NumRouters()) {
				if dst != self {
					t.Set(agents.Key{In: in, Tag: tag, Dst: dst}, group)
				}
			}
		}
		// A wrapped packet arrives on its own ringlet, behind those sent before it.
		if n.wraps && !broken(on) {
			t.Set(agents.Key{In: in, Tag: wrapped, Dst: self}, send(on, passed))
		}
	}
	add := [...]agents.Group{onward(0, agents.Untagged), onward(1, agents.Untagged)}
	for dst, on := range n.ringlets(self, down) {
		key := agents.Key{In: agents.Local, Dst: topologies.RouterID(dst)}
		switch {
		case key.Dst == self:
		case !n.steers:
			t.Set(key, add[n.shortest(self, key.Dst)])
		case on == noRinglet:
			t.Set(key)
		default:
			t.Set(key, add[on])
		}
	}
	if n.order.filters() {
		t.Discards = n.discards(self, n.validRinglets(self, down), nil)
	}
	return t
}

// contained is a router's table during context containment: it sends, forwards
// and accepts nothing.
func (n *network) contained(self topologies.RouterID) *agents.Table {
	t := agents.NewTable(n.g)
	for key := range n.intact[self].All() {
		t.Set(key)
	}
	for _, on := range bothRinglets {
		t.Discards = append(t.Discards, agents.Discard{Src: agents.AnyRouter, In: n.in(self, on)})
	}
	return t
}

// discards makes self accept each source on its valid ringlet alone. Where spared
// names another, that one is accepted too, until it is overtaken.
func (n *network) discards(self topologies.RouterID, valid, spared []ringlet) []agents.Discard {
	var discards []agents.Discard
	for src := range topologies.RouterID(len(valid)) {
		for _, on := range bothRinglets {
			if src != self && on != valid[src] {
				discards = append(discards, agents.Discard{Src: src, In: n.in(self, on), Overtaken: spared != nil && spared[src] == on})
			}
		}
	}
	return discards
}
