// Package loadtest makes graphs that carry traffic, and reads the load of plans.
package loadtest

import (
	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

// Graphs draws modeltest's graphs with mixed capacities, and demands between some
// connected pairs that load the busiest link of the shortest paths to maxLoad.
func Graphs(maxRouters int, maxLoad float64) *rapid.Generator[*topologies.Graph] {
	linked := modeltest.Graphs(maxRouters).Filter(func(g *topologies.Graph) bool { return g.NumLinks() > 0 })
	return rapid.Custom(func(t *rapid.T) *topologies.Graph {
		must := func(g *topologies.Graph, err error) *topologies.Graph {
			if err != nil {
				t.Fatalf("%v", err)
			}
			return g
		}
		g := must(linked.Draw(t, "graph").WithLinks(func(_ topologies.LinkID, l *topologies.Link) {
			l.Capacity = rapid.SampledFrom([]float64{1e9, 2.5e9, 1e10}).Draw(t, "capacity")
		}))
		demands := []topologies.Demand{{Src: g.Links()[0].A, Dst: g.Links()[0].B, Rate: 1}}
		component := g.Components(topologies.Damage{})
		for src := range topologies.RouterID(g.NumRouters()) {
			for dst := range topologies.RouterID(g.NumRouters()) {
				if src != dst && component[src] == component[dst] {
					demands = append(demands, topologies.Demand{Src: src, Dst: dst, Rate: float64(rapid.IntRange(0, 9).Draw(t, "rate"))})
				}
			}
		}
		return must(load.Scale(must(g.WithDemands(demands)), maxLoad))
	})
}

// Figure returns the plan's figure of that name from Figures.More.
func Figure(t modeltest.T, plan *agents.Plan, name string) float64 {
	t.Helper()
	for _, f := range plan.Figures.More {
		if f.Name == name {
			return f.Value
		}
	}
	t.Fatalf("no figure %q in %v", name, plan.Figures.More)
	return 0
}

// Busiest returns the highest utilisation that the model finds for the plan under d.
func Busiest(g *topologies.Graph, plan *agents.Plan, d topologies.Damage) float64 {
	return load.NewMeter(g).Max(model.New(g, plan, d).Spread(g.Demands()))
}

// Network returns the graph of the links, which name routers from 0, with the demands.
func Network(t modeltest.T, links []topologies.Link, demands ...topologies.Demand) *topologies.Graph {
	t.Helper()
	g, err := modeltest.Graph(t, links...).WithDemands(demands)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return g
}
