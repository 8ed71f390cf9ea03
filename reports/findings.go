package reports

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// finding is a list of the trials of one run that need a look.
type finding struct {
	topic string
	items []string
}

// findings lists what needs a look in one of the result's runs, the gravest topic first.
func (r *Result) findings(run *Run, labels labels) []finding {
	var violations, unsure, unprobed, regressions []string
	for i := range run.Failures {
		f := &run.Failures[i]
		for _, v := range f.Violations {
			violations = append(violations, labels.failure(f)+": "+v.words())
		}
		if f.Inconclusive != "" {
			unsure = append(unsure, labels.failure(f)+": "+f.Inconclusive)
		}
		if len(f.Unprobed) > 0 {
			unprobed = append(unprobed, labels.failure(f)+": "+f.unprobedWords())
		}
	}
	for _, regression := range r.Baseline.of(run.Scheme) {
		regressions = append(regressions, regression.Message)
	}
	all := []finding{
		{"violated", violations},
		{"regressed", regressions},
		{"improved", r.Baseline.improvementsOf(run.Scheme)},
		{"inconclusive", unsure},
		{"flows lost", run.lossyTrials(labels)},
		{"on return", run.harmfulRestorations(r.Options.failureLimitMS(), labels)},
		{"unprobed", unprobed},
	}
	all = append(all, run.extraFindings(labels)...)
	return slices.DeleteFunc(all, func(f finding) bool { return len(f.items) == 0 })
}

// lossyTrials describes the failures under which flows dropped or looped, the worst first.
func (r *Run) lossyTrials(labels labels) []string {
	lost := func(f *Failure) int { return f.Summary.unrecovered() + f.Summary.Bystanders.unrecovered() }
	var lossy []*Failure
	for i := range r.Failures {
		if f := &r.Failures[i]; f.Summary.losses() != "" {
			lossy = append(lossy, f)
		}
	}
	slices.SortStableFunc(lossy, func(a, b *Failure) int { return lost(b) - lost(a) })
	items := make([]string, len(lossy))
	for i, f := range lossy {
		items[i] = labels.failure(f) + ": " + f.Summary.losses()
	}
	return items
}

// losses says which flows dropped or looped, and is empty if none did.
func (s *Summary) losses() string {
	return nonzero(
		tally{s.Dropped, "dropped"}, tally{s.Looped, "looped"}, tally{s.UnreachableLooped, "unreachable looped"},
		tally{s.Bystanders.Dropped, "dropped as bystanders"}, tally{s.Bystanders.Looped, "looped as bystanders"})
}

// harmfulRestorations describes those that the verdict's line tells of, the longest outage first.
func (r *Run) harmfulRestorations(limitMS float64, labels labels) []string {
	var harmful []*Failure
	for i := range r.Failures {
		if f := &r.Failures[i]; f.restorationHarm(limitMS) != "" {
			harmful = append(harmful, f)
		}
	}
	slices.SortStableFunc(harmful, func(a, b *Failure) int {
		return cmp.Compare(b.Restoration.longestMS(), a.Restoration.longestMS())
	})
	items := make([]string, len(harmful))
	for i, f := range harmful {
		items[i] = labels.failure(f) + ": " + f.restorationHarm(limitMS)
	}
	return items
}

// restorationHarm is empty unless the restoration looped or exceeded the failure's limit.
func (f *Failure) restorationHarm(limitMS float64) string {
	back := f.Restoration
	if back == nil {
		return ""
	}
	var harms []string
	if loops := back.Summary.loops(); loops > 0 {
		harms = append(harms, count(loops, "flow")+" looped")
	}
	if back.exceeds(limitMS) {
		harms = append(harms, fmt.Sprintf("an outage of %s ms", ms(back.longestMS())))
	}
	return strings.Join(harms, ", ")
}

func (f *Failure) unprobedWords() string {
	return "no probe crossed " + strings.Join(firstFew(f.Unprobed, 4), ", ")
}

func (v Violation) words() string {
	if v.Flows > 1 {
		return fmt.Sprintf("%s (%s, %d flows)", v.Message, v.Kind, v.Flows)
	}
	return fmt.Sprintf("%s (%s)", v.Message, v.Kind)
}

// firstUnhealed returns the run's first violation that has a router's routes or log, or nil.
func (r *Run) firstUnhealed() *Violation {
	for i := range r.Failures {
		for j := range r.Failures[i].Violations {
			if v := &r.Failures[i].Violations[j]; v.Routes != "" || v.Log != "" {
				return v
			}
		}
	}
	return nil
}

// routerState gives the first n of the router's routes and the last n lines of its log, made printable.
func (v *Violation) routerState(n int) []string {
	var lines []string
	add := func(heading string, items []string) {
		if len(items) > 0 {
			lines = append(lines, heading+" of "+printable(v.Router)+":")
		}
		for _, item := range items {
			lines = append(lines, "  "+printable(item))
		}
	}
	add("routes", firstFew(linesOf(v.Routes), n))
	add("log", lastFew(linesOf(v.Log), n))
	return lines
}
