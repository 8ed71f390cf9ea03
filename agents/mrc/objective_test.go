package mrc

import (
	"context"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/blocks"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/internal/weights"
	"github.com/faultline-net/faultline/topologies"
)

// Loaded returns g with demands that congest some of its links.
func Loaded(t *rapid.T, g *topologies.Graph) *topologies.Graph {
	var demands []topologies.Demand
	for range rapid.IntRange(1, 30).Draw(t, "demands") {
		src := rapid.IntRange(0, g.NumRouters()-1).Draw(t, "src")
		dst := (src + rapid.IntRange(1, g.NumRouters()-1).Draw(t, "dst")) % g.NumRouters()
		demands = append(demands, topologies.Demand{
			Src: topologies.RouterID(src), Dst: topologies.RouterID(dst), Rate: 1e8 * float64(rapid.IntRange(1, 5).Draw(t, "rate")),
		})
	}
	g, err := g.WithDemands(demands)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func TestTheSearchSeesTheLoadsThatTheTablesGive(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ctx, g := context.Background(), modeltest.Graphs(12).Draw(t, "graph").Core()
		if g.NumLinks() < 2 {
			t.Skip("nothing to protect")
		}
		g = Loaded(t, g)
		b := blocks.Split(g)[0]
		must := func(err error) {
			if err != nil {
				t.Fatal(err)
			}
		}
		s, err := complete(ctx, b.Graph, 4)
		must(err)
		traffic := newTraffic(g, b)
		must(traffic.fail(ctx))
		var all []*failure
		for k := range traffic.failures {
			all = append(all, &traffic.failures[k])
		}
		o, size := newObjective(traffic, s, all, load.ArcCost), s.n*len(g.Arcs())
		w := rapid.SliceOfN(rapid.IntRange(1, 3), size, size).Draw(t, "weights")
		o.Reset(w)
		for _, group := range s.tunable(traffic, all) {
			i, weight := rapid.SampledFrom(group).Draw(t, "index"), rapid.IntRange(1, weights.MaxWeight).Draw(t, "weight")
			tried := o.Try(i, weight)
			w[i] = weight
			if got := o.Reset(w); math.Abs(got-tried) > 1e-9*got+1 {
				t.Fatalf("Try gave %v and Reset %v", tried, got)
			}
		}
		plan, err := blocks.Plan(ctx, g, []blocks.Backups{{Block: b, Costs: o.costs, Fallback: s.fallback}}, agents.Guarantee{})
		must(err)
		for k, d := range modeltest.SingleFailures(g) {
			for a, want := range model.New(g, plan, d).Spread(g.Demands()) {
				if got := o.loads[k][a]; math.Abs(got-want) > 1 {
					t.Fatalf("under %+v arc %d carries %v, but the search sees %v", d, a, want, got)
				}
			}
		}
	})
}
