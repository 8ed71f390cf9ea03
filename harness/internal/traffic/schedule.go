package traffic

import (
	"container/heap"
	"math/rand/v2"
	"time"

	"github.com/faultline-net/faultline/topologies"
)

// schedule spaces each demand's packets evenly, from a random start, unless they go in bursts.
type schedule []source

type source struct {
	src, dst    topologies.RouterID
	next, every time.Duration
	// bursts is nil for a source that sends evenly.
	bursts *bursts
}

// newSchedule takes the demands' rates in packets a second for each bit/s. A dead router sends nothing.
func newSchedule(demands []topologies.Demand, packetsPerBit float64, d topologies.Damage, random *rand.Rand) *schedule {
	var s schedule
	for _, demand := range demands {
		// A demand of less than a packet a day would overflow the clock, and adds nothing.
		if rate := demand.Rate * packetsPerBit; rate > 1e-5 && !d.Dead(demand.Src) {
			every := time.Duration(float64(time.Second) / rate)
			s = append(s, source{src: demand.Src, dst: demand.Dst, next: time.Duration(random.Int64N(int64(every))), every: every})
		}
	}
	s.order()
	return &s
}

func (s *schedule) order() { heap.Init(s) }

// due returns the next packet if its time has come.
func (s *schedule) due(now time.Duration) (source, bool) {
	if len(*s) == 0 || (*s)[0].next > now {
		return source{}, false
	}
	first := (*s)[0]
	gap := first.every
	if first.bursts != nil {
		gap = first.bursts.gap(gap)
	}
	(*s)[0].next += gap
	heap.Fix(s, 0)
	return first, true
}

func (s schedule) Len() int           { return len(s) }
func (s schedule) Less(i, j int) bool { return s[i].next < s[j].next }
func (s schedule) Swap(i, j int)      { s[i], s[j] = s[j], s[i] }

// The heap never changes size.
func (*schedule) Push(any) { panic("traffic: the schedule grew") }
func (*schedule) Pop() any { panic("traffic: the schedule shrank") }
