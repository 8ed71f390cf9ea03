package load

import (
	"cmp"
	"slices"

	"github.com/faultline-net/faultline/topologies"
)

// Matrix returns g's demands as bit/s by destination, then source. The row of a
// destination that nothing is sent to is nil.
func Matrix(g *topologies.Graph) [][]float64 {
	to := make([][]float64, g.NumRouters())
	for _, d := range g.Demands() {
		if d.Rate == 0 {
			continue
		}
		if to[d.Dst] == nil {
			to[d.Dst] = make([]float64, g.NumRouters())
		}
		to[d.Dst][d.Src] += d.Rate
	}
	return to
}

// Shortest returns the traffic of g's demands on shortest paths, which each router
// splits equally over its equal-cost ports. Nil costs mean the graph's own.
func Shortest(g *topologies.Graph, costs []topologies.Cost) []float64 {
	if costs == nil {
		costs = g.Costs()
	}
	bps := make([]float64, len(costs))
	for dst, offered := range Matrix(g) {
		if offered != nil {
			Descend(g, costs, g.DistancesTo(topologies.RouterID(dst), costs), offered, bps)
		}
	}
	return bps
}

// Descend adds to bps the traffic that each router offers to one destination,
// split as in Shortest. The distances are g.DistancesTo that destination under
// the costs. A router with no way there sends nothing.
func Descend(g *topologies.Graph, costs, dist []topologies.Cost, offered, bps []float64) {
	held := slices.Clone(offered)
	order := make([]topologies.RouterID, 0, len(dist))
	for r, d := range dist {
		if d > 0 && d < topologies.Infinite {
			order = append(order, topologies.RouterID(r))
		}
	}
	slices.SortFunc(order, func(a, b topologies.RouterID) int { return cmp.Compare(dist[b], dist[a]) })
	next := make([]*topologies.Arc, 0, 16)
	for _, r := range order {
		if held[r] == 0 {
			continue
		}
		next = next[:0]
		out := g.Out(r)
		for i := range out {
			if arc := &out[i]; dist[arc.To]+costs[arc.ID] == dist[r] {
				next = append(next, arc)
			}
		}
		part := held[r] / float64(len(next))
		for _, arc := range next {
			bps[arc.ID] += part
			held[arc.To] += part
		}
	}
}
