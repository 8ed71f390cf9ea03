// Package addr fixes a lab's addresses and interfaces. They follow from the graph
// alone, so two runs can be compared and every agent can work them out itself.
// All lie in 198.18.0.0/15, which RFC 2544 sets aside for benchmarks.
package addr

import (
	"net/netip"
	"strconv"

	"github.com/faultline-net/faultline/topologies"
)

// The most routers and links that the address plan holds.
const (
	MaxRouters = 1<<16 - 2
	MaxLinks   = 1 << 15
)

// The UDP ports in use inside a lab.
const (
	// ProtocolPort carries the messages of signalling schemes between neighbours.
	ProtocolPort = 18000
	// ProbePort is where probes come from and go to.
	ProbePort = 18001
)

// firstIndex is above any interface that a new namespace comes with.
const firstIndex = 1000

// Routers holds every router's own address.
var Routers = netip.MustParsePrefix("198.18.0.0/16")

// Router returns r's own address, which is on its loopback interface.
func Router(r topologies.RouterID) netip.Addr {
	return netip.AddrFrom4([4]byte{198, 18, byte((r + 1) >> 8), byte(r + 1)})
}

// End returns the address of the port that a leaves by, in its link's /31.
func End(a topologies.ArcID) netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom4([4]byte{198, 19, byte(a >> 8), byte(a)}), 31)
}

// Peer returns the address of the port that a arrives at.
func Peer(a topologies.ArcID) netip.Addr { return End(a.Reverse()).Addr() }

// MAC returns the hardware address of the port that a leaves by.
func MAC(a topologies.ArcID) [6]byte { return [6]byte{0x02, 0xfa, 198, 19, byte(a >> 8), byte(a)} }

// Interface names a port's interface. Router names stay out of it, since an
// interface's name has room for only 15 bytes.
func Interface(p topologies.Port) string { return "eth" + strconv.Itoa(int(p)) }

// Index returns the interface index of the port that a leaves by. It is unique in
// the lab: the kernel reports a lost carrier up to a second late on a veth whose
// two ends have the same index.
func Index(a topologies.ArcID) int { return firstIndex + int(a) }

// ArcOf is the inverse of Index, for the interfaces of g's routers.
func ArcOf(g *topologies.Graph, index int) (topologies.ArcID, bool) {
	return topologies.ArcID(index - firstIndex), index >= firstIndex && index-firstIndex < len(g.Arcs())
}
