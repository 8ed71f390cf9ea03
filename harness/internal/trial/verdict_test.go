package trial_test

import (
	"context"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/judge"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/harness/internal/trial"
	_ "github.com/faultline-net/faultline/internal/model/modeltest" // seeds rapid
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

const ms = time.Millisecond

// The timers of routing that acts within a known time, and of routing that only probes can follow.
var (
	signalling = routing.Timers{Start: time.Second, Recovery: 600 * ms, Reaction: 60 * ms, Adapts: true}
	daemons    = routing.Timers{Start: time.Second, Recovery: 600 * ms, Settle: 100 * ms, Quiet: 100 * ms, Finest: ms, Adapts: true}
)

// latestStart is the latest that both sets of timers allow harm to begin.
const latestStart = 55 * ms

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func load(t failer, name string) *topologies.Graph {
	t.Helper()
	g, err := topologies.Load(name)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return g
}

// newRunner returns a runner of every flow, with the attempts that users get.
func newRunner(t failer, s *sim, rules []expect.Rule, edit func(*trial.Config)) *trial.Runner {
	t.Helper()
	described, err := network.Generate(s.graph)
	if err != nil {
		t.Fatalf("%v", err)
	}
	config := trial.Config{
		Judge:    judge.New(judge.Config{Graph: s.graph, Guarantee: agents.AnyFailures(), Expect: rules}),
		Flows:    described.Flows(network.ConnectedPairs(s.graph)),
		Timed:    trial.TimeAffected,
		Pacing:   trial.NewPacing(s.graph, 0, s.timers.Finest, 0),
		Network:  &network.Network{Graph: s.graph, Nodes: make([]network.Node, s.graph.NumRouters()), Ports: make([]network.Port, len(s.graph.Arcs()))},
		Attempts: 8,
	}
	if edit != nil {
		edit(&config)
	}
	runner := trial.New(s.testbed(), config)
	if _, err := runner.AwaitForwarding(context.Background()); err != nil {
		t.Fatalf("%v", err)
	}
	return runner
}

func run(t failer, runner *trial.Runner, plan fault.Trial) reports.Failure {
	t.Helper()
	f, err := runner.Run(context.Background(), plan, nil)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return f
}

func verdictOf(f reports.Failure) reports.Verdict {
	switch {
	case len(f.Violations) > 0:
		return reports.Violated
	case f.Inconclusive != "":
		return reports.Inconclusive
	}
	return reports.Held
}

func inBothPhases(check expect.Check) []expect.Rule {
	return []expect.Rule{{Phase: expect.Failure, Is: check}, {Phase: expect.Restoration, Is: check}}
}

func drawTime(t *rapid.T, name string, from, to time.Duration) time.Duration {
	return time.Duration(rapid.Int64Range(from.Microseconds(), to.Microseconds()).Draw(t, name)) * time.Microsecond
}

// drawLab draws a network with equal-cost paths, its routing, and a failure.
func drawLab(t *rapid.T) (*sim, fault.Trial) {
	g := load(t, rapid.SampledFrom([]string{"ring:4", "ring:5", "grid:2x3"}).Draw(t, "topology"))
	timers := rapid.SampledFrom([]routing.Timers{signalling, daemons}).Draw(t, "timers")
	trials, err := fault.Sweep(g, nil, fault.Carrier)
	if err != nil {
		t.Fatal(err)
	}
	plan := trials[rapid.IntRange(0, len(trials)-1).Draw(t, "failure")]
	return newSim(g, timers, drawTime(t, "repair", 0, 3*ms)), plan
}

// drawHarm draws harm to any flow, on any of its branches, in either phase.
func drawHarm(t *rapid.T, s *sim, plan fault.Trial) *harm {
	h := &harm{onRestoration: rapid.Bool().Draw(t, "on restoration")}
	var damage topologies.Damage
	if !h.onRestoration {
		damage = plan.Final().Damage()
	}
	routes := distancesUnder(s.graph, damage)
	connected := rapid.SampledFrom(network.ConnectedPairs(s.graph)).Filter(func(p network.Pair) bool {
		return len(routes.arcsOf(s.graph, p)) > 0
	})
	h.pair = connected.Draw(t, "flow")
	h.arc = rapid.SampledFrom(routes.arcsOf(s.graph, h.pair)).Draw(t, "branch")
	h.start = drawTime(t, "start", s.repair, latestStart)
	return h
}

// drawStalls has some of the first changes followed by a stall of up to longest.
func drawStalls(t *rapid.T, s *sim, longest time.Duration) {
	stall := rapid.Custom(func(t *rapid.T) []measure.Span {
		if rapid.Bool().Draw(t, "none") {
			return nil
		}
		from := drawTime(t, "from", 0, 2*latestStart)
		return []measure.Span{{From: from, To: from + drawTime(t, "length", ms, longest)}}
	})
	stalls := rapid.SliceOfN(stall, 1, 12).Draw(t, "stalls")
	s.stallsAfter = func(change int) []measure.Span { return stalls[change%len(stalls)] }
}

func TestHarmOverTheLimitNeverPasses(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, plan := drawLab(t)
		limit := drawTime(t, "limit", 8*ms, 60*ms)
		excess := drawTime(t, "excess", 10*time.Microsecond, 100*ms)
		s.harm = drawHarm(t, s, plan)
		s.harm.length = limit + excess
		stalls := rapid.Bool().Draw(t, "with stalls")
		if stalls {
			// A stall holds up the repair, so the harm comes after the longest that this takes.
			drawStalls(t, s, 40*ms)
			s.repair = 0
		}
		f := run(t, newRunner(t, s, inBothPhases(expect.Within(limit)), nil), plan)
		verdict := verdictOf(f)
		if verdict == reports.Held || (!stalls && excess > ms && verdict != reports.Violated) {
			t.Fatalf("%s, with %q", verdict, f.Repeats)
		}
	})
}

func TestACleanNetworkIsNeverViolated(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, plan := drawLab(t)
		limit := drawTime(t, "limit", 8*ms, 60*ms)
		if rapid.Bool().Draw(t, "harm within the limit") {
			s.harm = drawHarm(t, s, plan)
			// It may follow the repair without a break.
			s.harm.length = drawTime(t, "length", 0, limit-s.repair-ms)
		}
		stalls := rapid.Bool().Draw(t, "with stalls")
		if stalls {
			drawStalls(t, s, 100*ms)
		}
		f := run(t, newRunner(t, s, inBothPhases(expect.Within(limit)), nil), plan)
		verdict := verdictOf(f)
		if verdict == reports.Violated || (!stalls && verdict != reports.Held) {
			t.Fatalf("%s: %+v %s, with %q", verdict, f.Violations, f.Inconclusive, f.Repeats)
		}
	})
}

// The harm comes only once, and a stall in the middle of it has that attempt thrown away.
func TestHarmSurvivesADiscardedAttempt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const limit, stall = 20 * ms, 30 * ms
		s, plan := drawLab(t)
		s.harm = drawHarm(t, s, plan)
		s.harm.once = true
		s.harm.loops = rapid.Bool().Draw(t, "loops")
		s.harm.length = 2*limit + stall
		s.harm.stall = stall
		check := expect.Within(limit)
		if s.harm.loops {
			check = expect.NoLoop
		}
		f := run(t, newRunner(t, s, inBothPhases(check), nil), plan)
		verdict := verdictOf(f)
		if verdict == reports.Held || (s.harm.fromTheStart && verdict != reports.Violated) {
			t.Fatalf("%s, with %q", verdict, f.Repeats)
		}
	})
}
