package reports

import (
	"fmt"
	"slices"
	"strings"
)

// note is a remark on one run.
type note struct {
	Topic string `json:"topic"`
	Text  string `json:"text"`
}

// notes returns the remarks that apply to the run.
func (r *Run) notes() []note {
	return slices.DeleteFunc([]note{
		{"timed", r.timedNote()},
		{"unseen", r.unseenNote()},
		{"bystanders", r.Summary.Bystanders.words()},
		{"estimate", r.estimateNote()},
		{"probes", r.probesNote()},
		{"restoration", r.restorationNote()},
		{"returns", r.returnsNote()},
		{"BFD", r.bfdNote()},
		{"delay", r.delayNote()},
		{"load", r.loadNote()},
		{"traffic", r.trafficNote()},
		{"trials", r.trialsNote()},
	}, func(n note) bool { return n.Text == "" })
}

func (r *Run) timedNote() string {
	s := &r.Summary
	if !s.Measured || s.Affected == 0 {
		return ""
	}
	text := fmt.Sprintf("%d of %s", s.Timed, count(s.Affected, "affected flow"))
	if r.Probes != nil && s.Timed > 0 {
		text += fmt.Sprintf(", with a probe every %s ms", r.intervals())
	}
	return text
}

// intervals gives the time between the probes of the timed affected flows, as a
// range if it was not the same for all.
func (r *Run) intervals() string {
	var seen []float64
	for i := range r.Failures {
		for j := range r.Failures[i].Flows {
			f := &r.Failures[i].Flows[j]
			if f.IntervalMS > 0 && f.Reachable && !f.Bystander {
				seen = append(seen, f.IntervalMS)
			}
		}
	}
	if len(seen) == 0 {
		return ms(r.Probes.IntervalMS)
	}
	shortest, longest := ms(slices.Min(seen)), ms(slices.Max(seen))
	if shortest == longest {
		return shortest
	}
	return shortest + " to " + longest
}

// unseenNote says what harm the probes could have missed.
func (r *Run) unseenNote() string {
	var unseenMS float64
	var unwatched int
	for i := range r.Failures {
		f := &r.Failures[i]
		unseenMS = max(unseenMS, f.UnseenMS)
		unwatched += f.Unwatched
	}
	var parts []string
	if unseenMS > 0 {
		parts = append(parts, fmt.Sprintf("an outage of up to %s ms could fall between the probes of other flows", ms(unseenMS)))
	}
	if unwatched > 0 {
		parts = append(parts, count(unwatched, "flow")+" that a change of routes could harm went unwatched")
	}
	return strings.Join(parts, "; ")
}

// words is empty if no bystander was harmed.
func (b *Bystanders) words() string {
	if b.Harmed == 0 {
		return ""
	}
	text := count(b.Harmed, "flow") + " harmed without crossing the failure"
	fates := nonzero(tally{b.Dropped, "dropped"}, tally{b.Looped, "looped"}, tally{b.TransientLoops, "looped for a while"})
	if fates != "" {
		text += ", " + fates
	}
	text += "; " + count(b.Lost, "probe") + " lost"
	if b.OutageMS != nil {
		text += "; longest outage " + ms(b.OutageMS.Max) + " ms"
	}
	return text
}

func (r *Run) returnsNote() string {
	s := r.Restoration
	if s == nil || s.ReturnMS == nil {
		return ""
	}
	return fmt.Sprintf("%s had been down; time to return %s", count(s.WasDown, "flow"), s.ReturnMS.words())
}

// sysctlsNote is too long for a terminal, so it is not among the notes.
func (r *Run) sysctlsNote() string {
	settings := make([]string, len(r.Sysctls))
	for i, s := range r.Sysctls {
		settings[i] = s.Key + "=" + s.Value
	}
	return strings.Join(settings, ", ")
}

