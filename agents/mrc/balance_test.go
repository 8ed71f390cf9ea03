package mrc_test

import (
	"context"
	"errors"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/mrc"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

// gravity gives the topology gravity demands that load its busiest link to 66%.
func gravity(t testing.TB, spec string, seed uint64) *topologies.Graph {
	t.Helper()
	g, err := topologies.LoadDemands(modeltest.Load(t, spec), "gravity", seed)
	if err == nil {
		g, err = load.Scale(g, 0.66)
	}
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func worstLoad(g *topologies.Graph, p *agents.Plan) (worst float64) {
	meter := load.NewMeter(g)
	for _, d := range modeltest.SingleFailures(g) {
		worst = max(worst, meter.Max(model.New(g, p, d).Spread(g.Demands())))
	}
	return worst
}

func TestBalanceLowersTheWorstLoadOnCOST239(t *testing.T) {
	for seed := range uint64(3) {
		g := gravity(t, "cost239", seed+1)
		balanced := plan(t, "configs=5,balance=load", g)
		modeltest.Check(t, g, balanced, agents.AnySingleFailure(), modeltest.SingleFailures(g)...)
		before, after := worstLoad(g, plan(t, "configs=5", g)), worstLoad(g, balanced)
		t.Logf("demands of seed %d: worst load %.3f, balanced %.3f", seed+1, before, after)
		if after > before-0.01 {
			t.Error("balancing gained less than a point")
		}
	}
}

func TestBalanceRecoversAndIsNeverWorse(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := mrc.Loaded(t, modeltest.Graphs(6).Draw(t, "graph"))
		balanced := plan(t, "balance=load", g)
		modeltest.Check(t, g, balanced, agents.AnySingleFailure(), modeltest.SingleFailures(g)...)
		if before, after := worstLoad(g, plan(t, "", g)), worstLoad(g, balanced); after > before+1e-6 {
			t.Fatalf("the worst load rose from %v to %v", before, after)
		}
	})
}

func TestBalanceFollowsItsSeed(t *testing.T) {
	g := gravity(t, "cost239", 1)
	entries := func(seed string) (all []map[agents.Key]agents.Action) {
		for _, table := range plan(t, "configs=3,balance=load,budget=0s,seed="+seed, g).Tables {
			all = append(all, maps.Collect(table.All()))
		}
		return all
	}
	first := entries("7")
	if !reflect.DeepEqual(first, entries("7")) {
		t.Error("one seed gave two plans")
	}
	if reflect.DeepEqual(first, entries("8")) {
		t.Error("two seeds gave one plan")
	}
}

func TestBalanceStopsEarly(t *testing.T) {
	g := gravity(t, "cost239", 1)
	planner := func(options string) agents.Planner { return mrc.Schemes()[0].Configure(agents.ParseOptions(options)) }

	var progress []string
	p, err := planner("balance=load,budget=1ns")(agents.WithProgress(t.Context(), func(s string) { progress = append(progress, s) }), g)
	if err != nil || !slices.ContainsFunc(progress, func(s string) bool { return strings.Contains(s, "cut off") }) {
		t.Fatalf("with no time: error %v, progress %q", err, progress)
	}
	modeltest.Check(t, g, p, agents.AnySingleFailure(), modeltest.SingleFailures(g)...)

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := planner("balance=load")(agents.WithProgress(ctx, func(string) { cancel() }), g); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled at the first progress: got %v", err)
	}
}

func BenchmarkBalance(b *testing.B) {
	for _, spec := range []string{"cost239", "waxman:32,links=64,seed=1", "waxman:128,links=256,seed=1"} {
		b.Run(spec, func(b *testing.B) {
			g := gravity(b, spec, 1)
			var p *agents.Plan
			for b.Loop() {
				p = plan(b, "configs=5,balance=load", g)
			}
			b.ReportMetric(worstLoad(g, plan(b, "configs=5", g)), "plain-load")
			b.ReportMetric(worstLoad(g, p), "balanced-load")
		})
	}
}
