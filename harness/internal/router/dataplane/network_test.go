package dataplane_test

import (
	"fmt"
	"net"
	"net/netip"
	"testing"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planetest"
	"github.com/faultline-net/faultline/topologies"
)

// renumbered describes g with no address, name or index that network.Generate would give.
func renumbered(g *topologies.Graph) *network.Network {
	n := network.Bare(g)
	n.Loopbacks = netip.MustParsePrefix("198.19.7.0/24")
	for id := range n.Nodes {
		n.Nodes[id].Address = netip.AddrFrom4([4]byte{198, 19, 7, byte(200 - 9*id)})
	}
	for id := range n.Ports {
		n.Ports[id] = network.Port{
			Name:    fmt.Sprintf("swp%d", 40-id),
			Index:   500 - 3*id,
			MAC:     net.HardwareAddr{2, 0, 0, 0, 1, byte(id)},
			Address: netip.PrefixFrom(netip.AddrFrom4([4]byte{198, 19, 9, byte(id)}), 31),
		}
	}
	return n
}

func TestAddressesAndInterfacesComeFromTheNetwork(t *testing.T) {
	onEachPlane(t, func(t *testing.T, d dataplane.Driver) {
		n := planetest.WireNetwork(t, renumbered(planetest.Graph(t, 3, pair{0, 1}, pair{1, 2})))
		n.OpenPlanes(d)
		n.Tables[0].Set(agents.To(2), via(0, 5))
		n.Tables[1].Set(agents.Key{In: 0, Tag: 5, Dst: 2}, via(1))
		n.Tables[1].Set(agents.To(2), via(1))
		n.Tables[2].Discards = []agents.Discard{{Src: 1, In: 0}}
		n.Install()
		to := n.Listen(2)
		n.Listen(1).Send(2, "discarded")
		n.Listen(0).Send(2, "delivered")
		expect(t, to, "delivered")

		// A neighbour's link address lies outside the loopbacks, and needs no table.
		from := n.Namespaces[1]
		must(t, from.Do(func() error {
			return sendFrom(0, netip.AddrPortFrom(n.PortOf(2, 0).Address.Addr(), planetest.Port), "direct")
		}))
		expect(t, to, "direct")
	})
}

// sendFrom sends one datagram from a UDP port of the calling thread's namespace.
func sendFrom(port int, to netip.AddrPort, payload string) error {
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{Port: port})
	if err != nil {
		return err
	}
	defer conn.Close()
	_, err = conn.WriteToUDPAddrPort([]byte(payload), to)
	return err
}

// TestFlowsFollowTheWeightsOfLiveHops varies the destination port.
func TestTheSourcePortAloneSplitsFlows(t *testing.T) {
	onEachPlane(t, func(t *testing.T, d dataplane.Driver) {
		const flows = 200
		n := bundle(t, d, 2, 2)
		n.Tables[0].Set(agents.To(1), agents.Group{{Port: 0}, {Port: 1}})
		n.Install()
		c := startCapture(t, n)
		to := netip.AddrPortFrom(n.Nodes[1].Address, planetest.Port)
		for flow := range flows {
			must(t, n.Namespaces[0].Do(func() error { return sendFrom(20000+flow, to, "") }))
		}
		counts := make([]int, 2)
		for _, x := range c.count(flows) {
			counts[x.Arc.Link()]++
		}
		expectShares(t, counts, []int{1, 1})
	})
}
