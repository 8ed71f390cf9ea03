package relay_test

import (
	"net/netip"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/relay"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planetest"
	"github.com/faultline-net/faultline/topologies"
)

func TestAFrameCrossesAfterItsDelay(t *testing.T) {
	g := NewWithT(t)
	const delay = 30 * time.Millisecond
	link, err := topologies.New("link", make([]topologies.Router, 2), []topologies.Link{{A: 0, B: 1, Delay: delay}})
	g.Expect(err).NotTo(HaveOccurred())

	// Routers 0 and 2 are the link's ends, and router 1 holds the relay. Its ports
	// take the addresses of the far ends, so that 0 and 2 see each other as neighbours.
	described, err := network.Generate(planetest.Graph(t, 3, [2]topologies.RouterID{0, 1}, [2]topologies.RouterID{1, 2}))
	g.Expect(err).NotTo(HaveOccurred())
	for arc := range topologies.ArcID(2) {
		described.Port(2 + arc).Address = described.Port(arc).Address
		described.Port(2 + arc).MAC = described.Port(arc).MAC
	}
	described.PortOf(1, 0).Index = relay.Index(0)
	described.PortOf(1, 1).Index = relay.Index(1)
	n := planetest.WireNetwork(t, described)
	r := planetest.Open(n, 1, func() (*relay.Relay, error) { return relay.Start(link, 1) })
	defer func() { g.Expect(r.Close()).To(Succeed()) }()

	from := n.Listen(0)
	to := n.Listen(2)
	farEnd := netip.AddrPortFrom(n.PortOf(2, 0).Address.Addr(), planetest.Port)
	sent := time.Now()
	g.Expect(from.WriteToUDPAddrPort([]byte("hello"), farEnd)).To(Equal(5))
	g.Expect(to.SetReadDeadline(sent.Add(planetest.Patience))).To(Succeed())
	g.Expect(to.Read(make([]byte, 100))).To(Equal(5))
	g.Expect(time.Since(sent)).To(BeNumerically(">=", delay))

	g.Eventually(r.Achieved, planetest.Patience).Should(And(HaveField("Frames", 1), HaveField("WantedMS", 30.0)))
	g.Expect(r.Dropped()).To(BeZero())
}
