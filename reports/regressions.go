package reports

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// harm is what a comparison looks at in one phase of one trial.
type harm struct {
	// These count flows.
	unrecovered, looped, unreachable, lostBystanders int
	outages, bystanders, returns                     Timings
}

func (p *Phase) harm() harm {
	s := &p.Summary
	// A bystander that is not listed was out for no longer than its probes could miss.
	bystanders := p.BystanderOutages
	bystanders.ResolutionMS = max(bystanders.ResolutionMS, p.UnseenMS)
	if len(bystanders.MS) == 0 && s.Measured && p.Unwatched == 0 {
		bystanders.MS = []float64{0}
	}
	return harm{
		unrecovered:    s.unrecovered(),
		looped:         s.Looped + s.UnreachableLooped,
		unreachable:    s.Unreachable,
		lostBystanders: s.Bystanders.unrecovered(),
		outages:        p.outages(),
		bystanders:     bystanders,
		returns:        p.Returns,
	}
}

// harmPair is the harm of one phase under one failure, in the baseline and now.
type harmPair struct {
	failure  string
	was, now harm
}

// runComparison finds the regressions of one scheme.
type runComparison struct {
	scheme string
	chance chance
	// daemons is set for outside routing software.
	daemons bool
	// oneBranch is set when the baseline saw one branch of each flow, and this run all.
	oneBranch bool
	// grown is set when the topology has gained routers.
	grown bool
	found []Regression
}

func (c *runComparison) pair(failure string, was, now *Phase, lastEventMS float64) harmPair {
	if !c.oneBranch {
		return harmPair{failure, was.harm(), now.harm()}
	}
	before, after := oneBranchHarms(was, now, lastEventMS)
	return harmPair{failure, before, after}
}

func (c *runComparison) failures(trials []trialPair) {
	var pairs []harmPair
	for _, t := range trials {
		var lastEventMS float64
		for _, e := range t.was.Events {
			lastEventMS = max(lastEventMS, e.AtMS)
		}
		pairs = append(pairs, c.pair(t.now.Name, &t.was.Phase, &t.now.Phase, lastEventMS))
	}
	c.counts("more flows dropped or looped", pairs, func(h *harm) int { return h.unrecovered })
	c.counts("more flows looped", pairs, func(h *harm) int { return h.looped })
	if !c.grown {
		c.counts("more flows unreachable", pairs, func(h *harm) int { return h.unreachable })
	}
	c.counts("more bystanders dropped or looped", pairs, func(h *harm) int { return h.lostBystanders })

	outages := timedIn(pairs, func(h *harm) Timings { return h.outages })
	c.median("a longer median outage", outages, 50, c.withTail())
	c.worst("a longer worst outage", outages, 50, c.withTail())

	bystanders := timedIn(pairs, func(h *harm) Timings { return h.bystanders })
	c.median("a longer median outage of bystanders", bystanders, 100, c.withRaces())
	c.worst("a longer worst outage of bystanders", bystanders, 100, c.withRaces())
}

func (c *runComparison) restorations(trials []trialPair) {
	var pairs []harmPair
	for _, t := range trials {
		if t.was.Restoration != nil && t.now.Restoration != nil {
			pairs = append(pairs, c.pair(t.now.Name, t.was.Restoration, t.now.Restoration, 0))
		}
	}
	c.counts("more flows dropped or looped on restoration", pairs, func(h *harm) int { return h.unrecovered + h.lostBystanders })

	// Most flows lose nothing in a restoration, so a trial counts by its worst.
	outages := timedIn(pairs, func(h *harm) Timings {
		return Timings{
			MS:           slices.Concat(h.outages.MS, h.bystanders.MS),
			ResolutionMS: max(h.outages.ResolutionMS, h.bystanders.ResolutionMS),
		}
	})
	c.median("a longer median outage on restoration", outages, 100, c.withRaces())
	c.worst("a longer worst outage on restoration", outages, 100, c.withRaces())

	// A flow returns when the next hello happens to be sent, and the result does not
	// know that timer. Only many trials show how much the time varies.
	returns := timedIn(pairs, func(h *harm) Timings { return h.returns })
	if len(returns.failures) >= steadyTrials {
		c.median("a longer median time to return", returns, 50, c.chance)
	}
}

