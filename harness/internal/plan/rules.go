package plan

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// rulesOf turns the expectations into rules. A flow that the user named gets one
// that checks nothing, which has it listed whatever happens to it.
func rulesOf(o *options.Options, g *topologies.Graph, asked Asked) ([]expect.Rule, error) {
	var rules []expect.Rule
	if o.MaxOutage > 0 {
		rules = append(rules, expect.Rule{Phase: expect.Failure, Is: expect.Within(o.MaxOutage)})
	}
	if o.MaxRestoreOutage > 0 {
		rules = append(rules, expect.Rule{Phase: expect.Restoration, Is: expect.Within(o.MaxRestoreOutage)})
	}
	for i, e := range o.Expect {
		own, err := Rules(e, g, asked)
		if err != nil {
			return nil, fmt.Errorf("expectation %d: %w", i+1, err)
		}
		rules = append(rules, own...)
	}
	for _, f := range o.Flows {
		rules = append(rules, expect.Rule{Src: nameOf(g, f.Src), Dst: nameOf(g, f.Dst), Is: expect.Anything})
	}
	return rules, nil
}

// Rules returns the rules of one expectation, which must be about some of the flows.
func Rules(e options.Expectation, g *topologies.Graph, asked Asked) ([]expect.Rule, error) {
	e.Src = nameOf(g, e.Src)
	e.Dst = nameOf(g, e.Dst)
	e.Path = slices.Clone(e.Path)
	for i, router := range e.Path {
		e.Path[i] = nameOf(g, router)
	}
	rule, err := coverage(e, g)
	if err != nil {
		return nil, err
	}
	covered := func(p network.Pair) bool { return rule.Covers(g.RouterName(p.Src), g.RouterName(p.Dst)) }
	addressed := func(a network.Addressed) bool { return rule.Covers(g.RouterName(a.Src), a.Name()) }
	if !slices.ContainsFunc(asked.Pairs, covered) && !slices.ContainsFunc(asked.Addressed, addressed) {
		return nil, errors.New("it is about no flow that is tested")
	}
	checks, err := checksOf(e)
	if err != nil {
		return nil, err
	}
	var rules []expect.Rule
	for _, check := range checks {
		rule.Is = check
		if e.AboutFailure() {
			rule.Phase = expect.Failure
			rules = append(rules, rule)
		}
		if e.AboutRestoration() {
			rule.Phase = expect.Restoration
			rules = append(rules, rule)
		}
	}
	return rules, nil
}

// nameOf turns a router's label into its name, by which rules know it, and gives
// an address its usual spelling. It leaves other text.
func nameOf(g *topologies.Graph, text string) string {
	if prefix, isAddress := parseDestination(g, text); isAddress {
		return network.Addressed{Dst: prefix}.Name()
	}
	r, err := g.Find(text)
	if err != nil {
		return text
	}
	return g.RouterName(r)
}

// coverage returns a rule that says which flows an expectation is about, and has no check yet.
func coverage(e options.Expectation, g *topologies.Graph) (expect.Rule, error) {
	rule := expect.Rule{Src: e.Src, Dst: e.Dst}
	_, toAddress := parseDestination(g, e.Dst)
	if len(e.Path) > 0 {
		rule.Src = e.Path[0]
	}
	if len(e.Path) > 0 && !toAddress {
		rule.Dst = e.Path[len(e.Path)-1]
	}
	if (e.Src != "" && e.Src != rule.Src) || (e.Dst != "" && e.Dst != rule.Dst) {
		return rule, errors.New("its path must run from its source to its destination")
	}
	for _, name := range append([]string{rule.Src, rule.Dst}, e.Path...) {
		if name == "" || (toAddress && name == e.Dst) {
			continue
		}
		if _, err := g.Find(name); err != nil {
			return rule, err
		}
	}
	return rule, nil
}

func checksOf(e options.Expectation) ([]expect.Check, error) {
	if err := options.CheckChoices(options.Fields(&e)); err != nil {
		return nil, err
	}
	if negative(e.MaxOutage) || negative(e.MaxLoss) || negative(e.MaxReordered) {
		return nil, errors.New("a limit is negative")
	}
	if e.NoLoops && e.TransientLoop {
		return nil, errors.New("it both forbids and requires a loop")
	}
	var checks []expect.Check
	if e.Outcome != "" {
		checks = append(checks, expect.Outcome(e.Outcome))
	}
	if e.Recover {
		checks = append(checks, expect.Recovers)
	}
	if e.MaxOutage != nil {
		checks = append(checks, expect.Within(*e.MaxOutage))
	}
	if e.MaxLoss != nil {
		checks = append(checks, expect.LossAtMost(*e.MaxLoss))
	}
	if e.MaxReordered != nil {
		checks = append(checks, expect.ReorderingAtMost(*e.MaxReordered))
	}
	if e.NoLoops {
		checks = append(checks, expect.NoLoop)
	}
	if e.TransientLoop {
		checks = append(checks, expect.TransientLoop)
	}
	if len(e.Path) > 0 {
		checks = append(checks, expect.Path(e.Path))
	}
	if len(checks) == 0 {
		return nil, errors.New("it expects nothing")
	}
	return checks, nil
}

func negative[T int | time.Duration](limit *T) bool { return limit != nil && *limit < 0 }

// checkRestorations refuses a limit on the restoration of a timeline that has none.
// It would pass whatever happened.
func checkRestorations(o *options.Options, trials []fault.Trial) error {
	onlyRestoration := func(e options.Expectation) bool { return !e.AboutFailure() }
	leavesNothing := func(t fault.Trial) bool { return !t.Restores() }
	if slices.ContainsFunc(o.Expectations(), onlyRestoration) && slices.ContainsFunc(trials, leavesNothing) {
		return errors.New("the timeline leaves nothing failed, so there is no restoration to put a limit on; max_outage covers all its events")
	}
	return nil
}

func asksAboutReordering(o *options.Options) bool {
	return slices.ContainsFunc(o.Expect, func(e options.Expectation) bool { return e.MaxReordered != nil })
}

// UnmetExpectations returns the violation of a trial that was expected to make
// flows drop or loop, and touched none. No rule can see that, as rules see flows.
func (r *Run) UnmetExpectations(f *reports.Failure) []reports.Violation {
	listed := f.Summary.Affected + f.Summary.Unreachable + len(r.Options.Flows)
	if listed > 0 || f.Inconclusive != "" || !slices.ContainsFunc(r.Options.Expect, expectsHarm) {
		return nil
	}
	return []reports.Violation{{Kind: reports.FailedExpectation, Message: "flows were expected to drop or loop, and the failure touched none"}}
}

// expectsHarm reports whether an expectation names no flow, and wants flows to drop or loop.
func expectsHarm(e options.Expectation) bool {
	if e.Src != "" || e.Dst != "" || !e.AboutFailure() {
		return false
	}
	return e.TransientLoop || e.Outcome == reports.Dropped || e.Outcome == reports.Looped
}
