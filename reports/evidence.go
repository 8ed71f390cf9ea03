package reports

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// String gives the flow's evidence in a few lines.
func (f Flow) String() string {
	lines := []string{f.headline()}
	add := func(label, text string) {
		if text != "" {
			lines = append(lines, fmt.Sprintf("  %-9s %s", label+":", text))
		}
	}
	add("branches", f.branchWords())
	add("before", route(f.PathBefore))
	add("after", route(f.PathAfter)+f.detour())
	add("tags", strings.Join(f.TagsAfter, ", "))
	if f.Outcome == Looped {
		add("loop", route(f.Loop))
	} else if len(f.Loop) > 0 {
		add("loop", route(f.Loop)+" (transient)")
	}
	add("probes", f.probeCounts())
	add("outage", f.outage())
	add("mismatch", f.Mismatch)
	add("timeline", f.timeline())
	for i := range lines {
		lines[i] = printable(lines[i])
	}
	return strings.Join(lines, "\n")
}

func (f *Flow) headline() string {
	s := f.Src + " -> " + f.Dst
	if f.SrcAddress != "" || f.DstAddress != "" {
		s += fmt.Sprintf(" (%s -> %s)", f.SrcAddress, f.DstAddress)
	}
	s += ": " + string(f.Outcome)
	switch {
	case f.WasDown:
		s += " (it was down until the restoration)"
	case !f.Reachable:
		s += " (unreachable: the failure cut it off)"
	case f.Bystander:
		s += " (a bystander: its path did not cross the failure)"
	}
	return s
}

func (f *Flow) branchWords() string {
	if f.Branches < 2 {
		return ""
	}
	s := fmt.Sprintf("this is the worst of %d", f.Branches)
	best := f.BestBranch
	switch {
	case best == nil:
		return s
	case best.Bystander:
		return s + "; the best did not cross the failure"
	case best.OutageMS != nil:
		return fmt.Sprintf("%s; the best was out for %s ms", s, ms(*best.OutageMS))
	}
	return fmt.Sprintf("%s; the best %s", s, best.Outcome)
}

func (f *Flow) detour() string {
	if f.Outcome != Recovered || f.Stretch == 0 {
		return ""
	}
	return fmt.Sprintf(" (stretch %.2f)", f.Stretch)
}

func (f *Flow) probeCounts() string {
	if f.Sent == 0 {
		return ""
	}
	s := fmt.Sprintf("%d sent, %d lost, %d reordered, %d duplicated", f.Sent, f.Lost, f.Reordered, f.Duplicated)
	if f.LoopedProbes > 0 {
		s += fmt.Sprintf(", %d looped", f.LoopedProbes)
	}
	if f.IntervalMS > 0 {
		s += fmt.Sprintf(", one every %s ms", ms(f.IntervalMS))
	}
	if !f.Timed {
		s += " (checked, not timed)"
	}
	return s
}

func (f *Flow) outage() string {
	var parts []string
	if f.OutageMS != nil {
		parts = append(parts, fmt.Sprintf("%s ms ± %s", ms(*f.OutageMS), ms(f.ResolutionMS)))
	} else if f.LeastOutageMS != nil {
		parts = append(parts, "at least "+ms(*f.LeastOutageMS)+" ms")
	}
	if f.LossOutageMS != nil {
		parts = append(parts, ms(*f.LossOutageMS)+" ms from loss")
	}
	if f.EstimateMS != nil && f.DisruptionMS != nil {
		parts = append(parts, fmt.Sprintf("%s ms between arrivals (estimated %s)", ms(*f.DisruptionMS), ms(*f.EstimateMS)))
	}
	return strings.Join(parts, ", ")
}

func (f *Flow) timeline() string {
	spans := make([]string, len(f.Timeline))
	for i, s := range f.Timeline {
		when := "at " + ms(s.FromMS)
		if s.Probes > 1 {
			when = fmt.Sprintf("from %s to %s", ms(s.FromMS), ms(s.ToMS))
		}
		spans[i] = fmt.Sprintf("%d %s %s ms", s.Probes, s.Fate, when)
	}
	return strings.Join(firstFew(spans, 8), "; ")
}

// worstFlows returns copies of the n flows that most need a look, the worst first.
func worstFlows(flows []Flow, n int) []Flow {
	order := make([]*Flow, len(flows))
	for i := range flows {
		order[i] = &flows[i]
	}
	outage := func(f *Flow) float64 {
		if known := f.knownOutageMS(); known != nil {
			return *known
		}
		return -1
	}
	slices.SortStableFunc(order, func(a, b *Flow) int {
		return cmp.Or(b.severity()-a.severity(), cmp.Compare(outage(b), outage(a)), cmp.Compare(b.Stretch, a.Stretch))
	})
	worst := make([]Flow, min(n, len(flows)))
	for i := range worst {
		worst[i] = *order[i]
	}
	return worst
}

func (f *Flow) severity() int {
	switch {
	case f.Mismatch != "":
		return 6
	case f.Reachable && f.Outcome == Looped:
		return 5
	case f.Reachable && f.Outcome == Dropped:
		return 4
	case f.Outcome == Looped:
		return 3
	case f.LoopedProbes > 0:
		return 2
	case f.Reachable && !f.WasDown:
		return 1
	}
	return 0
}
