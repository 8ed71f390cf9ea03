package trial

import (
	"context"
	"errors"
	"time"

	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/topologies"
)

// Load is other traffic, which shares the links' queues with the probes while flows
// are timed. Paths are traced without it, so that a full queue is never taken for a
// missing route.
type Load interface {
	// Start returns once the traffic flows. Stop says why it did not flow as it should, if so.
	Start(context.Context) (stop func() (disturbed string, err error), err error)
}

// playUnderLoad is playWatched, with the testbed's load if it has one.
func (t *trial) playUnderLoad(ctx context.Context, c *change, rec *recording) error {
	if t.bed.Load == nil {
		return t.playWatched(ctx, c, rec)
	}
	stop, err := t.bed.Load.Start(ctx)
	if err != nil {
		return err
	}
	playErr := t.playWatched(ctx, c, rec)
	rec.loadDisturbed, err = stop()
	return errors.Join(playErr, err)
}

// UnderLoad returns the pacing for links that a Load limits to rate bit/s or more,
// and in whose queues a probe may wait that long, or be dropped.
func (p Pacing) UnderLoad(g *topologies.Graph, rate float64, wait time.Duration) Pacing {
	// The probes add at most this share to the slowest link.
	const probeShare = 0.05
	perProbe := roundUp(time.Duration(measure.ProbeBits/(probeShare*rate)*float64(time.Second)), intervalStep)
	if !p.Chosen {
		p.Interval = max(p.Interval, 2*perProbe)
	}
	p.FlowsAtOnce = min(p.FlowsAtOnce, max(1, int(p.Interval/perProbe)))
	p.Fastest = max(p.Fastest, min(p.Interval, perProbe))
	_, diameter := hopCounts(g)
	p.Transit += time.Duration(2*diameter) * wait
	p.Lossy = true
	return p
}
