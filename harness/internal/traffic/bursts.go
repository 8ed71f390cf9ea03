package traffic

import (
	"math"
	"math/rand/v2"
	"time"
)

// In bursts, a demand is on for a quarter of the time, at four times its rate. Its
// on and off periods are Pareto distributed, as in models of self-similar traffic.
const (
	burstRate = 4
	meanOn    = 10 * time.Millisecond
	meanOff   = (burstRate - 1) * meanOn
	// paretoShape lies between 1 and 2, where the mean is finite and the variance is not.
	paretoShape = 1.5
	// longestPeriod, in means, keeps one period from outlasting a whole trial.
	longestPeriod = 20
)

// inBursts makes every source of a new schedule send in bursts, at the same mean rate.
func (s *schedule) inBursts(random *rand.Rand) {
	for i := range *s {
		src := &(*s)[i]
		src.bursts = &bursts{random: random}
		// The first period is cut short at random, so that the sources are out of step.
		src.bursts.left = src.bursts.period(meanOn)
		lead := time.Duration(random.Float64() * float64(src.bursts.period(meanOff)))
		src.next = lead + src.bursts.gap(src.next)
	}
	s.order()
}

// bursts is the state of one source that is on and off by turns.
type bursts struct {
	random *rand.Rand
	// left is what remains of the current on period.
	left time.Duration
}

// gap returns the time until the next packet of a source whose mean gap is given.
func (b *bursts) gap(mean time.Duration) time.Duration {
	on := mean / burstRate
	gap := on
	for on > b.left {
		on -= b.left
		gap += b.period(meanOff)
		b.left = b.period(meanOn)
	}
	b.left -= on
	return gap
}

func (b *bursts) period(mean time.Duration) time.Duration {
	const shortest = (paretoShape - 1) / paretoShape
	factor := shortest / math.Pow(1-b.random.Float64(), 1/paretoShape)
	return time.Duration(min(factor, longestPeriod) * float64(mean))
}
