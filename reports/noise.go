package reports

import (
	"slices"

	"github.com/faultline-net/faultline/internal/percentile"
)

const (
	// stallMS is what a busy machine may add to one trial without the harness noticing.
	stallMS = 10
	// steadyTrials is how many trials give a median that a stall or two cannot move.
	steadyTrials = 8
	// raceMS is what the order in which daemons hear of a change may cost flows that
	// still have a path. The loser of such a race waits out a hold timer: FRR's is
	// 50 ms for SPF, and twice that the next time.
	raceMS = 100
	// tailMS is how late an agent could be before a run that saw one branch threw the attempt away.
	tailMS = 1
)

// timing describes the outages of some trials. The flows of one trial share its
// luck, so each trial counts once.
type timing struct {
	trials int
	// medianMS is the median of the trials, and spreadMS their interquartile range.
	medianMS, spreadMS float64
	resolutionMS       float64
}

// timingOf takes from each trial that has timings the one at this percentile.
func timingOf(trials []Timings, percent int) timing {
	var picked, resolutions []float64
	for _, t := range trials {
		if len(t.MS) > 0 {
			picked = append(picked, percentile.Of(slices.Sorted(slices.Values(t.MS)), percent))
			resolutions = append(resolutions, t.ResolutionMS)
		}
	}
	if len(picked) == 0 {
		return timing{}
	}
	slices.Sort(picked)
	slices.Sort(resolutions)
	return timing{
		trials:       len(picked),
		medianMS:     percentile.Of(picked, 50),
		spreadMS:     percentile.Of(picked, 75) - percentile.Of(picked, 25),
		resolutionMS: percentile.Of(resolutions, 50),
	}
}

// outages returns the outages of the affected flows.
func (p *Phase) outages() Timings { return Timings{MS: p.OutagesMS, ResolutionMS: p.ResolutionMS} }

// chance is how much an outage varies for reasons that the timings do not show.
type chance struct {
	// alwaysMS applies to any number of trials, and rareMS only to a few: what
	// happens in a trial now and then does not move the median of many.
	alwaysMS, rareMS float64
}

// noiseMS is how far the median of other may exceed that of t by chance.
func (t timing) noiseMS(other timing, c chance) float64 {
	noise := t.resolutionMS + other.resolutionMS + c.alwaysMS + max(t.spreadMS, t.medianMS/10)
	if min(t.trials, other.trials) < steadyTrials {
		noise += c.rareMS
	}
	return noise
}

// chanceIn allows for a stall, and for the time to detect a failure: a failure falls
// anywhere between two BFD packets, but loss of carrier does not wait for BFD.
func (r *Result) chanceIn(run *Run) chance {
	c := chance{rareMS: stallMS}
	onlyCarrier := r.Options.Mode == "carrier" && r.Options.Scenario == ""
	if run.BFD != nil && !onlyCarrier {
		c.alwaysMS = run.BFD.IntervalMS
	}
	return c
}

// hasDaemons reports whether outside routing software made the routes. It has no tables.
func (r *Run) hasDaemons() bool { return r.Plan.Entries == 0 }
