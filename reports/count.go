package reports

import "cmp"

// Count adds one flow to the phase's Summary and timings, but not to its Flows.
// Run.Summarize finishes the figures.
func (p *Phase) Count(f *Flow) {
	s := &p.Summary
	if f.Mismatch != "" {
		s.Mismatched++
	}
	if f.loopedForAWhile() {
		s.TransientLoops++
	}
	p.OneBranch.countOutcome(f)
	if !f.Reachable {
		s.Unreachable++
		if f.Outcome == Looped {
			s.UnreachableLooped++
		}
		return
	}
	s.Reordered += f.Reordered
	s.Duplicated += f.Duplicated
	if f.WasDown {
		s.WasDown++
		p.Returns.add(f)
	} else {
		s.Lost += f.Lost
		if outage := f.knownOutageMS(); outage != nil {
			p.LongestOutageMS = max(p.LongestOutageMS, *outage)
		}
	}
	if f.Bystander {
		p.countBystander(f)
	} else {
		p.countAffected(f)
	}
}

func (p *Phase) countAffected(f *Flow) {
	s := &p.Summary
	s.Affected++
	if f.Timed {
		s.Timed++
	}
	switch f.Outcome {
	case Recovered:
		// A flow whose path was not seen has no stretch, and must not pull the mean down.
		s.addRecovered(1, cmp.Or(f.Stretch, s.StretchMean, 1), f.Stretch, float64(f.ExtraHops))
		if f.OutageMS != nil && !f.WasDown {
			p.OneBranch.noteOutage(f, len(p.OutagesMS))
			p.OutagesMS = append(p.OutagesMS, *f.OutageMS)
			p.ResolutionMS = max(p.ResolutionMS, f.ResolutionMS)
		}
	case Dropped:
		s.Dropped++
	case Looped:
		s.Looped++
	}
}

// countBystander counts a bystander if it was harmed. One that is listed only because
// an expectation names it was not, and one that came back was harmed by the failure
// and not by the restoration.
func (p *Phase) countBystander(f *Flow) {
	lost := f.Lost
	if f.WasDown {
		lost = 0
	}
	if f.Outcome == Recovered && lost == 0 && !f.loopedForAWhile() {
		return
	}
	b := &p.Summary.Bystanders
	b.Harmed++
	b.Lost += lost
	if f.loopedForAWhile() {
		b.TransientLoops++
	}
	switch f.Outcome {
	case Recovered:
		if !f.WasDown {
			p.BystanderOutages.add(f)
		}
	case Dropped:
		b.Dropped++
	case Looped:
		b.Looped++
	}
}

// add keeps the flow's outage, if it was timed and recovered.
func (t *Timings) add(f *Flow) {
	if f.Outcome == Recovered && f.OutageMS != nil {
		t.MS = append(t.MS, *f.OutageMS)
		t.ResolutionMS = max(t.ResolutionMS, f.ResolutionMS)
	}
}

// knownOutageMS is the timed outage, or else the least that the lost probes prove, or else nil.
func (f *Flow) knownOutageMS() *float64 {
	if f.OutageMS != nil {
		return f.OutageMS
	}
	return f.LeastOutageMS
}

// loopedForAWhile reports whether the change made the flow loop, though not for good.
// A loop that the failure left, and the restoration ended, is not the restoration's.
func (f *Flow) loopedForAWhile() bool {
	if f.Outcome == Looped || f.LoopedProbes == 0 {
		return false
	}
	if !f.WasDown {
		return true
	}
	for _, span := range f.Timeline {
		if span.Fate == ProbeLooped && span.FromMS < 0 {
			return false
		}
	}
	return true
}
