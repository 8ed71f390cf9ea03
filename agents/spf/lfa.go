package spf

import (
	"context"
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/shortest"
	"github.com/faultline-net/faultline/topologies"
)

const lfaStatement = "a single link or router failure, where each router that loses its next hops has an alternate that avoids it"

// protection is what a router's alternate for one destination is sure to avoid.
type protection uint8

const (
	unprotected protection = iota
	linkProtecting
	nodeProtecting
)

// lfa uses the RFC's names: S computes, E is its primary neighbour, N another
// neighbour and D the destination.
type lfa struct {
	g *topologies.Graph
	// Both are indexed by destination first.
	paths      []shortest.Paths
	protection [][]protection
}

func (l *lfa) distance(from, to topologies.RouterID) topologies.Cost { return l.paths[to].Dist[from] }

// through reports whether some shortest path between two routers passes via.
func (l *lfa) through(from, via, to topologies.RouterID) bool {
	return l.distance(from, to) >= l.distance(from, via)+l.distance(via, to)
}

func planLFA(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
	l, n := &lfa{g: g}, topologies.RouterID(g.NumRouters())
	for d := range n {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		l.paths = append(l.paths, shortest.To(g, d, nil))
		l.protection = append(l.protection, make([]protection, n))
	}
	tables := agents.NewTables(g)
	for d := range n {
		for s := range n {
			primaries := l.paths[d].Group(s, agents.Stack{})
			if len(primaries) == 0 {
				continue
			}
			var alternates agents.Group
			if best := l.alternate(s, g.Out(s)[primaries[0].Port].To, d); best.protection != unprotected {
				alternates, l.protection[d][s] = agents.Group{{Port: best.port}}, best.protection
			}
			tables[s].Set(agents.To(d), primaries, alternates)
		}
	}
	return &agents.Plan{Tables: tables, Guarantee: agents.Guarantee{
		Statement: lfaStatement,
		Recovers:  l.recovers,
		LoopFree:  func(d topologies.Damage) bool { return d.Size() <= 1 && len(d.Routers) == 0 },
	}}, nil
}

type candidate struct {
	port       topologies.Port
	protection protection
	downstream bool
	cost       topologies.Cost
}

func (c candidate) beats(other candidate) bool {
	switch {
	case c.protection != other.protection:
		return c.protection > other.protection
	case c.downstream != other.downstream:
		return c.downstream
	}
	return c.cost < other.cost
}

// alternate picks the port that s uses once all its primary ports are down. One
// failure can only do that if they all lead to e.
func (l *lfa) alternate(s, e, d topologies.RouterID) candidate {
	var best candidate
	for _, arc := range l.g.Out(s) {
		n := arc.To
		if l.paths[d].Uses(arc) || l.through(n, s, d) { // inequality 1
			continue
		}
		c := candidate{
			port:       arc.Port,
			protection: linkProtecting,
			downstream: l.distance(n, d) < l.distance(s, d), // inequality 2
			cost:       arc.Cost + l.distance(n, d),
		}
		if !l.through(n, e, d) { // inequality 3
			c.protection = nodeProtecting
		}
		if c.beats(best) {
			best = c
		}
	}
	return best
}

// recovers asks each router beside the failure whether it can pass the flow on.
func (l *lfa) recovers(damage topologies.Damage, src, dst topologies.RouterID) bool {
	// stuck reports whether the flow reaches s, s has no primary left, and its
	// alternate protects less than is needed.
	stuck := func(s topologies.RouterID, need protection, down func(topologies.Arc) bool) bool {
		return s != dst && l.protection[dst][s] < need && l.through(src, s, dst) &&
			!slices.ContainsFunc(l.g.Out(s), func(a topologies.Arc) bool { return l.paths[dst].Uses(a) && !down(a) })
	}
	switch {
	case damage.Size() != 1:
		return damage.Size() == 0
	case len(damage.Links) == 1:
		link := l.g.Links()[damage.Links[0]]
		down := func(a topologies.Arc) bool { return a.Link == damage.Links[0] }
		return !stuck(link.A, linkProtecting, down) && !stuck(link.B, linkProtecting, down)
	}
	e := damage.Routers[0]
	down := func(a topologies.Arc) bool { return a.To == e }
	return !slices.ContainsFunc(l.g.Out(e), func(a topologies.Arc) bool { return stuck(a.To, nodeProtecting, down) })
}
