package trial

import (
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/measure"
)

// keepHarm notes what the branches of a recording suffered, whatever becomes of their timings.
func (t *trial) keepHarm(phase expect.Phase, rec *recording, d *disturbance) {
	for i, timing := range rec.timings {
		track := rec.branches[i].track
		harm := &track.phases[phase].harm
		harm.noteLoop(timing.Looped, timing.loop)

		// What a flow lost before the change is none of the change's doing.
		before := measure.Span{To: timing.change - t.pacing.Transit - timing.Interval}
		var last *measure.Span
		for j, loss := range timing.Losses {
			if d.explains(loss, timing.Interval) {
				continue
			}
			if loss.To >= before.To {
				last = &timing.Losses[j]
			}
			switch {
			case loss.From >= before.To || t.pacing.Lossy:
			case phase == expect.Failure:
				t.keepHarmBetweenCycles(track, measure.Span{From: loss.From, To: min(loss.To, before.To)}, rec.returned)
			case !timing.wasDown:
				t.keepHarmBeforeRestoration(track, measure.Span{From: loss.From, To: min(loss.To, before.To)}, d)
			}
		}
		if last == nil {
			continue
		}
		if !track.crosses && timing.path != nil && timing.path.Crosses(t.touched) {
			t.setBefore(track, timing.path)
		}
		harm.noteOutage(timing.Proven(append(slices.Clone(d.excuses), before)), timing)
		if timing.endsOut && *last == timing.Losses[len(timing.Losses)-1] {
			harm.outAfter = last.To - timing.change
		}
	}
}

// lastReturn gives the phase that left nothing failed, and its latest time, which is zero if
// it has not been played in this lab. A timeline that restores everything itself has one phase.
func (t *trial) lastReturn() (expect.Phase, time.Duration) {
	if t.restores() {
		return expect.Restoration, t.restored
	}
	return expect.Failure, t.failed
}

// keepHarmBetweenCycles notes that a branch was out with nothing failed, after this
// trial's return at the given time. If a limit covers that, the return is timed again.
func (t *trial) keepHarmBetweenCycles(track *track, out measure.Span, returned time.Duration) {
	phase, _ := t.lastReturn()
	o := &track.phases[phase]
	if returned == 0 || t.lastAlarm > returned || !o.needs.Timing() {
		return
	}
	o.harm.noteOutage(0, nil)
	o.harm.outAfter = out.To - returned
	t.timeForLonger(track, phase)
}

// keepHarmBeforeRestoration notes that a branch was out after the failure's watch had
// ended, while the failure lasted. If a limit covers that, the failure is timed again.
func (t *trial) keepHarmBeforeRestoration(track *track, out measure.Span, d *disturbance) {
	o := &track.phases[expect.Failure]
	o.harm.noteOutage(out.Length()-out.Covered(d.excuses), nil)
	if o.needs.Timing() {
		o.harm.outAfter = out.To - t.failed
		t.timeForLonger(track, expect.Failure)
	}
}

// keepHarmWhileHealing is the witness of the checks of health that follow a restoration.
func (t *trial) keepHarmWhileHealing(flow int, found *search) {
	i, checked := slices.BinarySearchFunc(t.flows, flow, func(f checkedFlow, index int) int { return f.index - index })
	if !checked {
		return
	}
	tracks := t.flows[i].tracks
	for j, ports := range found.ports {
		// A branch with no track leaves its harm with the flow's first.
		same := slices.IndexFunc(tracks, func(track *track) bool { return track.flow.Ports == ports })
		t.keepRestoredHarm(tracks[max(same, 0)], &found.paths[j])
	}
}

// keepRestoredHarm notes what a branch suffered while it was traced with nothing failed.
func (t *trial) keepRestoredHarm(track *track, p *path) {
	phase, returned := t.lastReturn()
	if returned > 0 {
		track.phases[phase].harm.noteLoop(p.looped, p.firstLoop)
	}
	if t.wasOut(p) {
		t.keepHarmBetweenCycles(track, p.out, returned)
	}
}

// timeForLonger has a branch timed again in one phase, with a longer watch.
func (t *trial) timeForLonger(track *track, phase expect.Phase) {
	if track.attempts >= t.config.Attempts {
		t.giveUp(t.name(track.flow) + " was seen out after its watch had ended, in the last attempt")
	}
	if !track.wanted() {
		track.interval = t.pacing.Interval
		t.queue = append(t.queue, track)
	}
	track.phases[phase].wanted = true
	t.hold = max(t.hold, leastPatience)
}

// keepTracedHarm notes what a branch suffered while its settled path was traced. It
// queues one that a limit covers, and that turns out to have been out, to be timed.
func (t *trial) keepTracedHarm(track *track, phase expect.Phase, p *path, rec *recording, d *disturbance) {
	o := &track.phases[phase]
	o.harm.noteLoop(p.looped, p.firstLoop)
	if !t.wasOut(p) || d.invalidReason != "" {
		return
	}
	// Routers that were stalled for most of the time since the change are merely late.
	sinceChange := measure.Span{From: rec.playback.Applied[0].From, To: p.out.To}
	if sinceChange.Covered(d.stalls) > sinceChange.Length()/2 {
		return
	}
	o.harm.noteOutage(p.out.Length()-p.out.Covered(d.excuses), nil)
	o.harm.outAfter = rec.span.To - rec.playback.Applied[0].From
	if o.needs.Timing() {
		t.timeForLonger(track, phase)
	}
}
