package trial

import (
	"fmt"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/expect"
)

// flaw says why a timing cannot be used, and what might help. The zero value is none.
type flaw struct {
	reason string
	remedy remedy
}

type remedy int

const (
	// repeat the cycle as it was: the machine was to blame.
	repeat remedy = iota
	// lighten the sender's work.
	lighten
	probeFaster
	watchLonger
	rebuildLab
	// giveUp is for a fault that lies with the network. Another attempt could only hide it.
	giveUp
)

// review says what is wrong with the timing of one branch of a recording.
func (t *trial) review(phase expect.Phase, rec *recording, i int, d *disturbance) flaw {
	b, timing := &rec.branches[i], rec.timings[i]
	o := &b.phases[phase]
	name := t.name(b.flow)
	switch {
	case d.invalidReason != "":
		return flaw{d.invalidReason, repeat}
	case rec.loadDisturbed != "":
		return flaw{rec.loadDisturbed, repeat}
	case rec.unhealthy || timing.startsOut:
		return flaw{"a flow was not healthy before the change", repeat}
	case t.leftFailure(b.track, timing):
		return flaw{name + " no longer crossed the failure when it came", rebuildLab}
	case !b.delivered(phase):
		// Only a flow that came through has an outage to spoil.
		return flaw{}
	}
	if reason := d.stalledFor(timing, rec); reason != "" {
		if timing.Timed {
			o.stalled = timing
		}
		if t.settlesForBound(b.track, o, timing) {
			return flaw{}
		}
		if rec.busy > mostBusy {
			return flaw{reason, lighten}
		}
		return flaw{reason, repeat}
	}
	if !timing.Timed && rec.waitedOut[i] && b.patience >= t.timers.Recovery {
		return flaw{name + stillOut, giveUp}
	}
	if !timing.Timed {
		return flaw{name + " was out when its probes stopped", watchLonger}
	}
	if o.harm.outAfter > 0 {
		if f := reviewLateLoss(o, timing, rec, name); f.reason != "" {
			return f
		}
	}
	return reviewPrecision(o, timing, name)
}

const stillOut = " was still out when its probes stopped, and is delivered at another time"

// stayedOut reports whether a branch that recovered from the failure in an earlier cycle did
// not in this one, for longer than the machine can explain.
func (t *trial) stayedOut(rec *recording, i int, d *disturbance) bool {
	b, timing := &rec.branches[i], rec.timings[i]
	waited := rec.waitedOut[i] && timing.endsOut && b.patience >= t.timers.Recovery
	return waited && b.delivered(expect.Failure) && timing.Proven(d.excuses) > b.patience/2
}

// dearAttempts is how often a timing is made for the sake of its precision alone, where cycles take seconds.
const dearAttempts = 3

// settlesForBound reports whether a timing that only a stall spoiled will do. It still bounds
// the outage, and is reported with a resolution that says so.
func (t *trial) settlesForBound(track *track, o *observation, timing *timing) bool {
	if !t.adaptsSlowly() || track.attempts < dearAttempts || !timing.Timed || o.harm.outAfter > 0 {
		return false
	}
	return !o.needs.Counts && !o.needs.Loops && reviewPrecision(o, timing, "").reason == ""
}

// leftFailure reports whether a branch that ought to cross the failure no longer did when
// it came. Routers may hash a flow in another way after a restoration, or in a fresh lab.
func (t *trial) leftFailure(track *track, timing *timing) bool {
	return track.crosses && timing.path != nil && !timing.path.Crosses(t.touched)
}

// reviewLateLoss checks that a timing shows the loss that was seen after a watch had ended.
func reviewLateLoss(o *observation, timing *timing, rec *recording, name string) flaw {
	// The loss need not come at quite the same time again.
	earliest := timing.change + o.harm.outAfter/2
	shown := len(timing.Losses) > 0 && timing.Losses[len(timing.Losses)-1].To >= earliest
	switch {
	case rec.hold < leastPatience:
		return flaw{name + " lost probes again after it had seemed steady", watchLonger}
	case !shown && o.needs.Timing():
		return flaw{name + " was seen out after its watch had ended, and not again in a longer one", giveUp}
	}
	o.harm.outAfter = 0
	return flaw{}
}

// reviewPrecision checks that a timing shows on which side of each limit the outage lies.
func reviewPrecision(o *observation, timing *timing, name string) flaw {
	for _, limit := range o.needs.Outages {
		if o.harm.proven > limit || timing.Bound <= limit {
			continue
		}
		reason := fmt.Sprintf("the outage of %s, %v (±%v), is too near the limit of %v to tell",
			name, rounded(timing.Outage), rounded(timing.Bound-timing.Outage), limit)
		return flaw{reason, probeFaster}
	}
	return flaw{}
}

// applyRemedy gives a branch's next attempt a better chance. A flow whose probes are
// counted against a limit keeps its interval.
func (t *trial) applyRemedy(f *flaw, track *track) {
	needs := track.needs()
	switch f.remedy {
	case probeFaster:
		if !needs.Counts {
			track.interval = max(t.pacing.Fastest, min(track.interval/4, t.pacing.Interval))
		}
	case lighten:
		slower := 2 * track.interval
		tooSlow := slower > 8*t.pacing.Interval || (len(needs.Outages) > 0 && probesPerLimit*slower > slices.Min(needs.Outages))
		if !t.pacing.Chosen && !needs.Counts && !needs.Loops && !tooSlow {
			track.interval = slower
			f.reason += fmt.Sprintf("; the next probes are %v apart", slower)
		}
	}
}

// applyCycleRemedies does the part of the remedies that is about a whole cycle.
func (t *trial) applyCycleRemedies(flaws []flaw) {
	has := func(r remedy) bool { return slices.ContainsFunc(flaws, func(f flaw) bool { return f.remedy == r }) }
	if has(lighten) {
		t.capacityShare = max(t.capacityShare/2, 1.0/8)
	}
	if has(watchLonger) {
		t.hold = max(min(2*t.hold, 10*time.Second), leastPatience)
	}
	if has(rebuildLab) && t.config.Rebuild != nil {
		t.spoiled = true
	}
}
