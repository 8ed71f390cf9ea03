package trial_test

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/harness/internal/trial"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

func failure(t *testing.T, g *topologies.Graph, name string, mode fault.Mode) fault.Trial {
	t.Helper()
	trials, err := fault.Sweep(g, []string{name}, mode)
	if err != nil {
		t.Fatal(err)
	}
	return trials[0]
}

func flowOf(t *testing.T, phase *reports.Phase, src, dst string) reports.Flow {
	t.Helper()
	i := slices.IndexFunc(phase.Flows, func(f reports.Flow) bool { return f.Src == src && f.Dst == dst })
	if i < 0 {
		t.Fatalf("%s to %s is not listed", src, dst)
	}
	return phase.Flows[i]
}

// bystander is the flow from r2 to r3 of a ring, and its one arc.
func bystander(g *topologies.Graph) *harm {
	pair := network.Pair{Src: 2, Dst: 3}
	return &harm{pair: pair, arc: distancesUnder(g, topologies.Damage{}).arcsOf(g, pair)[0]}
}

func TestAPairCountsOnceByItsWorstBranch(t *testing.T) {
	g, ring := NewWithT(t), load(t, "ring:4")
	f := run(t, newRunner(t, newSim(ring, daemons, 20*ms), nil, nil), failure(t, ring, "link:r0:r1", fault.Carrier))

	// r0 and r1 to each other, and the four diagonal flows by one of their two branches.
	g.Expect(f.Summary.Affected).To(Equal(6))
	diagonal := flowOf(t, &f.Phase, "r0", "r2")
	g.Expect(diagonal.Branches).To(Equal(2))
	g.Expect(diagonal.PathBefore).To(Equal([]string{"r0", "r1", "r2"}))
	g.Expect(diagonal.OutageMS).To(HaveValue(BeNumerically("~", 20, diagonal.ResolutionMS)))
	g.Expect(diagonal.IntervalMS).To(Equal(1.0))
	g.Expect(diagonal.BestBranch.Bystander).To(BeTrue())
	g.Expect(f.Unprobed).To(BeEmpty())
	g.Expect(f.Unwatched).To(BeZero())
}

func TestAFailedLinkThatCarriedNoProbeIsNamed(t *testing.T) {
	ring := load(t, "ring:5")
	one := func(c *trial.Config) {
		c.Flows = slices.DeleteFunc(c.Flows, func(f network.Flow) bool { return f.Pair != bystander(ring).pair })
	}
	f := run(t, newRunner(t, newSim(ring, daemons, ms), nil, one), failure(t, ring, "link:r0:r1", fault.Carrier))
	NewWithT(t).Expect(f.Unprobed).To(ConsistOf("r0:r1"))
}

func TestFlowsThatWereDownAreTimedAsTheyComeBack(t *testing.T) {
	g, ring := NewWithT(t), load(t, "ring:5")
	rules := []expect.Rule{{Phase: expect.Restoration, Is: expect.Within(10 * ms)}}
	f := run(t, newRunner(t, newSim(ring, daemons, 30*ms), rules, nil), failure(t, ring, "node:r0", fault.Carrier))

	back := flowOf(t, f.Restoration, "r0", "r2")
	g.Expect(back.WasDown).To(BeTrue())
	g.Expect(back.OutageMS).To(HaveValue(BeNumerically("~", 30, back.ResolutionMS)))
	g.Expect(f.Violations).To(ConsistOf(And(HaveField("Flows", 8), HaveField("Message", HavePrefix("on restoration, ")))))
}

func TestALimitOnTheFailureLeavesTheRestorationAlone(t *testing.T) {
	g, ring := NewWithT(t), load(t, "ring:5")
	s := newSim(ring, daemons, ms)
	s.harm = bystander(ring)
	s.harm.onRestoration = true
	s.harm.length = 80 * ms
	f := run(t, newRunner(t, s, []expect.Rule{{Is: expect.Within(20 * ms)}}, nil), failure(t, ring, "link:r0:r1", fault.Carrier))
	g.Expect(verdictOf(f)).To(Equal(reports.Held))
	g.Expect(flowOf(t, f.Restoration, "r2", "r3").OutageMS).To(HaveValue(BeNumerically("~", 80, 6)))
}

