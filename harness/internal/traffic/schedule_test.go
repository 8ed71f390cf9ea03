package traffic

import (
	"math/rand/v2"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/topologies"
)

func TestEachLiveDemandIsSentAtItsRateAndInOrder(t *testing.T) {
	g := NewWithT(t)
	demands := []topologies.Demand{{Src: 0, Rate: 1000}, {Src: 1, Rate: 50}, {Src: 2, Rate: 500}, {Src: 3, Rate: 1e-30}}
	dead := topologies.Damage{Routers: []topologies.RouterID{2}}
	s := newSchedule(demands, 0.1, dead, rand.New(rand.NewPCG(1, 0)))
	sent := map[topologies.RouterID]int{}
	var last time.Duration
	for {
		packet, due := s.due(2*time.Second - 1)
		if !due {
			break
		}
		g.Expect(packet.next).To(BeNumerically(">=", last))
		last = packet.next
		sent[packet.src]++
	}
	g.Expect(sent).To(Equal(map[topologies.RouterID]int{0: 200, 1: 10}))

	_, due := newSchedule(nil, 1, dead, nil).due(time.Hour)
	g.Expect(due).To(BeFalse())
}
