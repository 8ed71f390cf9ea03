package probe

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/parallel"
)

const (
	// flowsPerRound bounds the captures held at once.
	flowsPerRound = 4096
	// readAfter is how many frames one ring may have got before all are read.
	readAfter = 768
	// largeLab is the fewest routers that get several senders, and maxSenders keeps
	// what they have under way within the rest of a ring.
	largeLab   = 64
	maxSenders = 2
	// usualHop is the first guess at a time that is less than any hop takes.
	usualHop = 300 * time.Nanosecond
)

// Trace sends one probe on each flow and returns its trace.
func (p *Prober) Trace(ctx context.Context, flows []network.Flow) ([]measure.Trace, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	traces := make([]measure.Trace, 0, len(flows))
	for some := range slices.Chunk(flows, flowsPerRound) {
		r, err := p.newRound(some)
		if err != nil {
			return nil, err
		}
		for r.probes.len < len(some) {
			if err := p.burst(r); err != nil {
				return nil, err
			}
			if ctx.Err() != nil {
				return nil, context.Cause(ctx)
			}
		}
		p.finish(r)
		for i := range some {
			trace, _ := r.trace(i)
			traces = append(traces, trace)
		}
	}
	return traces, context.Cause(ctx)
}

// burst sends as many of a round's probes as the rings have room for, and reads
// them. In a large lab every hop misses the cache, so it sends from every core.
func (p *Prober) burst(r *round) error {
	var (
		mu     sync.Mutex // guards the round's list, and unread
		unread int
	)
	// next books the frames of the last probe, and returns another if there is room.
	next := func(frames int) *probe {
		mu.Lock()
		defer mu.Unlock()
		unread += frames
		if unread >= readAfter || r.probes.len == len(r.flows) {
			return nil
		}
		return r.add(r.probes.len)
	}
	work := func(int) error {
		for record := next(0); record != nil; record = next(p.mostFrames(record)) {
			if err := p.send(r, record); err != nil {
				return err
			}
			precise.SleepUntil(record.sent + p.config.Spacing)
		}
		return nil
	}
	var err error
	if p.config.Spacing == 0 && len(p.taps) >= largeLab {
		senders := min(parallel.Cores(), maxSenders)
		err = parallel.Each(context.Background(), senders, senders, work)
	} else {
		err = work(0)
	}
	p.readAll(r)
	return err
}

// mostFrames bounds what one probe can have put in one ring. veth forwards a probe
// inside the call that sends it, so a quick call rules out a loop; a probe that
// is paced may be waiting somewhere. A wrong guess shows as a drop, and is corrected.
func (p *Prober) mostFrames(record *probe) int {
	switch {
	case p.config.Spacing > 0 || record.took >= time.Duration(p.config.TTL)*p.fastestHop:
		return p.config.TTL / 2
	case p.config.Bridged:
		// A node captures a probe again on each bridge and tunnel that it passes.
		return 8
	}
	return 2
}
