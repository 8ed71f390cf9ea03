package trial

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/probe"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

// change is some events to play while some flows are timed.
type change struct {
	events []fault.Event
	flows  []int32
	// before holds each flow's path from before the change.
	before [][]model.Step
	// leaves is what is failed after the events.
	leaves topologies.Damage
	// hold is how long a flow must be steady to count as back.
	interval, hold time.Duration
}

func (c change) restores() bool {
	return slices.ContainsFunc(c.events, func(e fault.Event) bool { return len(e.Restore) > 0 })
}

// timing is what the probes of one flow showed of a change.
type timing struct {
	measure.Figures
	loop []model.Step
}

// recording is what was seen of a change.
type recording struct {
	timings []timing
	// applied is when each event was carried out.
	applied []precise.Span
	// work is the most processor time that one of them took.
	work   time.Duration
	stalls []precise.Span
	// overloaded is set when the probes were more than the machine could carry.
	overloaded bool
	// doubt says why the timings cannot be used, if that is known already.
	doubt doubt
}

// watch plays a change and probes its flows from before it until they are steady
// again or patience runs out.
func (r *Runner) watch(ctx context.Context, c change) (rec recording, err error) {
	// A container engine does its part before and after the probes, where it can.
	if err := r.Lab.Resume(ctx, c.events[0].Apply(r.Lab.Active())); err != nil {
		return rec, err
	}
	if rec, err = r.record(ctx, c); err != nil {
		return rec, err
	}
	return rec, r.Lab.Stop(ctx)
}

func (r *Runner) record(ctx context.Context, c change) (rec recording, err error) {
	if len(c.flows) == 0 {
		if err := r.play(ctx, c.events, &rec); err != nil {
			return rec, err
		}
		return rec, sleep(ctx, r.reaction(c)+time.Millisecond)
	}
	flows := make([]network.Pair, len(c.flows))
	for i, f := range c.flows {
		flows[i] = r.Flows[f]
	}
	patience := r.patienceFor(flows, c.leaves)
	defer precise.HoldCollector()()
	r.Lab.RelayStalls()
	r.Lab.Notices()
	// Routers that signal, or get a neighbour back, all work at once. Their waiting
	// for each other is part of the outage, and no stall.
	crowded := r.Lab.Plan.Daemons != nil || r.Lab.Plan.Signalling != nil || c.restores()
	stopWatchdog, stream := precise.Watch(!crowded), r.in.Stream(flows, c.interval)
	healthy, err := r.awaitSteady(ctx, stream, 0, 3*c.interval, slices.Repeat([]time.Duration{time.Second}, len(flows)))
	if !healthy {
		rec.doubt = doubtf("a flow was not healthy before the change")
	}
	if err == nil {
		err = r.play(ctx, c.events, &rec)
	}
	if err == nil {
		_, err = r.awaitSteady(ctx, stream, precise.Now()+r.reaction(c), c.hold, patience)
	}
	round, busy, streamErr := stream.Stop()
	relayStalls := r.Lab.RelayStalls()
	rec.stalls, rec.overloaded = slices.Concat(stopWatchdog(), relayStalls, r.lateNotices(c.events, &rec)), busy > mostBusy
	if i := slices.IndexFunc(relayStalls, func(s precise.Span) bool { return s.Length() > longStall }); i >= 0 {
		rec.doubt, rec.overloaded = doubtf("the relay fell behind by %v", rounded(relayStalls[i].Length())), true
	}
	if err := errors.Join(err, streamErr); err != nil {
		return rec, err
	}
	for i := range flows {
		rec.timings = append(rec.timings, r.analyse(round, i, c, rec.applied))
	}
	return rec, nil
}

// patienceFor says how long to wait for each flow to come back under d: not at
// all if it is cut off, and longest if it ought to.
func (r *Runner) patienceFor(flows []network.Pair, d topologies.Damage) []time.Duration {
	patience, component, predicted := make([]time.Duration, len(flows)), r.g.Components(d), r.model(d)
	for i, f := range flows {
		switch {
		case component[f.Src] != component[f.Dst]:
		case predicted == nil || predicted.Outcome(f.Src, f.Dst) == model.Delivered:
			patience[i] = r.confirm
		default:
			patience[i] = r.patience
		}
	}
	return patience
}

