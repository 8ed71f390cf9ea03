package trial

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

const (
	// usualHold is how long a flow must be delivered without a break to count as back.
	usualHold = 3 * time.Millisecond
	// droppedPatience is how long a flow is watched that the model says will stay out.
	droppedPatience = 50 * time.Millisecond
	// startPatience bounds the wait for the first probes of a stream.
	startPatience = time.Second
	// longestPoll is the most time between two looks at a running stream.
	longestPoll = 20 * time.Millisecond
)

// change is the events of one phase, and the state that they leave.
type change struct {
	phase  expect.Phase
	events []fault.Event
	damage topologies.Damage
	state  *state
}

func (c *change) restores() bool {
	return slices.ContainsFunc(c.events, func(e fault.Event) bool { return len(e.Restore) > 0 })
}

// watched is a branch in a stream.
type watched struct {
	*track
	// every is the time between its probes in this stream.
	every time.Duration
	// from is its path before the change, and wasDown says that this ends nowhere.
	from    *measure.Trace
	wasDown bool
	// onlooker is set if it is probed only to see when the routing has settled.
	onlooker bool
	// patience is how long it is waited for, if it stays out.
	patience time.Duration
}

// recording is what was seen of a change.
type recording struct {
	playback Playback
	// span is the time from the first probe to the last.
	span     measure.Span
	branches []watched
	// timings has one for each of the branches.
	timings []*timing
	// hold is how long a flow had to be steady to count as back.
	hold time.Duration
	// busy is the share of the time that the sender was at work.
	busy float64
	// unhealthy is set if a branch that ought to be delivered was not, before the change.
	unhealthy bool
	// unsettled is set if paths were still changing when time ran out.
	unsettled bool
	// loadDisturbed says why the Load did not flow as it should, if so.
	loadDisturbed string
	// waitedOut marks the branches that were still out when the watch chose to end.
	waitedOut []bool
}

// watch plays a change, and probes the branches from before it until the routing
// has settled or patience has run out. It returns a recording even with an error.
func (t *trial) watch(ctx context.Context, c *change, branches []watched) (*recording, error) {
	rec := &recording{branches: branches, hold: t.hold, waitedOut: make([]bool, len(branches))}
	if err := t.bed.Lab.Resume(ctx, c.events[0]); err != nil {
		return rec, err
	}
	rec.span.From = t.now()
	var err error
	if len(branches) == 0 {
		err = t.playUnwatched(ctx, c, rec)
	} else {
		err = t.playUnderLoad(ctx, c, rec)
	}
	rec.span.To = t.now()
	if err != nil {
		return rec, err
	}
	return rec, t.bed.Lab.Suspend(ctx)
}

func (t *trial) playUnwatched(ctx context.Context, c *change, rec *recording) error {
	if err := t.play(ctx, c, rec); err != nil {
		return err
	}
	return t.bed.Clock.Sleep(ctx, t.reaction(c)+time.Millisecond)
}

func (t *trial) playWatched(ctx context.Context, c *change, rec *recording) error {
	tick := t.pacing.Interval
	for _, b := range rec.branches {
		tick = min(tick, b.every)
	}
	paced := make([]measure.Paced, len(rec.branches))
	for i := range rec.branches {
		b := &rec.branches[i]
		paced[i] = measure.Paced{Flow: b.flow, Every: int(b.every / tick)}
		b.every = time.Duration(paced[i].Every) * tick
		b.patience = t.patienceFor(b.track, c)
	}
	stream, err := t.bed.Prober.Stream(tick, paced)
	if err != nil {
		return err
	}
	err = t.awaitFirstProbes(ctx, stream, rec, tick)
	if err == nil {
		err = t.play(ctx, c, rec)
	}
	if err == nil {
		err = t.awaitSettled(ctx, stream, c, rec)
	}
	busy, streamErr := stream.Stop()
	if streamErr != nil || len(rec.playback.Applied) < len(c.events) {
		return errors.Join(err, streamErr)
	}
	rec.busy = busy
	t.lastChange = max(t.lastChange, stream.LastChange())
	for i := range rec.branches {
		rec.timings = append(rec.timings, t.analyse(stream, i, rec, c.phase))
	}
	return err
}

// play carries out the events, and waits until the routers have the restored ports back.
func (t *trial) play(ctx context.Context, c *change, rec *recording) (err error) {
	rec.playback, err = t.bed.Lab.Play(ctx, c.events)
	t.lastEvent = t.now()
	t.lastChange = t.lastEvent
	if c.phase == expect.Restoration {
		t.restored = t.lastEvent
	} else {
		t.failed = t.lastEvent
	}
	if err != nil {
		return err
	}
	return t.bed.Routing.WaitReady(ctx, c.damage)
}

// patienceFor says how long to wait for a branch to come back: not at all if it is
// cut off, and longest if it ought to.
func (t *trial) patienceFor(track *track, c *change) time.Duration {
	s := c.state
	if !s.connectivity.Joins(track.flow) {
		return 0
	}
	if s.predicted == nil && c.restores() {
		return max(t.timers.Recovery, t.timers.Healing)
	}
	if s.predicted == nil {
		return t.timers.Recovery
	}
	outcome, _ := s.predicted.Walk(track.flow.Pair)
	if outcome == model.Delivered || track.delivered(expect.Failure) {
		return t.timers.Recovery
	}
	return droppedPatience
}

