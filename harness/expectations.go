package harness

import (
	"errors"
	"fmt"
	"slices"

	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

func findFlow(g *topologies.Graph, f Flow) (network.Pair, error) {
	src, err := g.Find(f.Src)
	if err != nil {
		return network.Pair{}, err
	}
	dst, err := g.Find(f.Dst)
	if err != nil {
		return network.Pair{}, err
	}
	if src == dst {
		return network.Pair{}, fmt.Errorf("a flow from %s to itself", f.Src)
	}
	if component := g.Components(topologies.Damage{}); component[src] != component[dst] {
		return network.Pair{}, fmt.Errorf("no path joins %s and %s even with nothing failed", f.Src, f.Dst)
	}
	return network.Pair{Src: src, Dst: dst}, nil
}

func (s *Spec) flows(g *topologies.Graph) ([]network.Pair, error) {
	if len(s.Flows) == 0 {
		return network.ConnectedPairs(g), nil
	}
	flows := make([]network.Pair, len(s.Flows))
	for i, f := range s.Flows {
		var err error
		if flows[i], err = findFlow(g, f); err != nil {
			return nil, fmt.Errorf("flow %d: %w", i+1, err)
		}
	}
	return network.SortedPairs(flows), nil
}

// rules turns the spec's expectations into checks. A flow that the user named
// gets an empty one, which has it listed whatever happens to it.
func (s *Spec) rules(g *topologies.Graph, flows []network.Pair) ([]expect.Rule, error) {
	var rules []expect.Rule
	if s.MaxOutage < 0 {
		return nil, fmt.Errorf("the longest outage, %v, is negative", s.MaxOutage)
	} else if s.MaxOutage > 0 {
		rules = append(rules, expect.Rule{Is: expect.Within(s.MaxOutage)})
	}
	for i, e := range s.Expect {
		own, err := e.rules(g, flows)
		if err != nil {
			return nil, fmt.Errorf("expectation %d: %w", i+1, err)
		}
		rules = append(rules, own...)
	}
	for _, f := range s.Flows {
		rules = append(rules, expect.Rule{Src: f.Src, Dst: f.Dst, Is: func(*reports.Flow) string { return "" }})
	}
	return rules, nil
}

// checkSomeFlow fails a trial in which an expectation of what becomes of flows had none to be about.
func (s *Spec) checkSomeFlow(f *reports.Failure) {
	if f.Summary.Affected+f.Summary.Unreachable+len(s.Flows) == 0 && f.Inconclusive == "" && slices.ContainsFunc(s.Expect, func(e Expectation) bool {
		return e.Src+e.Dst == "" && (e.TransientLoop || e.Outcome == reports.Dropped || e.Outcome == reports.Looped)
	}) {
		f.Violations = append(f.Violations, reports.Violation{Kind: reports.FailedExpectation, Message: "flows were expected to drop or loop, and the failure touched none"})
	}
}

// needsTiming reports whether an expectation is about what happens during the change.
func (s *Spec) needsTiming() bool {
	return s.MaxOutage > 0 || slices.ContainsFunc(s.Expect, func(e Expectation) bool {
		return e.MaxOutage != nil || e.MaxLoss != nil || e.MaxReordered != nil || e.NoLoops || e.TransientLoop
	})
}

func (e Expectation) rules(g *topologies.Graph, flows []network.Pair) ([]expect.Rule, error) {
	if n := len(e.Path); n > 0 {
		if (e.Src != "" && e.Src != e.Path[0]) || (e.Dst != "" && e.Dst != e.Path[n-1]) {
			return nil, errors.New("its path must run from its source to its destination")
		}
		e.Src, e.Dst = e.Path[0], e.Path[n-1]
	}
	for _, name := range append([]string{e.Src, e.Dst}, e.Path...) {
		if _, err := g.Find(name); err != nil && name != "" {
			return nil, err
		}
	}
	if !slices.ContainsFunc(flows, func(f network.Pair) bool {
		return expect.Rule{Src: e.Src, Dst: e.Dst}.Covers(g.RouterName(f.Src), g.RouterName(f.Dst))
	}) {
		return nil, errors.New("it is about no flow that is tested")
	}
	checks, err := e.checks()
	rules := make([]expect.Rule, len(checks))
	for i, check := range checks {
		rules[i] = expect.Rule{Src: e.Src, Dst: e.Dst, Is: check}
	}
	return rules, err
}

func (e Expectation) checks() (checks []expect.Check, err error) {
	switch e.Outcome {
	case "":
	case reports.Recovered, reports.Dropped, reports.Looped:
		checks = append(checks, expect.Outcome(e.Outcome))
	default:
		return nil, fmt.Errorf("no outcome %q (choose from recovered, dropped, looped)", e.Outcome)
	}
	negative := false
	if e.Recover {
		checks = append(checks, expect.Recovers)
	}
	if e.MaxOutage != nil {
		checks, negative = append(checks, expect.Within(*e.MaxOutage)), *e.MaxOutage < 0
	}
	if e.MaxLoss != nil {
		checks, negative = append(checks, expect.LossAtMost(*e.MaxLoss)), negative || *e.MaxLoss < 0
	}
	if e.MaxReordered != nil {
		checks, negative = append(checks, expect.ReorderingAtMost(*e.MaxReordered)), negative || *e.MaxReordered < 0
	}
	if e.NoLoops {
		checks = append(checks, expect.NoLoop)
	}
	if e.TransientLoop {
		checks = append(checks, loopsBriefly)
	}
	if len(e.Path) > 0 {
		checks = append(checks, expect.Path(e.Path))
	}
	switch {
	case negative:
		return nil, errors.New("a limit is negative")
	case e.NoLoops && e.TransientLoop:
		return nil, errors.New("it both forbids and requires a loop")
	case len(checks) == 0:
		return nil, errors.New("it expects nothing")
	}
	return checks, nil
}

// loopsBriefly requires a flow to recover and, if it was timed, to have looped on the way.
func loopsBriefly(f *reports.Flow) string {
	if f.Timed && f.Outcome == reports.Recovered && f.LoopedProbes == 0 {
		return fmt.Sprintf("was expected to loop briefly, and none of its %d probes did", f.Sent)
	}
	return expect.Outcome(reports.Recovered)(f)
}
