package trial

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/precise"
	"github.com/faultline-net/faultline/harness/internal/probe"
	"github.com/faultline-net/faultline/harness/internal/scope"
	"github.com/faultline-net/faultline/internal/model"
)

// change is some events to play while some flows are timed.
type change struct {
	events []fault.Event
	flows  []int32
	// before holds each flow's path from before the change.
	before             [][]model.Step
	interval, patience time.Duration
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
	stalls  []precise.Span
	// overloaded is set when the probes were more than the machine could carry.
	overloaded bool
	// doubt says why the timings cannot be used, if that is known already.
	doubt string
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
		if rec.applied, err = r.play(ctx, c.events); err != nil {
			return rec, err
		}
		return rec, sleep(ctx, r.reaction(c.events)+time.Millisecond)
	}
	flows := make([]scope.Flow, len(c.flows))
	for i, f := range c.flows {
		flows[i] = r.Flows[f]
	}
	defer precise.HoldCollector()()
	r.Lab.RelayStalls()
	// Routers that signal all work at once and contend with each other, which is part of their outage.
	stopWatchdog, stream := precise.Watch(r.Lab.Plan.Daemons == nil && r.Lab.Plan.Signalling == nil), r.in.Stream(flows, c.interval)
	healthy, err := r.awaitSteady(ctx, stream, len(flows), 0, 3*c.interval, time.Second)
	if !healthy {
		rec.doubt = "a flow was not healthy before the change"
	}
	if err == nil {
		rec.applied, err = r.play(ctx, c.events)
	}
	if err == nil {
		_, err = r.awaitSteady(ctx, stream, len(flows), precise.Now()+r.reaction(c.events), r.hold, c.patience)
	}
	round, busy, streamErr := stream.Stop()
	relayStalls := r.Lab.RelayStalls()
	rec.stalls, rec.overloaded = append(stopWatchdog(), relayStalls...), busy > mostBusy
	if i := slices.IndexFunc(relayStalls, func(s precise.Span) bool { return s.Length() > longStall }); i >= 0 {
		rec.doubt, rec.overloaded = fmt.Sprintf("the relay fell behind by %v", relayStalls[i].Length().Round(time.Millisecond)), true
	}
	if err := errors.Join(err, streamErr); err != nil {
		return rec, err
	}
	for i := range flows {
		rec.timings = append(rec.timings, r.analyse(round, i, c, rec.applied))
	}
	return rec, nil
}

// play carries out the events at their times. It then waits until the agents have
// the restored ports back.
func (r *Runner) play(ctx context.Context, events []fault.Event) (applied []precise.Span, err error) {
	precise.Go(func() {
		precise.LeaveCore()
		start := precise.Now()
		for i, e := range events {
			next := e.Apply(r.Lab.Active())
			if i > 0 {
				if err = errors.Join(r.Lab.Stop(ctx), r.Lab.Resume(ctx, next)); err != nil {
					return
				}
			}
			// Go's timer gets close, and is quick to cancel.
			if left := start + e.At - precise.Now(); left > 2*time.Millisecond {
				if err = sleep(ctx, left-2*time.Millisecond); err != nil {
					return
				}
			}
			precise.SleepUntil(start + e.At)
			from := precise.Now()
			if err = r.Lab.SetLinks(next); err == nil && e.Do != nil {
				err = e.Do()
			}
			if applied = append(applied, precise.Span{From: from, To: precise.Now()}); err != nil {
				return
			}
		}
	})()
	if r.calmSince = time.Now(); err == nil {
		err = r.Lab.WaitReady(ctx)
	}
	return applied, err
}

// reaction is how long after a change the routers may still be changing what they do.
func (r *Runner) reaction(events []fault.Event) time.Duration {
	wait := r.settle
	if d := r.Lab.Plan.Daemons; d != nil && slices.ContainsFunc(events, func(e fault.Event) bool { return len(e.Restore) > 0 }) {
		// No probe is lost while the daemons have yet to notice a link that is back.
		wait = d.QuietTime
	}
	if slices.ContainsFunc(r.Lab.Active(), func(p fault.Part) bool { return p.Mode.KeepsCarrier() }) {
		wait += r.Lab.BFD.DetectionTime() + r.transit
	}
	return wait
}

// awaitSteady waits until each flow has been delivered without a break for the
// hold time, counted from since at the earliest, or until patience runs out.
func (r *Runner) awaitSteady(ctx context.Context, s *probe.Stream, flows int, since, hold, patience time.Duration) (bool, error) {
	deadline := max(since, precise.Now()) + r.transit + hold + patience
	for {
		late, steady := precise.Now() > deadline, true
		for i := range flows {
			run := s.Delivering(i)
			if r.lossy {
				run.From = 0
			}
			steady = steady && run.To > 0 && run.To-max(run.From, since) >= hold
		}
		if steady || late || s.Ended() {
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

const (
	// stallAllowed is the least stall that spoils an outage that it falls in.
	stallAllowed = time.Millisecond
	// longStall spoils a measurement wherever it falls.
	longStall = 15 * time.Millisecond
	// mostBusy is the share of the time that the sender may work.
	mostBusy = 0.7
)

// distrust says why the timings of the flows that came through cannot be used, if so.
func (rec *recording) distrust(interval time.Duration, cameThrough func(flow int) bool) string {
	if rec.doubt != "" {
		return rec.doubt
	}
	for i, t := range rec.timings {
		if !cameThrough(i) {
			continue
		}
		if !t.Timed {
			return "a flow came back only after its probes had stopped"
		}
		allowed := max(stallAllowed, interval, t.Outage/10)
		// A short loss could hide in any pause, but a long watch always has some.
		if t.Resolution > interval+allowed || t.LongestPause > max(longStall, 4*interval, time.Duration(t.Sent)*interval/20) {
			return fmt.Sprintf("the sender fell behind by %v", (t.LongestPause - interval).Round(10*time.Microsecond))
		}
		for _, stall := range rec.stalls {
			if t.Lost > 0 && stall.Overlaps(t.Critical) && stall.Length() > allowed {
				return fmt.Sprintf("the machine stalled for %v", stall.Length().Round(10*time.Microsecond))
			}
		}
	}
	return ""
}
