package probe

import (
	"slices"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/topologies"
)

// round is some probes of some flows, and all that was seen of them.
type round struct {
	graph   *topologies.Graph
	bridged bool
	id      uint32
	// epoch is the time of day at which the probes' clock read zero.
	epoch  time.Time
	flows  []network.Flow
	routes []route
	// oneHop is set when the probes go only to the next port, and no socket gets them.
	oneHop bool

	// probes are in order of sending. numbers gives their places by flow and sequence
	// number, and is nil if each flow has one probe, in the flows' order.
	probes  list[probe]
	numbers [][]int32
	arrived int
	hops    list[hop]
	// onDelivery, if set, is told of each probe's first copy.
	onDelivery func(*probe)

	// sorted holds the hops by probe, and first indexes it, once the round is over.
	sorted []hop
	first  []int32
}

// probe is the record of one probe.
type probe struct {
	flow, seq int32
	// sent is by precise.Now. The probe left within took of it.
	sent, took time.Duration
	// copies counts its arrivals at the destination's socket, and order ranks the first among the round's.
	copies, order int32
	// receiver is the node whose socket got the first.
	receiver topologies.RouterID
	// way is a sum over its captures, which is the same for probes that went the same way.
	way uint64
}

// hop is one capture of a probe.
type hop struct {
	probe int32
	arc   topologies.ArcID
	position
	tags agents.Stack
	at   time.Duration
}

func (p *Prober) emptyRound() *round {
	p.rounds++
	return &round{graph: p.graph, bridged: p.config.Bridged, id: p.rounds, epoch: precise.Wall(0)}
}

func (p *Prober) newRound(flows []network.Flow) (*round, error) {
	r := p.emptyRound()
	routes, err := p.routesOf(flows)
	if err != nil {
		return nil, err
	}
	r.flows = flows
	r.routes = routes
	return r, nil
}

// add makes the record of a flow's next probe.
func (r *round) add(flow int) *probe {
	record := probe{flow: int32(flow)}
	if r.numbers != nil {
		record.seq = int32(len(r.numbers[flow]))
		r.numbers[flow] = append(r.numbers[flow], int32(r.probes.len))
	}
	r.probes.add(record)
	return r.probes.at(r.probes.len - 1)
}

// number finds the probe that a header belongs to, if it is of this round.
func (r *round) number(h header) (int, bool) {
	flow, seq := int(h.flow), int(h.seq)
	switch {
	case h.round != r.id:
		return 0, false
	case r.numbers == nil:
		return flow, seq == 0 && flow < r.probes.len
	case flow < len(r.numbers) && seq < len(r.numbers[flow]):
		return int(r.numbers[flow][seq]), true
	}
	return 0, false
}

func (r *round) saw(s sighting, arc topologies.ArcID, at time.Time) {
	number, ok := r.number(s.header)
	if !ok {
		return
	}
	r.hops.add(hop{probe: int32(number), arc: arc, position: s.position, tags: s.tags, at: at.Sub(r.epoch)})
	r.probes.at(number).way += scramble(uint64(arc)<<8 | uint64(s.ttl))
}

// scramble is the finaliser of SplitMix64, so that sums over different hops differ.
func scramble(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

func (r *round) delivered(h header, at *socket) {
	number, ok := r.number(h)
	if !ok || r.oneHop || !r.endsAt(int(h.flow), at) {
		return
	}
	record := r.probes.at(number)
	record.copies++
	if record.copies > 1 {
		return
	}
	record.receiver = at.node
	record.order = int32(r.arrived)
	r.arrived++
	if r.onDelivery != nil {
		r.onDelivery(record)
	}
}

// endsAt reports whether a socket is one that a flow's probes are meant for.
func (r *round) endsAt(flow int, at *socket) bool {
	to := r.routes[flow].to
	return at == to || (r.flows[flow].Service != nil && at.address == to.address)
}

func (r *round) complete() bool {
	if r.oneHop {
		return r.hops.len >= r.probes.len
	}
	return r.arrived == r.probes.len
}

// hopsOf returns the captures of one probe. The round must be over.
func (r *round) hopsOf(number int) []hop {
	if r.first == nil {
		r.sort()
	}
	return r.sorted[r.first[number]:r.first[number+1]]
}

// sort groups the hops by probe, in one counting pass.
func (r *round) sort() {
	r.first = make([]int32, r.probes.len+1)
	for h := range r.hops.all() {
		r.first[h.probe+1]++
	}
	for i := range r.probes.len {
		r.first[i+1] += r.first[i]
	}
	r.sorted = make([]hop, r.hops.len)
	next := slices.Clone(r.first)
	for h := range r.hops.all() {
		r.sorted[next[h.probe]] = *h
		next[h.probe]++
	}
	r.hops = list[hop]{}
}
