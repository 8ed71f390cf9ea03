package reports

import (
	"encoding/xml"
	"fmt"
	"io"
	"strings"
)

// junitFlows is how many flows a failed test case gives as evidence.
const junitFlows = 3

type junitCounts struct {
	Name     string `xml:"name,attr"`
	Tests    int    `xml:"tests,attr"`
	Failures int    `xml:"failures,attr"`
	Errors   int    `xml:"errors,attr"`
}

type junitSuites struct {
	XMLName xml.Name `xml:"testsuites"`
	junitCounts
	Suites []junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	junitCounts
	Cases []junitCase `xml:"testcase"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	Failure *junitProblem `xml:"failure"`
	Error   *junitProblem `xml:"error"`
	Output  string        `xml:"system-out"`
}

type junitProblem struct {
	Type    string `xml:"type,attr"`
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// WriteJUnit writes a test suite for each scheme, with a test case for each
// failure. A trial with a violation fails, and an inconclusive one is an error.
func WriteJUnit(w io.Writer, r *Result) error {
	var all junitSuites
	all.Name = printable(r.title())
	for i := range r.Runs {
		run := &r.Runs[i]
		var suite junitSuite
		suite.Name, suite.Tests = printable(r.Topology.Name+"/"+run.Scheme), len(run.Failures)
		for j := range run.Failures {
			c := run.Failures[j].junitCase(suite.Name)
			if c.Failure != nil {
				suite.Failures++
			}
			if c.Error != nil {
				suite.Errors++
			}
			suite.Cases = append(suite.Cases, c)
		}
		all.Tests += suite.Tests
		all.Failures += suite.Failures
		all.Errors += suite.Errors
		all.Suites = append(all.Suites, suite)
	}
	text, err := xml.MarshalIndent(all, "", "  ")
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, text)
	return err
}

func (f *Failure) junitCase(class string) junitCase {
	s := &f.Summary
	c := junitCase{Name: printable(f.Name), Class: class, Output: fmt.Sprintf(
		"%d affected, %d recovered, %d dropped, %d looped, %d unreachable", s.Affected, s.Recovered, s.Dropped, s.Looped, s.Unreachable)}
	if s.OutageMS != nil {
		c.Output += "; outage " + s.OutageMS.words()
	}
	switch {
	case len(f.Violations) > 0:
		first := f.Violations[0]
		c.Failure = &junitProblem{Type: printable(string(first.Kind)), Message: printable(first.Message), Text: f.evidence()}
	case f.Inconclusive != "":
		c.Error = &junitProblem{Type: string(Inconclusive), Message: printable(f.Inconclusive), Text: f.evidence()}
	}
	return c
}

// evidence gives a trial's violations, repeats, files and worst flows.
func (f *Failure) evidence() string {
	var lines []string
	for _, v := range f.Violations {
		lines = append(lines, printable(v.words()))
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
	return strings.Join(lines, "\n")
}
