package probe

import (
	"cmp"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

// trace puts one probe's captures together, and says when the last step was
// captured. The TTL orders them, since the clocks of two cores need not. Time
// decides only where the TTL does not fall.
func (r *round) trace(number int) (t measure.Trace, end time.Duration) {
	record := r.probes.at(number)
	flow := r.flows[record.flow]
	hops := r.hopsOf(number)
	slices.SortFunc(hops, func(a, b hop) int { return cmp.Or(cmp.Compare(b.ttl, a.ttl), cmp.Compare(a.at, b.at)) })

	t.Outcome = model.Dropped
	last := len(hops) - 1
	if record.copies > 0 {
		t.Outcome = model.Delivered
		last = r.firstToArrive(hops, record.receiver)
	}
	if last >= 0 {
		end = hops[last].at
	}

	// Walk back from the last hop. Whatever is not on that way is another copy's.
	t.Steps = make([]model.Step, 0, last+1)
	earliest := last
	for i := len(hops) - 1; i >= 0; i-- {
		step := model.Step{Arc: hops[i].arc, Tags: hops[i].tags}
		if i == last || (i < earliest && r.follows(&hops[i], &hops[earliest])) {
			earliest = i
			t.Steps = append(t.Steps, step)
		} else {
			t.Copies = append(t.Copies, step)
		}
	}
	slices.Reverse(t.Steps)
	if len(t.Steps) > 0 {
		start := r.graph.Arcs()[hops[earliest].arc].From
		t.Incomplete = start != flow.Src || hops[earliest].ttl != hops[0].ttl
	} else {
		t.Incomplete = t.Outcome == model.Delivered
	}

	if from, to, found := model.FirstLoop(t.Steps); found {
		t.Loop = t.Steps[from:to]
		if t.Outcome == model.Dropped {
			t.Outcome = model.Looped
			t.Steps = t.Steps[:to+1]
		}
	}
	return t, end
}

// firstToArrive finds the last hop of the first copy that ended at the destination, or -1.
func (r *round) firstToArrive(hops []hop, dst topologies.RouterID) int {
	first := -1
	for i := range hops {
		h := &hops[i]
		if r.graph.Arcs()[h.arc].To != dst {
			continue
		}
		goesOn := slices.ContainsFunc(hops[i+1:], func(next hop) bool { return r.follows(h, &next) })
		if !goesOn && (first < 0 || h.at < hops[first].at) {
			first = i
		}
	}
	return first
}

// follows reports whether one copy of a probe can have made the two hops in turn.
func (r *round) follows(before, after *hop) bool {
	arcs := r.graph.Arcs()
	if arcs[before.arc].To != arcs[after.arc].From {
		return false
	}
	fall := int(before.ttl) - int(after.ttl)
	switch {
	case !r.bridged:
		return fall == 1
	case fall != 0:
		// A node that routes between its own tables takes more than one.
		return fall > 0 && fall <= 3
	case before.tunnel != 0 && after.tunnel != 0 && before.tags == after.tags:
		// A bridge floods a copy into each of its tunnels.
		return before.tunnel == after.tunnel && before.outerTTL >= after.outerTTL
	}
	return true
}
