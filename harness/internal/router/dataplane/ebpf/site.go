package ebpf

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/topologies"
)

// site is one router's place in its network.
type site struct {
	network *network.Network
	self    topologies.RouterID
	// hostMask covers the bits in which the routers' addresses differ. The program
	// knows a router by those bits, its host number, and indexes arrays with it.
	hostMask    uint32
	highestHost uint32
}

func newSite(n *network.Network, self topologies.RouterID) (*site, error) {
	if !n.Loopbacks.Addr().Is4() {
		return nil, errors.New("the ebpf data plane needs one IPv4 prefix that holds every router's address")
	}
	s := &site{network: n, self: self, hostMask: ^uint32(0) >> n.Loopbacks.Bits()}
	for id, node := range n.Nodes {
		r := topologies.RouterID(id)
		// Host number 0 stands for any router.
		if !n.Loopbacks.Contains(node.Address) || s.hostNumber(r) == 0 {
			return nil, fmt.Errorf("the ebpf data plane needs the address of %s to be a host in %s, and it is %s",
				n.Graph.RouterName(r), n.Loopbacks, node.Address)
		}
		s.highestHost = max(s.highestHost, s.hostNumber(r))
	}
	return s, nil
}

// hostNumber is router_of in bpf/packet.h. It is 0 for AnyRouter.
func (s *site) hostNumber(r topologies.RouterID) uint32 {
	if r == agents.AnyRouter {
		return 0
	}
	return asNumber(s.network.Nodes[r].Address) & s.hostMask
}

// address returns the router's own address.
func (s *site) address() netip.Addr { return s.network.Nodes[s.self].Address }

// arcs returns the arcs that leave the router, by port.
func (s *site) arcs() []topologies.Arc { return s.network.Graph.Out(s.self) }

// ifindex returns the index of a port's interface.
func (s *site) ifindex(p topologies.Port) uint32 { return uint32(s.network.PortOf(s.self, p).Index) }

func asNumber(address netip.Addr) uint32 {
	bytes := address.As4()
	return binary.BigEndian.Uint32(bytes[:])
}
