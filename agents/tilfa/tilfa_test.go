package tilfa_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/shortest"
	"github.com/faultline-net/faultline/agents/tilfa"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

func plan(t modeltest.T, options string, g *topologies.Graph) *agents.Plan {
	t.Helper()
	return modeltest.Plan(t, tilfa.Schemes(), "ti-lfa", options, g)
}

func TestGuarantee(t *testing.T) {
	check := func(t modeltest.T, g *topologies.Graph) {
		for options, promise := range map[string]agents.Guarantee{"": agents.AnySingleFailure(), "protect=link": agents.AnySingleLink()} {
			p := plan(t, options, g)
			if p.Guarantee.Statement != promise.Statement {
				t.Fatalf("%q promises %q, want %q", options, p.Guarantee.Statement, promise.Statement)
			}
			modeltest.Check(t, g, p, promise, modeltest.SingleFailures(g)...)
		}
	}
	for _, spec := range []string{"cost239", "nsfnet", "grid:4x4", "fattree:4", "ring:9"} {
		check(t, modeltest.Load(t, spec))
	}
	rapid.Check(t, func(t *rapid.T) { check(t, modeltest.Graphs(20).Draw(t, "graph")) })
}

// fewestSegments is the definition, with no use of distance inequalities: the length
// of the shortest list with which every branch from src follows a post-convergence path.
func fewestSegments(g *topologies.Graph, src, dst topologies.RouterID, x topologies.Damage) int {
	after := shortest.To(g, dst, g.CostsWithout(x))
	var keepsTo func(before shortest.Paths, r topologies.RouterID) bool
	keepsTo = func(before shortest.Paths, r topologies.RouterID) bool {
		return before.Dist[r] < topologies.Infinite && !slices.ContainsFunc(g.Out(r), func(arc topologies.Arc) bool {
			return before.Uses(arc) && (!after.Uses(arc) || !keepsTo(before, arc.To))
		})
	}
	reached := map[topologies.RouterID]bool{src: true}
	for segments := -1; ; segments++ {
		next := map[topologies.RouterID]bool{}
		for from := range reached {
			for _, arc := range g.Out(from) {
				if after.Uses(arc) {
					next[arc.To] = true
				}
			}
			// The first step is the choice of a port, which takes no segment.
			for to := range topologies.RouterID(g.NumRouters()) {
				if from != src && keepsTo(shortest.To(g, to, nil), from) {
					if next[to] = true; to == dst {
						return segments
					}
				}
			}
		}
		reached = next
	}
}

func TestRepairsAreMinimalAndPostConvergence(t *testing.T) {
	repairs := 0
	rapid.Check(t, func(t *rapid.T) {
		g := modeltest.Graphs(12).Draw(t, "graph")
		n := topologies.RouterID(g.NumRouters())
		for _, protect := range []string{"node", "link"} {
			p := plan(t, "protect="+protect, g)
			for flow := range n * n {
				src, dst := flow/n, flow%n
				action, _ := p.Tables[src].Get(agents.To(dst))
				if len(action.Groups) < 2 {
					continue
				}
				repairs++
				x := topologies.Damage{Routers: []topologies.RouterID{g.Out(src)[action.Groups[0][0].Port].To}}
				if parts := g.Components(x); protect == "link" || parts[src] != parts[dst] {
					x = topologies.Damage{}
					for _, hop := range action.Groups[0] {
						x.Links = append(x.Links, g.Out(src)[hop.Port].Link)
					}
				}
				outcome, steps := model.New(g, p, x).Walk(src, dst)
				after := shortest.To(g, dst, g.CostsWithout(x))
				if outcome != model.Delivered || slices.ContainsFunc(steps, func(s model.Step) bool { return !after.Uses(g.Arcs()[s.Arc]) }) {
					t.Fatalf("%d to %d without %+v: %v along %v, not a post-convergence path", src, dst, x, outcome, steps)
				}
				if got, want := steps[0].Tags.Depth(), fewestSegments(g, src, dst, x); got != want {
					t.Fatalf("%d to %d without %+v: %d segments, want %d", src, dst, x, got, want)
				}
			}
		}
	})
	if repairs == 0 {
		t.Fatal("no repair was checked")
	}
}

// Without a limit, repairs that run into each other would push labels for ever.
func TestRepairIsRepairedOnce(t *testing.T) {
	deepest := 0
	rapid.Check(t, func(t *rapid.T) {
		g := modeltest.Graphs(14).Draw(t, "graph")
		p := plan(t, "protect=link", g)
		longest := int(p.Figures.More[slices.IndexFunc(p.Figures.More, func(f agents.Figure) bool { return f.Name == "max_segments" })].Value)
		n := topologies.RouterID(g.NumRouters())
		for _, d := range rapid.SliceOfN(modeltest.Damages(g, 4), 8, 8).Draw(t, "damages") {
			network := model.New(g, p, d)
			for flow := range n * n {
				_, steps := network.Walk(flow%n, flow/n)
				for _, s := range steps {
					if deepest = max(deepest, s.Tags.Depth()-longest); s.Tags.Depth() > 2*longest {
						t.Fatalf("stack %v is deeper than two lists of %d", s.Tags, longest)
					}
				}
			}
		}
	})
	if deepest == 0 {
		t.Fatal("no repair was ever repaired")
	}
}

func BenchmarkPlan(b *testing.B) {
	g := modeltest.Load(b, "waxman:256,links=512,seed=1")
	for b.Loop() {
		plan(b, "", g)
	}
}
