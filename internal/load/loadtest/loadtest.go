// Package loadtest draws graphs that carry traffic.
package loadtest

import (
	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/internal/load"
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
