package reports

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// This file holds what the terminal, Markdown and HTML reports all say. Its
// strings carry users' labels as they are: each writer escapes them.

// title says what was tested, and how.
func (r *Result) title() string {
	name := r.Topology.Name
	if r.Options.Scenario != "" {
		name = r.Options.Scenario + " on " + name
	}
	parts := []string{count(len(r.Topology.Routers), "router"), count(len(r.Topology.Links), "link")}
	if len(r.Runs) > 0 {
		parts = append(parts, count(len(r.Runs[0].Failures), "failure"))
	}
	// Each event of a scenario has a mode of its own.
	if r.Options.Mode != "" && r.Options.Scenario == "" {
		parts[len(parts)-1] += " (" + r.Options.Mode + ")"
	}
	if s := r.Shard; s != nil {
		parts = append(parts, fmt.Sprintf("shard %d/%d", s.Index, s.Count))
	}
	how := "predicted from the tables"
	if r.Measured {
		how = "measured from packets"
	}
	return fmt.Sprintf("%s: %s, %s", name, strings.Join(parts, ", "), how)
}

// reason explains the verdict.
func (r *Result) reason() string {
	var violated, unsure []string
	var lossy []*Run
	for i := range r.Runs {
		run := &r.Runs[i]
		s := &run.Summary
		if s.Violated > 0 {
			violated = append(violated, fmt.Sprintf("%s %s in %d of %s", run.Scheme, run.offences(), s.Violated, count(s.Failures, "failure")))
		}
		if s.Inconclusive > 0 {
			unsure = append(unsure, fmt.Sprintf("%d of %s under %s could not be measured", s.Inconclusive, count(s.Failures, "failure"), run.Scheme))
		}
		if s.unrecovered() > 0 {
			lossy = append(lossy, run)
		}
	}
	if faults := slices.Concat(violated, unsure); len(faults) > 0 {
		return strings.Join(faults, "; ") + "."
	}
	reason := "No guarantee was broken and no expectation failed."
	if len(lossy) > 0 {
		reason += fmt.Sprintf(" Flows were still lost under %s.", schemeNames(lossy))
	}
	return reason
}

// offences names the kinds of violation in the run.
func (r *Run) offences() string {
	seen := map[ViolationKind]bool{}
	for i := range r.Failures {
		for _, v := range r.Failures[i].Violations {
			seen[v.Kind] = true
		}
	}
	var said []string
	if seen[BrokeGuarantee] {
		said = append(said, "broke its guarantee")
	}
	if seen[FailedExpectation] {
		said = append(said, "failed an expectation")
	}
	if seen[Mismatch] {
		said = append(said, "departed from the model")
	}
	return cmp.Or(strings.Join(said, " or "), "failed")
}

func (s *Summary) unrecovered() int { return s.Dropped + s.Looped }

// losses says which flows dropped or looped, and is empty if none did.
func (s *Summary) losses() string {
	return nonzero(tally{s.Dropped, "dropped"}, tally{s.Looped, "looped"}, tally{s.UnreachableLooped, "unreachable looped"})
}

// resolutionMS bounds the error of every outage in the run.
func (r *Run) resolutionMS() (worst float64) {
	for i := range r.Failures {
		worst = max(worst, r.Failures[i].ResolutionMS)
	}
	return worst
}

// table returns a header and a row for each scheme.
func (r *Result) table() [][]string {
	header := []string{"scheme", "affected", "recovered", "dropped", "looped", "unreachable"}
	if r.Measured {
		header = append(header, "mismatched", "p50", "p99", "max", "±")
	}
	rows := [][]string{append(header, "stretch")}
	for i := range r.Runs {
		run := &r.Runs[i]
		s := &run.Summary
		row := []string{run.Scheme}
		for _, n := range []int{s.Affected, s.Recovered, s.Dropped, s.Looped, s.Unreachable} {
			row = append(row, strconv.Itoa(n))
		}
		if o := s.OutageMS; r.Measured && o != nil {
			row = append(row, strconv.Itoa(s.Mismatched), ms(o.P50), ms(o.P99), ms(o.Max), ms(run.resolutionMS()))
		} else if r.Measured {
			row = append(row, strconv.Itoa(s.Mismatched), "-", "-", "-", "-")
		}
		stretch := "-"
		if s.StretchMean > 0 {
			stretch = fixed(s.StretchMean, 2)
		}
		rows = append(rows, append(row, stretch))
	}
	return rows
}

// note is a remark on one run.
type note struct {
	Topic string `json:"topic"`
	Text  string `json:"text"`
}

// notes returns the remarks that apply to the run.
func (r *Run) notes() []note {
	return slices.DeleteFunc([]note{
		{"timed", r.timedNote()},
		{"estimate", r.estimateNote()},
		{"probes", r.probesNote()},
		{"restoration", r.restorationNote()},
		{"BFD", r.bfdNote()},
		{"delay", r.delayNote()},
		{"load", r.loadNote()},
		{"traffic", r.trafficNote()},
		{"trials", r.trialsNote()},
	}, func(n note) bool { return n.Text == "" })
}

func (r *Run) timedNote() string {
	s := &r.Summary
	if !s.Measured || s.Affected == 0 {
		return ""
	}
	text := fmt.Sprintf("%d of %s", s.Timed, count(s.Affected, "affected flow"))
	if r.Probes != nil && s.Timed > 0 {
		text += fmt.Sprintf(", with a probe every %s ms", ms(r.Probes.IntervalMS))
	}
	return text
}

