package probe

import (
	"cmp"
	"slices"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

// Round is a number of probes for each of some flows, and all that was seen of them.
type Round struct {
	g     *topologies.Graph
	id    uint32
	flows []network.Pair
	// probes goes through the flows over and over.
	probes  list[Probe]
	arrived int
	hops    list[hop]
	// sorted holds the hops by probe, and first indexes it, once the round is over.
	sorted []hop
	first  []int32
	// witness is set when the probes go only to the next port, and no socket gets them.
	witness bool
	// onDelivery, if set, is told of each probe's first copy.
	onDelivery func(flow, seq int)
}

// Probe is the record of one probe.
type Probe struct {
	// Sent is by precise.Now. The probe left within Took of it.
	Sent, Took time.Duration
	// Copies counts its arrivals at the destination's socket, and Order ranks the first among the round's.
	Copies, Order int32
}

type hop struct {
	probe int32
	arc   topologies.ArcID
	ttl   uint8
	tags  agents.Stack
	at    int64
}

func (r *Round) index(h header) (int, bool) {
	i := int(h.seq)*len(r.flows) + int(h.flow)
	return i, h.round == r.id && int(h.flow) < len(r.flows) && i < r.probes.len
}

func (r *Round) saw(s sighting, arc topologies.ArcID, at time.Time) {
	if i, ok := r.index(s.header); ok {
		r.hops.add(hop{int32(i), arc, s.ttl, s.tags, at.UnixNano()})
	}
}

func (r *Round) delivered(h header, at topologies.RouterID) {
	i, ok := r.index(h)
	if !ok || r.flows[h.flow].Dst != at {
		return
	}
	p := r.probes.at(i)
	if p.Copies++; p.Copies > 1 {
		return
	}
	p.Order = int32(r.arrived)
	r.arrived++
	if r.onDelivery != nil {
		r.onDelivery(int(h.flow), int(h.seq))
	}
}

func (r *Round) complete() bool {
	return r.arrived == r.probes.len || (r.witness && r.hops.len >= r.probes.len)
}

// Len counts the probes of each flow.
func (r *Round) Len() int { return r.probes.len / len(r.flows) }

// Probe returns one probe's record.
func (r *Round) Probe(flow, seq int) Probe { return *r.probes.at(seq*len(r.flows) + flow) }

// Trace is the way that one probe went.
type Trace struct {
	Outcome model.Outcome
	// Steps ends at the destination, where the probe was dropped, or with the
	// first step that it made twice. A probe that got out of a loop is Delivered.
	Steps []model.Step
	// Loop is one lap of the probe's first loop, if it made any.
	Loop []model.Step
	// Copies lists the arcs that only other copies of the probe crossed.
	Copies []topologies.ArcID
	// End is when the last step was captured, in Unix nanoseconds.
	End int64
	// Incomplete is set when the captures do not join up into a path.
	Incomplete bool
}

// Crosses reports whether any copy of the probe crossed one of the marked links.
func (t *Trace) Crosses(links []bool) bool {
	return slices.ContainsFunc(t.Steps, func(s model.Step) bool { return links[s.Arc.Link()] }) ||
		slices.ContainsFunc(t.Copies, func(a topologies.ArcID) bool { return links[a.Link()] })
}

// sort groups the hops by probe, in one counting pass.
func (r *Round) sort() {
	r.first = make([]int32, r.probes.len+1)
	for h := range r.hops.all() {
		r.first[h.probe+1]++
	}
	for i := range r.probes.len {
		r.first[i+1] += r.first[i]
	}
	sorted, next := make([]hop, r.hops.len), slices.Clone(r.first)
	for h := range r.hops.all() {
		sorted[next[h.probe]] = *h
		next[h.probe]++
	}
	r.sorted, r.hops = sorted, list[hop]{}
}

// Trace puts one probe's captures together. The TTL orders them, since the
// clocks of two cores need not.
func (r *Round) Trace(flow, seq int) Trace {
	if r.first == nil {
		r.sort()
	}
	i, arcs, ends := seq*len(r.flows)+flow, r.g.Arcs(), r.flows[flow]
	hops := r.sorted[r.first[i]:r.first[i+1]]
	slices.SortFunc(hops, func(a, b hop) int { return cmp.Or(cmp.Compare(b.ttl, a.ttl), cmp.Compare(a.at, b.at)) })
	follows := func(before, after hop) bool {
		return before.ttl == after.ttl+1 && arcs[before.arc].To == arcs[after.arc].From
	}

	t, last := Trace{Outcome: model.Dropped}, len(hops)-1
	if r.probes.at(i).Copies > 0 {
		// Of several copies, the one that counts is the first to end at the destination.
		t.Outcome, last = model.Delivered, -1
		for j, h := range hops {
			final := arcs[h.arc].To == ends.Dst && !slices.ContainsFunc(hops[j:], func(next hop) bool { return follows(h, next) })
			if final && (last < 0 || h.at < hops[last].at) {
				last = j
			}
		}
	}
	if last >= 0 {
		t.End = hops[last].at
	}
	t.Steps = make([]model.Step, 0, last+1)
	at := ends.Dst
	for j := len(hops) - 1; j >= 0; j-- {
		if j != last && (j > last || !follows(hops[j], hops[last])) {
			t.Copies = append(t.Copies, hops[j].arc)
			continue
		}
		last, at = j, arcs[hops[j].arc].From
		t.Steps = append(t.Steps, model.Step{Arc: hops[j].arc, Tags: hops[j].tags})
	}
	slices.Reverse(t.Steps)
	if len(t.Steps) > 0 {
		t.Incomplete = at != ends.Src || hops[last].ttl != hops[0].ttl
	} else {
		t.Incomplete = t.Outcome == model.Delivered
	}
	if from, to, found := model.FirstLoop(t.Steps); found {
		t.Loop = t.Steps[from:to]
		if t.Outcome == model.Dropped {
			t.Outcome, t.Steps = model.Looped, t.Steps[:to+1]
		}
	}
	return t
}
