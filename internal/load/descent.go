package load

import (
	"slices"

	"github.com/faultline-net/faultline/internal/dijkstra"
	"github.com/faultline-net/faultline/topologies"
)

// Descent is all the shortest paths to one destination, laid out for sending
// traffic down them. Each router splits what it holds equally over its equal-cost ports.
type Descent struct {
	Dst topologies.RouterID
	// Dist is each router's distance to Dst, or Infinite.
	Dist []topologies.Cost

	g *topologies.Graph
	// routers lists the others that can reach Dst, nearest first.
	routers []upstream
	// arcs holds the next hops of all the routers.
	arcs []topologies.ArcID
}

// upstream is a router whose next hops are arcs[first:end].
type upstream struct {
	id         topologies.RouterID
	first, end int32
}

// NewDescent finds the shortest paths to dst. The costs are by ArcID, and positive.
func NewDescent(g *topologies.Graph, dst topologies.RouterID, costs []topologies.Cost) *Descent {
	search := dijkstra.New(g.NumRouters(), int(dst), topologies.Infinite)
	d := &Descent{
		Dst:     dst,
		Dist:    search.Dist,
		g:       g,
		routers: make([]upstream, 0, g.NumRouters()),
		arcs:    make([]topologies.ArcID, 0, g.NumLinks()),
	}
	for vertex := range search.Nearest {
		r := topologies.RouterID(vertex)
		first := len(d.arcs)
		// The next hops are nearer than r, so their distances are final.
		for _, arc := range g.Out(r) {
			if d.Dist[arc.To]+costs[arc.ID] == d.Dist[r] {
				d.arcs = append(d.arcs, arc.ID)
			}
			search.Offer(int(arc.To), d.Dist[r]+costs[arc.ID.Reverse()])
		}
		if r != dst {
			d.routers = append(d.routers, upstream{r, int32(first), int32(len(d.arcs))})
		}
	}
	return d
}

// Send adds to bps, which is by ArcID, the traffic that each router holds, and
// leaves held zero. A router with no way to the destination sends nothing.
func (d *Descent) Send(held, bps []float64) { d.SendAround(nil, held, bps, nil) }

// SendAround is Send over the next hops that are not down. If a router's are all
// down, its traffic stops there, and stranded, if set, is told the first of them.
func (d *Descent) SendAround(down []topologies.ArcID, held, bps []float64, stranded func(first topologies.ArcID, bps float64)) {
	isDown := func(a topologies.ArcID) bool { return slices.Contains(down, a) }
	arcs := d.g.Arcs()
	for _, r := range slices.Backward(d.routers) {
		if held[r.id] == 0 {
			continue
		}
		live := d.arcs[r.first:r.end]
		if len(down) > 0 && slices.ContainsFunc(live, isDown) {
			live = slices.DeleteFunc(slices.Clone(live), isDown)
		}
		if len(live) == 0 && stranded != nil {
			stranded(d.arcs[r.first], held[r.id])
		}
		for _, a := range live {
			share := held[r.id] / float64(len(live))
			bps[a] += share
			held[arcs[a].To] += share
		}
	}
	clear(held)
}

// Affected reports whether changing an arc's cost can alter the paths: that is,
// whether the arc is on one now, or would be afterwards.
func (d *Descent) Affected(arc topologies.Arc, before, after topologies.Cost) bool {
	return d.Dist[arc.To]+min(before, after) <= d.Dist[arc.From]
}
