package network

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"

	"github.com/faultline-net/faultline/topologies"
)

// The most routers and links that the address plan holds.
const (
	maxRouters = 1<<16 - 2
	maxLinks   = 1 << 15
)

// firstIndex is above any interface that a new namespace comes with.
const firstIndex = 1000

// Generate gives a graph addresses and interfaces. They follow from the graph
// alone, so two runs can be compared. All lie in 198.18.0.0/15, which RFC 2544
// sets aside for benchmarks.
func Generate(g *topologies.Graph) (*Network, error) {
	if g.NumRouters() > maxRouters || g.NumLinks() > maxLinks {
		return nil, fmt.Errorf("a lab has addresses for %d routers and %d links, and %s has %d and %d",
			maxRouters, maxLinks, g.Name(), g.NumRouters(), g.NumLinks())
	}
	n := Bare(g)
	n.Loopbacks = netip.MustParsePrefix("198.18.0.0/16")
	for id := range n.Nodes {
		number := id + 1
		n.Nodes[id].Address = netip.AddrFrom4([4]byte{198, 18, byte(number >> 8), byte(number)})
	}
	for _, arc := range g.Arcs() {
		high, low := byte(arc.ID>>8), byte(arc.ID)
		port := n.Port(arc.ID)
		port.Address = netip.PrefixFrom(netip.AddrFrom4([4]byte{198, 19, high, low}), 31)
	}
	return n, nil
}

// Bare returns a network of routers with no addresses, for a reader to fill in.
//
// Each port gets an index that is unique in the network: the kernel reports a lost
// carrier up to a second late on a veth whose two ends have the same index. Router
// names stay out of the interface names, which have room for only 15 bytes.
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
		n.Ports[arc.ID] = Port{
			Name:  "eth" + strconv.Itoa(int(arc.Port)),
			Index: firstIndex + int(arc.ID),
			MAC:   net.HardwareAddr{0x02, 0xfa, 198, 19, byte(arc.ID >> 8), byte(arc.ID)},
		}
	}
	return n
}
