package probe

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/parallel"
	"github.com/faultline-net/faultline/topologies"
)

const (
	// censusRound bounds the captures held at once.
	censusRound = 4096
	// readAfter is how many frames one ring may have got before all are read.
	// Reading a thousand rings takes as long as sending a hundred probes.
	readAfter = 768
	// largeLab is the fewest routers that get several senders, and maxSenders keeps
	// what they have under way within the rest of a ring.
	largeLab, maxSenders = 64, 2
	// fastestHop is less than any hop takes.
	fastestHop = 500 * time.Nanosecond
)

// frames bounds what one probe can have put in one ring. veth forwards a probe
// inside the call that sends it, so a quick call rules out a loop; a probe that
// is paced may be waiting somewhere. A wrong guess shows as a drop.
func (in *Instrument) frames(p Probe) int {
	if in.Pace > 0 || p.Took >= time.Duration(in.TTL)*fastestHop {
		return in.TTL / 2
	}
	return 2
}

// Census sends one probe on each flow and returns its trace. It is quickest when
// the flows are grouped by destination.
func (in *Instrument) Census(ctx context.Context, flows []network.Pair) ([]Trace, error) {
	in.turn.Lock()
	defer in.turn.Unlock()
	traces := make([]Trace, 0, len(flows))
	for chunk := range slices.Chunk(flows, censusRound) {
		r := in.newRound(chunk)
		for r.probes.len < len(chunk) {
			if err := errors.Join(in.burst(r), context.Cause(ctx)); err != nil {
				return nil, err
			}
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

// burst sends as many of a census's probes as the rings have room for, and reads
// them. In a large lab every hop misses the cache, so it sends from every core.
func (in *Instrument) burst(r *Round) error {
	var (
		mu     sync.Mutex // guards the round's list and unread
		unread int
	)
	work := func(int) error {
		for frames := 0; ; {
			mu.Lock()
			n := r.probes.len
			if unread += frames; unread >= readAfter || n == len(r.flows) {
				mu.Unlock()
				return nil
			}
			r.probes.add(Probe{})
			p := r.probes.at(n)
			mu.Unlock()
			if err := in.send(r, n, p, nil); err != nil {
				return err
			}
			frames = in.frames(*p)
			precise.SleepUntil(p.Sent + in.Pace)
		}
	}
	var err error
	if senders := min(parallel.Cores(), maxSenders); in.Pace == 0 && len(in.taps) >= largeLab {
		err = parallel.Each(context.Background(), senders, senders, work)
	} else {
		err = work(0)
	}
	if err != nil || r.probes.len == len(r.flows) {
		return err
	}
	return in.readAll(r)
}

// Witness puts probes straight onto each arc, whatever the routes say, and
// reports which arcs carried any.
func (in *Instrument) Witness(arcs []topologies.Arc, probes int) ([]bool, error) {
	flows := make([]network.Pair, len(arcs))
	for i, arc := range arcs {
		flows[i] = network.Pair{Src: arc.From, Dst: arc.To}
	}
	r := in.newRound(flows)
	for i := range probes * len(arcs) {
		if err := in.sendNext(r, &arcs[i%len(arcs)]); err != nil {
			return nil, err
		}
		precise.SleepUntil(r.probes.at(i).Sent + in.Pace)
	}
	r.witness = true
	if err := in.finish(r); err != nil {
		return nil, err
	}
	carried := make([]bool, len(arcs))
	for h := range r.hops.all() {
		if i := int(h.probe) % len(arcs); h.arc == arcs[i].ID {
			carried[i] = true
		}
	}
	return carried, nil
}
