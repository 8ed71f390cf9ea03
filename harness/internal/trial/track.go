package trial

import (
	"time"

	"github.com/faultline-net/faultline/harness/internal/cause"
	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/model"
)

// phases lists the two changes of a trial.
var phases = [...]expect.Phase{expect.Failure, expect.Restoration}

// checkedFlow is a flow whose outcome and path a trial checks.
type checkedFlow struct {
	// index is the flow's place in Config.Flows.
	index  int
	tracks []*track
}

// track follows one branch of a flow through a trial.
type track struct {
	flow network.Flow
	// before is the branch's path with nothing failed. It is nil for a branch that
	// the failure brought to light, until the lab is whole again.
	before *measure.Trace
	// crosses says that this path has a link that fails.
	crosses bool

	// interval is the time between its probes when it is next timed.
	interval time.Duration
	// attempts counts the cycles in which it was timed.
	attempts int
	phases   [len(phases)]observation
}

// observation is what is known of a branch in one phase.
type observation struct {
	needs expect.Needs
	// wanted is set while a timing is still to be had.
	wanted bool
	// settled is the path that the branch ended on, once that can be trusted.
	settled *path
	// timing can be trusted, unless it is nil.
	timing *timing
	// stalled is the latest timing that only a stall spoiled.
	// It still bounds the outage, and serves if the branch cannot be timed again.
	stalled *timing
	// harm is kept from every attempt, whether trusted or not.
	harm harm
}

// timing is what the probes of one branch showed of a change.
type timing struct {
	measure.Figures
	// loop is one lap of the first loop.
	loop []model.Step
	// change is when the first event began.
	change time.Duration
	// wasDown is set if the branch had no path until then.
	wasDown bool
	// startsOut and endsOut say that its first or its last probe was lost.
	startsOut, endsOut bool
	// path is the one that it had by then, if that was seen.
	path *measure.Trace
	// outage is its longest, and scene what else was seen meanwhile.
	outage cause.Outage
	scene  *cause.Scene
}

// harm is the worst that a branch was seen to suffer.
type harm struct {
	// lost is set once a probe was lost that no disturbance explains. proven is the
	// longest outage of that kind, and provenBy the timing that showed it, if one did.
	lost     bool
	proven   time.Duration
	provenBy *timing
	// looped is the most probes that looped in one attempt, and loop is one lap.
	looped int
	loop   []model.Step
	// outAfter is set if the branch was out when its watch ended or later, to the
	// time from the change until then. A timing that shows this loss clears it.
	outAfter time.Duration
}

func (h *harm) noteOutage(proven time.Duration, by *timing) {
	if !h.lost || proven > h.proven {
		h.lost = true
		h.proven = proven
		h.provenBy = by
	}
}

func (h *harm) noteLoop(probes int, loop []model.Step) {
	if probes > h.looped {
		h.looped = probes
		h.loop = loop
	}
}

func (t *track) wanted() bool {
	return t.phases[expect.Failure].wanted || t.phases[expect.Restoration].wanted
}

// needs joins those of both phases, since one interval serves them both.
func (t *track) needs() expect.Needs {
	return t.phases[expect.Failure].needs.And(t.phases[expect.Restoration].needs)
}

// delivered reports whether the branch is known to get through after a phase.
func (t *track) delivered(phase expect.Phase) bool {
	settled := t.phases[phase].settled
	return settled != nil && settled.Outcome == model.Delivered
}

func (h *harm) provenOrLooped() bool { return h.proven > 0 || h.looped > 0 }
