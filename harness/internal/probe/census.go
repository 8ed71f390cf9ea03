package probe

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/precise"
	"github.com/faultline-net/faultline/harness/internal/scope"
	"github.com/faultline-net/faultline/topologies"
)

const (
	// censusRound bounds the captures held at once.
	censusRound = 4096
	// readEvery keeps a ring from filling. veth forwards a probe inside the call
	// that sends it, at over a microsecond a hop, and a ring gets at most every
	// second hop, even of a loop.
	readEvery = 1200 * time.Microsecond
)

// Census sends one probe on each flow and returns its trace. It is quickest when
// the flows are grouped by destination.
func (in *Instrument) Census(ctx context.Context, flows []scope.Flow) ([]Trace, error) {
	in.turn.Lock()
	defer in.turn.Unlock()
	traces := make([]Trace, 0, len(flows))
	for chunk := range slices.Chunk(flows, censusRound) {
		r := in.newRound(chunk)
		r.probes, r.hops = make([]Probe, 0, len(chunk)), make([]hop, 0, 4*len(chunk))
		read := precise.Now()
		for i := range chunk {
			if err := in.send(r, nil); err != nil {
				return nil, err
			}
			precise.SleepUntil(r.probes[i].Sent + in.Pace)
			if precise.Now()-read < readEvery {
				continue
			}
			if err := errors.Join(in.readAll(r), context.Cause(ctx)); err != nil {
				return nil, err
			}
			read = precise.Now()
		}
		if err := in.finish(r); err != nil {
			return nil, err
		}
		for i := range chunk {
			traces = append(traces, r.Trace(i, 0))
		}
	}
	return traces, context.Cause(ctx)
}

// Witness puts probes straight onto each arc, whatever the routes say, and
// reports which arcs carried any.
func (in *Instrument) Witness(arcs []topologies.Arc, probes int) ([]bool, error) {
	flows := make([]scope.Flow, len(arcs))
	for i, arc := range arcs {
		flows[i] = scope.Flow{Src: arc.From, Dst: arc.To}
	}
	r := in.newRound(flows)
	for i := range probes * len(arcs) {
		if err := in.send(r, &arcs[i%len(arcs)]); err != nil {
			return nil, err
		}
		precise.SleepUntil(r.probes[i].Sent + in.Pace)
	}
	r.witness = true
	if err := in.finish(r); err != nil {
		return nil, err
	}
	carried := make([]bool, len(arcs))
	for _, h := range r.hops {
		if i := int(h.probe) % len(arcs); h.arc == arcs[i].ID {
			carried[i] = true
		}
	}
	return carried, nil
}
