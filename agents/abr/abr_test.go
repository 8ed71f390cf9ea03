package abr_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/abr"
	"github.com/faultline-net/faultline/agents/permutation"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/load/loadtest"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

func plan(t modeltest.T, options string, g *topologies.Graph) *agents.Plan {
	t.Helper()
	return modeltest.Plan(t, abr.Schemes(), "abr", options, g)
}

func must(g *topologies.Graph, err error) *topologies.Graph {
	if err != nil {
		panic(err)
	}
	return g
}

// path is one of the parallel links of a fan.
type path struct{ length, capacity float64 }

// fan joins router 0 to router 1 by a link for each path, and offers them bps.
func fan(bps float64, paths ...path) *topologies.Graph {
	var links []topologies.Link
	for _, p := range paths {
		links = append(links, topologies.Link{A: 0, B: 1, Weight: p.length, Capacity: p.capacity})
	}
	g := must(topologies.New("fan", make([]topologies.Router, 2), links))
	return must(g.WithDemands([]topologies.Demand{{Src: 0, Dst: 1, Rate: bps}}))
}

func without(links ...topologies.LinkID) topologies.Damage { return topologies.Damage{Links: links} }

// checkFan compares the traffic on each of a fan's links with want.
func checkFan(t *testing.T, what string, bps []float64, tolerance float64, want ...float64) {
	t.Helper()
	for l, w := range want {
		if math.Abs(bps[2*l]-w) > tolerance {
			t.Errorf("%s: link %d carries %.2f, want %v", what, l, bps[2*l], want)
		}
	}
}

func TestSplitsAndStrategies(t *testing.T) {
	// The example of section 7.2.1.
	two := fan(100, path{5, 1000}, path{7, 1000})
	four := fan(100, path{1, 1000}, path{2, 1000}, path{3, 2000}, path{4, 4000})
	for _, c := range []struct {
		options string
		g       *topologies.Graph
		d       topologies.Damage
		want    []float64
	}{
		{"", two, without(), []float64{100, 0}},
		{"scheme=r2,split=m1", two, without(), []float64{50, 50}},
		{"scheme=r2,split=m2", two, without(), []float64{58, 42}},
		{"scheme=r2,split=m3", two, without(), []float64{88, 12}},
		{"scheme=r2,split=m3", fan(100, path{5, 1}, path{25, 1}, path{27, 1}), without(0), []float64{0, 88, 12}},
		{"scheme=r2,split=m3", fan(100, path{5, 1}, path{1e9, 1}), without(0), []float64{0, 100}},
		{"scheme=r2,k=2", four, without(), []float64{50, 50, 0, 0}},
		{"scheme=r2,split=m4", two, without(), []float64{100, 0}},
		{"scheme=r2,split=m4", fan(100, path{1, 100}, path{2, 100}), without(), []float64{70, 30}},
		{"scheme=r2,split=m4,threshold=0.4", fan(100, path{1, 100}, path{2, 100}, path{3, 100}), without(), []float64{40, 40, 20}},
		{"scheme=r2,split=m4", fan(100, path{1, 100}, path{2, 100}, path{3, 100}), without(0), []float64{0, 70, 30}},
		{"scheme=r2,split=m4", fan(100, path{1, 20}, path{2, 80}), without(), []float64{20, 80}},
		{"reroute=s1", four, without(0), []float64{0, 100, 0, 0}},
		{"reroute=s1", fan(100, path{1, 1}, path{2, 1}, path{2, 1}), without(0), []float64{0, 50, 50}},
		{"reroute=s2", four, without(0), []float64{0, 0, 0, 100}},
		{"reroute=s3", four, without(0), []float64{0, 50, 50, 0}},
		{"reroute=s3", four, without(0, 1, 2), []float64{0, 0, 0, 100}},
		{"reroute=s3,alternates=3", four, without(0), []float64{0, 33, 33, 33}},
	} {
		checkFan(t, c.options, model.New(c.g, plan(t, c.options, c.g), c.d).Spread(c.g.Demands()), 1, c.want...)
	}
}

