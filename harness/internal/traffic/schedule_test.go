package traffic

import (
	"math/rand/v2"
	"slices"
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

func TestBurstsKeepTheMeanRate(t *testing.T) {
	const slot, slots = 10 * time.Millisecond, 20_000
	random := rand.New(rand.NewPCG(1, 0))
	s := newSchedule([]topologies.Demand{{Rate: 1000}}, 1, topologies.Damage{}, random)
	s.inBursts(random)
	sent := make([]int, slots)
	total := 0
	for {
		packet, due := s.due(slots*slot - 1)
		if !due {
			break
		}
		sent[packet.next/slot]++
		total++
	}
	// Sent evenly, every slot would have 10.
	g := NewWithT(t)
	g.Expect(float64(total) / slots).To(BeNumerically("~", 10, 0.7))
	g.Expect(slices.Min(sent)).To(BeZero())
	g.Expect(slices.Max(sent)).To(BeNumerically("~", 10*burstRate, 1))
}
