package topologies

import (
	"slices"

	"github.com/faultline-net/faultline/internal/dijkstra"
)

// Costs returns a fresh copy of every arc's cost, indexed by ArcID, for a caller
// to change and pass to DistancesTo or DistancesFrom.
func (g *Graph) Costs() []Cost { return slices.Clone(g.costs) }

// DistancesTo returns each router's distance to dst. Nil costs mean the graph's own.
func (g *Graph) DistancesTo(dst RouterID, costs []Cost) []Cost { return g.distances(dst, costs, true) }

// DistancesFrom returns the distance from src to each router. Nil costs mean the graph's own.
func (g *Graph) DistancesFrom(src RouterID, costs []Cost) []Cost {
	return g.distances(src, costs, false)
}

// distances searches outwards from root. For paths that lead towards it, each arc
// is charged the cost of its reverse.
func (g *Graph) distances(root RouterID, costs []Cost, towards bool) []Cost {
	if costs == nil {
		costs = g.costs
	}
	search := dijkstra.New(len(g.routers), int(root), Infinite)
	for r := range search.Nearest {
		dist := search.Dist[r]
		for _, arc := range g.out[r] {
			charged := arc.ID
			if towards {
				charged = arc.ID.Reverse()
			}
			search.Offer(int(arc.To), dist+costs[charged])
		}
	}
	return search.Dist
}
