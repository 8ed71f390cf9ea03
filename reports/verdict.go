package reports

import (
	"fmt"
	"slices"
	"strings"
)

// Verdict is the overall answer of a Result.
type Verdict string

// The verdicts.
const (
	Held         Verdict = "held"
	Violated     Verdict = "violated"
	Inconclusive Verdict = "inconclusive"
)

// Verdict is Violated if any trial has a Violation or the result is worse than its
// baseline. Otherwise it is Inconclusive if a trial could not be measured, the sweep
// is Unfinished or the baseline could not be compared, and otherwise Held.
// Every report and the command's exit status follow it.
func (r *Result) Verdict() Verdict {
	switch {
	case len(r.faults()) > 0:
		return Violated
	case len(r.gaps()) > 0:
		return Inconclusive
	}
	return Held
}

// faults gives a clause for each thing that makes the result violated.
func (r *Result) faults() []string {
	var faults []string
	for i := range r.Runs {
		run := &r.Runs[i]
		if s := &run.Summary; s.Violated > 0 {
			faults = append(faults, fmt.Sprintf("%s %s in %d of %s", run.Scheme, run.offences(), s.Violated, count(s.Failures, "failure")))
		}
	}
	for _, scheme := range r.Baseline.worseSchemes() {
		faults = append(faults, scheme+" is worse than the baseline")
	}
	return faults
}

// gaps gives a clause for each thing that keeps the result from being complete.
func (r *Result) gaps() []string {
	var gaps []string
	for i := range r.Runs {
		run := &r.Runs[i]
		if s := &run.Summary; s.Inconclusive > 0 {
			gaps = append(gaps, fmt.Sprintf("%d of %s under %s could not be measured", s.Inconclusive, count(s.Failures, "failure"), run.Scheme))
		}
	}
	if r.Unfinished != "" {
		gaps = append(gaps, "the sweep is unfinished: "+r.Unfinished)
	}
	if r.Baseline != nil && r.Baseline.Error != "" {
		gaps = append(gaps, r.Baseline.Error)
	}
	return gaps
}

// reason explains the verdict, and tells of harm that no limit covered.
func (r *Result) reason() string {
	var sentences []string
	if clauses := slices.Concat(r.faults(), r.gaps()); len(clauses) > 0 {
		sentences = []string{strings.Join(clauses, "; ") + "."}
	} else {
		sentences = r.heldSentences()
	}
	for i := range r.Runs {
		if harm := r.Runs[i].restorationHarm(r.Options.failureLimitMS()); harm != "" {
			sentences = append(sentences, harm)
		}
	}
	return strings.Join(sentences, " ")
}

func (r *Result) heldSentences() []string {
	sentences := []string{"No guarantee was broken and no expectation failed."}
	if r.Baseline != nil {
		sentences = append(sentences, "No worse than the baseline.")
	}
	var lossy, harmful []*Run
	for i := range r.Runs {
		run := &r.Runs[i]
		if run.Summary.unrecovered()+run.Summary.Bystanders.unrecovered() > 0 {
			lossy = append(lossy, run)
		}
		if run.Summary.Bystanders.Harmed > 0 {
			harmful = append(harmful, run)
		}
	}
	if len(lossy) > 0 {
		sentences = append(sentences, fmt.Sprintf("Flows were still lost under %s.", schemeNames(lossy)))
	}
	if len(harmful) > 0 {
		sentences = append(sentences, fmt.Sprintf("Bystanders were harmed under %s.", schemeNames(harmful)))
	}
	return sentences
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
	if seen[Unhealed] {
		said = append(said, "did not heal")
	}
	if len(said) == 0 {
		return "failed"
	}
	return strings.Join(said, " or ")
}

// restorationHarm gives a sentence if restorations looped, or kept a working flow
// out for longer than a failure may. A limit of 0 is none.
func (r *Run) restorationHarm(limitMS float64) string {
	var looping, slow int
	var longestMS float64
	for i := range r.Failures {
		back := r.Failures[i].Restoration
		if back == nil {
			continue
		}
		if back.Summary.loops() > 0 {
			looping++
		}
		if back.exceeds(limitMS) {
			slow++
			longestMS = max(longestMS, back.longestMS())
		}
	}
	var harms []string
	if looping > 0 {
		harms = append(harms, count(looping, "restoration")+" looped")
	}
	if slow > 0 {
		harms = append(harms, fmt.Sprintf("%s lost up to %s ms, over the failure's limit of %s ms",
			count(slow, "restoration"), ms(longestMS), exact(limitMS)))
	}
	if len(harms) == 0 {
		return ""
	}
	return fmt.Sprintf("Under %s, %s.", r.Scheme, strings.Join(harms, " and "))
}

// failureLimitMS is the tightest limit on every flow's outage under a failure, or zero.
func (o *Options) failureLimitMS() float64 {
	if o.MaxOutageMS > 0 && o.ExpectedOutageMS > 0 {
		return min(o.MaxOutageMS, o.ExpectedOutageMS)
	}
	return max(o.MaxOutageMS, o.ExpectedOutageMS)
}

func (p *Phase) exceeds(limitMS float64) bool { return limitMS > 0 && p.longestMS() > limitMS }

// longestMS is LongestOutageMS, which stored results may lack.
func (p *Phase) longestMS() float64 {
	if affected := p.Summary.OutageMS; affected != nil {
		return max(p.LongestOutageMS, affected.Max)
	}
	return p.LongestOutageMS
}