// awaitFirstProbes waits until every branch that has a path is being delivered.
func (t *trial) awaitFirstProbes(ctx context.Context, stream Stream, rec *recording, tick time.Duration) error {
	start := t.now()
	for {
		waiting := false
		for i := range rec.branches {
			b := &rec.branches[i]
			if b.wasDown || t.steady(stream.Progress(i), b, 0, 3*tick-b.every) {
				continue
			}
			if t.now() > start+t.pacing.Transit+3*b.every+startPatience {
				rec.unhealthy = true
				return nil
			}
			waiting = true
		}
		if !waiting || stream.Ended() {
			return nil
		}
		if err := t.bed.Clock.Sleep(ctx, time.Millisecond); err != nil {
			return err
		}
	}
}

// steady reports whether a branch has been delivered without a break for the hold
// time, counted from since at the earliest, and has not gone out again.
func (t *trial) steady(p measure.Progress, b *watched, since, hold time.Duration) bool {
	run := p.Delivered
	mayMiss := 2
	if t.pacing.Lossy {
		run.From = 0
		// A slowly probed branch gets no more time than any other, or an outage could hide in it.
		mayMiss = max(mayMiss+1, int(lossyTries*t.pacing.Interval/max(b.every, t.pacing.Interval)))
	}
	overdue := p.Checked - t.pacing.Transit - time.Duration(mayMiss)*b.every - time.Millisecond
	return run.To > 0 && run.To >= overdue && run.To-max(run.From, since) >= hold
}

// reaction is how long after the events the routers are known to need.
func (t *trial) reaction(c *change) time.Duration {
	wait := t.timers.Reaction
	if t.leavesSilentPart() {
		wait += max(t.timers.Detection, 0) + t.pacing.Transit
	}
	return wait
}

// awaitSettled waits until the routing has settled and every branch is steady or
// has used up its patience.
func (t *trial) awaitSettled(ctx context.Context, stream Stream, c *change, rec *recording) error {
	played := t.now()
	acted := played + t.reaction(c)
	hold := max(t.hold, 3*t.pacing.Interval)
	for !stream.Ended() {
		now := t.now()
		waiting := false
		for i := range rec.branches {
			b := &rec.branches[i]
			out := !t.steady(stream.Progress(i), b, acted, hold)
			rec.waitedOut[i] = out
			if out && now < acted+t.pacing.Transit+hold+2*b.every+b.patience {
				waiting = true
			}
		}
		if !waiting {
			settled, timeUp := t.routingSettled(stream, c, rec, played)
			if settled || timeUp {
				rec.unsettled = !settled
				return nil
			}
		}
		if err := t.bed.Routing.Err(); err != nil {
			return err
		}
		poll := min(max(time.Millisecond, t.timers.Settle/25), longestPoll)
		if err := t.bed.Clock.Sleep(ctx, poll); err != nil {
			return err
		}
	}
	return nil
}

// routingSettled reports whether the routers have had the time to notice the change,
// and have then left every path alone for long enough. If not, it also says whether
// the time for that is up.
func (t *trial) routingSettled(stream Stream, c *change, rec *recording, played time.Duration) (settled, timeUp bool) {
	if !t.adaptsSlowly() {
		return true, false
	}
	quiet := t.timers.Settle
	if c.restores() {
		quiet = max(quiet, t.timers.Quiet)
	}
	noticed := played + t.reaction(c)
	if t.timers.Detection == routing.Unknown && t.leavesSilentPart() && !cameBack(stream, rec, played) {
		// Only a flow that was out and is back would show that they have noticed.
		noticed = played + t.timers.Recovery
	}
	now := t.now()
	if now < max(noticed, stream.LastChange())+quiet {
		return false, now > noticed+max(t.timers.Recovery, t.timers.Healing)+2*quiet
	}
	// Work that is still pending after a restoration is for the check of health to report.
	if work := t.bed.Routing.Pending(c.damage); work == nil || work.Lasting {
		return true, false
	}
	timeUp = now > played+t.timers.Healing
	return timeUp && c.damage.Size() == 0, timeUp
}

// cameBack reports whether any branch was out since the given time, and is delivered again.
func cameBack(stream Stream, rec *recording, since time.Duration) bool {
	for i := range rec.branches {
		if stream.Progress(i).Delivered.From > since {
			return true
		}
	}
	return false
}

// hasSilentPart reports whether the trial has a failure that only missing packets can reveal.
func (t *trial) hasSilentPart() bool { return slices.ContainsFunc(t.plan.Touched(), t.isSilent) }

// leavesSilentPart reports whether such a failure is in effect.
func (t *trial) leavesSilentPart() bool { return slices.ContainsFunc(t.bed.Lab.Active(), t.isSilent) }

// isSilent is also true of a failure on a shared segment, where the others keep their carrier.
func (t *trial) isSilent(p fault.Part) bool {
	if p.Mode.KeepsCarrier() {
		return true
	}
	return slices.ContainsFunc(p.Arcs(t.graph), func(arc topologies.Arc) bool {
		return slices.Contains(t.config.Segments, arc.From) || slices.Contains(t.config.Segments, arc.To)
	})
}
