package onehop_test

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planetest"
	"github.com/faultline-net/faultline/harness/internal/router/onehop"
	"github.com/faultline-net/faultline/topologies"
)

const udpPort = 7000

func listen(t *testing.T, n *planetest.Network, r topologies.RouterID) *onehop.Socket {
	s := planetest.Open(n, r, func() (*onehop.Socket, error) { return onehop.Listen(n.Network, r, udpPort) })
	t.Cleanup(func() { _ = s.Close() })
	return s
}

// receiveUntil lists the datagrams, each with its port, up to the one that says "last".
func receiveUntil(g Gomega, s *onehop.Socket) (got []string) {
	deadline := time.Now().Add(planetest.Patience)
	done := false
	for !done && time.Now().Before(deadline) {
		g.Expect(s.Receive(deadline, func(p topologies.Port, payload []byte) {
			got = append(got, fmt.Sprintf("%d %s", p, payload))
			done = done || string(payload) == "last"
		})).To(Succeed())
	}
	return got
}

func TestADatagramTakesTheLinkItWasGiven(t *testing.T) {
	g := NewWithT(t)
	n := planetest.Pair(t, 3)
	from := listen(t, n, 0)
	to := listen(t, n, 1)
	n.Plug(0, 1, false)
	from.Send(2, udpPort, []byte("first"))
	from.Send(1, udpPort, []byte("lost"))
	from.Send(0, udpPort, []byte("last"))
	g.Expect(receiveUntil(g, to)).To(ConsistOf("2 first", "0 last"))
}

func TestOnlyANeighbourIsHeard(t *testing.T) {
	g := NewWithT(t)
	n := planetest.Pair(t, 1)
	to := listen(t, n, 1)
	address := netip.AddrPortFrom(n.PortOf(1, 0).Address.Addr(), udpPort)
	send := func(from planetest.Socket, ttl int, payload string) {
		from.SetOption(unix.IPPROTO_IP, unix.IP_TTL, ttl)
		g.Expect(from.WriteToUDPAddrPort([]byte(payload), address)).Error().NotTo(HaveOccurred())
	}
	neighbour := n.Listen(0)
	send(neighbour, 254, "forwarded once")
	send(neighbour, 255, "last")
	g.Expect(receiveUntil(g, to)).To(ConsistOf("0 last"))
}

func TestReceiveEnds(t *testing.T) {
	g := NewWithT(t)
	n := planetest.Pair(t, 1)
	s := listen(t, n, 0)
	unexpected := func(topologies.Port, []byte) { t.Error("a datagram came") }
	g.Expect(s.Receive(time.Now().Add(time.Millisecond), unexpected)).To(Succeed())

	time.AfterFunc(10*time.Millisecond, func() { _ = s.Close() })
	g.Expect(s.Receive(time.Time{}, unexpected)).NotTo(Succeed())
}

func TestAPortThatIsTakenIsNamed(t *testing.T) {
	n := planetest.Pair(t, 1)
	listen(t, n, 0)
	err := n.Namespaces[0].Do(func() error {
		_, err := onehop.Listen(n.Network, 0, udpPort)
		return err
	})
	NewWithT(t).Expect(err).To(And(MatchError(unix.EADDRINUSE), MatchError(ContainSubstring("UDP port 7000"))))
}
