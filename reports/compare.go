package reports

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Regression is one way in which a scheme does worse than in a baseline.
type Regression struct {
	Scheme string
	// Failures names those under which it shows, the worst first. It is empty
	// when the regression is in the whole sweep.
	Failures []string
	// Message says what is worse, and by how much.
	Message string
}

// String gives the regression in a line.
func (r Regression) String() string { return printable(r.Scheme + ": " + r.Message) }

// Compare returns the ways in which current is worse than baseline: more flows
// lost under some failure, or an outage longer by more than the noise. It
// matches schemes and failures by name, and passes over inconclusive trials.
// The topology may have been edited. An error means that the two cannot be compared.
func Compare(baseline, current *Result) ([]Regression, error) {
	if err := checkComparable(baseline, current); err != nil {
		return nil, notComparable(err)
	}
	var regressions []Regression
	for i := range current.Runs {
		run := &current.Runs[i]
		at := slices.IndexFunc(baseline.Runs, func(b Run) bool { return b.Scheme == run.Scheme })
		if at < 0 {
			return nil, notComparable(fmt.Errorf("it has no scheme %q, only %q", run.Scheme, baseline.schemes()))
		}
		c, err := pairTrials(&baseline.Topology, &baseline.Runs[at], run)
		if err != nil {
			return nil, notComparable(err)
		}
		c.counts("dropped or looped", (*Summary).unrecovered)
		c.counts("looped", func(s *Summary) int { return s.Looped + s.UnreachableLooped })
		// Every new router adds flows that some failure cuts off.
		if len(current.Topology.Routers) <= len(baseline.Topology.Routers) {
			c.counts("unreachable", func(s *Summary) int { return s.Unreachable })
		}
		c.outages(baseline.detectionMS(&baseline.Runs[at]))
		regressions = append(regressions, c.found...)
	}
	return regressions, nil
}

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

// comparison holds one scheme's trials side by side: was[i] and now[i] have the same failure.
type comparison struct {
	scheme   string
	was, now []*Failure
	found    []Regression
}

// pairTrials pairs the trials that both runs could measure. The failure of a part
// that the baseline's topology lacks is paired with a trial in which nothing was lost.
func pairTrials(old *Topology, baseline, current *Run) (*comparison, error) {
	if n := len(baseline.Failures); n > 0 && baseline.Summary.Inconclusive == n {
		return nil, fmt.Errorf("all its trials of %q are inconclusive", baseline.Scheme)
	}
	routers, links, trials := map[string]bool{}, map[string]bool{}, map[string]*Failure{}
	for _, r := range old.Routers {
		routers[r.Name] = true
	}
	for _, l := range old.Links {
		links[l.Name] = true
	}
	for i := range baseline.Failures {
		trials[baseline.Failures[i].Name] = &baseline.Failures[i]
	}
	c := &comparison{scheme: current.Scheme}
	for i := range current.Failures {
		now := &current.Failures[i]
		was, known := trials[now.Name]
		if !known {
			if !slices.ContainsFunc(now.Routers, func(name string) bool { return !routers[name] }) &&
				!slices.ContainsFunc(now.Links, func(name string) bool { return !links[name] }) {
				return nil, fmt.Errorf("it has no failure %q", now.Name)
			}
			was = &Failure{Phase: Phase{Summary: Summary{Unreachable: now.Summary.Unreachable}}}
		}
		if was.Inconclusive == "" && now.Inconclusive == "" {
			c.was, c.now = append(c.was, was), append(c.now, now)
		}
	}
	return c, nil
}

// setback is a regression under one failure.
type setback struct {
	failure string
	size    float64
	detail  string
}

func (c *comparison) report(what string, setbacks []setback) {
	if len(setbacks) == 0 {
		return
	}
	slices.SortStableFunc(setbacks, func(a, b setback) int { return cmp.Compare(b.size, a.size) })
	var names, details []string
	for _, s := range setbacks {
		names, details = append(names, s.failure), append(details, fmt.Sprintf("%s (%s)", s.failure, s.detail))
	}
	c.found = append(c.found, Regression{c.scheme, names, fmt.Sprintf("%s under %s: %s",
		what, count(len(names), "failure"), strings.Join(firstFew(details, 3), ", "))})
}

func (c *comparison) counts(outcome string, flows func(*Summary) int) {
	var setbacks []setback
	for i, f := range c.now {
		if was, now := flows(&c.was[i].Summary), flows(&f.Summary); now > was {
			setbacks = append(setbacks, setback{f.Name, float64(now - was), fmt.Sprintf("%d, was %d", now, was)})
		}
	}
	c.report("more flows "+outcome, setbacks)
}

// outages compares the median of the sweep, and then the longest outage of each failure.
func (c *comparison) outages(detectionMS float64) {
	var timedWas, timedNow []*Failure
	for i, f := range c.now {
		if c.was[i].Summary.OutageMS != nil && f.Summary.OutageMS != nil {
			timedWas, timedNow = append(timedWas, c.was[i]), append(timedNow, f)
		}
	}
	longer := func(was, now timing) (detail string, ok bool) {
		noise := was.noiseMS(now, detectionMS)
		return fmt.Sprintf("%s ms, was %s, noise %s", ms(now.medianMS), ms(was.medianMS), ms(noise)), now.medianMS > was.medianMS+noise
	}
	sweep := timingOf(timedWas)
	if detail, ok := longer(sweep, timingOf(timedNow)); ok && sweep.trials > 1 {
		c.found = append(c.found, Regression{Scheme: c.scheme, Message: "a longer median outage (" + detail + ")"})
	}
	var setbacks []setback
	for i, f := range timedNow {
		was := timing{1, timedWas[i].Summary.OutageMS.Max, sweep.spreadMS, timedWas[i].ResolutionMS}
		now := timing{1, f.Summary.OutageMS.Max, 0, f.ResolutionMS}
		if detail, ok := longer(was, now); ok {
			setbacks = append(setbacks, setback{f.Name, now.medianMS - was.medianMS, detail})
		}
	}
	c.report("a longer worst outage", setbacks)
}
