// Package custom shows a recovery scheme and a suite in a module of one's own.
package custom

import (
	"cmp"
	"context"
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/topologies"
)

func init() {
	catalog.Register(agents.Scheme{
		Name:      "downhill",
		Summary:   "any neighbour that is nearer to the destination, the best first",
		Guarantee: "no loops",
		Configure: func(o *agents.Options) agents.Planner {
			most := o.Int("k", 3, 1, 16, "next hops to keep")
			return func(_ context.Context, g *topologies.Graph) (*agents.Plan, error) { return plan(g, most), nil }
		},
	})
}

// plan cannot make a loop, since every hop takes a packet strictly nearer.
func plan(g *topologies.Graph, most int) *agents.Plan {
	tables := agents.NewTables(g)
	for dst := range topologies.RouterID(g.NumRouters()) {
		distance := g.DistancesTo(dst, nil)
		for r, table := range tables {
			arcs := slices.Clone(g.Out(topologies.RouterID(r)))
			arcs = slices.DeleteFunc(arcs, func(a topologies.Arc) bool { return distance[a.To] >= distance[r] })
			slices.SortStableFunc(arcs, func(a, b topologies.Arc) int { return cmp.Compare(a.Cost+distance[a.To], b.Cost+distance[b.To]) })
			var groups []agents.Group
			for _, arc := range arcs[:min(most, len(arcs))] {
				groups = append(groups, agents.Group{{Port: arc.Port}})
			}
			if len(groups) > 0 {
				table.Set(agents.To(dst), groups...)
			}
		}
	}
	return &agents.Plan{
		Tables:    tables,
		Guarantee: agents.Guarantee{Statement: "no loops", LoopFree: func(topologies.Damage) bool { return true }},
	}
}
