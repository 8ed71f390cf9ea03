package relay

import (
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/topologies"
)

const ms = time.Millisecond

func lineOf(g Gomega, links ...topologies.Link) *delayLine {
	graph, err := topologies.New("pair", make([]topologies.Router, 2), links)
	g.Expect(err).NotTo(HaveOccurred())
	return newDelayLine(graph, 1)
}

func TestFramesLeaveWhenDueAndEachLinkKeepsItsOrder(t *testing.T) {
	g := NewWithT(t)
	l := lineOf(g, topologies.Link{A: 0, B: 1, Delay: 10 * ms}, topologies.Link{A: 0, B: 1, Delay: 2 * ms})
	l.add([]byte("slow"), 0, 5*ms)
	l.add([]byte("stamped earlier"), 0, 4*ms)
	l.add([]byte("quick"), 2, 6*ms)
	var order []string
	var due []time.Duration
	for range 3 {
		l.release(func(f *frame) {
			order = append(order, string(f.data))
			due = append(due, f.due)
		})
	}
	g.Expect(order).To(Equal([]string{"quick", "slow", "stamped earlier"}))
	g.Expect(due).To(Equal([]time.Duration{8 * ms, 15 * ms, 15 * ms}))
	g.Expect(l.heldBytes).To(BeZero())

	l.heldBytes = maxHeld - 3
	g.Expect(l.add([]byte("four"), 0, 0)).To(BeFalse())
}

func TestJitterSpreadsEvenlyAboutTheDelay(t *testing.T) {
	g := NewWithT(t)
	link := topologies.Link{A: 0, B: 1, Delay: 10 * ms, Jitter: 2 * ms}
	l := lineOf(g, link)
	counts := map[time.Duration]int{}
	for range 4000 {
		counts[l.drawDelay(l.wires[0].Load()).Truncate(ms)]++
	}
	g.Expect(counts).To(HaveLen(4))
	for delay := 8 * ms; delay < 12*ms; delay += ms {
		g.Expect(counts[delay]).To(BeNumerically("~", 1000, 110))
	}
}

func TestLateness(t *testing.T) {
	g := NewWithT(t)
	r := &Relay{}
	for range 98 {
		r.stats.add(ms, ms+15*time.Microsecond)
	}
	r.stats.add(ms, 3*ms-1)
	r.stats.add(ms, 201*ms)
	late := r.Achieved().LateMS
	g.Expect([]float64{late.P50, late.P99, late.Max}).To(Equal([]float64{0.02, 2, 200}))

	r.noteStall(measure.Span{From: 0, To: ms / 2})
	r.noteStall(measure.Span{From: 10 * ms, To: 15 * ms})
	r.noteStall(measure.Span{From: 12 * ms, To: 15 * ms})
	r.noteStall(measure.Span{From: 20 * ms, To: 22 * ms})
	g.Expect(r.Stalls()).To(Equal([]measure.Span{{From: 10 * ms, To: 15 * ms}, {From: 20 * ms, To: 22 * ms}}))
	g.Expect(r.Stalls()).To(BeEmpty())
}
