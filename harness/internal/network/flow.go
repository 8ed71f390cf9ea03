package network

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/faultline-net/faultline/topologies"
)

// Pair is an ordered pair of nodes.
type Pair struct{ Src, Dst topologies.RouterID }

// ConnectedPairs lists the pairs that the intact graph connects, by destination.
func ConnectedPairs(g *topologies.Graph) []Pair {
	component := g.Components(topologies.Damage{})
	// The list can take gigabytes, so it must not grow by copying.
	members := make([]int, g.NumRouters())
	count := 0
	for _, c := range component {
		count += 2 * members[c]
		members[c]++
	}
	pairs := slices.Grow([]Pair(nil), count)
	for dst := range topologies.RouterID(g.NumRouters()) {
		for src := range topologies.RouterID(g.NumRouters()) {
			if src != dst && component[src] == component[dst] {
				pairs = append(pairs, Pair{src, dst})
			}
		}
	}
	return pairs
}

// SortedPairs puts pairs in the order of ConnectedPairs, each once.
func SortedPairs(pairs []Pair) []Pair {
	slices.SortFunc(pairs, func(a, b Pair) int {
		return cmp.Or(cmp.Compare(a.Dst, b.Dst), cmp.Compare(a.Src, b.Src))
	})
	return slices.Compact(pairs)
}

// Flow is the traffic from an address of one node to an address of another, in
// either family.
type Flow struct {
	Pair
	From, To netip.Addr
	// Ports chooses the UDP ports, and with them the branch where routers split by them.
	Ports Ports
	// Service is set if other nodes may answer too. Dst is then the one that did at first.
	Service *Service
}

// Ports numbers the pairs of UDP ports that probes use, from 0 to NumPorts-1.
type Ports uint8

// Probes go from and to ProbePorts UDP ports, which start at FirstProbePort.
const (
	FirstProbePort = 18001
	ProbePorts     = 16
	NumPorts       = ProbePorts * ProbePorts
)

// Numbers returns the source and the destination port. The first k² choices use
// only the first k ports at each end, which keeps a node's sockets few.
func (p Ports) Numbers() (src, dst uint16) {
	side := 0
	for (side+1)*(side+1) <= int(p) {
		side++
	}
	rest := int(p) - side*side
	if rest <= side {
		return uint16(FirstProbePort + side), uint16(FirstProbePort + rest)
	}
	return uint16(FirstProbePort + rest - side - 1), uint16(FirstProbePort + side)
}

// Flow returns the flow between the own addresses of two nodes of a generated network.
func (n *Network) Flow(p Pair) Flow {
	return Flow{Pair: p, From: n.Nodes[p.Src].Address, To: n.Nodes[p.Dst].Address}
}

// Flows is Flow for each of the pairs.
func (n *Network) Flows(pairs []Pair) []Flow {
	flows := make([]Flow, len(pairs))
	for i, p := range pairs {
		flows[i] = n.Flow(p)
	}
	return flows
}
