package reports

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// coverage is the share of the affected flows that recovered.
func (s *Summary) coverage() float64 {
	if s.Affected == 0 {
		return 0
	}
	return float64(s.Recovered) / float64(s.Affected)
}

// best names the best scheme and says why. It is empty if there is no choice to make.
func (r *Result) best() string {
	leaders, reasons := r.leaders()
	if len(leaders) == 0 {
		return ""
	}
	if len(leaders) > 1 {
		return fmt.Sprintf("%s alike. Each recovers %s.", schemeNames(leaders), reasons)
	}
	return fmt.Sprintf("%s. It recovers %s.", leaders[0].Scheme, reasons)
}

// leaders narrows the schemes down by coverage, and breaks ties by loops, outage,
// load, stretch and state, in that order. The reasons follow the word "recovers".
func (r *Result) leaders() (left []*Run, reasons string) {
	// The schemes of an unfinished sweep have not met the same failures.
	if r.Unfinished != "" {
		return nil, ""
	}
	for i := range r.Runs {
		if r.Runs[i].Summary.Affected > 0 {
			left = append(left, &r.Runs[i])
		}
	}
	if len(left) < 2 {
		return nil, ""
	}
	// keep drops the runs that score higher than some other, and returns them.
	keep := func(score func(*Run) float64) (beaten []*Run) {
		var kept []*Run
		lowest := math.Inf(1)
		for _, run := range left {
			lowest = min(lowest, score(run))
		}
		for _, run := range left {
			if score(run) > lowest {
				beaten = append(beaten, run)
			} else {
				kept = append(kept, run)
			}
		}
		left = kept
		return beaten
	}

	keep(func(run *Run) float64 { return -run.Summary.coverage() })
	reasons = "every affected flow"
	if s := &left[0].Summary; s.Recovered < s.Affected {
		reasons = fmt.Sprintf("%.1f%% of the affected flows", math.Floor(1000*s.coverage())/10)
	}
	if slices.ContainsFunc(left, func(run *Run) bool { return run.Summary.Inconclusive > 0 }) {
		reasons += " that could be measured"
	}
	var edges []string
	tieBreak := func(edge string, score func(*Run) float64) {
		if beaten := keep(score); len(beaten) > 0 {
			edges = append(edges, edge+" than "+schemeNames(beaten))
		}
	}
	tieBreak("fewer looping flows", func(run *Run) float64 { return float64(run.Summary.Looped + run.Summary.UnreachableLooped) })
	tieBreak("a shorter outage", r.slowerThanSome(left))
	if !slices.ContainsFunc(left, func(run *Run) bool { return run.Load == nil }) {
		tieBreak("a lower worst load", func(run *Run) float64 { return math.Round(100 * run.Load.WorstMax) })
	}
	tieBreak("less stretch", func(run *Run) float64 { return math.Round(100 * run.Summary.StretchMean) })
	if !slices.ContainsFunc(left, func(run *Run) bool { return run.Plan.Entries == 0 }) {
		tieBreak("fewer table entries", func(run *Run) float64 { return float64(run.Plan.Entries) })
	}
	if len(edges) > 0 {
		reasons += ", with " + strings.Join(edges, ", and ")
	}
	return left, reasons
}

// slowerThanSome scores 1 for a run whose outage exceeds the quickest of the
// runs by more than the noise, and 0 for the others.
func (r *Result) slowerThanSome(runs []*Run) func(*Run) float64 {
	timings := map[*Run]timing{}
	var quickest *Run
	for _, run := range runs {
		trials := make([]Timings, len(run.Failures))
		for i := range trials {
			trials[i] = run.Failures[i].outages()
		}
		t := timingOf(trials, 50)
		timings[run] = t
		if t.trials > 0 && (quickest == nil || t.medianMS < timings[quickest].medianMS) {
			quickest = run
		}
	}
	return func(run *Run) float64 {
		t, q := timings[run], timings[quickest]
		if t.trials > 0 && t.medianMS > q.medianMS+q.noiseMS(t, r.chanceIn(quickest)) {
			return 1
		}
		return 0
	}
}

func schemeNames(runs []*Run) string {
	names := make([]string, len(runs))
	for i, run := range runs {
		names[i] = run.Scheme
	}
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return strings.Join(names, "")
}
