package reports

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/internal/shell"
)

// notableMS is the share of an outage from which its cause is worth a reader's time, if it broke no limit.
const notableMS = 10

// explanation is a group of like causes in one run, by the weightiest of them.
type explanation struct {
	run     *Run
	failure *Failure
	cause   Cause
	// alarming says that its failure counts against the verdict.
	alarming bool
	// others names the other failures that have such a cause.
	others []string
}

// explanations lists those of all runs, the weightiest first.
func (r *Result) explanations() []explanation {
	var all []explanation
	for i := range r.Runs {
		run := &r.Runs[i]
		regressed := r.regressedFailures(run)
		for j := range run.Failures {
			f := &run.Failures[j]
			alarming := len(f.Violations) > 0 || regressed[f.Name]
			for k, c := range f.notableCauses(r.Options.failureLimitMS()) {
				if c.Lasting || c.MS >= notableMS || (alarming && k == 0) {
					all = append(all, explanation{run: run, failure: f, cause: c, alarming: alarming})
				}
			}
		}
	}
	slices.SortStableFunc(all, func(a, b explanation) int {
		return cmp.Or(b.rank()-a.rank(), cmp.Compare(b.cause.MS, a.cause.MS), b.cause.Flows-a.cause.Flows)
	})
	return grouped(all)
}

// notableCauses adds those of a restoration that did harm to the failure's own.
func (f *Failure) notableCauses(limitMS float64) []Cause {
	causes := slices.Clone(f.Causes)
	brokeLimit := slices.ContainsFunc(f.Violations, func(v Violation) bool { return v.onRestoration() })
	if f.Restoration == nil || (f.restorationHarm(limitMS) == "" && !brokeLimit) {
		return causes
	}
	for _, c := range f.Restoration.Causes {
		if !c.Lasting {
			c.Message = "On restoration: " + c.Message
			causes = append(causes, c)
		}
	}
	return causes
}

func (e *explanation) rank() int {
	rank := 0
	if e.alarming {
		rank += 2
	}
	if e.cause.Lasting {
		rank++
	}
	return rank
}

// grouped folds each explanation into the first that is like it.
func grouped(all []explanation) []explanation {
	var groups []explanation
	for _, e := range all {
		at := slices.IndexFunc(groups, func(g explanation) bool {
			return g.run == e.run && g.cause.Kind == e.cause.Kind && g.cause.Detail == e.cause.Detail && g.cause.Lasting == e.cause.Lasting
		})
		if at < 0 {
			groups = append(groups, e)
			continue
		}
		if g := &groups[at]; g.failure != e.failure && !slices.Contains(g.others, e.failure.Name) {
			g.others = append(g.others, e.failure.Name)
		}
	}
	return groups
}

// heading says what kind of cause it is, and where it shows.
func (e *explanation) heading(r *Result) string {
	text := fmt.Sprintf("%s under %s", e.cause.Kind, e.failure.Name)
	if len(e.others) > 0 {
		text += fmt.Sprintf(", and alike under %d more (%s)", len(e.others), strings.Join(firstFew(e.others, 2), ", "))
	}
	if len(r.Runs) > 1 {
		text = e.run.Scheme + ": " + text
	}
	return text
}

// command repeats its failure. It is empty if none can.
func (e *explanation) command(r *Result) string {
	switch {
	case e.run.Command != "" && r.Options.Scenario != "":
		return e.run.Command
	case e.run.Command != "":
		return e.run.Command + " --fail " + shell.Quote(e.failure.Name)
	case e.failure.Scenario != "":
		return "faultline run " + shell.Quote(e.failure.Scenario)
	}
	return ""
}

// explanations writes the first few.
func (p *page) explanations(r *Result) {
	all := r.explanations()
	for i, e := range all[:min(len(all), textFindings)] {
		p.wrap(fmt.Sprintf("%d. ", i+1), e.heading(r))
		p.wrap("   ", e.cause.Message)
		// A command that was wrapped could not be copied.
		if command := e.command(r); command != "" {
			fmt.Fprintf(p, "   $ %s\n", printable(command))
		}
	}
	if len(all) > textFindings {
		p.wrap("", "The result has "+count(len(all)-textFindings, "more kind")+" of cause.")
	}
	if len(all) > 0 {
		p.WriteByte('\n')
	}
}

func (r *Result) markdownExplanations() string {
	all := r.explanations()
	if len(all) == 0 {
		return ""
	}
	var b strings.Builder
	b.WriteString("### Findings\n\n")
	for _, e := range all[:min(len(all), markdownFindings)] {
		fmt.Fprintf(&b, "1. **%s**\n\n   %s\n\n", markdownText(e.heading(r)), markdownText(e.cause.Message))
		// An indented block is code, and nothing in it can end it.
		if command := e.command(r); command != "" {
			fmt.Fprintf(&b, "       %s\n\n", printable(command))
		}
	}
	return b.String()
}

// pageExplanation is an explanation for the HTML page.
type pageExplanation struct{ Heading, Message, Command string }

func (r *Result) pageExplanations() []pageExplanation {
	var shown []pageExplanation
	all := r.explanations()
	for _, e := range all[:min(len(all), markdownFindings)] {
		shown = append(shown, pageExplanation{printable(e.heading(r)), printable(e.cause.Message), printable(e.command(r))})
	}
	return shown
}
