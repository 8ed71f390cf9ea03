package trial_test

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"iter"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/harness/internal/trial"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

// sim is a lab on a clock of its own. Its routers take every shortest path, by a hash
// of the ports, and learn of each change after a fixed time.
type sim struct {
	graph  *topologies.Graph
	timers routing.Timers
	// repair is how long the routers take to act on a change. Stalls add to it.
	repair time.Duration
	// harm, if set, is done on top of that.
	harm *harm
	// stallsAfter, if set, gives the stalls that follow a change, counted from it.
	stallsAfter func(change int) []measure.Span
	// onChange, if set, is called with the number of each change, from 1.
	onChange func(change int)
	// onTrace, if set, is called whenever paths are traced.
	onTrace func()

	now     time.Duration
	active  fault.Parts
	down    []bool
	changes int
	changed time.Duration
	// The routers go by the old distances until they have the new ones.
	old, current *distances
	repaired     time.Duration
	stalls       []measure.Span
	alarms       []trial.Alarm
	drops        measure.Drops
	err          error
	pending      *routing.Work
	// blackHole, if set, is a router that drops everything.
	blackHole *topologies.RouterID
	stream    *simStream
}

// harm befalls the probes of one pair that cross one arc, for a while after a change.
type harm struct {
	pair          network.Pair
	arc           topologies.ArcID
	onRestoration bool
	start, length time.Duration
	loops         bool
	// once has it happen only the first time that a probe meets it. struck is that change.
	once   bool
	struck int
	// stall, if set, has it wait for a stream, and stalls the machine for so long in its middle.
	stall time.Duration
	// fromTheStart says that this stream began before the change.
	fromTheStart bool
	// hits counts the probes that it took.
	hits int
}

type distances struct {
	costs []topologies.Cost
	to    [][]topologies.Cost
}

func distancesUnder(g *topologies.Graph, d topologies.Damage) *distances {
	found := &distances{costs: g.CostsWithout(d)}
	for dst := range topologies.RouterID(g.NumRouters()) {
		found.to = append(found.to, g.DistancesTo(dst, found.costs))
	}
	return found
}

// nextHops lists the arcs on which a router's shortest paths to dst begin.
func (d *distances) nextHops(g *topologies.Graph, at, dst topologies.RouterID) []topologies.Arc {
	var arcs []topologies.Arc
	for _, arc := range g.Out(at) {
		if d.to[dst][at] < topologies.Infinite && d.costs[arc.ID]+d.to[dst][arc.To] == d.to[dst][at] {
			arcs = append(arcs, arc)
		}
	}
	return arcs
}

// arcsOf lists the arcs of all a pair's shortest paths.
func (d *distances) arcsOf(g *topologies.Graph, p network.Pair) []topologies.ArcID {
	var arcs []topologies.ArcID
	for queue := []topologies.RouterID{p.Src}; len(queue) > 0; queue = queue[1:] {
		for _, arc := range d.nextHops(g, queue[0], p.Dst) {
			if !slices.Contains(arcs, arc.ID) {
				arcs = append(arcs, arc.ID)
				queue = append(queue, arc.To)
			}
		}
	}
	return arcs
}

func newSim(g *topologies.Graph, timers routing.Timers, repair time.Duration) *sim {
	intact := distancesUnder(g, topologies.Damage{})
	return &sim{
		graph:   g,
		timers:  timers,
		repair:  repair,
		now:     time.Second,
		down:    make([]bool, g.NumLinks()),
		old:     intact,
		current: intact,
	}
}

func (s *sim) testbed() trial.Testbed {
	return trial.Testbed{Lab: s, Routing: s, Prober: s, Monitor: s, Clock: s}
}

