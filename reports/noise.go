package reports

import (
	"math"
	"slices"
)

const (
	// stallMS is what a busy machine may add to one trial without the harness noticing.
	stallMS = 10
	// steadyTrials is how many trials give a median that a stall or two cannot move.
	steadyTrials = 8
)

// timing describes the outages of some trials. The flows of one trial share its
// luck, so each trial counts once, by its median.
type timing struct {
	trials int
	// medianMS is the median of the trials, and spreadMS their interquartile range.
	medianMS, spreadMS float64
	resolutionMS       float64
}

func timingOf(trials []*Failure) timing {
	var medians, resolutions []float64
	for _, f := range trials {
		if o := f.Summary.OutageMS; o != nil {
			medians, resolutions = append(medians, o.P50), append(resolutions, f.ResolutionMS)
		}
	}
	if len(medians) == 0 {
		return timing{}
	}
	slices.Sort(medians)
	slices.Sort(resolutions)
	return timing{len(medians), quantile(medians, 0.5), quantile(medians, 0.75) - quantile(medians, 0.25), quantile(resolutions, 0.5)}
}

// quantile picks by nearest rank.
func quantile(sorted []float64, q float64) float64 {
	return sorted[max(int(math.Ceil(q*float64(len(sorted))))-1, 0)]
}

// noiseMS is how far the median of other may exceed that of t by chance.
func (t timing) noiseMS(other timing, detectionMS float64) float64 {
	noise := t.resolutionMS + other.resolutionMS + detectionMS + max(t.spreadMS, t.medianMS/10)
	if min(t.trials, other.trials) < steadyTrials {
		noise += stallMS
	}
	return noise
}

// detectionMS is how much the time to detect a failure varies: a failure falls
// anywhere between two BFD packets, but loss of carrier does not wait for BFD.
func (r *Result) detectionMS(run *Run) float64 {
	if run.BFD == nil || (r.Options.Mode == "carrier" && r.Options.Scenario == "") {
		return 0
	}
	return run.BFD.IntervalMS
}