// play carries out the events at their times. It then waits until the agents have
// the restored ports back.
func (r *Runner) play(ctx context.Context, events []fault.Event, rec *recording) (err error) {
	precise.Go(func() {
		precise.LeaveCore()
		start := precise.Now()
		for i := 0; i < len(events) && err == nil; i++ {
			if i > 0 {
				err = r.Lab.Stop(ctx)
			}
			if err == nil {
				err = r.apply(ctx, events[i], start+events[i].At, rec)
			}
		}
	})()
	if r.calmSince = time.Now(); err == nil {
		err = r.Lab.WaitReady(ctx)
	}
	return err
}

func (r *Runner) apply(ctx context.Context, e fault.Event, at time.Duration, rec *recording) error {
	// Go's timer gets close, and is quick to cancel.
	if left := at - precise.Now() - 2*time.Millisecond; left > 0 {
		if err := sleep(ctx, left); err != nil {
			return err
		}
	}
	next := e.Apply(r.Lab.Active())
	if err := r.Lab.Resume(ctx, next); err != nil {
		return err
	}
	precise.SleepUntil(at)
	from, worked := precise.Now(), precise.ThreadTime()
	err := r.Lab.SetLinks(next)
	if rec.work = max(rec.work, precise.ThreadTime()-worked); err == nil && e.Do != nil {
		err = e.Do()
	}
	rec.applied = append(rec.applied, precise.Span{From: from, To: precise.Now()})
	return err
}

// reaction is how long after a change the routers may still be changing what they do.
func (r *Runner) reaction(c change) time.Duration {
	wait := r.settle
	if slices.ContainsFunc(r.Lab.Active(), func(p fault.Part) bool { return p.Mode.KeepsCarrier() }) {
		wait += r.Lab.BFD.DetectionTime() + r.transit
	}
	d := r.Lab.Plan.Daemons
	if d == nil {
		return wait
	}
	// Daemons say nothing, so only a flow that is out and comes back shows that
	// they have acted. None is when a link is restored, or cut only the other way.
	if c.restores() {
		wait += d.QuietTime
	}
	crosses := func(is func(topologies.ArcID) bool) bool {
		return slices.ContainsFunc(slices.Concat(c.before...), func(s model.Step) bool { return is(s.Arc) })
	}
	if !crosses(r.Lab.Blocked) && crosses(func(a topologies.ArcID) bool { return r.Lab.Blocked(a.Reverse()) }) {
		wait += d.RecoveryTime
	}
	return wait
}

// awaitSteady waits until each flow has been delivered without a break for the
// hold time, counted from since at the earliest, or its patience has run out. It
// reports whether all were.
func (r *Runner) awaitSteady(ctx context.Context, s *probe.Stream, since, hold time.Duration, patience []time.Duration) (bool, error) {
	from := max(since, precise.Now()) + r.transit + hold
	for {
		now, steady, waiting := precise.Now(), true, false
		for i := range patience {
			run := s.Delivering(i)
			if r.lossy {
				run.From = 0
			}
			if run.To == 0 || run.To-max(run.From, since) < hold {
				steady, waiting = false, waiting || now < from+patience[i]
			}
		}
		if !waiting || s.Ended() {
			return steady, nil
		}
		if err := sleep(ctx, time.Millisecond); err != nil {
			return false, err
		}
	}
}

func (r *Runner) analyse(round *probe.Round, flow int, c change, applied []precise.Span) (t timing) {
	samples := make([]measure.Sample, round.Len())
	for seq := range samples {
		p, trace := round.Probe(flow, seq), round.Trace(flow, seq)
		samples[seq] = measure.Sample{
			Sent: p.Sent, Took: p.Took, Copies: int(p.Copies), Order: int(p.Order), Arrived: time.Duration(trace.End),
			Looped: trace.Loop != nil, Rerouted: !slices.Equal(trace.Steps, c.before[flow]),
		}
		if t.loop == nil {
			t.loop = trace.Loop
		}
	}
	if r.lossy {
		samples = trimLost(samples, applied[0].To)
	}
	t.Figures = measure.Flow(samples, c.interval, applied)
	return t
}

// trimLost cuts off the probes that a lossy link took at the very start, and at
// the very end if the flow was delivered again after the change.
func trimLost(samples []measure.Sample, changed time.Duration) []measure.Sample {
	first, last := slices.IndexFunc(samples, func(s measure.Sample) bool { return s.Copies > 0 }), len(samples)-1
	if first < 0 {
		return samples
	}
	for samples[last].Copies == 0 {
		last--
	}
	if samples[last].Sent < changed || len(samples)-last > lossyTries {
		last = len(samples) - 1
	}
	return samples[first : last+1]
}
