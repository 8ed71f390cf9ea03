package trial

import (
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/topologies"
)

// What probes cost the sender, with room to spare, on a core of about 3 GHz. The
// rate is set from these and not from a trial run, so that two runs lose
// comparable numbers of probes.
const (
	sendCost  = 4 * time.Microsecond
	hopCost   = 2 * time.Microsecond
	relayCost = 12 * time.Microsecond
)

const (
	usualInterval   = 200 * time.Microsecond
	delayedInterval = time.Millisecond
	intervalStep    = 50 * time.Microsecond
	usualBatch      = 8
	largestBatch    = 64
)

// Pacing is how fast one lab is probed.
type Pacing struct {
	// Interval is the usual time between a timed flow's probes, and FlowsAtOnce is
	// how many flows the sender can probe at that rate.
	Interval    time.Duration
	FlowsAtOnce int
	// Chosen is set if the user gave the interval.
	Chosen bool
	// Fastest is the shortest interval at which one flow can be probed.
	Fastest time.Duration
	// TTL is enough to go round any loop twice, and no more, since each hop costs time.
	TTL int
	// Spacing is the least time between two probes when paths are traced.
	Spacing time.Duration
	// Unseen is how long a probe can go uncaptured and still be on its way.
	Unseen time.Duration
	// Transit bounds a probe's journey.
	Transit time.Duration
	// Lossy is set when links lose packets even with nothing failed.
	Lossy bool
}

// NewPacing works out the pacing of a network. An interval of zero is chosen to
// suit it, and is then no shorter than finest. A probe's size is zero for the least.
func NewPacing(g *topologies.Graph, interval, finest time.Duration, size int) Pacing {
	bits := float64(max(measure.ProbeBits, 8*size))
	meanHops, diameter := hopCounts(g)
	var longestDelay time.Duration
	for _, link := range g.Links() {
		longestDelay = max(longestDelay, link.Delay+link.Jitter)
	}
	p := Pacing{
		Interval: interval,
		Chosen:   interval > 0,
		TTL:      min(255, max(32, 4*g.NumRouters())),
		Unseen:   time.Millisecond,
		Transit:  time.Duration(min(3*diameter, 2*g.NumRouters())) * longestDelay,
	}
	perHop := hopCost
	shortest := max(finest, usualInterval)
	if longestDelay > 0 {
		perHop += relayCost
		shortest = max(shortest, delayedInterval)
		p.Spacing = time.Duration((meanHops + 1) * float64(perHop))
		p.Unseen = longestDelay + 5*time.Millisecond
	}
	for _, link := range g.Links() {
		p.Lossy = p.Lossy || link.Loss > 0
		if link.Rate > 0 {
			// Probes take at most a quarter of the slowest link.
			quarterRate := time.Duration(4 * bits / link.Rate * float64(time.Second))
			p.Spacing = max(p.Spacing, quarterRate)
			p.Unseen = max(p.Unseen, p.Spacing+2*time.Millisecond)
		}
	}

	// A repaired path is longer than the mean, and the sender should idle half the time.
	repairedHops := 1.5*meanHops + 1
	perProbe := 2 * (sendCost + time.Duration(repairedHops*float64(perHop)))
	perProbe = max(perProbe, p.Spacing)
	if !p.Chosen {
		p.Interval = max(shortest, roundUp(usualBatch*perProbe, intervalStep))
	}
	p.FlowsAtOnce = min(largestBatch, max(1, int(p.Interval/perProbe)))
	p.Fastest = min(p.Interval, roundUp(perProbe, intervalStep))
	return p
}

// Shared returns the pacing of one of several labs whose senders share a core. Much of
// a sender's work is waking up, so it does that half as often if it may: not if
// probes are counted against a limit.
func (p Pacing) Shared(labs int, finestLimit time.Duration, counted bool) Pacing {
	hasRoom := !counted && (finestLimit == 0 || 2*probesPerLimit*p.Interval <= finestLimit)
	if !p.Chosen && hasRoom && p.Interval >= time.Millisecond {
		p.Interval *= 2
		p.FlowsAtOnce *= 2
	}
	p.FlowsAtOnce = max(1, p.FlowsAtOnce/labs)
	return p
}

func roundUp(d, step time.Duration) time.Duration { return (d + step - 1).Truncate(step) }

// hopCounts gives the mean and the greatest distance in links, from a sample of routers.
func hopCounts(g *topologies.Graph) (mean float64, diameter int) {
	ones := slices.Repeat([]topologies.Cost{1}, len(g.Arcs()))
	sum, pairs := 0, 0
	for r := 0; r < g.NumRouters(); r += 1 + g.NumRouters()/32 {
		for _, d := range g.DistancesFrom(topologies.RouterID(r), ones) {
			if d > 0 && d < topologies.Infinite {
				sum += int(d)
				pairs++
				diameter = max(diameter, int(d))
			}
		}
	}
	return float64(sum) / float64(max(pairs, 1)), diameter
}
