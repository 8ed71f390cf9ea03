// Package tilfa is TI-LFA, after Bashandy et al., "Topology Independent Fast
// Reroute Using Segment Routing" (RFC 9855).
//
// A router whose next hop is down, the point of local repair, pushes a repair
// list: node and adjacency segments that steer the packet along the
// post-convergence path, through routers that know nothing of the failure.
package tilfa

import (
	"context"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/lsp"
	"github.com/faultline-net/faultline/topologies"
)

// Schemes returns ti-lfa.
func Schemes() []agents.Scheme {
	return []agents.Scheme{{
		Name:      "ti-lfa",
		Summary:   "segment routing repair along the post-convergence path (RFC 9855)",
		Guarantee: agents.AnySingleFailure().Statement,
		Configure: func(o *agents.Options) agents.Planner {
			protect := o.Choice("protect", []string{"node", "link"}, "what a repair avoids: the next router, or only the link to it")
			return func(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
				return plan(ctx, g, protect == "node")
			}
		},
	}}
}

func plan(ctx context.Context, g *topologies.Graph, protectNode bool) (*agents.Plan, error) {
	n := topologies.RouterID(g.NumRouters())
	net := &network{g: g, dist: make([][]topologies.Cost, n)}
	for r := range n {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		net.dist[r] = g.DistancesFrom(r, nil)
	}
	p := &agents.Plan{Tables: agents.NewTables(g), Guarantee: agents.AnySingleLink()}
	if protectNode {
		p.Guarantee = agents.AnySingleFailure()
	}
	var lists census
	for r := range n {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		table, point := p.Tables[r], newPLR(net, r, protectNode)
		for _, arc := range g.Out(r) {
			table.Set(lsp.Key(net.adjacencyLabel(arc.Port)), agents.Group{{Port: arc.Port}})
		}
		for dst := range n {
			primaries := net.primaries(r, dst)
			if len(primaries) == 0 {
				continue
			}
			fix := point.repair(primaries, dst)
			net.install(table, dst, primaries, fix)
			lists.add(fix)
		}
	}
	p.Figures.More = lists.figures()
	return p, nil
}

// Every router has two node segments, the same everywhere. A repair list is made of
// protected ones. If such a segment meets a second failure it is repaired in turn,
// with unprotected ones, so that a stack cannot grow without end.
type protection int

const (
	protected protection = iota
	unprotected
)

// globalBlock is the first label of a node segment.
const globalBlock agents.Tag = 16000

func (n *network) nodeLabel(r topologies.RouterID, p protection) agents.Tag {
	return globalBlock + agents.Tag(int(p)*n.g.NumRouters()+int(r))
}

// adjacencyLabel has a meaning only at the router that has the port.
func (n *network) adjacencyLabel(p topologies.Port) agents.Tag {
	return globalBlock + agents.Tag(2*n.g.NumRouters()+int(p))
}

// install makes one router's entries for dst: for untagged packets, and for both
// of its node segments.
func (n *network) install(table *agents.Table, dst topologies.RouterID, primaries []topologies.Arc, fix *repair) {
	// The last hop of a node segment pops it.
	keep := func(label agents.Tag, at topologies.RouterID) agents.Tag {
		if at == dst {
			return agents.Untagged
		}
		return label
	}
	forward := func(label agents.Tag) agents.Group {
		group := make(agents.Group, len(primaries))
		for i, arc := range primaries {
			group[i] = agents.Hop{Port: arc.Port, Tags: agents.Tags(keep(label, arc.To))}
		}
		return group
	}
	backup := func(label agents.Tag, p protection) agents.Group {
		if fix == nil {
			return nil
		}
		var stack []agents.Tag
		for _, s := range fix.list {
			if s.adjacency == lsp.NoArc {
				stack = append(stack, n.nodeLabel(s.end, p))
			} else {
				stack = append(stack, n.adjacencyLabel(n.g.Arcs()[s.adjacency].Port))
			}
		}
		stack = append(stack, keep(label, fix.release))
		return agents.Group{{Port: n.g.Arcs()[fix.out].Port, Tags: agents.Tags(stack...)}}
	}
	first, second := n.nodeLabel(dst, protected), n.nodeLabel(dst, unprotected)
	table.Set(agents.To(dst), forward(agents.Untagged), backup(agents.Untagged, protected))
	table.Set(lsp.Key(first), forward(first), backup(first, unprotected))
	table.Set(lsp.Key(second), forward(second))
}

// census counts repair lists by their length.
type census struct {
	byLength       [4]int
	total, longest int
}

func (c *census) add(fix *repair) {
	if fix != nil {
		c.byLength[min(len(fix.list), len(c.byLength)-1)]++
		c.total++
		c.longest = max(c.longest, len(fix.list))
	}
}

func (c *census) figures() []agents.Figure {
	figures := []agents.Figure{{Name: "repairs", Value: float64(c.total)}, {Name: "max_segments", Value: float64(c.longest)}}
	for i, name := range []string{"segments_0", "segments_1", "segments_2", "segments_3_or_more"} {
		figures = append(figures, agents.Figure{Name: name, Value: float64(c.byLength[i]) / float64(max(c.total, 1))})
	}
	return figures
}
