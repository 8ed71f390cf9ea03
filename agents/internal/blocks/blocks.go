// Package blocks lets a scheme that is defined on biconnected graphs protect any
// graph. Every path to a destination leaves a block at the same router, its exit,
// so inside the block the exit stands in for the destination.
package blocks

import "github.com/faultline-net/faultline/topologies"

// Block is a biconnected component as a graph of its own, with its own IDs.
type Block struct {
	*topologies.Graph
	// Whole maps the block's routers and links to those of the whole graph.
	Whole topologies.Block
	// Behind lists, for each router of the block, the routers of the whole graph
	// whose exit it is. That includes itself.
	Behind [][]topologies.RouterID

	whole *topologies.Graph
}

// Split returns the blocks of g.
func Split(g *topologies.Graph) []Block {
	var all []Block
	for _, b := range g.Blocks() {
		component := g.Components(topologies.Damage{Links: b.Links})
		members := make([][]topologies.RouterID, g.NumRouters())
		for r, c := range component {
			members[c] = append(members[c], topologies.RouterID(r))
		}
		behind := make([][]topologies.RouterID, len(b.Routers))
		for i, r := range b.Routers {
			behind[i] = members[component[r]]
		}
		all = append(all, Block{g.Subgraph(b), b, behind, g})
	}
	return all
}

// Bridge reports whether the block is one link, which nothing can protect.
func (b Block) Bridge() bool { return b.NumLinks() == 1 }

// Port returns the port by which an arc of the block leaves its router in the whole graph.
func (b Block) Port(arc topologies.ArcID) topologies.Port {
	return b.whole.Arcs()[topologies.ArcID(2*b.Whole.Links[arc.Link()])+arc%2].Port
}
