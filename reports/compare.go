package reports

import (
	"fmt"
	"slices"
	"strings"
)

// Regression is one way in which a scheme does worse than in a baseline.
type Regression struct {
	Scheme string `json:"scheme"`
	// Failures names those under which it shows, the worst first. It is empty
	// when the regression is in the whole sweep.
	Failures []string `json:"failures,omitempty"`
	// Message says what is worse, and by how much.
	Message string `json:"message"`
}

// String gives the regression in a line.
func (r Regression) String() string { return printable(r.Scheme + ": " + r.Message) }

// Comparison is how a Result stands against a baseline.
type Comparison struct {
	// Regressions make the result Violated.
	Regressions []Regression `json:"regressions,omitempty"`
	// Changes lists the failures that went worse or better.
	Changes []Change `json:"changes,omitempty"`
	// Skipped counts the trials that were passed over, as inconclusive on either side.
	Skipped int `json:"skipped,omitempty"`
	// OneBranch says that the baseline saw one branch of each flow, so that flows
	// were judged by their best.
	OneBranch bool `json:"one_branch,omitempty"`
	// Error says why the two could not be compared. The result is then not Held.
	Error string `json:"error,omitempty"`
}

// Compare returns the ways in which current is worse than baseline: more flows
// lost under some failure or restoration, or an outage longer by more than the noise.
// It matches schemes and failures by name, and passes over inconclusive trials.
// The topology may have been edited. An error means that the two cannot be compared.
// Neither result is changed; see [Result.CompareWith].
func Compare(baseline, current *Result) ([]Regression, error) {
	c, err := compare(baseline, current)
	if err != nil {
		return nil, notComparable(err)
	}
	return c.Regressions, nil
}

// CompareWith does as [Compare], and keeps the answer in r.Baseline in place of any
// earlier one. The Verdict and every report then take it into account, even if it is an error.
func (r *Result) CompareWith(baseline *Result) error {
	c, err := compare(baseline, r)
	if err != nil {
		err = notComparable(err)
		c = &Comparison{Error: err.Error()}
	}
	r.Baseline = c
	return err
}

func compare(baseline, current *Result) (*Comparison, error) {
	if err := checkComparable(baseline, current); err != nil {
		return nil, err
	}
	all := &Comparison{}
	for i := range current.Runs {
		run := &current.Runs[i]
		at := slices.IndexFunc(baseline.Runs, func(b Run) bool { return b.Scheme == run.Scheme })
		if at < 0 {
			return nil, fmt.Errorf("it has no scheme %q, only %q", run.Scheme, baseline.schemes())
		}
		old := &baseline.Runs[at]
		trials, err := pairTrials(baseline, old, run)
		if err != nil {
			return nil, err
		}
		c := runComparison{
			scheme:    run.Scheme,
			chance:    baseline.chanceIn(old),
			longest:   old.longestOutage(),
			daemons:   old.hasDaemons(),
			oneBranch: run.probedEveryBranch() && !old.probedEveryBranch(),
			// Every new router adds flows that some failure cuts off.
			grown: len(current.Topology.Routers) > len(baseline.Topology.Routers),
		}
		c.reach(baseline, current, old, run)
		c.failures(trials)
		c.restorations(trials)
		all.Regressions = append(all.Regressions, c.found...)
		all.Changes = append(all.Changes, c.changes(trials)...)
		all.Skipped += len(run.Failures) - len(trials)
		all.OneBranch = all.OneBranch || c.oneBranch
	}
	return all, nil
}

func (r *Run) probedEveryBranch() bool { return r.Probes != nil && r.Probes.EveryBranch }

func notComparable(err error) error {
	return fmt.Errorf("cannot compare with the baseline: %w; make a new baseline with the same command", err)
}

func (r *Result) schemes() []string {
	names := make([]string, len(r.Runs))
	for i := range r.Runs {
		names[i] = r.Runs[i].Scheme
	}
	return names
}

