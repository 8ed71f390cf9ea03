package harness

import (
	"net/netip"
	"slices"

	"github.com/faultline-net/faultline/topologies"
)

// Node is a node of a running lab.
type Node struct {
	Name string `json:"name"`
	// Role is "router", "host" or "segment".
	Role string `json:"role"`
	// Interfaces lists its ports, and then any other interface that has an address.
	Interfaces []Interface `json:"interfaces"`
	// DeadDaemons names the daemons that Faultline started there, and that have ended.
	DeadDaemons []string `json:"dead_daemons,omitempty"`
}

// Interface is an interface of a Node.
type Interface struct {
	Name string `json:"name"`
	// Peer is the node at the other end, if it is a port.
	Peer string `json:"peer,omitempty"`
	// Addresses leaves out the link-local ones.
	Addresses []netip.Prefix `json:"addresses,omitempty"`
}

// Nodes describes the lab's nodes as they are now.
func (l *Lab) Nodes() ([]Node, error) {
	described := l.bed.Setup.Network
	g := described.Graph
	nodes := make([]Node, g.NumRouters())
	for id := range topologies.RouterID(g.NumRouters()) {
		state, err := l.bed.State(id)
		if err != nil {
			return nil, err
		}
		node := Node{Name: g.RouterName(id), Role: string(described.Nodes[id].Role), DeadDaemons: state.Ended}
		for _, arc := range g.Out(id) {
			node.Interfaces = append(node.Interfaces, Interface{Name: described.Port(arc.ID).Name, Peer: g.RouterName(arc.To)})
		}
		for _, address := range state.Addresses {
			i := slices.IndexFunc(node.Interfaces, func(known Interface) bool { return known.Name == address.Interface })
			if i < 0 {
				i = len(node.Interfaces)
				node.Interfaces = append(node.Interfaces, Interface{Name: address.Interface})
			}
			node.Interfaces[i].Addresses = append(node.Interfaces[i].Addresses, address.Prefix)
		}
		nodes[id] = node
	}
	return nodes, nil
}

// Inside is like Enter, and where a node runs outside routing software or is a host of
// the user's lab, f also has the node's files, and the commands that it starts are among
// the node's processes. There, plain vtysh works, and Pdeathsig must not be set.
func (l *Lab) Inside(node string, f func() error) error { return l.bed.Inside(node, f) }
