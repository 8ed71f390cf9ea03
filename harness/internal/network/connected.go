package network

import (
	"net/netip"
	"slices"

	"github.com/faultline-net/faultline/topologies"
)

// Ends is what decides, besides the links, whether a flow of a user's lab can get through.
type Ends struct {
	// IsHost marks, by RouterID, the nodes that no path leads through.
	IsHost []bool
	// Links gives the link that an address is on. The address is gone when that fails.
	Links map[netip.Addr]topologies.LinkID
}

// Connectivity says which flows a path is left for.
type Connectivity struct {
	g    *topologies.Graph
	ends *Ends
	down []bool
	// component numbers the parts that the routers and segments fall into.
	component []int
}

// ConnectivityOf returns what the damage leaves of a graph. With no ends, every node
// is a router with an address of its own.
func ConnectivityOf(g *topologies.Graph, ends *Ends, d topologies.Damage) *Connectivity {
	withoutHosts := topologies.Damage{Links: d.Links, Routers: slices.Clone(d.Routers)}
	if ends != nil {
		for id, isHost := range ends.IsHost {
			if isHost {
				withoutHosts.Routers = append(withoutHosts.Routers, topologies.RouterID(id))
			}
		}
	}
	return &Connectivity{g: g, ends: ends, down: g.DownLinks(d), component: g.Components(withoutHosts)}
}

// Joins reports whether a path joins the flow's ends.
func (c *Connectivity) Joins(f Flow) bool {
	if c.ends == nil {
		return c.component[f.Src] == c.component[f.Dst]
	}
	switch {
	case c.isGone(f.From):
		return false
	case f.Service == nil:
		return !c.isGone(f.To) && c.joinsNodes(f.Src, f.Dst)
	case len(f.Service.Holders) == 0:
		return slices.ContainsFunc(c.g.Out(f.Src), func(arc topologies.Arc) bool { return !c.down[arc.Link] })
	}
	return slices.ContainsFunc(f.Service.Holders, func(holder topologies.RouterID) bool { return c.joinsNodes(f.Src, holder) })
}

func (c *Connectivity) joinsNodes(src, dst topologies.RouterID) bool {
	for _, arc := range c.g.Out(src) {
		if arc.To == dst && !c.down[arc.Link] {
			return true
		}
	}
	reached := c.componentsAt(src)
	return slices.ContainsFunc(c.componentsAt(dst), func(component int) bool {
		return slices.Contains(reached, component)
	})
}

func (c *Connectivity) isGone(address netip.Addr) bool {
	link, onLink := c.ends.Links[address]
	return onLink && c.down[link]
}

// componentsAt lists a router's component, or those that a host is plugged into.
func (c *Connectivity) componentsAt(node topologies.RouterID) []int {
	if !c.ends.IsHost[node] {
		return []int{c.component[node]}
	}
	var components []int
	for _, arc := range c.g.Out(node) {
		if !c.down[arc.Link] && !c.ends.IsHost[arc.To] {
			components = append(components, c.component[arc.To])
		}
	}
	return components
}