func checkComparable(baseline, current *Result) error {
	was, now := &baseline.Topology, &current.Topology
	sameLinks := slices.EqualFunc(was.Links, now.Links, func(a, b Link) bool { return a.Name == b.Name })
	switch {
	case baseline.Measured != current.Measured:
		command := map[bool]string{true: "run", false: "verify"}
		return fmt.Errorf("it comes from %s, and this result from %s", command[baseline.Measured], command[current.Measured])
	case was.Name != now.Name && !sameLinks:
		return fmt.Errorf("its topology is %q, not %q", was.Name, now.Name)
	case baseline.Options.Scenario != current.Options.Scenario:
		return fmt.Errorf("its scenario is %q, not %q", baseline.Options.Scenario, current.Options.Scenario)
	case baseline.Options.Mode != current.Options.Mode:
		return fmt.Errorf("its mode is %q, not %q", baseline.Options.Mode, current.Options.Mode)
	}
	return nil
}

// trialPair is one failure in the baseline and now.
type trialPair struct{ was, now *Failure }

// pairTrials pairs the trials that both runs could measure. The failure of a part
// that the baseline's topology lacks is paired with a trial in which nothing was lost.
func pairTrials(baseline *Result, old, current *Run) ([]trialPair, error) {
	if n := len(old.Failures); n > 0 && old.Summary.Inconclusive == n {
		return nil, fmt.Errorf("all its trials of %q are inconclusive", old.Scheme)
	}
	trials := map[string]*Failure{}
	for i := range old.Failures {
		trials[old.Failures[i].Name] = &old.Failures[i]
	}
	var pairs []trialPair
	for i := range current.Failures {
		now := &current.Failures[i]
		was, known := trials[now.Name]
		switch {
		case known:
		case !baseline.Topology.hasPartsOf(now):
			was = &Failure{Phase: Phase{Summary: Summary{Unreachable: now.Summary.Unreachable}}}
		case baseline.Unfinished != "":
			return nil, fmt.Errorf("it is unfinished, and has no failure %q", now.Name)
		default:
			return nil, fmt.Errorf("it has no failure %q", now.Name)
		}
		if was.Inconclusive == "" && now.Inconclusive == "" {
			pairs = append(pairs, trialPair{was, now})
		}
	}
	return pairs, nil
}

func (t *Topology) hasRouter(name string) bool {
	return slices.ContainsFunc(t.Routers, func(r Router) bool { return r.Name == name })
}

// hasPartsOf reports whether the topology has every router and link that fails in the trial.
func (t *Topology) hasPartsOf(f *Failure) bool {
	for _, name := range f.Routers {
		if !t.hasRouter(name) {
			return false
		}
	}
	for _, name := range f.Links {
		if !slices.ContainsFunc(t.Links, func(l Link) bool { return l.Name == name }) {
			return false
		}
	}
	return true
}

// The methods below take a nil Comparison for one that found nothing.

// of returns the regressions of one scheme.
func (c *Comparison) of(scheme string) []Regression {
	if c == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(c.Regressions), func(r Regression) bool { return r.Scheme != scheme })
}

func (c *Comparison) worseSchemes() []string {
	if c == nil {
		return nil
	}
	var schemes []string
	for _, r := range c.Regressions {
		if !slices.Contains(schemes, r.Scheme) {
			schemes = append(schemes, r.Scheme)
		}
	}
	return schemes
}

// caveat says what the comparison did not cover.
func (c *Comparison) caveat() string {
	if c == nil {
		return ""
	}
	var sentences []string
	if c.OneBranch {
		sentences = append(sentences, "The baseline saw one branch of each flow, and briefly, so only as much was compared. Store a new one to compare all.")
	}
	if c.Skipped > 0 {
		sentences = append(sentences, "The comparison with the baseline passed over "+count(c.Skipped, "inconclusive trial")+".")
	}
	return strings.Join(sentences, " ")
}
