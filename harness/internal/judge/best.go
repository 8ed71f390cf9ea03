package judge

import (
	"slices"
	"sync"

	"github.com/faultline-net/faultline/internal/memory"
	"github.com/faultline-net/faultline/topologies"
)

// metric is a way to measure paths, with the intact network's distances by destination.
type metric struct {
	g      *topologies.Graph
	costs  []topologies.Cost
	intact []func() []topologies.Cost
}

func newMetric(g *topologies.Graph, costs []topologies.Cost) *metric {
	m := &metric{g: g, costs: costs}
	// The distances are kept only if they take a small part of the memory.
	const bytesPerCost = 8
	routers := int64(g.NumRouters())
	keep := routers*routers*bytesPerCost < memory.Available().Bytes/16
	for dst := range topologies.RouterID(g.NumRouters()) {
		distances := func() []topologies.Cost { return g.DistancesTo(dst, costs) }
		if keep {
			distances = sync.OnceValue(distances)
		}
		m.intact = append(m.intact, distances)
	}
	return m
}

// best gives the distances that some damage leaves. A sweep asks for millions, so
// it searches again only among the routers whose shortest paths the damage touches.
type best struct {
	*metric
	down     []bool
	downArcs []topologies.Arc
	dst      topologies.RouterID
	dist     []topologies.Cost
	queue    []topologies.RouterID
}

func (m *metric) under(down []bool) *best {
	b := &best{metric: m, down: down, dst: -1}
	for link, isDown := range down {
		if isDown {
			b.downArcs = append(b.downArcs, m.g.Arcs()[2*link:2*link+2]...)
		}
	}
	return b
}

// distance is quick for the same destination as last time.
func (b *best) distance(src, dst topologies.RouterID) topologies.Cost {
	if dst != b.dst {
		b.dst = dst
		b.forget()
		b.relax()
	}
	return b.dist[src]
}

// forget clears and queues each router that has a shortest path over a down link.
func (b *best) forget() {
	intact := b.intact[b.dst]()
	b.dist, b.queue = append(b.dist[:0], intact...), b.queue[:0]
	forget := func(from, to topologies.RouterID, arc topologies.ArcID) {
		if b.dist[from] != topologies.Infinite && intact[from] == intact[to]+b.costs[arc] {
			b.dist[from] = topologies.Infinite
			b.queue = append(b.queue, from)
		}
	}
	for _, arc := range b.downArcs {
		forget(arc.From, arc.To, arc.ID)
	}
	for i := 0; i < len(b.queue); i++ {
		for _, arc := range b.g.Out(b.queue[i]) {
			forget(arc.To, arc.From, arc.ID.Reverse())
		}
	}
}

// relax settles the queued routers by Bellman and Ford's method.
func (b *best) relax() {
	for _, r := range b.queue {
		for _, arc := range b.g.Out(r) {
			if !b.down[arc.Link] {
				b.dist[r] = min(b.dist[r], b.dist[arc.To]+b.costs[arc.ID])
			}
		}
	}
	b.queue = slices.DeleteFunc(b.queue, func(r topologies.RouterID) bool { return b.dist[r] == topologies.Infinite })
	for i := 0; i < len(b.queue); i++ {
		r := b.queue[i]
		for _, arc := range b.g.Out(r) {
			if d := b.dist[r] + b.costs[arc.ID.Reverse()]; d < b.dist[arc.To] && !b.down[arc.Link] {
				b.dist[arc.To] = d
				b.queue = append(b.queue, arc.To)
			}
		}
	}
}
