package network

import (
	"fmt"

	"github.com/faultline-net/faultline/internal/addr"
	"github.com/faultline-net/faultline/topologies"
)

// firstIndex is above any interface that a new namespace comes with.
const firstIndex = 1000

// Generate gives a graph the addresses and interfaces of package addr's plan.
func Generate(g *topologies.Graph) (*Network, error) {
	if g.NumRouters() > addr.MaxRouters || g.NumLinks() > addr.MaxLinks {
		return nil, fmt.Errorf("a lab has addresses for %d routers and %d links, and %s has %d and %d",
			addr.MaxRouters, addr.MaxLinks, g.Name(), g.NumRouters(), g.NumLinks())
	}
	n := Bare(g)
	n.Loopbacks = addr.Routers
	for id := range n.Nodes {
		n.Nodes[id].Address = addr.Router(topologies.RouterID(id))
	}
	for _, arc := range g.Arcs() {
		n.Port(arc.ID).Address = addr.End(arc.ID)
	}
	return n, nil
}

// Bare returns a network of routers with no addresses, for a reader to fill in.
//
// Each port gets an index that is unique in the network: the kernel reports a lost
// carrier up to a second late on a veth whose two ends have the same index.
func Bare(g *topologies.Graph) *Network {
	n := &Network{
		Graph: g,
		Nodes: make([]Node, g.NumRouters()),
		Ports: make([]Port, len(g.Arcs())),
	}
	for id := range n.Nodes {
		n.Nodes[id].Role = Router
	}
	for _, arc := range g.Arcs() {
		n.Ports[arc.ID] = Port{Name: addr.Interface(arc.Port), Index: firstIndex + int(arc.ID), MAC: addr.MAC(arc.ID)}
	}
	return n
}