// estimateNote sets the scheme's estimates beside what was measured of the same flows.
func (r *Run) estimateNote() string {
	var estimated, measured []float64
	for i := range r.Failures {
		for j := range r.Failures[i].Flows {
			if f := &r.Failures[i].Flows[j]; f.EstimateMS != nil && f.DisruptionMS != nil {
				estimated, measured = append(estimated, *f.EstimateMS), append(measured, *f.DisruptionMS)
			}
		}
	}
	if len(estimated) == 0 {
		return ""
	}
	return fmt.Sprintf("gap between arrivals %s by the scheme's formula; measured %s on the same %s",
		percentilesOf(estimated).words(), percentilesOf(measured).words(), count(len(estimated), "flow"))
}

func (r *Run) probesNote() string {
	s := &r.Summary
	text := nonzero(tally{s.Lost, "lost"}, tally{s.Reordered, "reordered"}, tally{s.Duplicated, "duplicated"})
	if s.TransientLoops > 0 {
		text = strings.TrimPrefix(fmt.Sprintf("%s; %s looped for a while", text, count(s.TransientLoops, "flow")), "; ")
	}
	return text
}

func (r *Run) restorationNote() string {
	s := r.Restoration
	if s == nil || s.Affected+s.Mismatched+s.Bystanders.Harmed == 0 {
		return ""
	}
	text := fmt.Sprintf("%d of %s recovered", s.Recovered, count(s.Affected, "flow"))
	if faults := nonzero(tally{s.Dropped, "dropped"}, tally{s.Looped, "looped"},
		tally{s.TransientLoops, "looped for a while"}, tally{s.Mismatched, "mismatched"}); faults != "" {
		text += ", " + faults
	}
	if s.OutageMS != nil {
		text += "; outage " + s.OutageMS.words()
	}
	if b := &s.Bystanders; b.Harmed > 0 {
		text += "; " + count(b.Harmed, "bystander") + " harmed"
		if b.OutageMS != nil {
			text += ", for up to " + ms(b.OutageMS.Max) + " ms"
		}
	}
	if probes := nonzero(tally{s.Lost, "lost"}, tally{s.Reordered, "reordered"}, tally{s.Duplicated, "duplicated"}); probes != "" {
		text += "; probes " + probes
	}
	return text
}

func (r *Run) bfdNote() string {
	if r.BFD == nil {
		return ""
	}
	return fmt.Sprintf("%d × %s ms", r.BFD.Multiplier, exact(r.BFD.IntervalMS))
}

func (r *Run) delayNote() string {
	d := r.Delay
	if d == nil || d.Frames == 0 {
		return ""
	}
	return fmt.Sprintf("%s ms a link for %s wanted; late by %s", ms(d.AchievedMS), ms(d.WantedMS), d.LateMS.words())
}

func (r *Run) loadNote() string {
	l := r.Load
	if l == nil {
		return ""
	}
	text := fmt.Sprintf("busiest link %s (cost %.2f)", percent(l.NormalMax), l.NormalCost)
	if l.WorstFailure != "" {
		text += fmt.Sprintf("; at worst %s (cost %.2f) under %s", percent(l.WorstMax), l.WorstCost, l.WorstFailure)
	}
	if r.Summary.Measured {
		text = "predicted " + text
	}
	return text
}

func (r *Run) trafficNote() string {
	var states []string
	describe := func(when string, t *Traffic) {
		states = append(states, fmt.Sprintf("%s, busiest link %s, all within %.1f points of the prediction (of %s, %d lost to congestion and %d to the failure)",
			when, percent(t.Max), 100*t.Error, count(t.Sent, "packet"), t.CongestionLost, t.FailureLost))
	}
	if r.Load != nil && r.Load.Traffic != nil {
		describe("intact", r.Load.Traffic)
	}
	var worst *Failure
	for i := range r.Failures {
		f := &r.Failures[i]
		if f.Load != nil && f.Load.Traffic != nil && (worst == nil || f.Load.Traffic.Max > worst.Load.Traffic.Max) {
			worst = f
		}
	}
	if worst != nil {
		describe("under "+worst.Name, worst.Load.Traffic)
	}
	return strings.Join(states, "; ")
}

func (r *Run) trialsNote() string {
	s := &r.Summary
	if s.Repeated+s.Inconclusive == 0 {
		return ""
	}
	return fmt.Sprintf("%s thrown away, %s inconclusive", count(s.Repeated, "attempt"), count(s.Inconclusive, "trial"))
}
