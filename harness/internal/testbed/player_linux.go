package testbed

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/cause"
	"github.com/faultline-net/faultline/harness/internal/connection"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/probe"
	"github.com/faultline-net/faultline/harness/internal/trial"
	"github.com/faultline-net/faultline/topologies"
)

// clock is the probes' clock, as a trial.Clock.
type clock struct{}

func (clock) Now() time.Duration { return precise.Now() }

func (clock) Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// prober is a probe.Prober as a trial.Prober.
type prober struct {
	*probe.Prober
	lab   lab.Lab
	turns *turns
}

// Trace keeps out of the busy moments of other copies of the lab.
func (p prober) Trace(ctx context.Context, flows []network.Flow) ([]measure.Trace, error) {
	const flowsPerTurn = 1024
	if p.turns == nil {
		return p.Prober.Trace(ctx, flows)
	}
	var traces []measure.Trace
	for some := range slices.Chunk(flows, flowsPerTurn) {
		release, err := p.turns.take(ctx)
		if err != nil {
			return nil, err
		}
		more, err := p.Prober.Trace(ctx, some)
		release(0)
		if err != nil {
			return nil, err
		}
		traces = append(traces, more...)
	}
	return traces, nil
}

func (p prober) Connect(ctx context.Context, flow network.Flow) (trial.Connection, error) {
	c, err := connection.Open(ctx, flow, p.lab.Namespace)
	if err != nil {
		return nil, err
	}
	return c, nil
}

func (p prober) Stream(tick time.Duration, flows []measure.Paced) (trial.Stream, error) {
	stream, err := p.Prober.Stream(tick, flows)
	if err != nil {
		return nil, err
	}
	return stream, nil
}

// nodeRecorder records the current lab. It is a trial.Recorder.
type nodeRecorder struct{ testbed *Testbed }

// Record adds the daemons' logs to the record, and its control packets to the trial's capture.
func (r nodeRecorder) Record() (func() (*cause.Record, error), error) {
	t := r.testbed
	marks := make([]int, t.Graph().NumRouters())
	for id := range marks {
		marks[id] = t.Logs.Of(topologies.RouterID(id)).Mark()
	}
	recording, err := t.current.recorder.Start(t.capture != nil)
	if err != nil {
		return nil, err
	}
	return func() (*cause.Record, error) {
		record, frames, err := recording.Stop()
		if err != nil {
			return nil, err
		}
		for id, mark := range marks {
			record.Nodes[id].Log = t.Logs.Of(topologies.RouterID(id)).Since(mark)
		}
		for _, f := range frames {
			t.capture.Add(f.Arc, precise.Wall(f.At), f.Data, f.Length)
		}
		return record, nil
	}, nil
}

// player plays a trial's events on a lab, on time. It is a trial.Lab.
type player struct {
	lab.Lab
	testbed *Testbed
}

// Resume also starts the trial's capture, which so leaves out the probes that only
// show the lab to be healthy.
func (p player) Resume(ctx context.Context, first fault.Event) error {
	p.testbed.current.prober.Record(p.testbed.capture)
	return p.Lab.Resume(ctx, first.Apply(p.Active()))
}

func (p player) Play(ctx context.Context, events []fault.Event) (playback trial.Playback, err error) {
	playback.Events = events
	release, err := p.testbed.Setup.turns.take(ctx)
	if err != nil {
		return playback, err
	}
	defer release(busyMoment)
	wait := precise.Go(func() {
		precise.LeaveCore()
		err = p.playAll(ctx, &playback)
	})
	wait()
	for i, span := range playback.Applied {
		p.testbed.capture.Mark(precise.Wall(span.From), events[i].Describe(p.Network().Graph))
	}
	return playback, err
}

func (p player) playAll(ctx context.Context, playback *trial.Playback) error {
	start := precise.Now()
	for i, e := range playback.Events {
		if i > 0 {
			if err := p.Suspend(ctx); err != nil {
				return err
			}
		}
		if err := p.apply(ctx, e, start+e.At, playback); err != nil {
			return err
		}
	}
	return nil
}

func (p player) apply(ctx context.Context, e fault.Event, at time.Duration, playback *trial.Playback) error {
	// Go's timer gets close, and is quick to cancel.
	if left := at - precise.Now() - 2*time.Millisecond; left > 0 {
		if err := (clock{}).Sleep(ctx, left); err != nil {
			return err
		}
	}
	next := e.Apply(p.Active())
	if err := p.Lab.Resume(ctx, next); err != nil {
		return err
	}
	precise.SleepUntil(at)
	from := precise.Now()
	worked := precise.ThreadTime()
	if err := p.SetLinks(next); err != nil {
		return err
	}
	playback.Work = max(playback.Work, precise.ThreadTime()-worked)
	if e.Do != nil {
		if err := e.Do(); err != nil {
			return err
		}
	}
	applied := measure.Span{From: from, To: precise.Now()}
	// A daemon's start or a command takes its time, and has no one moment at which it acts.
	commands, err := p.SetProcesses(ctx)
	playback.Commands = append(playback.Commands, commands...)
	if err != nil {
		return err
	}
	playback.Applied = append(playback.Applied, applied)
	return nil
}

// The most of a node's state that goes into a result.
const (
	mostRoutes   = 200
	mostLogLines = 20
)

func (p player) Inspect(id topologies.RouterID) (routes, log []string) {
	table, err := lab.Routes(p.Namespace(id))
	routes = table.Lines(netip.Addr{}, mostRoutes)
	if err != nil {
		routes = []string{"the routes could not be read: " + err.Error()}
	}
	return routes, p.testbed.Logs.Of(id).Tail(mostLogLines)
}
