// Package addr is the address plan of a network that is generated from a graph. It
// follows from the graph alone, so two runs can be compared. Everything lies in
// 198.18.0.0/15, which RFC 2544 sets aside for benchmarks.
//
// Only the packages that generate such a network use it: network, for a lab, and site,
// for a scheme's templates. All others look addresses and names up there.
package addr

import (
	"net"
	"net/netip"
	"strconv"

	"github.com/faultline-net/faultline/topologies"
)

// The most routers and links that the plan holds.
const (
	MaxRouters = 1<<16 - 2
	MaxLinks   = 1 << 15
)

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
func MAC(a topologies.ArcID) net.HardwareAddr {
	return net.HardwareAddr{0x02, 0xfa, 198, 19, byte(a >> 8), byte(a)}
}

// Interface names a port's interface. Router names stay out of it, since an
// interface's name has room for only 15 bytes.
func Interface(p topologies.Port) string { return "eth" + strconv.Itoa(int(p)) }