// forward tells what becomes of a probe that is sent at the given time.
func (s *sim) forward(flow network.Flow, at time.Duration) measure.Trace {
	routes := s.current
	if at < s.repaired {
		routes = s.old
	}
	var t measure.Trace
	for router := flow.Src; router != flow.Dst; {
		hops := routes.nextHops(s.graph, router, flow.Dst)
		if len(hops) == 0 || (s.blackHole != nil && *s.blackHole == router) {
			t.Outcome = model.Dropped
			return t
		}
		hash := fnv.New64a()
		hash.Write([]byte{byte(router), byte(flow.Src), byte(flow.Dst), byte(flow.Ports)})
		arc := hops[rand.NewPCG(hash.Sum64(), 1).Uint64()%uint64(len(hops))]
		if s.down[arc.Link] {
			t.Outcome = model.Dropped
			return t
		}
		t.Steps = append(t.Steps, model.Step{Arc: arc.ID})
		if s.harms(flow.Pair, arc.ID, at) {
			return s.harm.spoil(t)
		}
		router = arc.To
	}
	return t
}

func (s *sim) harms(pair network.Pair, arc topologies.ArcID, at time.Duration) bool {
	h := s.harm
	if h == nil || h.pair != pair || h.arc != arc || s.changes == 0 || h.onRestoration != (len(s.active) == 0) {
		return false
	}
	if since := at - s.changed; since < h.start || since >= h.start+h.length {
		return false
	}
	switch {
	case h.struck > 0:
	case h.stall == 0:
		h.struck = s.changes
	case s.stream != nil:
		h.struck = s.changes
		h.fromTheStart = s.stream.began < s.changed
		from := s.changed + h.start + (h.length-h.stall)/2
		s.stalls = append(s.stalls, measure.Span{From: from, To: from + h.stall})
	}
	return !h.once || h.struck == s.changes
}

func (h *harm) spoil(t measure.Trace) measure.Trace {
	h.hits++
	t.Outcome = model.Dropped
	if h.loops {
		t.Outcome = model.Looped
		t.Loop = []model.Step{{Arc: h.arc}, {Arc: h.arc.Reverse()}}
		t.Steps = append(t.Steps, t.Loop[1], t.Loop[0])
	}
	return t
}

// pastStalls returns the first moment from the given one in which the machine runs.
func (s *sim) pastStalls(at time.Duration) time.Duration {
	for _, stall := range s.stalls {
		if at >= stall.From && at < stall.To {
			at = stall.To
		}
	}
	return at
}

func (s *sim) advance(d time.Duration) {
	s.now = s.pastStalls(s.now + d)
	if s.stream != nil {
		s.stream.catchUp()
	}
}

func (s *sim) Now() time.Duration { return s.now }

func (s *sim) Sleep(ctx context.Context, d time.Duration) error {
	s.advance(d)
	return ctx.Err()
}

func (s *sim) Connect(context.Context, network.Flow) (trial.Connection, error) {
	return nil, errors.ErrUnsupported
}

func (s *sim) Prepare(context.Context, fault.Parts) error { return nil }
func (s *sim) Resume(context.Context, fault.Event) error  { return nil }
func (s *sim) Suspend(context.Context) error              { return nil }
func (s *sim) Active() fault.Parts                        { return s.active }
func (s *sim) Blocked(a topologies.ArcID) bool            { return s.down[a.Link()] }

func (s *sim) Inspect(id topologies.RouterID) (routes, log []string) {
	return []string{fmt.Sprint("routes of ", id)}, []string{fmt.Sprint("log of ", id)}
}

func (s *sim) Play(_ context.Context, events []fault.Event) (trial.Playback, error) {
	const work = 30 * time.Microsecond
	playback := trial.Playback{Events: events, Work: work}
	start := s.now
	for _, e := range events {
		s.advance(max(0, start+e.At-s.now))
		from := s.now
		s.change(e.Apply(s.active))
		s.advance(work)
		playback.Applied = append(playback.Applied, measure.Span{From: from, To: s.now})
	}
	return playback, nil
}

func (s *sim) change(parts fault.Parts) {
	s.changes++
	s.changed = s.now
	s.active = parts
	s.down = s.graph.DownLinks(parts.Damage())
	s.old = s.current
	s.current = distancesUnder(s.graph, parts.Damage())
	s.repaired = s.now + s.repair
	s.stalls = nil
	if s.stallsAfter != nil {
		for _, stall := range s.stallsAfter(s.changes) {
			stall = measure.Span{From: s.now + stall.From, To: s.now + stall.To}
			s.stalls = append(s.stalls, stall)
			if stall.From < s.repaired {
				s.repaired += stall.Length()
			}
		}
	}
	if s.onChange != nil {
		s.onChange(s.changes)
	}
}

