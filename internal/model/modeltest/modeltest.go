// Package modeltest holds what the schemes' tests share: random graphs, and a
// check of a plan's guarantee against the model.
package modeltest

import (
	"context"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/model"
	_ "github.com/faultline-net/faultline/internal/testenv/seeded" // The schemes' tests draw the same graphs in every run.
	"github.com/faultline-net/faultline/topologies"
)

// T is what testing.T and rapid.T have in common.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Graphs draws graphs of 2 to maxRouters routers with bridges, cut routers,
// parallel links, ties and asymmetric weights. Some are disconnected.
func Graphs(maxRouters int) *rapid.Generator[*topologies.Graph] {
	return rapid.Custom(func(t *rapid.T) *topologies.Graph {
		n := rapid.IntRange(2, maxRouters).Draw(t, "routers")
		maxWeight := rapid.SampledFrom([]int{1, 3, 50}).Draw(t, "maxWeight")
		symmetric := rapid.Bool().Draw(t, "symmetric")
		var links []topologies.Link
		join := func(a, b int) {
			l := topologies.Link{A: topologies.RouterID(a), B: topologies.RouterID(b)}
			l.Weight = float64(rapid.IntRange(1, maxWeight).Draw(t, "weight"))
			if !symmetric {
				l.ReverseWeight = float64(rapid.IntRange(1, maxWeight).Draw(t, "reverse"))
			}
			links = append(links, l)
		}
		for r := 1; r < n; r++ {
			if rapid.IntRange(0, 40).Draw(t, "island") != 20 {
				join(r-1-rapid.IntRange(0, r-1).Draw(t, "parent"), r)
			}
		}
		for range rapid.IntRange(0, 2*n).Draw(t, "extra") {
			a := rapid.IntRange(0, n-1).Draw(t, "a")
			join(a, (a+rapid.IntRange(1, n-1).Draw(t, "b"))%n)
		}
		g, err := topologies.New("random", make([]topologies.Router, n), links)
		if err != nil {
			t.Fatalf("%v", err)
		}
		return g
	})
}

// Damages draws up to most failed links and routers of g.
func Damages(g *topologies.Graph, most int) *rapid.Generator[topologies.Damage] {
	singles := SingleFailures(g)
	return rapid.Custom(func(t *rapid.T) topologies.Damage {
		var d topologies.Damage
		for _, i := range rapid.SliceOfNDistinct(rapid.IntRange(0, len(singles)-1), 0, most, rapid.ID).Draw(t, "failures") {
			d.Links, d.Routers = append(d.Links, singles[i].Links...), append(d.Routers, singles[i].Routers...)
		}
		return d
	})
}

// SingleFailures lists each link, then each router.
func SingleFailures(g *topologies.Graph) []topologies.Damage {
	var all []topologies.Damage
	for l := range topologies.LinkID(g.NumLinks()) {
		all = append(all, topologies.Damage{Links: []topologies.LinkID{l}})
	}
	for r := range topologies.RouterID(g.NumRouters()) {
		all = append(all, topologies.Damage{Routers: []topologies.RouterID{r}})
	}
	return all
}

// Plan applies the scheme of that name among schemes, with options, to g.
func Plan(t T, schemes []agents.Scheme, name, options string, g *topologies.Graph) *agents.Plan {
	t.Helper()
	plan, err := TryPlan(t, schemes, name, options, g)
	if err != nil {
		t.Fatalf("%s:%s on %s: %v", name, options, g.Name(), err)
	}
	return plan
}

// TryPlan is Plan for a scheme that may refuse its options or the graph.
func TryPlan(t T, schemes []agents.Scheme, name, options string, g *topologies.Graph) (*agents.Plan, error) {
	t.Helper()
	for _, s := range schemes {
		if s.Name == name {
			o := agents.ParseOptions(options)
			planner := s.Configure(o)
			if err := o.Err(); err != nil {
				return nil, err
			}
			return planner(context.Background(), g)
		}
	}
	t.Fatalf("no scheme %q", name)
	return nil, nil
}

// Check fails the test unless the plan keeps the guarantee under each damage,
// and delivers every connected flow of the intact network.
func Check(t T, g *topologies.Graph, plan *agents.Plan, promise agents.Guarantee, damages ...topologies.Damage) {
	t.Helper()
	n := topologies.RouterID(g.NumRouters())
	for _, d := range append([]topologies.Damage{{}}, damages...) {
		network, component := model.New(g, plan, d), g.Components(d)
		loopFree := promise.LoopFree != nil && promise.LoopFree(d)
		for dst := range n {
			for src := range n {
				if src == dst || d.Dead(src) {
					continue
				}
				outcome := network.Outcome(src, dst)
				if outcome == model.Delivered {
					continue
				}
				owed := component[src] == component[dst] && (d.Size() == 0 || (promise.Recovers != nil && promise.Recovers(d, src, dst)))
				if owed || (loopFree && outcome == model.Looped) {
					_, steps := network.Walk(src, dst)
					t.Fatalf("%s under %+v: flow %d to %d %v along %v\nlinks: %+v",
						g.Name(), d, src, dst, outcome, model.Routers(g, src, steps), g.Links())
				}
			}
		}
	}
}
