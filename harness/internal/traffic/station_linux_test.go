package traffic

import (
	"testing"

	. "github.com/onsi/gomega"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planetest"
)

func TestAStationCountsTheDemandsAlone(t *testing.T) {
	g := NewWithT(t)
	n := planetest.Pair(t, 1)
	address := n.Nodes[0].Address
	s, err := openStation(n.Namespaces[0], address)
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(openStation(n.Namespaces[0], address)).Error().To(MatchError(unix.EADDRINUSE))

	for port := range 3 {
		g.Expect(unix.Sendto(s.udp, nil, 0, &unix.SockaddrInet4{Addr: address.As4(), Port: firstPort + port})).To(Succeed())
	}
	other := n.Listen(0)
	other.Send(0, "no demand")
	g.Expect(other.Receive(1)).To(HaveLen(1))
	g.Expect(s.delivered()).To(Equal(3))

	g.Expect(s.close()).To(Succeed())
	g.Expect(n.Run(0, "nft list ruleset")).To(BeEmpty())
}
