package network_test

import (
	"net/netip"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/topologies"
)

func TestGeneratedAddressesFollowTheDocumentedPlan(t *testing.T) {
	g := NewWithT(t)
	graph, err := topologies.Load("ring:300")
	g.Expect(err).NotTo(HaveOccurred())
	n, err := network.Generate(graph)
	g.Expect(err).NotTo(HaveOccurred())

	g.Expect(n.Nodes[0].Address).To(Equal(netip.MustParseAddr("198.18.0.1")))
	g.Expect(n.Nodes[299].Address).To(Equal(netip.MustParseAddr("198.18.1.44")))
	g.Expect(n.Port(2).Address).To(Equal(netip.MustParsePrefix("198.19.0.2/31")))
	g.Expect(n.PortOf(1, 1).Name).To(Equal("eth1"))

	indexes := map[int]bool{}
	for _, arc := range graph.Arcs() {
		port := n.Port(arc.ID)
		indexes[port.Index] = true
		g.Expect(port.Address.Masked()).To(Equal(n.Peer(arc.ID).Address.Masked()))
		found, ok := n.ArcAt(arc.From, port.Index)
		g.Expect(ok).To(BeTrue())
		g.Expect(found).To(Equal(arc))
	}
	g.Expect(indexes).To(HaveLen(len(graph.Arcs())))
}

func TestEveryChoiceOfPortsIsAnotherPair(t *testing.T) {
	g := NewWithT(t)
	seen := map[[2]uint16]bool{}
	for choice := range network.NumPorts {
		src, dst := network.Ports(choice).Numbers()
		seen[[2]uint16{src, dst}] = true
		highest := int(max(src, dst)) - network.FirstProbePort
		g.Expect(highest * highest).To(BeNumerically("<=", choice))
	}
	g.Expect(seen).To(HaveLen(network.NumPorts))
	g.Expect(seen).To(HaveKey([2]uint16{network.FirstProbePort, network.FirstProbePort}))
}
