// Package shortest turns distances into next hops, for the schemes that route
// along shortest paths under some set of arc costs.
package shortest

import (
	"context"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/topologies"
)

// Paths is every shortest path to one destination.
type Paths struct {
	// Dist is each router's distance to the destination, or Infinite.
	Dist []topologies.Cost

	g     *topologies.Graph
	costs []topologies.Cost
}

// To finds the shortest paths to dst. Costs are indexed by ArcID, must be
// positive and must not change afterwards. Nil costs mean the graph's own.
func To(g *topologies.Graph, dst topologies.RouterID, costs []topologies.Cost) Paths {
	return Paths{g.DistancesTo(dst, costs), g, costs}
}

// Uses reports whether a shortest path from arc.From starts with the arc.
func (p Paths) Uses(arc topologies.Arc) bool {
	cost := arc.Cost
	if p.costs != nil {
		cost = p.costs[arc.ID]
	}
	return p.Dist[arc.From] < topologies.Infinite && p.Dist[arc.From] == cost+p.Dist[arc.To]
}

// AppendArcs appends the arcs by which r's shortest paths leave it, in port order.
func (p Paths) AppendArcs(arcs []topologies.Arc, r topologies.RouterID) []topologies.Arc {
	for _, arc := range p.g.Out(r) {
		if p.Uses(arc) {
			arcs = append(arcs, arc)
		}
	}
	return arcs
}

// Group returns r's equal-cost next hops in port order, each setting tags. It is
// empty at the destination and where there is no path.
func (p Paths) Group(r topologies.RouterID, tags agents.Stack) agents.Group {
	var group agents.Group
	for _, arc := range p.g.Out(r) {
		if p.Uses(arc) {
			group = append(group, agents.Hop{Port: arc.Port, Tags: tags})
		}
	}
	return group
}

// Fill gives every router an entry, on any port, for each other router that it
// can reach under costs. Packets with the tag keep it and take every shortest path.
// The only error is that of ctx.
func Fill(ctx context.Context, g *topologies.Graph, tables []*agents.Table, costs []topologies.Cost, tag agents.Tag) error {
	tags := agents.Tags(tag)
	for dst := range topologies.RouterID(g.NumRouters()) {
		if err := ctx.Err(); err != nil {
			return err
		}
		paths := To(g, dst, costs)
		for r, table := range tables {
			if group := paths.Group(topologies.RouterID(r), tags); len(group) > 0 {
				table.Set(agents.Key{In: agents.AnyPort, Tag: tag, Dst: dst}, group)
			}
		}
	}
	return nil
}
