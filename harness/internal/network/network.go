// Package network describes a network as data: its nodes, their interfaces and
// addresses, and what each node runs. A network is generated from a graph, read
// from a lab file, or discovered in a lab that is running.
package network

import (
	"net"
	"net/netip"

	"github.com/faultline-net/faultline/topologies"
)

// Network is a graph with everything that a lab needs to build it.
type Network struct {
	// Graph has a router for each node, whatever its role.
	Graph *topologies.Graph
	// Nodes is indexed by RouterID.
	Nodes []Node
	// Ports is indexed by the ArcID of the arc that leaves the port.
	Ports []Port
	// Loopbacks covers the address of every node. Only a generated network has it.
	Loopbacks netip.Prefix
	// Notes says what was ignored or substituted in reading the network, each thing once.
	Notes []string
}

// Role is the part that a node plays.
type Role string

// The roles.
const (
	Router Role = "router"
	Host   Role = "host"
	// Segment is a shared medium. It is built as a bridge.
	Segment Role = "segment"
)

// Node is a router, a host or a shared segment.
type Node struct {
	Role Role
	// Address is the node's own, on its loopback interface. Only a generated
	// network has one: the nodes of a user's lab address themselves.
	Address netip.Addr
	// Setup is how a node of a user's lab starts. It is nil in a generated network,
	// and for a segment.
	Setup *Setup
	// Unread is set for a router of a running lab whose routing software is not known.
	Unread bool
	// Exits names the interfaces of a running lab's node that lead out of the lab.
	Exits []string
}

// Port is one end of a link.
type Port struct {
	// Name and Index are those of the interface, inside its node.
	Name  string
	Index int
	MAC   net.HardwareAddr
	// Address is set only in a generated network.
	Address netip.Prefix
	// MTU is zero for the kernel's default.
	MTU int
}

// Port returns the port that an arc leaves by.
func (n *Network) Port(arc topologies.ArcID) *Port { return &n.Ports[arc] }

// Peer returns the port that an arc arrives at.
func (n *Network) Peer(arc topologies.ArcID) *Port { return &n.Ports[arc.Reverse()] }

// PortOf returns one of a node's ports, by its number.
func (n *Network) PortOf(node topologies.RouterID, port topologies.Port) *Port {
	return n.Port(n.Graph.Out(node)[port].ID)
}

// ArcAt returns the arc that leaves a node by the interface with this index.
func (n *Network) ArcAt(node topologies.RouterID, index int) (topologies.Arc, bool) {
	for _, arc := range n.Graph.Out(node) {
		if n.Port(arc.ID).Index == index {
			return arc, true
		}
	}
	return topologies.Arc{}, false
}
