package trial_test

import (
	"slices"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/harness/internal/trial"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// Harm that starts later than the timers allow need not be seen. Once it is, it counts.
func TestLateHarmThatProbesMetNeverPasses(t *testing.T) {
	ring := load(t, "ring:5")
	plan := failure(t, ring, "link:r0:r1", fault.Carrier)
	rapid.Check(t, func(t *rapid.T) {
		s := newSim(ring, daemons, ms)
		s.harm = bystander(ring)
		s.harm.onRestoration = rapid.Bool().Draw(t, "on restoration")
		s.harm.start = drawTime(t, "start", 90*ms, 135*ms)
		s.harm.length = drawTime(t, "length", 150*ms, 2*time.Second)
		lossy := func(c *trial.Config) { c.Pacing.Lossy = rapid.Bool().Draw(t, "lossy") }
		f := run(t, newRunner(t, s, inBothPhases(expect.Within(40*ms)), lossy), plan)
		// A lossy link could have taken a few.
		if s.harm.hits > 20 && verdictOf(f) == reports.Held {
			t.Fatalf("held, although %d probes were lost", s.harm.hits)
		}
	})
}

func TestHarmWhileWaitingForARouterCountsAgainstTheRestoration(t *testing.T) {
	ring := load(t, "ring:5")
	timers := daemons
	timers.Quiet = 250 * ms
	s := newSim(ring, timers, ms)
	s.harm = bystander(ring)
	s.harm.onRestoration = true
	s.harm.once = true
	s.harm.length = 300 * ms
	s.harm.start = 400 * ms
	// An alarm on the restored link keeps the check of health going after the watch.
	s.onTrace = func() {
		if s.changes == 2 && s.now < s.changed+s.harm.start {
			s.alarms = append(s.alarms, trial.Alarm{At: s.now})
		}
	}
	s.harm.loops = true
	f := run(t, newRunner(t, s, inBothPhases(expect.NoLoop), nil), failure(t, ring, "link:r0:r1", fault.Carrier))
	NewWithT(t).Expect(f.Violations).To(ConsistOf(HaveField("Message", HavePrefix("on restoration, r2 to r3 looped"))))
}

func TestAFalseAlarmDoesNotExcuseALabThatNeverHeals(t *testing.T) {
	g, ring := NewWithT(t), load(t, "ring:5")
	s := newSim(ring, daemons, ms)
	s.onChange = func(int) {
		if len(s.active) == 0 {
			s.blackHole = new(topologies.RouterID(3))
		}
	}
	s.onTrace = func() {
		if s.blackHole != nil {
			s.alarms = append(s.alarms, trial.Alarm{Arc: bystander(ring).arc, At: s.now})
		}
	}
	g.Expect(verdictOf(run(t, newRunner(t, s, nil, nil), failure(t, ring, "link:r0:r1", fault.Carrier)))).NotTo(Equal(reports.Held))
}

func TestMoreFlowsThanOneCycleHoldsAreTimedInSeveral(t *testing.T) {
	ring := load(t, "ring:5")
	few := func(c *trial.Config) {
		c.Pacing = trial.NewPacing(ring, 500*time.Microsecond, 0, 0)
		c.Pacing.FlowsAtOnce = 2
	}
	f := run(t, newRunner(t, newSim(ring, daemons, ms), nil, few), failure(t, ring, "link:r0:r1", fault.Carrier))
	NewWithT(t).Expect(f.Summary.Timed).To(Equal(6))
}

func TestAPathMustHoldOfEveryBranch(t *testing.T) {
	ring := load(t, "ring:4")
	for _, via := range []string{"r1", "r3"} {
		rules := []expect.Rule{{Src: "r0", Dst: "r2", Phase: expect.Restoration, Is: expect.Path([]string{"r0", via, "r2"})}}
		f := run(t, newRunner(t, newSim(ring, daemons, ms), rules, nil), failure(t, ring, "link:r0:r1", fault.Carrier))
		NewWithT(t).Expect(verdictOf(f)).To(Equal(reports.Violated), via)
	}
}

func TestAFlowWhosePathWasNeverSeenGetsNone(t *testing.T) {
	g, ring := NewWithT(t), load(t, "ring:5")
	s := newSim(ring, routing.Timers{Start: time.Second, Recovery: 600 * ms}, 100*ms)
	s.onChange = func(int) { s.alarms = append(s.alarms, trial.Alarm{Arc: bystander(ring).arc, At: s.now + 80*ms}) }
	detour := []string{"r0", "r4", "r3", "r2", "r1"}
	rules := []expect.Rule{{Src: "r0", Dst: "r1", Is: expect.Path(detour)}}
	f := run(t, newRunner(t, s, rules, nil), failure(t, ring, "link:r0:r1", fault.Carrier))
	g.Expect(verdictOf(f)).To(Equal(reports.Inconclusive))
	g.Expect(f.Flows).NotTo(BeEmpty())
	g.Expect(slices.ContainsFunc(f.Flows, func(f reports.Flow) bool { return f.PathAfter != nil || f.Stretch != 0 })).To(BeFalse())
}

func TestANetworkThatNeverRestsShowsItsHarmAndDoesNotPass(t *testing.T) {
	g, ring := NewWithT(t), load(t, "ring:5")
	s := newSim(ring, daemons, ms)
	s.harm = bystander(ring)
	s.harm.length = 80 * ms
	runner := newRunner(t, s, nil, nil)
	s.onTrace = func() { s.alarms = append(s.alarms, trial.Alarm{At: s.now}) }
	s.onChange = func(int) { s.onTrace = nil }
	f := run(t, runner, failure(t, ring, "link:r0:r1", fault.Carrier))
	g.Expect(f.Inconclusive).To(HavePrefix("with nothing failed, paths are still changing"))
	g.Expect(flowOf(t, &f.Phase, "r2", "r3").Lost).To(BeNumerically(">", 0))
}
