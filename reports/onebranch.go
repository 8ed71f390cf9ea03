package reports

import "slices"

// A result whose Probes lack EveryBranch saw less than a run sees now: one arbitrary
// branch of each flow, at times only a sample of the flows, and each only until it
// had been steady for a moment. Set against all that is seen now, an unchanged network
// would look worse. This file works out the best that such a run could have seen
// of today's network, which is what a baseline of that kind is compared with.

// briefWatchMS is the longest that such a run watched a flow that had become steady.
const briefWatchMS = 500

// OneBranch says how much better a Phase could have looked to a run that probed one
// branch of each flow, and watched it briefly. It stays when the flows are left out.
type OneBranch struct {
	// Spared counts the flows that dropped or looped but have a branch that recovered
	// or did not cross the failure. SparedLoop counts those that looped but have a
	// branch that did not.
	Spared     int `json:"spared,omitempty"`
	SparedLoop int `json:"spared_loop,omitempty"`
	// Outages lists the outages that could have looked shorter, or been missed.
	Outages []BestOutage `json:"outages,omitempty"`
}

// BestOutage is the best that could be seen of one of a Phase's OutagesMS.
type BestOutage struct {
	// Index is its place in OutagesMS.
	Index int `json:"index"`
	// MS is the outage of the best branch, or the flow's own if that is Avoidable.
	MS float64 `json:"ms"`
	// Avoidable marks a flow whose best branch did not cross the failure.
	Avoidable bool `json:"avoidable,omitempty"`
	// LateAtMS is when the flow's outage began, if it had been steady for half a
	// second by then. EarlyMS is its longest outage until that time.
	LateAtMS float64 `json:"late_at_ms,omitempty"`
	EarlyMS  float64 `json:"early_ms,omitempty"`
}

// spared reports whether a flow that is counted as dropped or looped need not have been.
func (f *Flow) spared() bool {
	counted := f.Reachable && !f.Bystander && f.Outcome != Recovered
	return counted && f.BestBranch != nil && (f.BestBranch.Bystander || f.BestBranch.Outcome == Recovered)
}

// sparedLoop reports whether a flow that is counted as looped need not have been.
func (f *Flow) sparedLoop() bool {
	return f.countsAsLooped() && f.BestBranch != nil && (f.BestBranch.Bystander || f.BestBranch.Outcome != Looped)
}

func (f *Flow) countsAsLooped() bool { return f.Outcome == Looped && (!f.Reachable || !f.Bystander) }

func (o *OneBranch) countOutcome(f *Flow) {
	if f.spared() {
		o.Spared++
	}
	if f.sparedLoop() {
		o.SparedLoop++
	}
}

// noteOutage is for a timed flow that recovered, whose outage has this place in OutagesMS.
func (o *OneBranch) noteOutage(f *Flow, index int) {
	best := f.bestOutage()
	if best != (BestOutage{MS: *f.OutageMS}) {
		best.Index = index
		o.Outages = append(o.Outages, best)
	}
}

// bestOutage needs a timed flow that recovered.
func (f *Flow) bestOutage() BestOutage {
	best := BestOutage{MS: *f.OutageMS}
	best.LateAtMS, best.EarlyMS = lateOutage(f.Timeline)
	switch branch := f.BestBranch; {
	case branch == nil:
	case branch.Bystander:
		best.Avoidable = true
	case branch.OutageMS != nil:
		best.MS = min(best.MS, *branch.OutageMS)
		// The timeline is the worst branch's. The best may have lost nothing early on.
		best.EarlyMS = 0
	}
	return best
}

// gap is a time in which no probe was delivered, from the first lost to the next delivered.
type gap struct{ fromMS, toMS float64 }

func (g gap) lengthMS() float64 { return g.toMS - g.fromMS }

func gapsOf(timeline []Span) []gap {
	var gaps []gap
	out := false
	for _, span := range timeline {
		lost := span.Fate == ProbeLost || span.Fate == ProbeLooped
		if lost && !out {
			gaps = append(gaps, gap{fromMS: span.FromMS})
		}
		if lost {
			gaps[len(gaps)-1].toMS = span.ToMS
		} else if out {
			gaps[len(gaps)-1].toMS = span.FromMS
		}
		out = lost
	}
	return gaps
}

// lateOutage returns when the longest gap began, and the longest that a brief watch
// would have seen. Both are 0 if a brief watch would have seen the longest.
func lateOutage(timeline []Span) (atMS, earlyMS float64) {
	var longest, early gap
	var steadySinceMS float64
	watching := true
	for _, g := range gapsOf(timeline) {
		if g.fromMS-steadySinceMS >= briefWatchMS {
			watching = false
		}
		steadySinceMS = g.toMS
		if g.lengthMS() > longest.lengthMS() {
			longest = g
		}
		if watching {
			early = longest
		}
	}
	if longest == early {
		return 0, 0
	}
	return longest.fromMS, early.lengthMS()
}