func TestASilentFailureIsWatchedUntilItHasBeenNoticed(t *testing.T) {
	ring := load(t, "ring:5")
	timers := daemons
	timers.Detection = 3 * time.Second
	s := newSim(ring, timers, 0)
	s.harm = bystander(ring)
	s.harm.start = timers.Detection
	s.harm.length = 80 * ms
	f := run(t, newRunner(t, s, []expect.Rule{{Is: expect.Within(20 * ms)}}, nil), failure(t, ring, "link:r0:r1", fault.Silent))
	NewWithT(t).Expect(f.Violations).To(ConsistOf(HaveField("Message", HavePrefix("r2 to r3 was out for"))))
}

func TestAnOutageNearTheLimitIsProbedFaster(t *testing.T) {
	g, ring := NewWithT(t), load(t, "ring:5")
	slow := func(c *trial.Config) { c.Pacing = trial.NewPacing(ring, 35*ms, 0, 0) }
	rules := []expect.Rule{{Is: expect.Within(40 * ms)}}
	f := run(t, newRunner(t, newSim(ring, signalling, 50*ms), rules, slow), failure(t, ring, "link:r0:r1", fault.Carrier))
	g.Expect(verdictOf(f)).To(Equal(reports.Violated))
	g.Expect(flowOf(t, &f.Phase, "r0", "r1").IntervalMS).To(BeNumerically("<", 35))
}

func TestAMachineThatAlwaysStallsGivesNoTimings(t *testing.T) {
	g, ring := NewWithT(t), load(t, "ring:5")
	s := newSim(ring, signalling, 2*ms)
	s.stallsAfter = func(int) []measure.Span { return []measure.Span{{From: ms, To: 40 * ms}} }
	f := run(t, newRunner(t, s, []expect.Rule{{Is: expect.Within(20 * ms)}}, nil), failure(t, ring, "link:r0:r1", fault.Carrier))
	g.Expect(verdictOf(f)).To(Equal(reports.Inconclusive))
	g.Expect(f.Repeats).To(HaveLen(8))
	g.Expect(f.OutagesMS).To(BeEmpty())
	g.Expect(f.Summary.Recovered).To(Equal(f.Summary.Affected))
}

func TestTheOutageOfAFalseAlarmIsNoResult(t *testing.T) {
	g, ring := NewWithT(t), load(t, "ring:5")
	s := newSim(ring, daemons, ms)
	s.harm = bystander(ring)
	s.harm.once = true
	s.harm.start = 30 * ms
	s.harm.length = 200 * ms
	s.onChange = func(change int) {
		if change == 1 {
			s.alarms = append(s.alarms, trial.Alarm{Arc: s.harm.arc, At: s.now + s.harm.start})
		}
	}
	f := run(t, newRunner(t, s, []expect.Rule{{Is: expect.Within(20 * ms)}}, nil), failure(t, ring, "link:r0:r1", fault.Carrier))
	g.Expect(verdictOf(f)).To(Equal(reports.Held))
	g.Expect(f.Repeats).To(ConsistOf("r2 took link r2:r3 for dead, though it had not failed"))
}

func TestAFlowSeenOutAfterItsWatchNeverPasses(t *testing.T) {
	ring := load(t, "ring:5")
	fixed := routing.Timers{Start: time.Second, Recovery: 600 * ms}
	s := newSim(ring, fixed, 0)
	s.harm = bystander(ring)
	s.harm.once = true
	s.harm.length = 15 * ms
	unsampled := func(c *trial.Config) { c.Pacing.FlowsAtOnce = 1 }
	f := run(t, newRunner(t, s, []expect.Rule{{Is: expect.Within(100 * ms)}}, unsampled), failure(t, ring, "link:r0:r1", fault.Carrier))
	NewWithT(t).Expect(f.Inconclusive).To(HavePrefix("r2 to r3 was seen out"))
}

// rebuilding counts the fresh labs that a runner asks for.
func rebuilding(g *topologies.Graph, count *int) func(*trial.Config) {
	return func(c *trial.Config) {
		c.Rebuild = func(context.Context) (trial.Testbed, error) {
			*count++
			return newSim(g, daemons, ms).testbed(), nil
		}
	}
}

