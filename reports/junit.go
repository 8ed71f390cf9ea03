package reports

import (
	"encoding/xml"
	"fmt"
	"io"
	"strings"
)

// How much evidence a failed test case gives.
const (
	junitFlows = 3
	junitLines = 200 // of a router's routes, and of its log
)

// junitSeconds is a time in milliseconds, which JUnit writes in seconds.
type junitSeconds float64

func (s junitSeconds) MarshalText() ([]byte, error) { return fmt.Appendf(nil, "%.3f", s/1000), nil }

type junitCounts struct {
	Name     string       `xml:"name,attr"`
	Time     junitSeconds `xml:"time,attr"`
	Tests    int          `xml:"tests,attr"`
	Failures int          `xml:"failures,attr"`
	Errors   int          `xml:"errors,attr"`
}

type junitSuites struct {
	XMLName xml.Name `xml:"testsuites"`
	junitCounts
	Suites []junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	junitCounts
	Properties []junitProperty `xml:"properties>property"`
	Cases      []junitCase     `xml:"testcase"`
	Output     string          `xml:"system-out"`
}

type junitProperty struct {
	Name  string `xml:"name,attr"`
	Value string `xml:"value,attr"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	Time    junitSeconds  `xml:"time,attr"`
	Failure *junitProblem `xml:"failure"`
	Error   *junitProblem `xml:"error"`
	Output  string        `xml:"system-out,omitempty"`
}

type junitProblem struct {
	Type    string `xml:"type,attr"`
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// WriteJUnit writes a test suite for each scheme, with a test case for each
// failure. A trial with a violation fails, and an inconclusive one is an error.
// A baseline and an unfinished sweep are test cases of one more suite, so some
// case fails exactly when the verdict is Violated, and all pass exactly when it is Held.
func WriteJUnit(w io.Writer, r *Result) error {
	var all junitSuites
	all.Name = printable(r.title())
	for i := range r.Runs {
		all.add(r.junitRun(&r.Runs[i]))
	}
	if sweep := r.junitSweep(); sweep.Tests > 0 {
		all.add(sweep)
	}
	text, err := xml.MarshalIndent(all, "", "  ")
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, text)
	return err
}

func (all *junitSuites) add(suite junitSuite) {
	all.Time += suite.Time
	all.Tests += suite.Tests
	all.Failures += suite.Failures
	all.Errors += suite.Errors
	all.Suites = append(all.Suites, suite)
}

func (suite *junitSuite) add(c junitCase) {
	c.Class = suite.Name
	suite.Time += c.Time
	suite.Tests++
	if c.Failure != nil {
		suite.Failures++
	}
	if c.Error != nil {
		suite.Errors++
	}
	suite.Cases = append(suite.Cases, c)
}

// newJUnitSuite starts a suite with the whole result's verdict line and warnings.
// The format has no place for them above the suites.
func (r *Result) newJUnitSuite(name string) junitSuite {
	verdict := string(r.Verdict())
	lines := []string{strings.ToUpper(verdict) + ": " + printable(r.reason())}
	for _, warning := range r.Warnings {
		lines = append(lines, "warning: "+printable(warning))
	}
	return junitSuite{
		junitCounts: junitCounts{Name: printable(name)},
		Properties:  []junitProperty{{"verdict", verdict}},
		Output:      strings.Join(lines, "\n"),
	}
}

func (r *Result) junitRun(run *Run) junitSuite {
	suite := r.newJUnitSuite(r.Topology.Name + "/" + run.Scheme)
	suite.Time = junitSeconds(run.SetupMS)
	for _, s := range run.Sysctls {
		suite.Properties = append(suite.Properties, junitProperty{printable(s.Key), printable(s.Value)})
	}
	for i := range run.Failures {
		suite.add(run.Failures[i].junitCase(r.Options.failureLimitMS()))
	}
	return suite
}

// junitSweep has the test cases that are about the sweep as a whole.
func (r *Result) junitSweep() junitSuite {
	suite := r.newJUnitSuite(r.Topology.Name)
	if r.Unfinished != "" {
		suite.add(junitCase{Name: "finished", Error: &junitProblem{Type: "unfinished", Message: printable(r.Unfinished)}})
	}
	if r.Baseline != nil {
		suite.add(r.Baseline.junitCase())
	}
	return suite
}

func (c *Comparison) junitCase() junitCase {
	test := junitCase{Name: "baseline", Output: c.caveat()}
	var lines []string
	for _, regression := range c.Regressions {
		lines = append(lines, regression.String())
	}
	switch {
	case len(lines) > 0:
		test.Failure = &junitProblem{Type: "regression", Message: lines[0], Text: strings.Join(lines, "\n")}
	case c.Error != "":
		test.Error = &junitProblem{Type: string(Inconclusive), Message: printable(c.Error)}
	}
	return test
}

func (f *Failure) junitCase(limitMS float64) junitCase {
	c := junitCase{Name: printable(f.Name), Time: junitSeconds(f.DurationMS), Output: f.figures(limitMS)}
	switch {
	case len(f.Violations) > 0:
		first := f.Violations[0]
		c.Failure = &junitProblem{Type: printable(string(first.Kind)), Message: printable(first.Message), Text: f.evidence()}
	case f.Inconclusive != "":
		c.Error = &junitProblem{Type: string(Inconclusive), Message: printable(f.Inconclusive), Text: f.evidence()}
	}
	return c
}

// figures sums up a trial in a few lines, whether it passed or not.
func (f *Failure) figures(limitMS float64) string {
	s := &f.Summary
	text := fmt.Sprintf("%d affected, %d recovered, %d dropped, %d looped, %d unreachable", s.Affected, s.Recovered, s.Dropped, s.Looped, s.Unreachable)
	if s.OutageMS != nil {
		text += "; outage " + s.OutageMS.words()
	}
	if s.Bystanders.Harmed > 0 {
		text += "\nbystanders: " + s.Bystanders.words()
	}
	if harm := f.restorationHarm(limitMS); harm != "" {
		text += "\non restoration: " + harm
	}
	if len(f.Unprobed) > 0 {
		text += "\n" + printable(f.unprobedWords())
	}
	return text
}

// evidence gives a trial's violations, repeats, files and worst flows.
func (f *Failure) evidence() string {
	var lines []string
	onRestoration := false
	for _, v := range f.Violations {
		lines = append(lines, printable(v.words()))
		lines = append(lines, v.routerState(junitLines)...)
		onRestoration = onRestoration || v.onRestoration()
	}
	if len(f.Violations) > 0 && f.Inconclusive != "" {
		lines = append(lines, "not all could be measured: "+printable(f.Inconclusive))
	}
	for _, c := range f.Causes {
		lines = append(lines, printable(fmt.Sprintf("cause (%s): %s", c.Kind, c.Message)))
	}
	for _, reason := range f.Repeats {
		lines = append(lines, "attempt thrown away: "+printable(reason))
	}
	if f.Capture != "" {
		lines = append(lines, "capture: "+printable(f.Capture))
	}
	if f.Scenario != "" {
		lines = append(lines, "scenario: "+printable(f.Scenario))
	}
	for _, flow := range worstFlows(f.Flows, junitFlows) {
		lines = append(lines, flow.String())
	}
	if onRestoration && f.Restoration != nil {
		for _, flow := range worstFlows(f.Restoration.Flows, junitFlows) {
			lines = append(lines, "on restoration, "+flow.String())
		}
	}
	return strings.Join(lines, "\n")
}

// onRestoration reports whether the flows at fault are those of the restoration.
func (v *Violation) onRestoration() bool {
	return v.Kind == Unhealed || strings.HasPrefix(v.Message, "on restoration, ")
}
