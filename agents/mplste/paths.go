package mplste

import (
	"math"
	"slices"

	"github.com/faultline-net/faultline/internal/dijkstra"
	"github.com/faultline-net/faultline/topologies"
)

// path is the arcs from an ingress to an egress. It never changes once made.
type path []topologies.ArcID

func (p path) length(lengths []float64) float64 {
	sum := 0.0
	for _, a := range p {
		sum += lengths[a]
	}
	return sum
}

func (p path) crosses(down []bool) bool {
	return slices.ContainsFunc(p, func(a topologies.ArcID) bool { return down[a.Link()] })
}

// tree is a least-cost path from every router to one. Lengths are real numbers
// over dozens of orders of magnitude, which topologies.Cost cannot hold.
type tree struct {
	g    *topologies.Graph
	dist []float64
	next []topologies.ArcID // -1 at the root and where there is no path
}

// treeTo finds the tree of paths to dst. An arc of infinite length is not used.
func treeTo(g *topologies.Graph, dst topologies.RouterID, lengths []float64) tree {
	search := dijkstra.New(g.NumRouters(), int(dst), math.Inf(1))
	next := slices.Repeat([]topologies.ArcID{-1}, g.NumRouters())
	for r := range search.Nearest {
		for _, out := range g.Out(topologies.RouterID(r)) {
			in := out.ID.Reverse()
			if search.Offer(int(out.To), search.Dist[r]+lengths[in]) {
				next[out.To] = in
			}
		}
	}
	return tree{g: g, dist: search.Dist, next: next}
}

// appendPath appends the path from src, if there is one.
func (t tree) appendPath(p path, src topologies.RouterID) path {
	for a := t.next[src]; a >= 0; a = t.next[t.g.Arcs()[a].To] {
		p = append(p, a)
	}
	return p
}

// hopLengths gives each arc the length 1, unless its link is down.
func hopLengths(down []bool) []float64 {
	lengths := slices.Repeat([]float64{1}, 2*len(down))
	for a := range lengths {
		if down[a/2] {
			lengths[a] = math.Inf(1)
		}
	}
	return lengths
}

// disjoint is the KSP method of section 4.2: for each port of src in turn, the
// path of fewest hops that starts there and shares no link with the earlier ones.
func disjoint(g *topologies.Graph, src, dst topologies.RouterID, down []bool) []path {
	lengths := hopLengths(down)
	for _, arc := range g.Out(src) {
		lengths[arc.ID] = math.Inf(1)
	}
	var found []path
	for _, first := range g.Out(src) {
		if down[first.Link] {
			continue
		}
		t := treeTo(g, dst, lengths)
		if math.IsInf(t.dist[first.To], 1) {
			continue
		}
		p := t.appendPath(path{first.ID}, first.To)
		for _, a := range p {
			lengths[a], lengths[a.Reverse()] = math.Inf(1), math.Inf(1)
		}
		found = append(found, p)
	}
	return found
}

// heal replaces arc i of p with a detour. It returns nil if that makes a cycle.
func heal(g *topologies.Graph, p path, i int, detour path) path {
	healed := slices.Concat(p[:i], detour, p[i+1:])
	visited := []topologies.RouterID{g.Arcs()[p[0]].From}
	for _, a := range healed {
		to := g.Arcs()[a].To
		if slices.Contains(visited, to) {
			return nil
		}
		visited = append(visited, to)
	}
	return healed
}