func TestALabThatDoesNotHealIsReportedAndReplaced(t *testing.T) {
	g, ring := NewWithT(t), load(t, "ring:5")
	s := newSim(ring, daemons, ms)
	s.onChange = func(int) {
		if len(s.active) == 0 {
			s.blackHole = new(topologies.RouterID(3))
		}
	}
	rebuilt := 0
	runner := newRunner(t, s, nil, rebuilding(ring, &rebuilt))

	f := run(t, runner, failure(t, ring, "link:r0:r1", fault.Carrier))
	g.Expect(f.Violations).To(ConsistOf(And(
		HaveField("Kind", reports.Unhealed), HaveField("Router", "r3"),
		HaveField("Routes", "routes of 3"), HaveField("Log", "log of 3"))))
	g.Expect(f.Inconclusive).To(BeEmpty())
	g.Expect(f.Summary.Timed).To(Equal(f.Summary.Affected))

	g.Expect(verdictOf(run(t, runner, failure(t, ring, "link:r1:r2", fault.Carrier)))).To(Equal(reports.Held))
	g.Expect(rebuilt).To(Equal(1))
}

func TestADaemonThatDiesIsReportedAndTheFailureMeasuredAfresh(t *testing.T) {
	g, ring := NewWithT(t), load(t, "ring:5")
	s := newSim(ring, daemons, ms)
	s.onChange = func(int) { s.err = &routing.Crash{Node: 4, Err: errors.New("ospfd ended")} }
	rebuilt := 0
	f := run(t, newRunner(t, s, nil, rebuilding(ring, &rebuilt)), failure(t, ring, "link:r0:r1", fault.Carrier))
	g.Expect(f.Violations).To(ConsistOf(And(HaveField("Kind", reports.Unhealed), HaveField("Router", "r4"), HaveField("Message", "ospfd ended"))))
	g.Expect(f.Summary.Timed).To(Equal(6))
	g.Expect(rebuilt).To(Equal(1))
}

func TestALabThatCannotBeRebuiltMustBeHealthyFirst(t *testing.T) {
	ring := load(t, "ring:5")
	s := newSim(ring, daemons, ms)
	runner := newRunner(t, s, nil, nil)
	s.blackHole = new(topologies.RouterID(3))
	_, err := runner.Run(t.Context(), failure(t, ring, "link:r0:r1", fault.Carrier), nil)
	NewWithT(t).Expect(err).To(MatchError(trial.ErrBroken))
}

func TestALabWithFewerPathsIsReplacedWithoutAViolation(t *testing.T) {
	g, ring := NewWithT(t), load(t, "ring:5")
	timers := daemons
	timers.Healing = time.Second
	s := newSim(ring, timers, ms)
	s.onChange = func(int) {
		if len(s.active) == 0 {
			s.pending = &routing.Work{Node: 1, What: "has lost a next hop", Minor: true}
		}
	}
	rebuilt := 0
	runner := newRunner(t, s, nil, rebuilding(ring, &rebuilt))
	f := run(t, runner, failure(t, ring, "link:r0:r1", fault.Carrier))
	g.Expect(verdictOf(f)).To(Equal(reports.Held))
	g.Expect(f.Degraded).To(Equal("r1 has lost a next hop"))
	g.Expect(run(t, runner, failure(t, ring, "link:r1:r2", fault.Carrier)).Degraded).To(BeEmpty())
	g.Expect(rebuilt).To(Equal(1))
}

func TestASessionThatNeverReturnsIsUnhealed(t *testing.T) {
	ring := load(t, "ring:5")
	timers := daemons
	timers.Healing = time.Second
	s := newSim(ring, timers, ms)
	s.onChange = func(int) {
		if len(s.active) == 0 {
			s.pending = &routing.Work{Node: 1, What: "lacks a session"}
		}
	}
	f := run(t, newRunner(t, s, nil, nil), failure(t, ring, "link:r0:r1", fault.Carrier))
	NewWithT(t).Expect(f.Violations).To(ConsistOf(HaveField("Message", "after the restoration, r1 lacks a session after 1s")))
}
