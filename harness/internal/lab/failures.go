package lab

import (
	"context"
	"errors"
	"slices"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/relay"
	"github.com/faultline-net/faultline/internal/addr"
	"github.com/faultline-net/faultline/topologies"
)

// arcState is what the active failures do to one direction of a link.
type arcState struct {
	// down is set on the end that is unplugged. The other end loses carrier.
	down bool
	loss float64
}

// Active lists the parts that are failed now.
func (l *Lab) Active() fault.Parts { return l.active }

// Blocked reports whether the active failures stop every packet on an arc.
func (l *Lab) Blocked(a topologies.ArcID) bool {
	return l.arcs[a].down || l.arcs[a.Reverse()].down || l.arcs[a].loss == 1
}

// Prepare does ahead of time what would slow down the failing of these parts.
func (l *Lab) Prepare(parts fault.Parts) error {
	var arcs []topologies.Arc
	for _, p := range parts {
		if p.Mode.KeepsCarrier() {
			for _, arc := range p.Arcs(l.Graph) {
				arcs = append(arcs, arc, l.Graph.Arcs()[arc.ID.Reverse()])
			}
		}
	}
	return byRouter(arcs, l.setLosses)
}

// Set makes exactly these parts the failed ones. It acts only on the links and
// the containers, never on an agent. A caller that times the change takes the
// three steps itself, since an engine's work would disturb the probes.
func (l *Lab) Set(ctx context.Context, parts fault.Parts) error {
	if err := l.Resume(ctx, parts); err != nil {
		return err
	}
	if err := l.SetLinks(parts); err != nil {
		return err
	}
	return l.Stop(ctx)
}

// SetLinks puts the links in the state that the parts leave them in.
func (l *Lab) SetLinks(parts fault.Parts) error {
	want := l.statesOf(parts)
	var losses, plugs []topologies.Arc
	note := func(arc topologies.Arc) {
		now := &l.arcs[arc.ID]
		if now.loss != want[arc.ID].loss {
			losses = append(losses, arc)
		}
		if now.down != want[arc.ID].down {
			plugs = append(plugs, arc)
		}
		*now = want[arc.ID]
	}
	// A failing router's own ports come first, so that it stops in one step.
	for _, p := range slices.Concat(parts, l.active) {
		for _, arc := range p.Arcs(l.Graph) {
			note(arc)
		}
		for _, arc := range p.Arcs(l.Graph) {
			note(l.Graph.Arcs()[arc.ID.Reverse()])
		}
	}
	l.active = parts
	return errors.Join(byRouter(losses, l.setLosses), byRouter(plugs, l.setPlugs))
}

func (l *Lab) statesOf(parts fault.Parts) map[topologies.ArcID]arcState {
	states := map[topologies.ArcID]arcState{}
	add := func(a topologies.ArcID, s arcState) {
		states[a] = arcState{states[a].down || s.down, max(states[a].loss, s.loss)}
	}
	for _, p := range parts {
		for _, arc := range p.Arcs(l.Graph) {
			var there, back arcState
			switch p.Mode {
			case fault.Carrier, fault.Kill:
				there.down, back.down = true, l.relayed(arc.ID)
			case fault.Silent, fault.Freeze:
				there.loss, back.loss = 1, 1
			case fault.OneWay:
				there.loss = 1
			case fault.Lossy:
				there.loss, back.loss = p.Loss, p.Loss
			}
			add(arc.ID, there)
			add(arc.ID.Reverse(), back)
		}
	}
	return states
}

// byRouter calls apply once for each router that some of the arcs leave, in order.
func byRouter(arcs []topologies.Arc, apply func(topologies.RouterID, []topologies.Arc) error) error {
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

func (l *Lab) setLosses(r topologies.RouterID, arcs []topologies.Arc) error {
	d := l.nodes[r].dropper
	for _, arc := range arcs {
		if err := d.set(arc.Port, 1-(1-l.arcs[arc.ID].loss)*(1-l.Graph.Links()[arc.Link].Loss)); err != nil {
			return err
		}
	}
	return d.commit()
}

// setPlugs cuts a delayed link at the relay, where both routers lose carrier, and
// any other by setting one end down.
func (l *Lab) setPlugs(r topologies.RouterID, arcs []topologies.Arc) error {
	conn := l.nodes[r].conn
	for _, arc := range arcs {
		switch down := l.arcs[arc.ID].down; {
		case l.relayed(arc.ID):
			l.wire.conn.SetUp(relay.Index(arc.ID), !down)
		case down:
			conn.SetUp(addr.Index(arc.ID), false)
		default:
			plugIn(conn, arc.ID)
		}
	}
	if l.wire != nil {
		return errors.Join(conn.Flush(), l.wire.conn.Flush())
	}
	return conn.Flush()
}
