package lsp

import (
	"slices"

	"github.com/faultline-net/faultline/topologies"
)

// NoArc is the parent of a tree's root, and of the routers that it does not reach.
const NoArc topologies.ArcID = -1

// Tree is one shortest path from a head end to every router that it can reach.
type Tree struct {
	// Dist is each router's distance from the head end, or Infinite.
	Dist []topologies.Cost
	// Parent is the last arc of each router's path.
	Parent []topologies.ArcID

	g *topologies.Graph
}

// From finds the shortest paths from head. Costs are indexed by ArcID and must be
// positive. Of equal paths, a router takes the one that enters by its lowest port.
func From(g *topologies.Graph, head topologies.RouterID, costs []topologies.Cost) Tree {
	t := Tree{g.DistancesFrom(head, costs), slices.Repeat([]topologies.ArcID{NoArc}, g.NumRouters()), g}
	for r, dist := range t.Dist {
		for _, out := range g.Out(topologies.RouterID(r)) {
			if in := out.ID.Reverse(); dist < topologies.Infinite && t.Dist[out.To]+costs[in] == dist {
				t.Parent[r] = in
				break
			}
		}
	}
	return t
}

// Path returns the arcs from the head end to tail, or nil if there are none.
func (t Tree) Path(tail topologies.RouterID) []topologies.ArcID {
	var path []topologies.ArcID
	for arc := t.Parent[tail]; arc != NoArc; arc = t.Parent[t.g.Arcs()[arc].From] {
		path = append(path, arc)
	}
	slices.Reverse(path)
	return path
}

// Cost adds up the costs of a path's arcs.
func Cost(g *topologies.Graph, path []topologies.ArcID) topologies.Cost {
	var sum topologies.Cost
	for _, arc := range path {
		sum += g.Arcs()[arc].Cost
	}
	return sum
}

// Reversed returns the path that runs back along the same links.
func Reversed(path []topologies.ArcID) []topologies.ArcID {
	back := make([]topologies.ArcID, len(path))
	for i, arc := range path {
		back[len(path)-1-i] = arc.Reverse()
	}
	return back
}