// withTail allows for the slow tail of the agents, which a run that saw one branch
// took for stalls and threw away. A daemon's slowness was always kept.
func (c *runComparison) withTail() chance {
	allowed := c.chance
	if c.oneBranch && !c.daemons {
		allowed.alwaysMS += tailMS
	}
	return allowed
}

// withRaces allows for the order in which daemons hear of a change.
func (c *runComparison) withRaces() chance {
	allowed := c.withTail()
	if c.daemons {
		allowed.rareMS += raceMS
	}
	return allowed
}

// setback is a regression under one failure.
type setback struct {
	failure string
	size    float64
	detail  string
}

func (c *runComparison) report(what string, setbacks []setback) {
	if len(setbacks) == 0 {
		return
	}
	slices.SortStableFunc(setbacks, func(a, b setback) int { return cmp.Compare(b.size, a.size) })
	var names, details []string
	for _, s := range setbacks {
		names = append(names, s.failure)
		details = append(details, fmt.Sprintf("%s (%s)", s.failure, s.detail))
	}
	message := fmt.Sprintf("%s under %s: %s", what, count(len(names), "failure"), strings.Join(firstFew(details, 3), ", "))
	c.found = append(c.found, Regression{Scheme: c.scheme, Failures: names, Message: message})
}

// counts reports the failures under which a count of flows has grown at all.
func (c *runComparison) counts(what string, pairs []harmPair, flows func(*harm) int) {
	var setbacks []setback
	for _, p := range pairs {
		was, now := flows(&p.was), flows(&p.now)
		if now > was {
			setbacks = append(setbacks, setback{p.failure, float64(now - was), fmt.Sprintf("%d, was %d", now, was)})
		}
	}
	c.report(what, setbacks)
}

// timedTrials holds side by side the trials that have some kind of timing in both results.
type timedTrials struct {
	failures []string
	was, now []Timings
}

func timedIn(pairs []harmPair, kind func(*harm) Timings) timedTrials {
	var t timedTrials
	for _, p := range pairs {
		was, now := kind(&p.was), kind(&p.now)
		if len(was.MS) > 0 && len(now.MS) > 0 {
			t.failures = append(t.failures, p.failure)
			t.was = append(t.was, was)
			t.now = append(t.now, now)
		}
	}
	return t
}

// longer says by how much now is longer than was, and is empty if that could be chance.
func longer(was, now timing, allowed chance) string {
	noise := was.noiseMS(now, allowed)
	if now.medianMS <= was.medianMS+noise {
		return ""
	}
	return fmt.Sprintf("%s ms, was %s, noise %s", ms(now.medianMS), ms(was.medianMS), ms(noise))
}

// median compares the whole sweep, in which each trial counts by its timing at this percentile.
func (c *runComparison) median(what string, t timedTrials, percent int, allowed chance) {
	if len(t.failures) < 2 {
		return
	}
	if detail := longer(timingOf(t.was, percent), timingOf(t.now, percent), allowed); detail != "" {
		c.found = append(c.found, Regression{Scheme: c.scheme, Message: what + " (" + detail + ")"})
	}
}

// worst compares the longest timing of each trial. The noise includes how much the
// baseline's trials differ at this percentile.
func (c *runComparison) worst(what string, t timedTrials, percent int, allowed chance) {
	spreadMS := timingOf(t.was, percent).spreadMS
	var setbacks []setback
	for i, failure := range t.failures {
		was := timingOf(t.was[i:i+1], 100)
		was.spreadMS = spreadMS
		now := timingOf(t.now[i:i+1], 100)
		if detail := longer(was, now, allowed); detail != "" {
			setbacks = append(setbacks, setback{failure, now.medianMS - was.medianMS, detail})
		}
	}
	c.report(what, setbacks)
}
