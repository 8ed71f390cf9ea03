package bfd_test

import (
	"net"
	"net/netip"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/router/bfd"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planetest"
	"github.com/faultline-net/faultline/topologies"
)

func TestEachSessionKeepsASourcePortOfItsOwn(t *testing.T) {
	g := NewWithT(t)
	const links = 3
	n := planetest.Pair(t, links)

	var neighbour *net.UDPConn
	g.Expect(n.Namespaces[1].Do(func() (err error) {
		neighbour, err = net.ListenUDP("udp4", &net.UDPAddr{Port: 3784})
		return err
	})).To(Succeed())
	defer neighbour.Close()

	var speaker *bfd.Speaker
	g.Expect(n.Namespaces[0].Do(func() (err error) {
		speaker, err = bfd.NewSpeaker(n.Network, 0, bfd.Timers{Interval: time.Second, Multiplier: 3})
		return err
	})).To(Succeed())
	ended := make(chan error)
	go func() { ended <- speaker.Run(func(topologies.Port, bfd.Status) {}) }()

	// Each session sends at once, and again within a second.
	g.Expect(neighbour.SetReadDeadline(time.Now().Add(planetest.Patience))).To(Succeed())
	senders := map[netip.AddrPort]int{}
	ports := map[uint16]bool{}
	for range 2 * links {
		_, from, err := neighbour.ReadFromUDPAddrPort(make([]byte, 100))
		g.Expect(err).NotTo(HaveOccurred())
		g.Expect(from.Port()).To(BeNumerically(">=", 49152))
		senders[from]++
		ports[from.Port()] = true
	}
	g.Expect(ports).To(HaveLen(links))
	g.Expect(senders).To(HaveLen(links))

	g.Expect(speaker.Close()).To(Succeed())
	g.Expect(<-ended).To(HaveOccurred())
}
