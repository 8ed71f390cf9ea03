package network

import (
	"net/netip"

	"github.com/faultline-net/faultline/topologies"
)

// Addressed asks for the flows from a node to an address, whoever holds it, or to
// the routes within a prefix.
type Addressed struct {
	Src topologies.RouterID
	Dst netip.Prefix
}

// Name is the destination as results and expectations give it.
func (a Addressed) Name() string {
	if a.Dst.IsSingleIP() {
		return a.Dst.Addr().String()
	}
	return a.Dst.String()
}

// Service is the destination of a flow that any of several nodes may answer.
type Service struct {
	// Name is the address or the prefix that was asked for.
	Name string
	// Routes counts the routes within a prefix. It is zero for an address.
	Routes int
	// Holders are the nodes that are known to answer, or to stand by. It is empty if
	// any node may come to.
	Holders []topologies.RouterID
	// Listeners are the nodes at which a probe can be delivered.
	Listeners []topologies.RouterID
}

// DstName names the flow's destination.
func (f Flow) DstName(g *topologies.Graph) string {
	if f.Service != nil {
		return f.Service.Name
	}
	return g.RouterName(f.Dst)
}