func (s *sim) Timers() routing.Timers                             { return s.timers }
func (s *sim) WaitReady(context.Context, topologies.Damage) error { return nil }
func (s *sim) Pending(topologies.Damage) *routing.Work            { return s.pending }
func (s *sim) Accept()                                            { s.pending = nil }
func (s *sim) Predict(topologies.Damage) routing.Prediction       { return nil }
func (s *sim) Err() error                                         { return s.err }

func (s *sim) Dropped() (measure.Drops, error) {
	drops := s.drops
	s.drops = measure.Drops{}
	return drops, nil
}

func (s *sim) WatchStalls() func(trial.Playback) []measure.Span {
	return func(trial.Playback) []measure.Span { return s.stalls }
}

func (s *sim) Alarms() []trial.Alarm {
	alarms := s.alarms
	s.alarms = nil
	return alarms
}

func (s *sim) Trace(ctx context.Context, flows []network.Flow) ([]measure.Trace, error) {
	if s.onTrace != nil {
		s.onTrace()
	}
	traces := make([]measure.Trace, len(flows))
	for i, flow := range flows {
		traces[i] = s.forward(flow, s.now)
	}
	s.advance(100 * time.Microsecond)
	return traces, ctx.Err()
}

func (s *sim) ProbeLinks(arcs []topologies.Arc, _ int) ([]bool, error) {
	carried := make([]bool, len(arcs))
	for i, arc := range arcs {
		carried[i] = !s.down[arc.Link]
	}
	return carried, nil
}

func (s *sim) Stream(tick time.Duration, flows []measure.Paced) (trial.Stream, error) {
	s.stream = &simStream{sim: s, tick: tick, began: s.now, due: s.now, flows: make([]simFlow, len(flows))}
	for i, f := range flows {
		s.stream.flows[i].Paced = f
	}
	return s.stream, nil
}

type simStream struct {
	sim                 *sim
	tick, began, due    time.Duration
	ticks, arrived      int
	checked, lastChange time.Duration
	flows               []simFlow
}

type simFlow struct {
	measure.Paced
	samples   []measure.Sample
	traces    []measure.Trace
	delivered measure.Span
}

// catchUp sends the probes that are due by now.
func (s *simStream) catchUp() {
	for {
		s.due = s.sim.pastStalls(s.due)
		if s.due >= s.sim.now {
			return
		}
		for i := range s.flows {
			if f := &s.flows[i]; (s.ticks+i)%f.Every == 0 {
				s.send(f)
			}
		}
		s.checked = s.due
		s.due += s.tick
		s.ticks++
	}
}

func (s *simStream) send(f *simFlow) {
	trace := s.sim.forward(f.Flow, s.due)
	sample := measure.Sample{Sent: s.due, Arrived: s.due}
	last := len(f.traces) - 1
	if trace.Outcome == model.Delivered {
		sample.Copies = 1
		sample.Order = s.arrived
		s.arrived++
		if last < 0 || f.samples[last].Copies == 0 {
			f.delivered.From = s.due
		}
		f.delivered.To = s.due
	}
	if last >= 0 && (f.traces[last].Outcome != trace.Outcome || !slices.Equal(f.traces[last].Steps, trace.Steps)) {
		s.lastChange = s.due
	}
	f.samples = append(f.samples, sample)
	f.traces = append(f.traces, trace)
}

func (s *simStream) Progress(flow int) measure.Progress {
	return measure.Progress{Delivered: s.flows[flow].delivered, Checked: s.checked}
}

func (s *simStream) LastChange() time.Duration { return s.lastChange }
func (s *simStream) Ended() bool               { return false }

func (s *simStream) Stop() (float64, error) {
	s.sim.stream = nil
	return 0, nil
}

func (s *simStream) Probes(flow int) iter.Seq2[measure.Sample, *measure.Trace] {
	f := &s.flows[flow]
	return func(yield func(measure.Sample, *measure.Trace) bool) {
		for i, sample := range f.samples {
			if !yield(sample, &f.traces[i]) {
				return
			}
		}
	}
}
