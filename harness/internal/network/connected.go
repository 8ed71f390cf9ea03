package network

import (
	"slices"

	"github.com/faultline-net/faultline/topologies"
)

// Connectivity says which nodes a path still joins. No path leads through a host.
type Connectivity struct {
	g      *topologies.Graph
	isHost []bool
	down   []bool
	// component numbers the parts that the routers and segments fall into.
	component []int
}

// Hosts marks the network's hosts, by RouterID. It is nil if there are none.
func (n *Network) Hosts() []bool {
	var isHost []bool
	for id, node := range n.Nodes {
		if node.Role != Host {
			continue
		}
		if isHost == nil {
			isHost = make([]bool, len(n.Nodes))
		}
		isHost[id] = true
	}
	return isHost
}

// ConnectivityOf returns what the damage leaves of a graph. isHost may be nil.
func ConnectivityOf(g *topologies.Graph, isHost []bool, d topologies.Damage) *Connectivity {
	withoutHosts := topologies.Damage{Links: d.Links, Routers: slices.Clone(d.Routers)}
	for id, host := range isHost {
		if host {
			withoutHosts.Routers = append(withoutHosts.Routers, topologies.RouterID(id))
		}
	}
	return &Connectivity{g: g, isHost: isHost, down: g.DownLinks(d), component: g.Components(withoutHosts)}
}

// Joins reports whether a path joins the pair.
func (c *Connectivity) Joins(p Pair) bool {
	if c.isHost == nil {
		return c.component[p.Src] == c.component[p.Dst]
	}
	for _, arc := range c.g.Out(p.Src) {
		if arc.To == p.Dst && !c.down[arc.Link] {
			return true
		}
	}
	reached := c.componentsAt(p.Src)
	return slices.ContainsFunc(c.componentsAt(p.Dst), func(component int) bool {
		return slices.Contains(reached, component)
	})
}

// componentsAt lists a router's component, or those that a host is plugged into.
func (c *Connectivity) componentsAt(node topologies.RouterID) []int {
	if !c.isHost[node] {
		return []int{c.component[node]}
	}
	var components []int
	for _, arc := range c.g.Out(node) {
		if !c.down[arc.Link] && !c.isHost[arc.To] {
			components = append(components, c.component[arc.To])
		}
	}
	return components
}
