package lab

import (
	"context"
	"slices"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/topologies"
)

// arcState is what the active failures do to one direction of a link.
type arcState struct {
	// down is set on the end that is unplugged. The other end loses carrier.
	down bool
	loss float64
	// wire is the link as the topology and the settings make it.
	wire fault.Wire
}

// cabling is what failures are made with. Each call is about arcs that leave one
// node, and takes effect as one change as far as the kernel allows.
type cabling interface {
	// These bring the arcs into their present states. setLosses also sees to the MTU,
	// and setWires to the other settings.
	setWires(topologies.RouterID, []topologies.Arc) error
	setPlugs(topologies.RouterID, []topologies.Arc) error
	setLosses(topologies.RouterID, []topologies.Arc) error
}

// failures keeps the state of a lab's links.
type failures struct {
	graph   *topologies.Graph
	cabling cabling
	active  fault.Parts
	arcs    []arcState
}

func newFailures(g *topologies.Graph, c cabling) failures {
	f := failures{graph: g, cabling: c, arcs: make([]arcState, len(g.Arcs()))}
	for _, arc := range g.Arcs() {
		f.arcs[arc.ID].wire = fault.WireOf(g.Links()[arc.Link])
	}
	return f
}

// Active implements Lab.
func (f *failures) Active() fault.Parts { return f.active }

// Blocked implements Lab.
func (f *failures) Blocked(a topologies.ArcID) bool {
	return f.unplugged(a) || f.loss(f.graph.Arcs()[a]) == 1
}

// unplugged reports whether either end of the arc's link is.
func (f *failures) unplugged(a topologies.ArcID) bool {
	return f.arcs[a].down || f.arcs[a.Reverse()].down
}

// loss is the share of an arc's frames that the failures and the link itself drop.
func (f *failures) loss(arc topologies.Arc) float64 {
	return 1 - (1-f.arcs[arc.ID].loss)*(1-f.arcs[arc.ID].wire.Loss)
}

// lossesOf gives the loss of each arc by the name of its port.
func (f *failures) lossesOf(n *network.Network, arcs []topologies.Arc) map[string]loss {
	losses := map[string]loss{}
	for _, arc := range arcs {
		losses[n.Port(arc.ID).Name] = loss{share: f.loss(arc), mtu: f.arcs[arc.ID].wire.MTU}
	}
	return losses
}

// Prepare implements Lab.
func (f *failures) Prepare(_ context.Context, parts fault.Parts) error {
	var arcs []topologies.Arc
	for _, p := range parts {
		if p.IsSilent() {
			arcs = append(arcs, f.bothWays(p)...)
		}
	}
	return byNode(arcs, f.cabling.setLosses)
}

// bothWays lists a part's arcs and then their reverses. A failing node's own ports
// come first, so that it stops in one step.
func (f *failures) bothWays(p fault.Part) []topologies.Arc {
	arcs := slices.Clone(p.Arcs(f.graph))
	for _, arc := range p.Arcs(f.graph) {
		arcs = append(arcs, f.graph.Arcs()[arc.ID.Reverse()])
	}
	return arcs
}

// SetLinks implements Lab.
func (f *failures) SetLinks(parts fault.Parts) error {
	want := f.statesOf(parts)
	var losses, plugs, wires []topologies.Arc
	for _, p := range slices.Concat(parts, f.active) {
		for _, arc := range f.bothWays(p) {
			now := &f.arcs[arc.ID]
			next := want[arc.ID]
			next.wire = parts.Wire(f.graph, arc.ID)
			if now.loss != next.loss || now.wire.Loss != next.wire.Loss || now.wire.MTU != next.wire.MTU {
				losses = append(losses, arc)
			}
			if now.down != next.down {
				plugs = append(plugs, arc)
			}
			if now.wire != next.wire {
				wires = append(wires, arc)
			}
			*now = next
		}
	}
	f.active = parts
	if err := byNode(wires, f.cabling.setWires); err != nil {
		return err
	}
	if err := byNode(losses, f.cabling.setLosses); err != nil {
		return err
	}
	return byNode(plugs, f.cabling.setPlugs)
}

func (f *failures) statesOf(parts fault.Parts) map[topologies.ArcID]arcState {
	states := map[topologies.ArcID]arcState{}
	add := func(a topologies.ArcID, s arcState) {
		states[a] = arcState{down: states[a].down || s.down, loss: max(states[a].loss, s.loss)}
	}
	for _, p := range parts {
		var there, back arcState
		switch p.Mode {
		case fault.Carrier, fault.Kill:
			there.down = true
		case fault.Silent, fault.Freeze:
			there.loss, back.loss = 1, 1
		case fault.OneWay:
			there.loss = 1
		case fault.Lossy:
			there.loss, back.loss = p.Loss, p.Loss
		}
		for _, arc := range p.Arcs(f.graph) {
			add(arc.ID, there)
			add(arc.ID.Reverse(), back)
		}
	}
	return states
}

// byNode calls apply once for each node that some of the arcs leave, in order.
func byNode(arcs []topologies.Arc, apply func(topologies.RouterID, []topologies.Arc) error) error {
	for len(arcs) > 0 {
		var own, rest []topologies.Arc
		for _, arc := range arcs {
			if arc.From == arcs[0].From {
				own = append(own, arc)
			} else {
				rest = append(rest, arc)
			}
		}
		if err := apply(own[0].From, own); err != nil {
			return err
		}
		arcs = rest
	}
	return nil
}
