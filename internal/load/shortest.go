package load

import (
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
			NewDescent(g, topologies.RouterID(dst), costs).Send(offered, bps)
		}
	}
	return bps
}
