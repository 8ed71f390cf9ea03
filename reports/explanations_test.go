package reports_test

import (
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/reports"
)

// explained is a sweep in which each failure cost one flow so many milliseconds, for a hold timer.
func explained(outages map[string]float64) *reports.Result {
	run := reports.Run{Scheme: "own", Command: "faultline run 'my lab.clab.yml' --mode silent"}
	for i, name := range []string{"link:A:B", "link:B:C", "node:C"} {
		outage := outages[name]
		f := reports.Failure{Name: name, Index: i}
		f.Summary.Measured = true
		f.Flows = []reports.Flow{{Src: "A", Dst: "C", Reachable: true, Outcome: reports.Recovered, Packets: reports.Packets{Sent: 9, Timed: true, OutageMS: &outage}}}
		f.Flows[0].PathBefore, f.Flows[0].PathAfter = []string{"A", "B", "C"}, []string{"A", "D", "C"}
		f.Flows[0].Stretch = 1
		f.Count(&f.Flows[0])
		f.Causes = []reports.Cause{{Kind: reports.SlowDetection, Detail: "hold-timer", Router: "A", MS: outage, Message: "A waited under " + name + "."}}
		run.Failures = append(run.Failures, f)
	}
	run.Summarize()
	return &reports.Result{Format: reports.Format, Measured: true, Topology: measured().Topology, Runs: []reports.Run{run}}
}

func TestReportsLeadWithLikeCausesGrouped(t *testing.T) {
	g := NewWithT(t)
	result := explained(map[string]float64{"link:A:B": 3000, "link:B:C": 9000, "node:C": 0.5})
	text := render(t, reports.WriteText, result)
	lead, _, _ := strings.Cut(text, "affected")
	g.Expect(lead).To(ContainSubstring(`1. slow-detection under link:B:C, and alike under 1 more (link:A:B)
   A waited under link:B:C.
   $ faultline run 'my lab.clab.yml' --mode silent --fail link:B:C
`))
	g.Expect(text).NotTo(ContainSubstring("2. "))
	g.Expect(render(t, reports.WriteMarkdown, result)).To(MatchRegexp(`(?s)### Findings.*--fail link:B:C.*\| affected`))

	// What broke a limit comes first, however short.
	short := &result.Runs[0].Failures[2]
	short.Violations = []reports.Violation{{Kind: reports.FailedExpectation, Message: "looped"}}
	short.Causes[0].Kind = reports.MicroLoop
	g.Expect(render(t, reports.WriteText, result)).To(MatchRegexp(`(?s)1\. micro-loop under node:C.*2\. slow-detection`))
}

func TestABaselineShowsWhatGotBetterAndWorse(t *testing.T) {
	g := NewWithT(t)
	before := explained(map[string]float64{"link:A:B": 900, "link:B:C": 100, "node:C": 100})
	after := explained(map[string]float64{"link:A:B": 100, "link:B:C": 101, "node:C": 9000})
	g.Expect(after.CompareWith(before)).To(Succeed())
	g.Expect(after.Baseline.Changes).To(Equal([]reports.Change{
		{Scheme: "own", Failure: "node:C", Before: "out for 100 ms", After: "out for 9000 ms", Cause: "A waited under node:C."},
		{Scheme: "own", Failure: "link:A:B", Better: true, Before: "out for 900 ms", After: "out for 100 ms", Cause: "A waited under link:A:B."},
	}))
	g.Expect(render(t, reports.WriteMarkdown, after)).To(ContainSubstring("Worse under 1 failure, and better under 1."))
	g.Expect(render(t, reports.WriteText, after)).To(MatchRegexp(`improved +link:A:B: out for 100 ms, was out for 900 ms`))
}