// In detours, router 0 reaches router 1 directly, or by ever longer paths through
// 2, 3 and 4. Those have three links each to router 1, which puts them all before
// router 0 in the permutation.
func detours() *topologies.Graph {
	links := []topologies.Link{{A: 0, B: 1}, {A: 0, B: 2}, {A: 0, B: 3, Weight: 1.5}, {A: 0, B: 4, Weight: 1.8}}
	links = append(links, slices.Repeat([]topologies.Link{{A: 2, B: 1}, {A: 3, B: 1}, {A: 4, B: 1}}, 3)...)
	for i := range links {
		links[i].Capacity = 10e6
	}
	return must(topologies.New("detours", make([]topologies.Router, 5), links))
}

func TestBackupsAreChosenByPredictedLoad(t *testing.T) {
	g := must(detours().WithDemands([]topologies.Demand{{Src: 0, Dst: 1, Rate: 100}, {Src: 0, Dst: 2, Rate: 500}}))
	for options, want := range map[string][]float64{"reroute=s3": {0, 550, 50, 0}, "reroute=s4": {0, 500, 50, 50}, "reroute=s2": {0, 500, 50, 50}} {
		checkFan(t, options, model.New(g, plan(t, options, g), without(0)).Spread(g.Demands()), 1, want...)
	}
}

func loaded(t *rapid.T) *topologies.Graph { return loadtest.Graphs(8, 1.2).Draw(t, "graph") }

func TestEverySolutionKeepsItsGuarantee(t *testing.T) {
	for _, roles := range []string{"scheme=r2", "reroute=s1", "reroute=s2", "reroute=s3", "reroute=s4"} {
		t.Run(roles, rapid.MakeCheck(func(t *rapid.T) {
			g := loaded(t)
			p := plan(t, roles+",split="+rapid.SampledFrom([]string{"m1", "m2", "m3", "m4"}).Draw(t, "split"), g)
			damages := append(modeltest.SingleFailures(g), rapid.SliceOfN(modeltest.Damages(g, 6), 5, 5).Draw(t, "damages")...)
			modeltest.Check(t, g, p, p.Guarantee, damages...)

			// Roles and weights aside, the next hops are those of ANHOR-SP.
			for r, table := range modeltest.Plan(t, permutation.Schemes(), "anhor-sp", "k=4", g).Tables {
				for key, want := range table.All() {
					got, _ := p.Tables[r].Get(key)
					if !slices.Equal(ports(t, got), ports(t, want)) {
						t.Fatalf("router %d, %+v: got %v, want the ports of %v", r, key, got, want)
					}
				}
			}
		}))
	}
}

// ports lists an action's ports in order, and checks its weights.
func ports(t modeltest.T, a agents.Action) (all []topologies.Port) {
	for _, h := range slices.Concat(a.Groups...) {
		if all = append(all, h.Port); h.Weight > 256 {
			t.Fatalf("a weight of %d in %v", h.Weight, a)
		}
	}
	slices.Sort(all)
	return all
}

func TestR1LoadsLinksAsShortestPathsDo(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := loaded(t)
		got := model.New(g, plan(t, "k=16", g), without()).Spread(g.Demands())
		if want := load.Shortest(g, nil); !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-3 }) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestBadOptions(t *testing.T) {
	for options, want := range map[string]string{
		"scheme=r2,reroute=s3":  "reroute needs scheme=r1",
		"alternates=2":          "alternates needs reroute=s3",
		"threshold=0.5":         "threshold needs split=m4",
		"interval=1s":           "interval needs split=m4",
		"split=m4,interval=1ms": "at least 50ms",
		"split=m5":              "one of m1, m2, m3, m4",
	} {
		if _, err := modeltest.TryPlan(t, abr.Schemes(), "abr", options, fan(0, path{1, 1})); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", options, err, want)
		}
	}
}
