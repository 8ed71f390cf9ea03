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
	// longest has the baseline's longest outage.
	longest Timings
	found   []Regression
}

func (c *runComparison) pair(failure string, was, now *Phase, lastEventMS float64) harmPair {
	if !c.oneBranch {
		return harmPair{failure, was.harm(), now.harm()}
	}
	before, after := oneBranchHarms(was, now, lastEventMS)
	return harmPair{failure, before, after}
}

// reach reports flows that worked in the baseline and now do not, even with nothing failed.
// No trial tests them, so no count of lost flows would show it.
func (c *runComparison) reach(baseline, current *Result, was, now *Run) {
	var broken []string
	for _, flow := range now.NeverWorked {
		existed := baseline.Topology.hasRouter(flow.Src) && baseline.Topology.hasRouter(flow.Dst)
		if existed && !slices.ContainsFunc(was.NeverWorked, flow.isLike) {
			broken = append(broken, fmt.Sprintf("%s to %s (%s)", flow.Src, flow.Dst, flow.DstAddress))
		}
	}
	if len(broken) > 0 {
		c.note(fmt.Sprintf("%s no longer delivered with nothing failed: %s", count(len(broken), "flow"), strings.Join(firstFew(broken, 3), ", ")))
		return
	}
	// A node that has lost its address has no flows at all.
	shrunk := len(current.Topology.Routers) < len(baseline.Topology.Routers)
	if was.Scheme != "own" || shrunk || was.Probes == nil || now.Probes == nil {
		return
	}
	if now.Probes.FlowsAtStart < was.Probes.FlowsAtStart {
		c.note(fmt.Sprintf("fewer flows work with nothing failed (%d, was %d)", now.Probes.FlowsAtStart, was.Probes.FlowsAtStart))
	}
}

// isLike reports whether two flows join the same nodes in the same address family.
func (e Ends) isLike(other Ends) bool {
	isIPv6 := func(address string) bool { return strings.Contains(address, ":") }
	return e.Src == other.Src && e.Dst == other.Dst && isIPv6(e.DstAddress) == isIPv6(other.DstAddress)
}

// note records a regression of the whole sweep.
func (c *runComparison) note(message string) {
	c.found = append(c.found, Regression{Scheme: c.scheme, Message: message})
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
	c.newOutages(trials)

	bystanders := timedIn(pairs, func(h *harm) Timings { return h.bystanders })
	c.median("a longer median outage of bystanders", bystanders, 100, c.withRaces())
	c.worst("a longer worst outage of bystanders", bystanders, 100, c.withRaces())
}

// newOutages looks at the failures that affected no flow in the baseline. Another hash can
// move a flow onto a link, so their outages are held against the baseline's longest, and not against none.
func (c *runComparison) newOutages(trials []trialPair) {
	var fresh timedTrials
	for _, t := range trials {
		if t.was.Summary.Affected == 0 && len(t.now.OutagesMS) > 0 && !c.oneBranch {
			fresh.failures = append(fresh.failures, t.now.Name)
			fresh.was = append(fresh.was, c.longest)
			fresh.now = append(fresh.now, t.now.outages())
		}
	}
	if len(fresh.failures) > 0 {
		c.worst("a new outage, longer than any in the baseline,", fresh, 100, c.withRaces())
	}
}

// longestOutage returns the timings of the trial that had it, or an outage of zero.
func (r *Run) longestOutage() Timings {
	longest := Timings{MS: []float64{0}}
	for i := range r.Failures {
		if t := r.Failures[i].outages(); len(t.MS) > 0 && slices.Max(t.MS) >= slices.Max(longest.MS) {
			longest = t
		}
	}
	return longest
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
		c.note(what + " (" + detail + ")")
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
