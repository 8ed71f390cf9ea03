package lab

import (
	"context"
	"fmt"
	"slices"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/shaper"
	"github.com/faultline-net/faultline/harness/internal/relay"
	"github.com/faultline-net/faultline/harness/internal/remote/control"
	"github.com/faultline-net/faultline/topologies"
)

// Prepare implements Lab. It also checks that the daemons are running.
func (l *Built) Prepare(ctx context.Context, parts fault.Parts) error {
	for _, p := range parts {
		var err error
		switch {
		case p.Kind == fault.Daemon && !l.inNodes.Has(p.Target) && len(parts.Of(fault.Command)) == 0:
			err = l.controlDaemon(ctx, p, control.Find, "fail")
		case p.Property.NeedsRelay():
			err = l.handToRelay(l.graph.Arcs()[p.Arc])
		}
		if err != nil {
			return err
		}
	}
	return l.failures.Prepare(ctx, parts)
}

// handToRelay has the relay carry a link from now on, in the kernel's place.
func (l *Built) handToRelay(arc topologies.Arc) error {
	if l.relayed[arc.Link] {
		return nil
	}
	if !l.meetsAtJunction(arc) {
		return fmt.Errorf("%w delay or corrupt link %s, which is a plain veth pair; start the lab with --link-delay 1us", ErrEvent, l.graph.LinkName(arc.Link))
	}
	l.relayed[arc.Link] = true
	if err := l.updateRelay(); err != nil {
		return err
	}
	return l.junction.disconnect(arc.ID, arc.ID.Reverse())
}

// updateRelay starts the relay if it is not running, and tells it which links are its own.
func (l *Built) updateRelay() error {
	if l.relay == nil {
		err := l.junction.ns.Do(func() (err error) {
			l.relay, err = relay.Start(l.graph, l.config.Seed)
			return err
		})
		if err != nil {
			return err
		}
	}
	var arcs []topologies.ArcID
	for _, arc := range l.graph.Arcs() {
		if l.relayed[arc.Link] {
			l.relay.Set(arc.ID, l.arcs[arc.ID].wire)
			arcs = append(arcs, arc.ID)
		}
	}
	if !slices.Contains(l.relayed, false) {
		arcs = nil
	}
	return l.relay.ListenTo(arcs)
}

// setWires implements cabling.
func (l *Built) setWires(id topologies.RouterID, arcs []topologies.Arc) error {
	for _, arc := range arcs {
		if l.relayed[arc.Link] {
			l.relay.Set(arc.ID, l.arcs[arc.ID].wire)
		}
	}
	return l.limit(id, arcs)
}

// LinkBucket is the limit of a link with a Rate: 2 ms of burst and 50 ms of
// queue, and at least a few full frames of each.
func LinkBucket(rate float64) shaper.Bucket {
	const frame, most = 1600, 1 << 30
	bytesIn := func(seconds float64, frames int) uint32 {
		return uint32(min(max(rate/8*seconds, float64(frames*frame)), most))
	}
	return shaper.Bucket{Rate: rate, Burst: bytesIn(0.002, 2), Queue: bytesIn(0.050, 16)}
}

// limit gives a node's ports the rates of their arcs, where they have others.
func (l *Built) limit(id topologies.RouterID, arcs []topologies.Arc) error {
	n := l.nodes[id]
	arcs = slices.DeleteFunc(slices.Clone(arcs), func(arc topologies.Arc) bool { return n.rates[arc.ID] == l.arcs[arc.ID].wire.Rate })
	if len(arcs) == 0 {
		return nil
	}
	return n.Namespace().Do(func() error {
		s, err := shaper.Open()
		if err != nil {
			return err
		}
		defer s.Close()
		for _, arc := range arcs {
			port := l.config.Network.Port(arc.ID).Index
			rate := l.arcs[arc.ID].wire.Rate
			if rate > 0 {
				err = s.Limit(port, LinkBucket(rate))
			} else {
				err = s.Unlimit(port)
			}
			if err != nil {
				return err
			}
			n.rates[arc.ID] = rate
		}
		return nil
	})
}
