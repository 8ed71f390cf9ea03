package trial

import (
	"slices"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/probe"
	"github.com/faultline-net/faultline/harness/internal/relay"
	"github.com/faultline-net/faultline/topologies"
)

// Timed says which flows are probed all through a change. A batch of flows is
// timed at once, and the failure is made again for each batch.
type Timed string

// The choices.
const (
	// TimeAuto times every affected flow of a small lab, and one batch of a large one.
	TimeAuto     Timed = "auto"
	TimeAffected Timed = "affected"
	TimeAll      Timed = "all"
	TimeNone     Timed = "none"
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
	fastestInterval = 200 * time.Microsecond
	slowInterval    = time.Millisecond
	leastConfirm    = 600 * time.Millisecond
	usualBatch      = 8
	largestBatch    = 64
	// smallLab is the most flows that are all checked after each failure.
	smallLab = 2500
	// autoBatches is how many batches TimeAuto allows a lab of at most autoFlows flows.
	autoBatches, autoFlows = 8, 400
	// sampled is how many bystanders are checked in a large lab.
	sampled = 128
)

// settings is how one lab is probed and how long it is watched.
type settings struct {
	interval time.Duration
	batch    int
	probe    probe.Config
	// transit bounds a probe's journey.
	transit time.Duration
	// settle is how long the scheme may go on changing tables after it has noticed a change.
	settle time.Duration
	// hold is how long a flow must be steady to count as back.
	hold time.Duration
	// patience is how long a flow that is out, and may stay so, is watched after settle.
	patience time.Duration
	// confirm is how long a surprising answer is checked again before it is believed.
	confirm time.Duration
	// lossy is set when links lose packets even with nothing failed.
	lossy bool
}

func newSettings(g *topologies.Graph, plan *agents.Plan, interval time.Duration) settings {
	mean, diameter := hopCounts(g)
	delayed, delay := slices.ContainsFunc(g.Links(), relay.Needed), lab.LongestDelay(g)
	s := settings{
		// Enough to go round any loop twice, and no more, since each hop costs time.
		probe:   probe.Config{Graph: g, TTL: min(255, max(32, 4*g.NumRouters())), Quiet: time.Millisecond, Linger: delayed && replicates(plan)},
		transit: time.Duration(min(3*diameter, 2*g.NumRouters())) * delay,
		hold:    3 * time.Millisecond, patience: 50 * time.Millisecond, confirm: leastConfirm,
	}
	perHop, least := hopCost, fastestInterval
	if delayed {
		perHop, least = hopCost+relayCost, slowInterval
		s.probe.Pace, s.probe.Quiet = time.Duration((mean+1)*float64(perHop)), delay+5*time.Millisecond
	}
	for _, link := range g.Links() {
		s.lossy = s.lossy || link.Loss > 0
		if link.Rate > 0 {
			// Probes take at most a quarter of the slowest link.
			s.probe.Pace = max(s.probe.Pace, time.Duration(4*probe.FrameBits/link.Rate*float64(time.Second)))
			s.probe.Quiet = max(s.probe.Quiet, s.probe.Pace+2*time.Millisecond)
		}
	}
	if plan.Signalling != nil {
		s.settle = plan.Signalling.SettleTime
	}
	if d := plan.Daemons; d != nil {
		least, s.hold, s.patience, s.confirm = slowInterval, 500*time.Millisecond, d.RecoveryTime, d.RecoveryTime
	}
	// A repaired path is longer than the mean, and the sender should idle half the time.
	perProbe := max(2*(sendCost+time.Duration((1.5*mean+1)*float64(perHop))), s.probe.Pace)
	if s.interval = interval; interval == 0 {
		const step = 50 * time.Microsecond
		s.interval = max(least, (usualBatch*perProbe + step - 1).Truncate(step))
	}
	s.batch = min(largestBatch, max(1, int(s.interval/perProbe)))
	s.hold = max(s.hold, 3*s.interval)
	return s
}

// Interval returns the time between a timed flow's probes, given the one that was asked for.
func Interval(g *topologies.Graph, plan *agents.Plan, asked time.Duration) time.Duration {
	return newSettings(g, plan, asked).interval
}

// hopCounts gives the mean and the greatest distance in links, from a sample of routers.
func hopCounts(g *topologies.Graph) (mean float64, diameter int) {
	ones := slices.Repeat([]topologies.Cost{1}, len(g.Arcs()))
	sum, pairs := 0, 0
	for r := 0; r < g.NumRouters(); r += 1 + g.NumRouters()/32 {
		for _, d := range g.DistancesFrom(topologies.RouterID(r), ones) {
			if d > 0 && d < topologies.Infinite {
				sum, pairs, diameter = sum+int(d), pairs+1, max(diameter, int(d))
			}
		}
	}
	return float64(sum) / float64(max(pairs, 1)), diameter
}

func replicates(plan *agents.Plan) bool {
	for _, t := range plan.Tables {
		for _, action := range t.All() {
			if action.Replicate {
				return true
			}
		}
	}
	return false
}
