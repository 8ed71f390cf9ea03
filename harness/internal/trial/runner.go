// Package trial measures failures on a lab.
//
// Every outcome, path and time that it reports comes from probes. The model only
// decides whether they count as mismatched, and how long to keep looking before
// a surprising answer is believed.
package trial

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/faultline-net/faultline/harness/internal/judge"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/probe"
	"github.com/faultline-net/faultline/harness/internal/units"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// ErrBroken is the error of a lab that, with nothing failed, departs from the
// model or has stopped delivering a flow.
var ErrBroken = errors.New("the network is broken")

// Config describes how to measure.
type Config struct {
	Lab   *lab.Lab
	Judge *judge.Judge
	Flows []network.Pair
	Timed Timed
	// CutOff has the flows that a failure cuts off timed too, to see their brief loops.
	CutOff bool
	// Finest, if set, is the coarsest resolution that is of any use.
	Finest time.Duration
	// Interval between a timed flow's probes is chosen for the lab when it is zero.
	Interval time.Duration
	// Attempts bounds how often a disturbed measurement is made.
	Attempts int
	// Tape, if set, holds the captures of the latest trial.
	Tape *probe.Tape
}

// Runner runs one trial at a time on one lab.
type Runner struct {
	Config
	settings
	g  *topologies.Graph
	in *probe.Instrument
	// baseline is the way that each flow last went with nothing failed.
	baseline []probe.Trace
	// calmSince is when the lab or one of those ways last changed.
	calmSince time.Time
	// forwarded is set once every flow has been delivered.
	forwarded bool
}

// Start taps the lab.
func Start(ctx context.Context, c Config) (*Runner, error) {
	r := &Runner{Config: c, g: c.Lab.Graph, settings: newSettings(c.Lab.Graph, c.Lab.Plan, c.Interval)}
	r.probe.Namespace = c.Lab.Namespace
	var err error
	if r.in, err = probe.Open(ctx, r.probe); err != nil {
		return nil, err
	}
	c.Lab.Moved = r.in.Reopen
	return r, nil
}

// Close removes the taps.
func (r *Runner) Close() error {
	if r == nil {
		return nil
	}
	return r.in.Close()
}

// Instrument returns the runner's instrument, for use between trials.
func (r *Runner) Instrument() *probe.Instrument { return r.in }

// Probes describes how the lab is probed.
func (r *Runner) Probes() *reports.Probes {
	return &reports.Probes{IntervalMS: units.MS(r.interval), FlowsAtOnce: r.batch, TTL: r.probe.TTL, PatienceMS: units.MS(r.settle + r.patience)}
}

// AwaitForwarding waits until every flow is delivered, and notes its path. It
// returns when the probes that proved it began to go out.
func (r *Runner) AwaitForwarding(ctx context.Context) (time.Time, error) {
	if err := r.Lab.WaitReady(ctx); err != nil {
		return time.Time{}, err
	}
	limit := r.confirm
	if d := r.Lab.Plan.Daemons; d != nil {
		limit = d.StartTime
	}
	r.baseline = make([]probe.Trace, len(r.Flows))
	since, err := r.checkHealth(ctx, r.everyFlow(), limit)
	r.forwarded = err == nil
	return since, err
}

func (r *Runner) everyFlow() []int32 {
	all := make([]int32, len(r.Flows))
	for i := range all {
		all[i] = int32(i)
	}
	return all
}

// awaitCalm waits until outside routing software has left every path alone for
// its quiet time. It reports no state, and flows are delivered long before the
// last adjacency or BFD session is up.
func (r *Runner) awaitCalm(ctx context.Context) error {
	d := r.Lab.Plan.Daemons
	for start := time.Now(); d != nil; {
		if _, err := r.checkHealth(ctx, r.everyFlow(), r.confirm); err != nil {
			return err
		}
		left := d.QuietTime - time.Since(r.calmSince)
		if left <= 0 {
			break
		}
		if time.Since(start) > d.StartTime+d.QuietTime {
			return fmt.Errorf("with nothing failed, paths are still changing after %v", d.StartTime)
		}
		if err := sleep(ctx, min(left, 200*time.Millisecond)); err != nil {
			return err
		}
	}
	return nil
}

// checkHealth shows that the flows are delivered with nothing failed, and renews their baseline.
func (r *Runner) checkHealth(ctx context.Context, flows []int32, limit time.Duration) (since time.Time, err error) {
	since = time.Now()
	// In pieces, so that a million flows are not held twice.
	for piece := range slices.Chunk(flows, 1<<16) {
		found, retried, err := r.survey(ctx, piece, topologies.Damage{}, limit)
		if err != nil {
			return since, err
		}
		if !retried.IsZero() {
			since = retried
		}
		for i, f := range found {
			if err := r.healthy(r.Flows[piece[i]], f, limit); err != nil {
				return since, err
			}
			if r.Lab.Plan.Daemons != nil && !slices.Equal(r.baseline[piece[i]].Steps, f.Steps) {
				r.calmSince = time.Now()
			}
			r.baseline[piece[i]] = f.Trace
		}
	}
	return since, nil
}

func (r *Runner) healthy(flow network.Pair, f finding, limit time.Duration) error {
	if f.Outcome == model.Delivered && f.mismatch == "" && !f.Incomplete {
		return nil
	}
	what := fmt.Sprintf("with nothing failed, the flow from %s to %s", r.g.RouterName(flow.Src), r.g.RouterName(flow.Dst))
	switch {
	case f.Incomplete:
		return fmt.Errorf("%s could not be captured whole", what)
	case f.Outcome == model.Delivered:
		return fmt.Errorf("%w: %s %s", ErrBroken, what, f.mismatch)
	case len(f.Steps) >= r.probe.TTL:
		return fmt.Errorf("%s needs more than the %d hops that a TTL allows", what, r.probe.TTL)
	}
	err := fmt.Errorf("%s is still %v along %s after %v", what, f.Outcome, r.path(flow, f.Steps), limit)
	if f.mismatch != "" || r.forwarded {
		return fmt.Errorf("%w: %w", ErrBroken, err)
	}
	return err
}

func (r *Runner) path(flow network.Pair, steps []model.Step) string {
	return strings.Join(judge.Names(r.g, flow.Src, steps), " > ")
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
