package spec

import (
	"errors"
	"fmt"

	"github.com/onsi/ginkgo/v2"

	"github.com/faultline-net/faultline/reports"
)

// trial is a phase of one failure, with the words that place it.
type trial struct {
	where        string
	inconclusive string
	reports.Phase
	violations []reports.Violation
}

// trialsOf takes apart whatever a matcher is given.
func trialsOf(actual any) ([]trial, error) {
	switch v := actual.(type) {
	case *reports.Result:
		return through(v, func(r reports.Result) (all []trial) {
			for _, run := range r.Runs {
				all = append(all, runTrials(run)...)
			}
			return append(all, wholeSweep(r)...)
		})
	case reports.Result:
		return trialsOf(&v)
	case *reports.Run:
		return through(v, runTrials)
	case reports.Run:
		return runTrials(v), nil
	case *reports.Failure:
		return through(v, failureTrials)
	case reports.Failure:
		return failureTrials(v), nil
	case *reports.Phase:
		return through(v, func(p reports.Phase) []trial { return []trial{{where: "the phase", Phase: p}} })
	case reports.Phase:
		return trialsOf(&v)
	case reports.Flow:
		return trialsOf([]reports.Flow{v})
	case []reports.Flow:
		return []trial{{where: "the failure", Phase: reports.Phase{Flows: append([]reports.Flow{}, v...)}}}, nil
	}
	return nil, fmt.Errorf("want a reports.Result, Run, Failure, Phase, Flow or []Flow, not %T", actual)
}

// wholeSweep stands for what a result's verdict takes from outside its trials.
func wholeSweep(r reports.Result) []trial {
	var whole []trial
	noFlows := reports.Phase{Flows: []reports.Flow{}}
	if r.Unfinished != "" {
		whole = append(whole, trial{where: "the unfinished sweep", inconclusive: r.Unfinished, Phase: noFlows})
	}
	if r.Baseline != nil {
		t := trial{where: "the comparison with the baseline", inconclusive: r.Baseline.Error, Phase: noFlows}
		for _, regression := range r.Baseline.Regressions {
			t.violations = append(t.violations, reports.Violation{Kind: "regression", Message: regression.String()})
		}
		whole = append(whole, t)
	}
	return whole
}

func through[T any](pointer *T, trials func(T) []trial) ([]trial, error) {
	if pointer == nil {
		return nil, fmt.Errorf("the %T is nil", pointer)
	}
	return trials(*pointer), nil
}

func runTrials(run reports.Run) (all []trial) {
	for _, f := range run.Failures {
		t := failureTrials(f)[0]
		t.where += " under " + run.Scheme
		all = append(all, t)
	}
	return all
}

func failureTrials(f reports.Failure) []trial {
	return []trial{{f.Name, f.Inconclusive, f.Phase, f.Violations}}
}

// conclusive returns an error for a trial about which no claim can be made, either way.
func (t trial) conclusive() error {
	if t.inconclusive != "" {
		return fmt.Errorf("%s was inconclusive: %s", t.where, t.inconclusive)
	}
	return nil
}

func (t trial) listed() error {
	if t.Flows == nil {
		return errors.Join(t.conclusive(), errors.New("the result has no flows; leave Summary unset"))
	}
	return t.conclusive()
}

// FlowsOf lists the flows in anything that the matchers take, for checks of your
// own. It fails the running spec if a trial was inconclusive.
func FlowsOf(actual any) (flows []reports.Flow) {
	ginkgo.GinkgoHelper()
	trials, err := trialsOf(actual)
	check(err)
	for _, t := range trials {
		check(t.listed())
		flows = append(flows, t.Flows...)
	}
	return flows
}
