package pcycles_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/pcycles"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

var variants = []string{"size=small,exit=full", "size=small,exit=early", "size=large,exit=full", "size=large,exit=early"}

func plan(t modeltest.T, options string, g *topologies.Graph) *agents.Plan {
	t.Helper()
	return modeltest.Plan(t, pcycles.Schemes(), "p-cycles", options, g)
}

// join builds a graph with a link between each pair.
func join(t *testing.T, pairs ...[2]topologies.RouterID) *topologies.Graph {
	t.Helper()
	var links []topologies.Link
	for _, p := range pairs {
		links = append(links, topologies.Link{A: p[0], B: p[1]})
	}
	return modeltest.Graph(t, links...)
}

func figures(p *agents.Plan) map[string]float64 {
	byName := map[string]float64{}
	for _, f := range p.Figures.More {
		byName[f.Name] = f.Value
	}
	return byName
}

func TestGuarantee(t *testing.T) {
	promise := agents.AnySingleLink()
	promise.LoopFree = func(topologies.Damage) bool { return true }
	for _, options := range variants {
		check := func(t modeltest.T, g *topologies.Graph, more ...topologies.Damage) {
			p := plan(t, options, g)
			modeltest.Check(t, g, p, promise, append(modeltest.SingleFailures(g), more...)...)
			if f := figures(p); int(f["on_cycle_links"]+f["straddling_links"]) != g.NumLinks()-g.Info().Bridges {
				t.Fatalf("%v does not cover %+v", f, g.Info())
			}
		}
		t.Run(options, func(t *testing.T) {
			check(t, modeltest.Load(t, "cost239"))
			check(t, modeltest.Load(t, "nsfnet"))
			rapid.Check(t, func(t *rapid.T) {
				g := modeltest.Graphs(16).Draw(t, "graph")
				check(t, g, modeltest.Damages(g, 4).Draw(t, "damage"))
			})
		})
	}
}

func wantPath(t *testing.T, g *topologies.Graph, options string, down []topologies.LinkID, want ...topologies.RouterID) {
	t.Helper()
	modeltest.Expect(t, g, plan(t, options, g), topologies.Damage{Links: down}, want[len(want)-1], model.Delivered, want...)
}

// The paper's figure 1: a cycle through routers 1 to 6, which the link 2:4 straddles.
func TestFullCycleAndEarlyOff(t *testing.T) {
	g := join(t, [][2]topologies.RouterID{{0, 1}, {1, 2}, {2, 3}, {3, 4}, {4, 5}, {5, 6}, {6, 1}, {2, 4}, {4, 7}}...)
	wantPath(t, g, "size=large", nil, 0, 1, 2, 4, 7)
	wantPath(t, g, "size=large,exit=full", g.Between(1, 2), 0, 1, 6, 5, 4, 3, 2, 4, 7)
	wantPath(t, g, "size=large,exit=early", g.Between(1, 2), 0, 1, 6, 5, 4, 7)

	// A straddling link has both sides of the cycle to use.
	wantPath(t, g, "size=large", g.Between(2, 4), 2, 3, 4)
	wantPath(t, g, "size=large", append(g.Between(2, 4), g.Between(2, 3)...), 2, 1, 6, 5, 4)

	want := map[string]float64{
		"cycles": 1, "cycle_length": 6, "multiplier": 6.0 / 8, "addressing_needs": 18.0 / 8 * 6 / 8,
		"on_cycle_links": 6, "straddling_links": 1,
	}
	if diff := cmp.Diff(want, figures(plan(t, "size=large", g))); diff != "" {
		t.Error(diff)
	}
	if got := figures(plan(t, "size=large,exit=early", g))["addressing_needs"]; got != 8*want["addressing_needs"] {
		t.Errorf("early-off needs %g addresses, want 8 times those of full-cycle", got)
	}
}

func BenchmarkPlan(b *testing.B) {
	g := modeltest.Load(b, "waxman:256,links=512,seed=1")
	for _, options := range variants {
		b.Run(options, func(b *testing.B) {
			for b.Loop() {
				plan(b, options, g)
			}
		})
	}
}
