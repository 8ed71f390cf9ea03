package trial

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/cause"
	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/measure"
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
	// commandDelay is how long a command may take to change a route: FRR sits on a changed route map for 5 s.
	commandDelay = 5500 * time.Millisecond
	// firstUpdates is how long after a session is up its routes may follow.
	firstUpdates = 1500 * time.Millisecond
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
	// returned is when the trial had last left nothing failed, before this change, or zero.
	returned time.Duration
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
	// sessionsBack is when the neighbours of a daemon that restarted may last have been exchanging routes.
	sessionsBack time.Duration
	// record is what the nodes did, once stopRecord has been called. Both may be nil.
	record     *cause.Record
	stopRecord func() (*cause.Record, error)
}

// watch plays a change, and probes the branches from before it until the routing
// has settled or patience has run out. It returns a recording even with an error.
func (t *trial) watch(ctx context.Context, c *change, branches []watched) (*recording, error) {
	rec := &recording{branches: branches, hold: t.hold, waitedOut: make([]bool, len(branches))}
	_, rec.returned = t.lastReturn()
	if err := t.bed.Lab.Resume(ctx, c.events[0]); err != nil {
		return rec, err
	}
	var err error
	if t.bed.Recorder != nil {
		if rec.stopRecord, err = t.bed.Recorder.Record(); err != nil {
			return rec, err
		}
	}
	rec.span.From = t.now()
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
