package trial

import (
	"context"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/topologies"
)

// This file decides when a watch may end.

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
	if len(t.bed.Lab.Active().Of(fault.Daemon, fault.Command, fault.Setting)) > 0 {
		wait = max(wait, t.timers.Hold)
	}
	if len(t.plan.Touched().Of(fault.Command)) > 0 {
		wait = max(wait, commandDelay)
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
	if t.restartsDaemon(c) && t.bed.Routing.Pending(c.damage) != nil && now < played+t.timers.Healing {
		// A graceful restart changes no path until its sessions are back, and may lose packets only then.
		rec.sessionsBack = now + firstUpdates
	}
	noticed = max(noticed, rec.sessionsBack, t.metAgain(c, rec))
	if now < max(noticed, stream.LastChange())+quiet {
		return false, now > noticed+max(t.timers.Recovery, t.timers.Healing)+2*quiet
	}
	// What a daemon, a command or a setting is still doing to the sessions has no known end.
	if c.damage.Size() == 0 && len(t.bed.Lab.Active()) > 0 {
		return true, false
	}
	// Work that is still pending after a restoration is for the check of health to report.
	if work := t.bed.Routing.Pending(c.damage); work == nil || work.Lasting {
		return true, false
	}
	timeUp = now > played+t.timers.Healing
	return timeUp && c.damage.Size() == 0, timeUp
}

// metAgain is when the neighbours will have met over the links and routers that a timeline brings
// back while others stay failed. The routers' state shows that only once everything is back.
func (t *trial) metAgain(c *change, rec *recording) time.Duration {
	if len(t.bed.Lab.Active()) == 0 {
		return 0
	}
	meeting := t.timers.CarrierMeeting
	if t.hasSilentPart() {
		meeting = t.timers.Meeting
	}
	for i, e := range slices.Backward(c.events) {
		if len(e.Restore.Of(fault.Link, fault.Node)) > 0 {
			return rec.playback.Applied[i].To + meeting
		}
	}
	return 0
}

// restartsDaemon reports whether a change brings a daemon back, and leaves nothing else failed in a node.
func (t *trial) restartsDaemon(c *change) bool {
	restarts := func(e fault.Event) bool { return len(e.Restore.Of(fault.Daemon)) > 0 }
	return slices.ContainsFunc(c.events, restarts) && !slices.ContainsFunc(t.bed.Lab.Active(), fault.Part.InNode)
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
	if p.IsSilent() {
		return true
	}
	return slices.ContainsFunc(p.Arcs(t.graph), func(arc topologies.Arc) bool {
		nodes := t.config.Network.Nodes
		return nodes[arc.From].Role == network.Segment || nodes[arc.To].Role == network.Segment
	})
}