// within returns the outage that a watch of this length would have seen.
func (b BestOutage) within(watchMS float64) float64 {
	if b.LateAtMS > watchMS {
		return min(b.MS, b.EarlyMS)
	}
	return b.MS
}

// flowKey names a flow in two results of one network.
type flowKey struct{ src, dst, srcAddress, dstAddress string }

func (f *Flow) key() flowKey { return flowKey{f.Src, f.Dst, f.SrcAddress, f.DstAddress} }

// oneBranchHarms returns the harm in two phases, like for like: was saw one branch
// of each flow, and now every branch. The last event came lastEventMS after the first.
func oneBranchHarms(was, now *Phase, lastEventMS float64) (before, after harm) {
	before, after = was.harm(), now.harm()
	after.unrecovered -= now.OneBranch.Spared
	after.looped -= now.OneBranch.SparedLoop
	// Only some bystanders were timed, and the result does not say which.
	before.bystanders, after.bystanders = Timings{}, Timings{}
	before.lostBystanders, after.lostBystanders = 0, 0

	watchMS := lastEventMS + briefWatchMS
	after.outages.MS = now.bestSample(was, watchMS)
	if was.Flows == nil || now.Flows == nil {
		return before, after
	}

	// Both list their flows, so each flow can be set against itself.
	current := make(map[flowKey]*Flow, len(now.Flows))
	for i := range now.Flows {
		current[now.Flows[i].key()] = &now.Flows[i]
	}
	var outagesWas, outagesNow []float64
	for i := range was.Flows {
		old := &was.Flows[i]
		f, listed := current[old.key()]
		if !listed {
			continue
		}
		// A flow that the baseline lost by bad luck must not hide another that is lost now.
		if f.spared() && old.Reachable && !old.Bystander && old.Outcome != Recovered {
			before.unrecovered--
		}
		if f.sparedLoop() && old.countsAsLooped() {
			before.looped--
		}
		if old.hasOutage() && f.hasOutage() {
			outagesWas = append(outagesWas, *old.OutageMS)
			outagesNow = append(outagesNow, f.bestOutage().within(watchMS))
		}
	}
	if len(outagesNow) > 0 {
		before.outages.MS, after.outages.MS = outagesWas, outagesNow
	}
	// In a large lab only a sample of the bystanders was even checked.
	if was.Summary.Checked >= now.Summary.Checked {
		before.lostBystanders, after.lostBystanders = surelyLostBystanders(was.Flows), surelyLostBystanders(now.Flows)
	}
	return before, after
}

// hasOutage reports whether the flow's outage is among its phase's OutagesMS.
func (f *Flow) hasOutage() bool {
	return f.Reachable && !f.Bystander && !f.WasDown && f.Outcome == Recovered && f.OutageMS != nil
}

// surelyLostBystanders counts the bystanders of which no branch recovered.
func surelyLostBystanders(flows []Flow) (n int) {
	for i := range flows {
		f := &flows[i]
		someRecovered := f.Outcome == Recovered || (f.BestBranch != nil && f.BestBranch.Outcome == Recovered)
		if f.Bystander && f.Reachable && !someRecovered {
			n++
		}
	}
	return n
}

// bestSample returns the shortest outages that the baseline's run could have timed
// in this phase. It needs no list of flows.
func (p *Phase) bestSample(was *Phase, watchMS float64) []float64 {
	best := make(map[int]BestOutage, len(p.OneBranch.Outages))
	for _, b := range p.OneBranch.Outages {
		best[b.Index] = b
	}
	var sure, avoidable []float64
	for i, outage := range p.OutagesMS {
		b, differs := best[i]
		switch {
		case !differs:
			sure = append(sure, outage)
		case b.Avoidable:
			avoidable = append(avoidable, b.within(watchMS))
		default:
			sure = append(sure, b.within(watchMS))
		}
	}
	// The baseline saw every flow recover that cannot avoid the failure. Any more were
	// spared flows, whose outages are not known here, or flows that can avoid it.
	recovered := was.Summary.Recovered - p.Summary.WasDown
	met := min(max(recovered-len(sure)-p.OneBranch.Spared, 0), len(avoidable))
	slices.Sort(avoidable)
	seen := slices.Concat(sure, avoidable[:met])
	slices.Sort(seen)

	// Those that it did not time may have been the slowest.
	untimed := max(recovered-len(was.OutagesMS), 0)
	timed := max(len(seen)-untimed, len(was.OutagesMS)-p.OneBranch.Spared, 0)
	return seen[:min(timed, len(seen))]
}
