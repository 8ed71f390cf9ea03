package trial_test

import (
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/trial"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// inSeveralCycles leaves room for so few flows that the first to be timed look on in the next cycle.
func inSeveralCycles(ring *topologies.Graph) func(*trial.Config) {
	return func(c *trial.Config) {
		c.Pacing = trial.NewPacing(ring, ms, 0, 0)
		c.Pacing.FlowsAtOnce = 4
	}
}

// firstTimed is harm to the flow from r1 to r0 of a ring, once link:r0:r1 has failed.
func firstTimed(t *testing.T, ring *topologies.Graph) *harm {
	h := &harm{}
	h.pair.Src = 1
	detour := distancesUnder(ring, failure(t, ring, "link:r0:r1", fault.Carrier).Final().Damage())
	h.arc = detour.arcsOf(ring, h.pair)[0]
	return h
}

func TestAFlowThatStaysOutInALaterCycleNeverPasses(t *testing.T) {
	ring := load(t, "ring:5")
	s := newSim(ring, daemons, ms)
	s.harm = firstTimed(t, ring)
	s.onChange = func(change int) {
		s.harm.length = 0
		if change == 3 {
			s.harm.length = time.Hour
		}
	}
	f := run(t, newRunner(t, s, nil, inSeveralCycles(ring)), failure(t, ring, "link:r0:r1", fault.Carrier))
	NewWithT(t).Expect(f.Inconclusive).To(HavePrefix("r1 to r0 was still out"))
}

func TestLossIsNotCountedOnAnOnlookersProbes(t *testing.T) {
	g, ring := NewWithT(t), load(t, "ring:5")
	s := newSim(ring, daemons, ms)
	s.harm = firstTimed(t, ring)
	s.onChange = func(change int) {
		s.harm.length = 200 * ms
		if change > 1 {
			s.harm.length = 400 * ms
		}
	}
	rules := []expect.Rule{{Is: expect.LossAtMost(100)}}
	f := run(t, newRunner(t, s, rules, inSeveralCycles(ring)), failure(t, ring, "link:r0:r1", fault.Carrier))
	g.Expect(verdictOf(f)).To(Equal(reports.Violated))
	g.Expect(flowOf(t, &f.Phase, "r1", "r0").Lost).To(BeNumerically("~", 400, 50))
}

func TestAGapInTheCaptureExcusesNoOutage(t *testing.T) {
	ring := load(t, "ring:5")
	s := newSim(ring, daemons, ms)
	s.harm = firstTimed(t, ring)
	s.harm.length = 300 * ms
	s.harm.once = true
	s.onChange = func(change int) {
		if change == 1 {
			s.drops.Captures = 1
		}
	}
	f := run(t, newRunner(t, s, inBothPhases(expect.Within(100*ms)), nil), failure(t, ring, "link:r0:r1", fault.Carrier))
	NewWithT(t).Expect(verdictOf(f)).To(Equal(reports.Violated))
}

func TestATimelineIsWatchedUntilARestoredLinkIsInUse(t *testing.T) {
	ring := load(t, "ring:5")
	timers := daemons
	timers.CarrierMeeting = time.Second
	s := newSim(ring, timers, ms)
	first := failure(t, ring, "link:r0:r1", fault.Carrier).Final()
	second := failure(t, ring, "link:r4:r0", fault.Carrier).Final()
	plan := fault.Trial{Name: "two links", Events: []fault.Event{{Fail: first}, {At: 10 * ms, Fail: second}, {At: 20 * ms, Restore: first}}}
	s.harm = bystander(ring)
	s.harm.start = 900 * ms
	s.harm.length = 80 * ms
	f := run(t, newRunner(t, s, []expect.Rule{{Is: expect.Within(40 * ms)}}, nil), plan)
	NewWithT(t).Expect(f.Violations).To(ConsistOf(HaveField("Message", HavePrefix("r2 to r3"))))
}

func TestALoopAfterATimelineHasRestoredEverythingCounts(t *testing.T) {
	ring := load(t, "ring:5")
	timers := daemons
	timers.Quiet = 250 * ms
	s := newSim(ring, timers, ms)
	link := failure(t, ring, "link:r0:r1", fault.Carrier).Final()
	plan := fault.Trial{Name: "a flap", Events: []fault.Event{{Fail: link}, {At: 20 * ms, Restore: link}}}
	s.harm = bystander(ring)
	s.harm.onRestoration = true
	s.harm.once = true
	s.harm.loops = true
	s.harm.start = 400 * ms
	s.harm.length = 300 * ms
	// An alarm on the restored link keeps the check of health going after the watch.
	s.onTrace = func() {
		if s.changes == 2 && s.now < s.changed+s.harm.start {
			s.alarms = append(s.alarms, trial.Alarm{At: s.now})
		}
	}
	f := run(t, newRunner(t, s, []expect.Rule{{Is: expect.NoLoop}}, nil), plan)
	NewWithT(t).Expect(f.Violations).To(ConsistOf(HaveField("Message", HavePrefix("r2 to r3 looped"))))
}

func TestSharingASenderKeepsTheIntervalOfCountedProbes(t *testing.T) {
	g := NewWithT(t)
	alone := trial.NewPacing(load(t, "ring:5"), 0, ms, 0)
	g.Expect(alone.Shared(2, 0, true).Interval).To(Equal(alone.Interval))
	g.Expect(alone.Shared(2, 0, false).Interval).To(Equal(2 * alone.Interval))
}
