package tilfa

import (
	"cmp"
	"slices"

	"github.com/faultline-net/faultline/agents/internal/lsp"
	"github.com/faultline-net/faultline/topologies"
)

// network is the graph before any failure. dist[a][b] is the distance from a to b.
type network struct {
	g    *topologies.Graph
	dist [][]topologies.Cost
}

// primaries lists the arcs by which r's shortest paths to dst leave it.
func (n *network) primaries(r, dst topologies.RouterID) []topologies.Arc {
	var arcs []topologies.Arc
	for _, arc := range n.g.Out(r) {
		if arc.Cost+n.dist[arc.To][dst] == n.dist[r][dst] {
			arcs = append(arcs, arc)
		}
	}
	return arcs
}

// avoids reports whether every shortest path from a to b avoids the resource x.
// Then b is in a's P-space, and a is in b's Q-space.
func (n *network) avoids(a, b topologies.RouterID, x topologies.Damage) bool {
	for _, r := range x.Routers {
		if n.dist[a][r]+n.dist[r][b] == n.dist[a][b] {
			return false
		}
	}
	for _, l := range x.Links {
		for _, arc := range n.g.Arcs()[2*l : 2*l+2] {
			if n.dist[a][arc.From]+arc.Cost+n.dist[arc.To][b] == n.dist[a][b] {
				return false
			}
		}
	}
	return true
}

// segment takes a packet to end: along one adjacency or, if that is NoArc, along
// every shortest path.
type segment struct {
	end       topologies.RouterID
	adjacency topologies.ArcID
}

// repair sends a packet along out with a repair list that ends at release.
type repair struct {
	out     topologies.ArcID
	list    []segment
	release topologies.RouterID
}

// plr is a point of local repair, with a search for each resource it protects.
type plr struct {
	*network
	self        topologies.RouterID
	protectNode bool
	// Both are by neighbour, and filled when first needed.
	withoutRouter, withoutLinks map[topologies.RouterID]*search
}

func newPLR(n *network, self topologies.RouterID, protectNode bool) *plr {
	return &plr{n, self, protectNode, map[topologies.RouterID]*search{}, map[topologies.RouterID]*search{}}
}

// repair returns what to do for dst once all its primaries are down. It is nil if
// no path is left, or if they lead to different neighbours and so protect each other.
func (p *plr) repair(primaries []topologies.Arc, dst topologies.RouterID) *repair {
	next := primaries[0].To
	var links []topologies.LinkID
	for _, arc := range primaries {
		if arc.To != next {
			return nil
		}
		links = append(links, arc.Link)
	}
	if p.protectNode && next != dst {
		if p.withoutRouter[next] == nil {
			p.withoutRouter[next] = p.search(topologies.Damage{Routers: []topologies.RouterID{next}})
		}
		if fix := p.withoutRouter[next].repair(dst); fix != nil {
			return fix
		}
	}
	if p.withoutLinks[next] == nil {
		p.withoutLinks[next] = p.search(topologies.Damage{Links: links})
	}
	return p.withoutLinks[next].repair(dst)
}

// search finds the shortest repair lists for one protected resource. It goes
// breadth first over all post-convergence paths, a segment at a step, and only as
// far as it is asked to.
type search struct {
	*network
	self  topologies.RouterID
	x     topologies.Damage
	costs []topologies.Cost // of the arcs without x
	after []topologies.Cost // post-convergence distances from self

	// levels[k] holds the routers that k segments reach and no fewer, nearest
	// first. Level 0 is the neighbours, which need only the choice of a port.
	levels    [][]topologies.RouterID
	unreached []topologies.RouterID
	last      []step
}

// step is the last segment of the way to a router, and where that segment starts.
type step struct {
	from topologies.RouterID
	segment
}

func (p *plr) search(x topologies.Damage) *search {
	s := &search{network: p.network, self: p.self, x: x, costs: p.g.CostsWithout(x), last: make([]step, len(p.dist))}
	s.after = p.g.DistancesFrom(p.self, s.costs)
	for r, dist := range s.after {
		if dist > 0 && dist < topologies.Infinite {
			s.unreached = append(s.unreached, topologies.RouterID(r))
		}
	}
	slices.SortStableFunc(s.unreached, func(a, b topologies.RouterID) int { return cmp.Compare(s.after[a], s.after[b]) })
	s.addLevel(func(r topologies.RouterID) (step, bool) { return s.byAdjacency([]topologies.RouterID{s.self}, r) })
	return s
}

func (s *search) addLevel(reach func(topologies.RouterID) (step, bool)) {
	var level []topologies.RouterID
	s.unreached = slices.DeleteFunc(s.unreached, func(r topologies.RouterID) bool {
		last, ok := reach(r)
		if ok {
			s.last[r], level = last, append(level, r)
		}
		return ok
	})
	s.levels = append(s.levels, level)
}

// byNode finds the first of starts from which r's node segment keeps to
// post-convergence paths on every branch.
func (s *search) byNode(starts []topologies.RouterID, r topologies.RouterID) (step, bool) {
	for _, from := range starts {
		if s.after[from]+s.dist[from][r] == s.after[r] && s.avoids(from, r, s.x) {
			return step{from, segment{r, lsp.NoArc}}, true
		}
	}
	return step{}, false
}

// byAdjacency finds an arc of a post-convergence path from one of starts to r.
func (s *search) byAdjacency(starts []topologies.RouterID, r topologies.RouterID) (step, bool) {
	for _, out := range s.g.Out(r) {
		if in := out.ID.Reverse(); s.after[out.To]+s.costs[in] == s.after[r] && slices.Contains(starts, out.To) {
			return step{out.To, segment{r, in}}, true
		}
	}
	return step{}, false
}

// repair returns a shortest list that ends in dst's Q-space, of which dst itself is
// a member, or nil if x cuts dst off.
func (s *search) repair(dst topologies.RouterID) *repair {
	if s.after[dst] == topologies.Infinite {
		return nil
	}
	for k := 0; ; k++ {
		if k == len(s.levels) {
			s.addLevel(func(r topologies.RouterID) (step, bool) {
				if last, ok := s.byNode(s.levels[k-1], r); ok {
					return last, true
				}
				return s.byAdjacency(s.levels[k-1], r)
			})
		}
		if q, ok := s.byNode(s.levels[k], dst); ok {
			fix := &repair{list: make([]segment, k), release: q.from}
			last := s.last[q.from]
			for i := k - 1; i >= 0; i-- {
				fix.list[i], last = last.segment, s.last[last.from]
			}
			fix.out = last.adjacency
			return fix
		}
	}
}
