package mplste

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/work"
	"github.com/faultline-net/faultline/topologies"
)

// pair is an ingress and an egress with the paths known between them.
type pair struct {
	topologies.Demand
	routes []route
}

// route is a path with its share of the demand. With none, it is a backup path.
type route struct {
	path
	share float64
}

// add returns the index of the route along p, which it makes if there is none.
func (p *pair) add(arcs path) int {
	i := slices.IndexFunc(p.routes, func(r route) bool { return slices.Equal(r.path, arcs) })
	if i < 0 {
		i, p.routes = len(p.routes), append(p.routes, route{path: slices.Clone(arcs)})
	}
	return i
}

func (p *pair) active() int {
	n := 0
	for _, r := range p.routes {
		if r.share > 0 {
			n++
		}
	}
	return n
}

// forget drops the oldest backup path of a pair that has many. Most are never
// used again, and each slows every iteration.
func (p *pair) forget() {
	if len(p.routes)-p.active() > maxPaths/2 {
		i := slices.IndexFunc(p.routes, func(r route) bool { return r.share == 0 })
		p.routes = slices.Delete(p.routes, i, i+1)
	}
}

// cheapest returns the index and length of the shortest route.
func (p *pair) cheapest(lengths []float64) (best int, least float64) {
	least = math.Inf(1)
	for i, r := range p.routes {
		if l := r.length(lengths); l < least {
			best, least = i, l
		}
	}
	return best, least
}

// fewestHops puts every connected pair, with a demand or not, on one path of
// fewest hops. The pairs are in order of destination.
func fewestHops(g *topologies.Graph) []pair {
	var pairs []pair
	lengths := hopLengths(g.DownLinks(topologies.Damage{}))
	for to, offered := range load.Matrix(g) {
		dst := topologies.RouterID(to)
		t := treeTo(g, dst, lengths)
		for src := range topologies.RouterID(g.NumRouters()) {
			p := pair{topologies.Demand{Src: src, Dst: dst}, []route{{t.appendPath(nil, src), 1}}}
			if offered != nil {
				p.Rate = offered[src]
			}
			if len(p.routes[0].path) > 0 {
				pairs = append(pairs, p)
			}
		}
	}
	return pairs
}

// routing is a solution of the LSP design problem of section 3.2.1, with the
// state of each arc that follows from it.
type routing struct {
	g *topologies.Graph
	penalty
	capacity []float64
	down     []bool
	pairs    []pair
	// alpha multiplies the capacities while the flows do not fit them.
	alpha  float64
	budget *work.Budget

	flow, value, slope, curvature []float64
}

// headroom is the least that alpha keeps the barrier above the fullest link.
// Any closer, a steep penalty would overflow.
const headroom = 1.001

func (o options) newRouting(g *topologies.Graph, down []bool, pairs []pair) *routing {
	arcs := len(g.Arcs())
	r := &routing{
		g: g, penalty: o.penalty, budget: o.budget, capacity: load.Capacities(g), down: down, pairs: pairs,
		flow: make([]float64, arcs), value: make([]float64, arcs), slope: make([]float64, arcs), curvature: make([]float64, arcs),
	}
	r.sumFlows()
	r.setAlpha(1.05 * r.utilisation())
	return r
}

// sumFlows computes the flows afresh from the shares. The arcs must be priced again.
func (r *routing) sumFlows() {
	clear(r.flow)
	for _, p := range r.pairs {
		for _, route := range p.routes {
			if route.share > 0 {
				for _, a := range route.path {
					r.flow[a] += p.Rate * route.share
				}
			}
		}
	}
}

// setAlpha also prices every arc.
func (r *routing) setAlpha(alpha float64) {
	r.alpha = max(alpha, 1)
	for a := range r.flow {
		r.setFlow(topologies.ArcID(a), r.flow[a])
	}
}

func (r *routing) setFlow(a topologies.ArcID, flow float64) {
	r.flow[a] = flow
	r.value[a], r.slope[a], r.curvature[a] = r.priceAt(a, flow)
	if r.down[a.Link()] {
		r.slope[a] = math.Inf(1)
	}
}

func (r *routing) priceAt(a topologies.ArcID, flow float64) (value, slope, curvature float64) {
	r.budget.Spend(1, penaltyPrice)
	return r.at(flow, r.alpha*r.capacity[a])
}

// utilisation is that of the fullest link, against its true capacity.
func (r *routing) utilisation() float64 {
	most := 0.0
	for a, flow := range r.flow {
		most = max(most, flow/r.capacity[a])
	}
	return most
}

func (r *routing) objective() float64 {
	sum := 0.0
	for _, v := range r.value {
		sum += v
	}
	return sum
}

// survey finds each demand's least-cost route at the present link costs. The
// reactive method adds new paths, and the pre-planned one keeps to those known.
//
// It returns two bounds on any routing over such paths. Its objective is at least
// lowerBound, since a convex function lies above its tangent. Its fullest link is
// at least at fullest, since the demands cannot pay less than their least costs.
func (r *routing) survey(reactive bool, best []int) (lowerBound, fullest float64) {
	var (
		t    tree
		root = topologies.RouterID(-1)
		buf  path
		paid float64
	)
	for i := range r.pairs {
		p := &r.pairs[i]
		if p.Rate == 0 {
			continue
		}
		for _, route := range p.routes {
			r.budget.Spend(len(route.path), routePrice)
		}
		var least float64
		best[i], least = p.cheapest(r.slope)
		if reactive {
			if p.Dst != root {
				root = p.Dst
				t = treeTo(r.g, root, r.slope)
				r.budget.Spend(len(r.slope), treePrice)
			}
			// A known path wins a tie, which keeps the paths few.
			if t.dist[p.Src] < least*(1-1e-12) {
				p.forget()
				buf = t.appendPath(buf[:0], p.Src)
				best[i], least = p.add(buf), t.dist[p.Src]
			}
		}
		paid += p.Rate * least
	}
	var used, offered float64
	for a, slope := range r.slope {
		if !r.down[a/2] {
			used, offered = used+slope*r.flow[a], offered+slope*r.capacity[a]
		}
	}
	return r.objective() - (used - paid), paid / offered
}

func (r *routing) fullestLink() topologies.LinkID {
	return topologies.ArcID(floats.MaxIdx(floats.DivTo(make([]float64, len(r.flow)), r.flow, r.capacity))).Link()
}
