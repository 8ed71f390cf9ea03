package reports

import (
	"encoding/json"
	"math"
	"slices"
)

// Summary counts the flows of one failure or of many.
type Summary struct {
	Failures int `json:"failures"`
	// Affected is Recovered + Dropped + Looped.
	Affected          int `json:"affected"`
	Recovered         int `json:"recovered"`
	Dropped           int `json:"dropped"`
	Looped            int `json:"looped"`
	Unreachable       int `json:"unreachable"`
	UnreachableLooped int `json:"unreachable_looped"`
	// Violated counts the failures that have a Violation.
	Violated int `json:"violated"`
	// StretchMean, StretchMax and ExtraHopsMean are over the recovered flows.
	StretchMean   float64 `json:"stretch_mean,omitempty"`
	StretchMax    float64 `json:"stretch_max,omitempty"`
	ExtraHopsMean float64 `json:"extra_hops_mean,omitempty"`
	Measurements
}

// Measurements is the part of a Summary that only packets can tell.
type Measurements struct {
	// Measured is false in a prediction, whose JSON has none of these fields.
	Measured bool `json:"measured"`
	// Checked counts the flows whose outcome and path were probed, and Timed the
	// affected ones that were probed all through the change.
	Checked    int `json:"checked"`
	Timed      int `json:"timed"`
	Mismatched int `json:"mismatched"`
	// Inconclusive counts failures, and Repeated the attempts thrown away.
	Inconclusive int `json:"inconclusive"`
	Repeated     int `json:"repeated"`
	// TransientLoops counts the flows that looped for a while only.
	TransientLoops int `json:"transient_loops"`
	// Lost, Reordered and Duplicated count probes of reachable flows.
	Lost       int `json:"lost"`
	Reordered  int `json:"reordered"`
	Duplicated int `json:"duplicated"`
	// OutageMS is nil when no timed flow recovered.
	OutageMS *Percentiles `json:"outage_ms,omitempty"`
}

// Percentiles describe a distribution, by nearest rank.
type Percentiles struct {
	P50 float64 `json:"p50"`
	P99 float64 `json:"p99"`
	Max float64 `json:"max"`
}

// MarshalJSON leaves the Measurements out of a prediction.
func (s Summary) MarshalJSON() ([]byte, error) {
	type plain Summary
	if s.Measured {
		return json.Marshal(plain(s))
	}
	return json.Marshal(struct {
		plain
		// These shadow the fields of Measurements.
		Measured       bool `json:"measured,omitempty"`
		Checked        int  `json:"checked,omitempty"`
		Timed          int  `json:"timed,omitempty"`
		Mismatched     int  `json:"mismatched,omitempty"`
		Inconclusive   int  `json:"inconclusive,omitempty"`
		Repeated       int  `json:"repeated,omitempty"`
		TransientLoops int  `json:"transient_loops,omitempty"`
		Lost           int  `json:"lost,omitempty"`
		Reordered      int  `json:"reordered,omitempty"`
		Duplicated     int  `json:"duplicated,omitempty"`
	}{plain: plain(s)})
}

// Count adds one flow to the phase's Summary and OutagesMS, but not to its Flows.
// Run.Summarize finishes the figures.
func (p *Phase) Count(f *Flow) {
	s := &p.Summary
	if f.Mismatch != "" {
		s.Mismatched++
	}
	if f.Outcome != Looped && f.LoopedProbes > 0 {
		s.TransientLoops++
	}
	if !f.Reachable {
		s.Unreachable++
		if f.Outcome == Looped {
			s.UnreachableLooped++
		}
		return
	}
	s.Lost += f.Lost
	s.Reordered += f.Reordered
	s.Duplicated += f.Duplicated
	if f.Bystander {
		return
	}
	s.Affected++
	if f.Timed {
		s.Timed++
	}
	switch f.Outcome {
	case Recovered:
		s.addRecovered(1, f.Stretch, f.Stretch, float64(f.ExtraHops))
		if f.OutageMS != nil {
			p.OutagesMS = append(p.OutagesMS, *f.OutageMS)
			p.ResolutionMS = max(p.ResolutionMS, f.ResolutionMS)
		}
	case Dropped:
		s.Dropped++
	case Looped:
		s.Looped++
	}
}

