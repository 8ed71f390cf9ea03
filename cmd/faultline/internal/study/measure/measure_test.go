package measure_test

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/cmd/faultline/internal/study/measure"
	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// numbers holds a run's values by measure, and then by place on its axis.
type numbers map[string]map[int]float64

func collect(t modeltest.T, values []measure.Value) numbers {
	n := numbers{}
	for _, v := range values {
		if _, err := measure.Find(v.Measure); err != nil {
			t.Fatalf("%v", err)
		}
		if n[v.Measure] == nil {
			n[v.Measure] = map[int]float64{}
		}
		n[v.Measure][v.At] = v.Number
	}
	return n
}

func (n numbers) expect(t *testing.T, want map[string]float64) {
	t.Helper()
	for name, number := range want {
		if n[name] == nil || math.Abs(n[name][0]-number) > 1e-3 {
			t.Errorf("%s is %v, want %v", name, n[name], number)
		}
	}
}

// take predicts a run, and takes every measure of it.
func take(t *testing.T, g *topologies.Graph, scheme string, spec harness.Spec) numbers {
	t.Helper()
	planner, err := catalog.Parse(scheme)
	if err != nil {
		t.Fatal(err)
	}
	plan, err := planner(t.Context(), g)
	if err != nil {
		t.Fatal(err)
	}
	spec.Graph = g
	spec.Schemes = []string{scheme}
	result, err := harness.Verify(t.Context(), spec)
	if err != nil {
		t.Fatal(err)
	}
	values, err := measure.Take(g, plan, result, []measure.Source{measure.Tables, measure.Paths, measure.LinkLoads})
	if err != nil {
		t.Fatal(err)
	}
	return collect(t, values)
}

func TestPathsOnARing(t *testing.T) {
	// The flow goes r0, r1, r2, r3. It learns at r2 that the last link is down, and
	// can only turn back: 2 hops out, 2 back, and the 4 of the other way round.
	spec := harness.Spec{Fail: []string{"link:r2:r3"}, Flows: []harness.Flow{{Src: "r0", Dst: "r3"}}}
	g := modeltest.Load(t, "ring:7")
	turned := take(t, g, "ss-link", spec)
	turned.expect(t, map[string]float64{"hops_before": 3, "hops_best": 4, "hops_local": 8, "hops": 8, "hops_over_local": 0, "recovered": 1})
	if turned["lengths"][8] != 1 || turned["lengths_best"][4] != 1 {
		t.Errorf("the distributions are %v and %v", turned["lengths"], turned["lengths_best"])
	}
	take(t, g, "reconverge", spec).expect(t, map[string]float64{"hops": 4, "hops_over_local": -4})

	dropped := take(t, g, "spf", spec)
	dropped.expect(t, map[string]float64{"recovered": 0})
	if dropped["hops"] != nil {
		t.Error("a flow that was dropped has a length")
	}
}

func TestNoLocalRepairBeatsTheBest(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		n := take(t, modeltest.Graphs(9).Draw(rt, "graph"), "ss-node", harness.Spec{})
		best, local, taken := n["hops_best"][0], n["hops_local"][0], n["hops"][0]
		if best > local+1e-9 || local > taken+1e-9 || math.Abs(taken-best-n["extra_hops"][0]) > 1e-3 {
			rt.Fatalf("the fewest hops are %v, the best local repair has %v, and ss-node %v with %v extra", best, local, taken, n["extra_hops"])
		}
		total := 0.0
		for _, share := range n["lengths"] {
			total += share
		}
		if taken > 0 && math.Abs(total-1) > 1e-9 {
			rt.Fatalf("the shares of the lengths add up to %v", total)
		}
	})
}

func TestPathsWithNothingFailed(t *testing.T) {
	none := harness.Spec{Fail: []string{"none"}}
	// In a triangle, one of a destination's two neighbours may also go by the other.
	triangle := modeltest.Load(t, "ring:3")
	take(t, triangle, "anhor", none).expect(t, map[string]float64{"normal_stretch": 1, "normal_hops": 1, "worst_hops": 1.5, "worst_first_hop": 1.5})
	// Of four routers that are all linked, the last in the order may pass both others.
	clique := modeltest.Load(t, "waxman:4,links=6")
	take(t, clique, "anhor", none).expect(t, map[string]float64{"worst_hops": (1 + 2 + 3) / 3.0, "worst_first_hop": (1 + 2 + 2) / 3.0})

	// A ring takes the fewest hops, whatever the weights: two of six flows pay 10 for 2.
	heavy := modeltest.Graph(t, topologies.Link{A: 0, B: 1, Weight: 10}, topologies.Link{A: 1, B: 2}, topologies.Link{A: 2, B: 0})
	take(t, heavy, "rpr", none).expect(t, map[string]float64{"normal_stretch": (2*5 + 4*1) / 6.0})

	for _, scheme := range []string{"mrc", "lfa"} {
		if got := take(t, triangle, scheme, none)["worst_hops"]; got != nil {
			t.Errorf("%s, whose next hops have tags or cycles, has a longest path of %v", scheme, got)
		}
	}
}

func TestLinkLoads(t *testing.T) {
	g, err := modeltest.Load(t, "ring:3").WithDemands([]topologies.Demand{{Src: 0, Dst: 1, Rate: 600e6}})
	if err != nil {
		t.Fatal(err)
	}
	// One failure of three moves the demand from its own link, which ranks last, to the two others.
	n := take(t, g, "reconverge", harness.Spec{Fail: []string{"links"}})
	n.expect(t, map[string]float64{"normal_load": 0.6, "worst_load": 0.6, "volume": (1200 + 600 + 600) / 3.0})
	if n["link_normal_load"][6] != 0.6 || math.Abs(n["link_mean_load"][6]-0.4) > 1e-9 {
		t.Errorf("the normal loads are %v and the means %v", n["link_normal_load"], n["link_mean_load"])
	}
	loaded := 0
	for _, worst := range n["link_worst_load"] {
		if worst == 0.6 {
			loaded++
		}
	}
	if loaded != 3 {
		t.Errorf("the worst loads are %v, want three of 0.6", n["link_worst_load"])
	}
}

func TestPacketsCountOnlyIfEveryTrialWasMeasured(t *testing.T) {
	flow := func(outage float64) reports.Flow {
		return reports.Flow{Reachable: true, Outcome: reports.Recovered, Packets: reports.Packets{Lost: 2, Timed: true, OutageMS: &outage, LossOutageMS: &outage}}
	}
	failure := reports.Failure{Phase: reports.Phase{Flows: []reports.Flow{flow(4), flow(6), flow(20)}}}
	for _, f := range failure.Flows {
		failure.Count(&f)
	}
	measured := func(failures ...reports.Failure) numbers {
		run := reports.Run{Runtime: "netns", Failures: failures}
		run.Summarize()
		values, err := measure.Take(nil, nil, &reports.Result{Measured: true, Runs: []reports.Run{run}}, nil)
		if err != nil {
			t.Fatal(err)
		}
		return collect(t, values)
	}
	measured(failure).expect(t, map[string]float64{"outage_median": 6, "outage_max": 20, "lost": 6, "lost_time": 30})
	partial := measured(failure, reports.Failure{Inconclusive: "the machine stalled"})
	if partial["outage_max"] != nil || partial["recovered"] != nil {
		t.Errorf("an inconclusive run gave %v", partial)
	}
}