// estimateNote sets the scheme's estimates beside what was measured of the same flows.
func (r *Run) estimateNote() string {
	var estimated, measured []float64
	for i := range r.Failures {
		for j := range r.Failures[i].Flows {
			if f := &r.Failures[i].Flows[j]; f.EstimateMS != nil && f.DisruptionMS != nil {
				estimated, measured = append(estimated, *f.EstimateMS), append(measured, *f.DisruptionMS)
			}
		}
	}
	if len(estimated) == 0 {
		return ""
	}
	return fmt.Sprintf("gap between arrivals %s by the scheme's formula; measured %s on the same %s",
		percentiles(estimated).words(), percentiles(measured).words(), count(len(estimated), "flow"))
}

// percentiles ranks the values as a Summary does. There must be some.
func percentiles(values []float64) Percentiles {
	var s Summary
	s.finish(values)
	return *s.OutageMS
}

func (r *Run) probesNote() string {
	s := &r.Summary
	text := nonzero(tally{s.Lost, "lost"}, tally{s.Reordered, "reordered"}, tally{s.Duplicated, "duplicated"})
	if s.TransientLoops > 0 {
		text = strings.TrimPrefix(fmt.Sprintf("%s; %s looped for a while", text, count(s.TransientLoops, "flow")), "; ")
	}
	return text
}

func (r *Run) restorationNote() string {
	s := r.Restoration
	if s == nil || s.Affected+s.Mismatched == 0 {
		return ""
	}
	text := fmt.Sprintf("%d of %s recovered", s.Recovered, count(s.Affected, "flow"))
	if faults := nonzero(tally{s.Dropped, "dropped"}, tally{s.Looped, "looped"},
		tally{s.TransientLoops, "looped for a while"}, tally{s.Mismatched, "mismatched"}); faults != "" {
		text += ", " + faults
	}
	if s.OutageMS != nil {
		text += "; outage " + s.OutageMS.words()
	}
	if probes := nonzero(tally{s.Lost, "lost"}, tally{s.Reordered, "reordered"}, tally{s.Duplicated, "duplicated"}); probes != "" {
		text += "; probes " + probes
	}
	return text
}

func (r *Run) bfdNote() string {
	if r.BFD == nil {
		return ""
	}
	return fmt.Sprintf("%d × %s ms", r.BFD.Multiplier, exact(r.BFD.IntervalMS))
}

func (r *Run) delayNote() string {
	d := r.Delay
	if d == nil || d.Frames == 0 {
		return ""
	}
	return fmt.Sprintf("%s ms a link for %s wanted; late by %s", ms(d.AchievedMS), ms(d.WantedMS), d.LateMS.words())
}

func (r *Run) loadNote() string {
	l := r.Load
	if l == nil {
		return ""
	}
	text := fmt.Sprintf("busiest link %s (cost %.2f)", percent(l.NormalMax), l.NormalCost)
	if l.WorstFailure != "" {
		text += fmt.Sprintf("; at worst %s (cost %.2f) under %s", percent(l.WorstMax), l.WorstCost, l.WorstFailure)
	}
	if r.Summary.Measured {
		text = "predicted " + text
	}
	return text
}

func (r *Run) trafficNote() string {
	var states []string
	describe := func(when string, t *Traffic) {
		states = append(states, fmt.Sprintf("%s, busiest link %s, all within %.1f points of the prediction (of %s, %d lost to congestion and %d to the failure)",
			when, percent(t.Max), 100*t.Error, count(t.Sent, "packet"), t.CongestionLost, t.FailureLost))
	}
	if r.Load != nil && r.Load.Traffic != nil {
		describe("intact", r.Load.Traffic)
	}
	var worst *Failure
	for i := range r.Failures {
		f := &r.Failures[i]
		if f.Load != nil && f.Load.Traffic != nil && (worst == nil || f.Load.Traffic.Max > worst.Load.Traffic.Max) {
			worst = f
		}
	}
	if worst != nil {
		describe("under "+worst.Name, worst.Load.Traffic)
	}
	return strings.Join(states, "; ")
}

func (r *Run) trialsNote() string {
	s := &r.Summary
	if s.Repeated+s.Inconclusive == 0 {
		return ""
	}
	return fmt.Sprintf("%s thrown away, %s inconclusive", count(s.Repeated, "attempt"), count(s.Inconclusive, "trial"))
}

// finding is a list of the trials of one run that need a look.
type finding struct {
	topic string
	items []string
}

// findings lists the violations, the inconclusive trials, and the failures
// under which flows dropped or looped, the worst of those first.
func (r *Run) findings() []finding {
	var violations, unsure, losses []string
	var lossy []*Failure
	for i := range r.Failures {
		f := &r.Failures[i]
		for _, v := range f.Violations {
			violations = append(violations, f.Name+": "+v.words())
		}
		if f.Inconclusive != "" {
			unsure = append(unsure, f.Name+": "+f.Inconclusive)
		}
		if f.Summary.losses() != "" {
			lossy = append(lossy, f)
		}
	}
	slices.SortStableFunc(lossy, func(a, b *Failure) int { return b.Summary.unrecovered() - a.Summary.unrecovered() })
	for _, f := range lossy {
		losses = append(losses, f.Name+": "+f.Summary.losses())
	}
	return slices.DeleteFunc([]finding{{"violated", violations}, {"inconclusive", unsure}, {"flows lost", losses}},
		func(f finding) bool { return len(f.items) == 0 })
}

func (v Violation) words() string {
	if v.Flows > 1 {
		return fmt.Sprintf("%s (%s, %d flows)", v.Message, v.Kind, v.Flows)
	}
	return fmt.Sprintf("%s (%s)", v.Message, v.Kind)
}