func (s *Summary) addRecovered(n int, stretchMean, stretchMax, extraHopsMean float64) {
	if n == 0 {
		return
	}
	s.Recovered += n
	share := float64(n) / float64(s.Recovered)
	s.StretchMean += (stretchMean - s.StretchMean) * share
	s.ExtraHopsMean += (extraHopsMean - s.ExtraHopsMean) * share
	s.StretchMax = max(s.StretchMax, stretchMax)
}

func (s *Summary) add(o Summary) {
	s.Failures += o.Failures
	s.Affected += o.Affected
	s.addRecovered(o.Recovered, o.StretchMean, o.StretchMax, o.ExtraHopsMean)
	s.Dropped += o.Dropped
	s.Looped += o.Looped
	s.Unreachable += o.Unreachable
	s.UnreachableLooped += o.UnreachableLooped
	s.Violated += o.Violated
	s.Measured = s.Measured || o.Measured
	s.Checked += o.Checked
	s.Timed += o.Timed
	s.Mismatched += o.Mismatched
	s.Inconclusive += o.Inconclusive
	s.Repeated += o.Repeated
	s.TransientLoops += o.TransientLoops
	s.Lost += o.Lost
	s.Reordered += o.Reordered
	s.Duplicated += o.Duplicated
}

// finish sets the percentiles and rounds the means.
func (s *Summary) finish(outages []float64) {
	for _, v := range []*float64{&s.StretchMean, &s.StretchMax, &s.ExtraHopsMean} {
		*v = math.Round(*v*1e4) / 1e4
	}
	s.OutageMS = nil
	if len(outages) > 0 {
		sorted := slices.Sorted(slices.Values(outages))
		rank := func(percent int) float64 { return sorted[(len(sorted)*percent+99)/100-1] }
		s.OutageMS = &Percentiles{P50: rank(50), P99: rank(99), Max: rank(100)}
	}
}

// Summarize computes the run's Summary, its Restoration and the worst case of
// its Load from its Failures.
func (r *Run) Summarize() {
	r.Summary, r.Restoration = Summary{Measurements: Measurements{Measured: r.Runtime != ""}}, nil
	var outages, restorationOutages []float64
	for i := range r.Failures {
		f := &r.Failures[i]
		f.Summary.Failures = 1
		f.Summary.Violated = min(len(f.Violations), 1)
		f.Summary.Inconclusive = min(len(f.Inconclusive), 1)
		f.Summary.Repeated = len(f.Repeats)
		f.Summary.finish(f.OutagesMS)
		r.Summary.add(f.Summary)
		outages = append(outages, f.OutagesMS...)
		if back := f.Restoration; back != nil {
			if r.Restoration == nil {
				r.Restoration = &Summary{}
			}
			back.Summary.Failures = 1
			back.Summary.finish(back.OutagesMS)
			r.Restoration.add(back.Summary)
			restorationOutages = append(restorationOutages, back.OutagesMS...)
		}
	}
	r.Summary.finish(outages)
	if r.Restoration != nil {
		r.Restoration.finish(restorationOutages)
	}
	r.summarizeLoad()
}

func (r *Run) summarizeLoad() {
	if r.Load == nil {
		return
	}
	var worst *Failure
	for i := range r.Failures {
		if f := &r.Failures[i]; f.Load != nil && (worst == nil || f.Load.Max > worst.Load.Max) {
			worst = f
		}
	}
	if worst == nil {
		return
	}
	r.Load.WorstFailure, r.Load.WorstMax, r.Load.WorstCost = worst.Name, worst.Load.Max, worst.Load.Cost
	for i, u := range worst.Load.Links[:min(len(worst.Load.Links), len(r.Load.Links))] {
		r.Load.Links[i].Worst = u
	}
}

// Verdict is the overall answer of a Result.
type Verdict string

// The verdicts.
const (
	Held         Verdict = "held"
	Violated     Verdict = "violated"
	Inconclusive Verdict = "inconclusive"
)

// Verdict is Violated if any trial has a Violation, else Inconclusive if any
// could not be measured, else Held.
func (r *Result) Verdict() Verdict {
	verdict := Held
	for i := range r.Runs {
		switch s := &r.Runs[i].Summary; {
		case s.Violated > 0:
			return Violated
		case s.Inconclusive > 0:
			verdict = Inconclusive
		}
	}
	return verdict
}
