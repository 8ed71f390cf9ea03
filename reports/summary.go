package reports

import (
	"encoding/json"
	"math"
	"slices"

	"github.com/faultline-net/faultline/internal/percentile"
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
	// Bystanders is the harm to the flows that are not counted as affected.
	Bystanders Bystanders `json:"bystanders,omitzero"`
	// WasDown counts, in a restoration, the flows that the failure had left without
	// a path, and ReturnMS is how long the timed ones took to come back. Neither
	// OutageMS nor Lost includes them.
	WasDown  int          `json:"was_down,omitempty"`
	ReturnMS *Percentiles `json:"return_ms,omitempty"`
}

// Bystanders counts the reachable flows that came to harm although their path did
// not cross the failure.
type Bystanders struct {
	// Harmed counts those that lost a probe or looped, and Dropped and Looped
	// those of them that did not recover.
	Harmed  int `json:"harmed"`
	Dropped int `json:"dropped"`
	Looped  int `json:"looped"`
	// TransientLoops and Lost are their share of the Summary's.
	TransientLoops int `json:"transient_loops"`
	Lost           int `json:"lost"`
	// OutageMS is over the timed ones that recovered.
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
	s.WasDown += o.WasDown
	s.Bystanders.Harmed += o.Bystanders.Harmed
	s.Bystanders.Dropped += o.Bystanders.Dropped
	s.Bystanders.Looped += o.Bystanders.Looped
	s.Bystanders.TransientLoops += o.Bystanders.TransientLoops
	s.Bystanders.Lost += o.Bystanders.Lost
}

func (s *Summary) unrecovered() int    { return s.Dropped + s.Looped }
func (b *Bystanders) unrecovered() int { return b.Dropped + b.Looped }

// loops counts the flows that looped at all: for good or for a while, whatever their kind.
func (s *Summary) loops() int {
	return s.Looped + s.UnreachableLooped + s.Bystanders.Looped + s.TransientLoops
}

// percentilesOf returns nil if there are no values.
func percentilesOf(values []float64) *Percentiles {
	if len(values) == 0 {
		return nil
	}
	sorted := slices.Sorted(slices.Values(values))
	return &Percentiles{P50: percentile.Of(sorted, 50), P99: percentile.Of(sorted, 99), Max: percentile.Of(sorted, 100)}
}

// finish rounds the means, and sets the percentiles from the phases that the summary covers.
func (s *Summary) finish(phases ...*Phase) {
	for _, v := range []*float64{&s.StretchMean, &s.StretchMax, &s.ExtraHopsMean} {
		*v = math.Round(*v*1e4) / 1e4
	}
	var outages, bystanderOutages, returns []float64
	for _, p := range phases {
		outages = append(outages, p.OutagesMS...)
		bystanderOutages = append(bystanderOutages, p.BystanderOutages.MS...)
		returns = append(returns, p.Returns.MS...)
	}
	s.OutageMS = percentilesOf(outages)
	s.Bystanders.OutageMS = percentilesOf(bystanderOutages)
	s.ReturnMS = percentilesOf(returns)
}

// total finishes the summary of each phase, and returns their sum.
func total(phases []*Phase) Summary {
	var sum Summary
	for _, p := range phases {
		p.Summary.Failures = 1
		p.Summary.finish(p)
		sum.add(p.Summary)
	}
	sum.finish(phases...)
	return sum
}

// Summarize computes the run's Summary, its Restoration and the worst case of
// its Load from its Failures.
func (r *Run) Summarize() {
	var failures, restorations []*Phase
	for i := range r.Failures {
		f := &r.Failures[i]
		f.Summary.Violated = min(len(f.Violations), 1)
		f.Summary.Inconclusive = min(len(f.Inconclusive), 1)
		f.Summary.Repeated = len(f.Repeats)
		failures = append(failures, &f.Phase)
		if f.Restoration != nil {
			restorations = append(restorations, f.Restoration)
		}
	}
	r.Summary = total(failures)
	if r.Runtime != "" {
		r.Summary.Measured = true
	}
	r.Restoration = nil
	if len(restorations) > 0 {
		r.Restoration = new(total(restorations))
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
	r.findPeakLoads()
}
