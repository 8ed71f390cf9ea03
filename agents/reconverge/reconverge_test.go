package reconverge_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/simnet"
	"github.com/faultline-net/faultline/agents/mrc"
	"github.com/faultline-net/faultline/agents/reconverge"
	"github.com/faultline-net/faultline/agents/spf"
	"github.com/faultline-net/faultline/agents/ss"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

const ms = time.Millisecond

// repairs lists schemes that use backup groups, tags and incoming ports, each able to take then=.
func repairs() []agents.Scheme {
	schemes := slices.Concat(spf.Schemes(), mrc.Schemes(), ss.Schemes())
	for i, s := range schemes {
		schemes[i].Configure = func(o *agents.Options) agents.Planner { return reconverge.Then(o, s.Configure(o)) }
	}
	return schemes
}

// ring loads a ring, and gives the failure of its link from r0 to r1.
func ring(t *testing.T, spec string) (*topologies.Graph, topologies.Damage) {
	g := modeltest.Load(t, spec)
	return g, topologies.Damage{Links: g.Between(0, 1)}
}

func TestSettles(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g, config := modeltest.Graphs(9).Draw(t, "graph"), simnet.Rough(rapid.Uint64().Draw(t, "seed"))
		timers := rapid.SampledFrom([]string{"spf=10ms", "flood=0s,spf=0s,install=0s", "flood=20ms,spf=1ms,install=50ms"}).Draw(t, "timers")
		plan := modeltest.Plan(t, reconverge.Schemes(), "reconverge", timers, g)
		if rapid.Bool().Draw(t, "then") {
			plan = modeltest.Plan(t, repairs(), rapid.SampledFrom(repairs()).Draw(t, "repair").Name, "then=reconverge,"+timers, g)
		}
		damages := rapid.SliceOfN(modeltest.Damages(g, 4), 1, 4).Draw(t, "damages")
		modeltest.Check(t, g, plan, agents.AnyFailures(), damages...)

		n := simnet.New(g, plan, config)
		settle := func(d topologies.Damage, want []*agents.Table) {
			n.SetDamage(d)
			n.Run(config.Recovery + config.RecoverySpread + plan.Signalling.SettleTime)
			if diff := n.Diff(want); diff != "" {
				t.Fatalf("under %+v: %s", d, diff)
			}
		}
		for _, d := range damages {
			settle(d, plan.Signalling.Settled(d))
		}
		settle(topologies.Damage{}, plan.Tables)
		if n.Run(time.Second); !n.Idle() {
			t.Fatalf("not quiet")
		}
	})
}

// across sends probes from src to r1 while the link between r0 and r1 fails.
func across(g *topologies.Graph, plan *agents.Plan, d topologies.Damage, config simnet.Config, src topologies.RouterID) *simnet.Flow {
	n := simnet.New(g, plan, config)
	flow := n.Stream(src, 1, ms/2, 250*ms)
	n.Run(10*ms + ms/4)
	n.SetDamage(d)
	n.Run(time.Second)
	return flow
}

func TestOutageFollowsTimers(t *testing.T) {
	// r0 can use its new path to r1 only once r4, one hop on, has converged too.
	g, d := ring(t, "ring:5")
	for options, want := range map[string]time.Duration{
		"":                               25 * ms,
		"flood=0s,spf=0s,install=0s":     0,
		"flood=1ms,spf=100ms,install=0s": 101 * ms,
		"flood=1ms,spf=0s,install=70ms":  71 * ms,
		"flood=40ms":                     60 * ms,
	} {
		plan := modeltest.Plan(t, reconverge.Schemes(), "reconverge", options, g)
		// A probe may outlive the loop and arrive late, so count it along with the lost.
		got := -3 * ms
		for _, p := range across(g, plan, d, simnet.Config{Detection: 3 * ms}, 0).Probes {
			if p.Looped || !p.Delivered {
				got += ms / 2
			}
		}
		if (got - want).Abs() > ms/2 {
			t.Errorf("%q: outage of %v after detection, want %v", options, got, want)
		}
	}
}

func TestMicroLoop(t *testing.T) {
	g, d := ring(t, "ring:5")
	plan := modeltest.Plan(t, reconverge.Schemes(), "reconverge", "flood=30ms", g)
	for seed := range uint64(8) {
		for _, src := range []topologies.RouterID{0, 4} {
			flow := across(g, plan, d, simnet.Rough(seed), src)
			if lasted := time.Duration(flow.Tally().Looped) * ms / 2; lasted < 28*ms || lasted > 34*ms {
				t.Errorf("seed %d: probes from r%d looped for %v, want about 30ms", seed, src, lasted)
			}
			if last := flow.Probes[len(flow.Probes)-1]; !last.Delivered || last.Looped {
				t.Errorf("seed %d: the flow from r%d did not recover", seed, src)
			}
		}
	}
}

func TestThenRepairsAtOnceAndKeepsTaggedPackets(t *testing.T) {
	g, d := ring(t, "ring:5")
	plan := modeltest.Plan(t, repairs(), "mrc", "then=reconverge", g)
	// r0 still tags its packets, and all the others have converged.
	mixed := plan.Signalling.Settled(d)
	mixed[0] = plan.Tables[0]
	if outcome, steps := model.Over(g, mixed, d).Walk(0, 1); outcome != model.Delivered || steps[1].Tags.Depth() == 0 {
		t.Errorf("%v along %v, want it delivered with its tag", outcome, steps)
	}
	flow := across(g, plan, d, simnet.Config{Detection: 3 * ms}, 0)
	tagged := func(p *simnet.Probe) bool { return p.Delivered && p.Steps[0].Tags.Depth() > 0 }
	if last := flow.Probes[len(flow.Probes)-1]; !tagged(flow.Probes[30]) || tagged(last) || !last.Delivered {
		t.Error("want tagged probes just after detection, and untagged ones in the end")
	}
	if outage := flow.Tally().Outage; outage > 4*ms {
		t.Errorf("outage of %v, want no more than detection takes", outage)
	}
}

func TestThenOptions(t *testing.T) {
	g, _ := ring(t, "ring:5")
	tables := agents.NewTables(g)
	for _, c := range []struct {
		options string
		plan    agents.Plan
		problem string
	}{
		{"", agents.Plan{Tables: tables}, ""},
		{"then=none", agents.Plan{Daemons: &agents.Daemons{}}, ""},
		{"spf=1ms", agents.Plan{Tables: tables}, `no option "spf"`},
		{"then=ospf", agents.Plan{Tables: tables}, "want one of none, reconverge"},
		{"then=reconverge,spf=soon", agents.Plan{Tables: tables}, "want a time"},
		{"then=reconverge", agents.Plan{Tables: tables, Signalling: &agents.Signalling{}}, "already signals"},
		{"then=reconverge", agents.Plan{Daemons: &agents.Daemons{}}, "runs routing daemons"},
	} {
		o := agents.ParseOptions(c.options)
		plan, err := reconverge.Then(o, func(context.Context, *topologies.Graph) (*agents.Plan, error) { return &c.plan, nil })(t.Context(), g)
		err = errors.Join(o.Err(), err)
		if c.problem == "" && (err != nil || plan != &c.plan) {
			t.Errorf("%q: got error %v, want the plan unchanged", c.options, err)
		}
		if c.problem != "" && (err == nil || !strings.Contains(err.Error(), c.problem)) {
			t.Errorf("%q: got error %v, want %q", c.options, err, c.problem)
		}
	}
}
