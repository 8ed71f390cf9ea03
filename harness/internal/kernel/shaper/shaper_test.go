package shaper_test

import (
	"net/netip"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/kernel/shaper"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planetest"
)

func TestEveryPacketIsSentQueuedOrDropped(t *testing.T) {
	g := NewWithT(t)
	n := planetest.Pair(t, 2)
	s := planetest.Open(n, 0, shaper.Open)
	defer s.Close()
	index := n.PortOf(0, 0).Index
	// At this rate, nothing follows the burst for nearly two seconds.
	const frame, headers = 1000, 42
	g.Expect(s.Limit(index, shaper.Bucket{Rate: 4000, Burst: 2*frame + 50, Queue: 3 * frame})).To(Succeed())

	socket := n.Listen(0)
	neighbour := netip.AddrPortFrom(n.PortOf(1, 0).Address.Addr(), planetest.Port)
	for range 10 {
		g.Expect(socket.WriteToUDPAddrPort(make([]byte, frame-headers), neighbour)).Error().NotTo(HaveOccurred())
	}
	g.Expect(s.Read()).To(Equal(shaper.Queues{
		index: {Rate: 4000, Limit: 3 * frame, Sent: 2, SentBytes: 2 * frame, QueuedBytes: 3 * frame, Dropped: 5},
	}))

	// This rate does not fit the 32 bits of the kernel's older field.
	g.Expect(s.Limit(index, shaper.Bucket{Rate: 100e9, Burst: 1 << 20, Queue: 1 << 20})).To(Succeed())
	g.Expect(s.Read()).To(HaveKeyWithValue(index, HaveField("Rate", 100e9)))

	g.Expect(s.Unlimit(index)).To(Succeed())
	g.Expect(s.Read()).To(BeEmpty())
	g.Expect(s.Unlimit(index)).To(MatchError(HavePrefix("removing a link's rate limit")))
	g.Expect(s.Limit(99, shaper.Bucket{Rate: 80, Burst: frame, Queue: frame})).To(MatchError(HavePrefix("limiting a link's rate")))
}
