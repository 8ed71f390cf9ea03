package mrc

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/topologies"
)

// set is a set of n backup configurations, numbered from 0, of a biconnected graph.
//
// A link is isolated together with one of its ends. In the configuration of its
// other end it is restricted, unless the two ends share a configuration.
type set struct {
	g *topologies.Graph
	n int
	// router is C(u) and link is C(u,v): where each is isolated, or nowhere.
	router, link []int
}

const nowhere = -1

// complete returns a complete set of want configurations. If want is zero, or too
// few, it returns the smallest set that it can find.
func complete(ctx context.Context, g *topologies.Graph, want int) (*set, error) {
	// Every configuration keeps a spanning tree, which bounds the links it can isolate.
	spare := g.NumLinks() - g.NumRouters() + 1
	least := max(2, (g.NumLinks()+spare-1)/spare)
	if want >= least {
		if s := attempt(g, want); s != nil {
			return s, nil
		}
	}
	// This ends at one configuration a router, if not before (proposition 5.3.5).
	for n := least; ctx.Err() == nil; n++ {
		if s := attempt(g, n); s != nil {
			s.n = max(n, want)
			return s, nil
		}
	}
	return nil, ctx.Err()
}

// orders is how many sequences of routers algorithm 5.1 is tried on. It leaves
// the sequence open, and often succeeds on one where it fails on another.
const orders = 16

// attempt runs algorithm 5.1 for n configurations. It returns nil if that fails.
func attempt(g *topologies.Graph, n int) *set {
	queue := routers(g)
	random := rand.New(rand.NewPCG(1, 1))
	for range orders {
		turn := -1
		if s := build(g, n, queue, func(topologies.RouterID) int { turn++; return turn % n }); s != nil {
			return s
		}
		random.Shuffle(len(queue), func(i, j int) { queue[i], queue[j] = queue[j], queue[i] })
		// Routers with few links have few places to go, so they choose first.
		slices.SortStableFunc(queue, func(u, v topologies.RouterID) int { return len(g.Out(u)) - len(g.Out(v)) })
	}
	return nil
}

func routers(g *topologies.Graph) []topologies.RouterID {
	all := make([]topologies.RouterID, g.NumRouters())
	for i := range all {
		all[i] = topologies.RouterID(i)
	}
	return all
}

// build is the loop of algorithms 5.1 and 6.1. It isolates each router in its
// tentative configuration or the next that will take it, and returns nil if none will.
func build(g *topologies.Graph, n int, queue []topologies.RouterID, tentative func(topologies.RouterID) int) *set {
	s := &set{
		g: g, n: n,
		router: slices.Repeat([]int{nowhere}, g.NumRouters()),
		link:   slices.Repeat([]int{nowhere}, g.NumLinks()),
	}
	for _, u := range queue {
		// A router that is left a link to isolate jumps the queue.
		for s.router[u] == nowhere {
			first, next := tentative(u), u
			for k := 0; k < n && s.router[u] == nowhere; k++ {
				next = s.isolate((first+k)%n, u)
			}
			if s.router[u] == nowhere {
				return nil
			}
			u = next
		}
	}
	return s
}

// isolate isolates u in configuration i, if that stays valid, with as many of its
// links as it can. It returns the neighbour that must isolate the one link left
// over, or else u.
func (s *set) isolate(i int, u topologies.RouterID) (next topologies.RouterID) {
	var restricted, open *topologies.Arc
	for p, arc := range s.g.Out(u) {
		switch neighbour, isolated := s.router[arc.To], s.link[arc.Link] != nowhere; {
		case neighbour == i && !isolated:
			return u // this is the neighbour's only way to the backbone
		case neighbour == nowhere:
			open = &s.g.Out(u)[p]
		case neighbour != i && isolated:
			restricted = &s.g.Out(u)[p]
		}
	}
	next = u
	if restricted == nil && open != nil {
		restricted, next = open, open.To
	}
	if restricted == nil || !s.connectedWithout(i, u, restricted.To) {
		return u
	}
	s.router[u] = i
	for _, arc := range s.g.Out(u) {
		if s.link[arc.Link] == nowhere && arc.Link != restricted.Link {
			s.link[arc.Link] = i
		}
	}
	return next
}

// connectedWithout reports whether the backbone of configuration i stays connected
// without u: whether one of u's neighbours in it still reaches the others.
func (s *set) connectedWithout(i int, u, neighbour topologies.RouterID) bool {
	seen, wanted, missing := make([]bool, len(s.router)), make([]bool, len(s.router)), 0
	seen[u], seen[neighbour] = true, true
	for _, arc := range s.g.Out(u) {
		if s.router[arc.To] != i && !seen[arc.To] && !wanted[arc.To] {
			wanted[arc.To] = true
			missing++
		}
	}
	for queue := []topologies.RouterID{neighbour}; len(queue) > 0 && missing > 0; queue = queue[1:] {
		for _, arc := range s.g.Out(queue[0]) {
			if v := arc.To; !seen[v] && s.router[v] != i {
				seen[v], queue = true, append(queue, v)
				if wanted[v] {
					missing--
				}
			}
		}
	}
	return missing == 0
}

// backbone reports whether the arc is neither isolated nor restricted in configuration i.
func (s *set) backbone(i int, arc topologies.Arc) bool {
	return s.router[arc.From] != i && s.router[arc.To] != i
}

// weigh returns the arc costs of configuration i, which keeps the given ones in
// its backbone. The restricted cost is more than that of any path in it.
func (s *set) weigh(i int, normal []topologies.Cost, restricted topologies.Cost) []topologies.Cost {
	costs := slices.Clone(normal)
	for _, arc := range s.g.Arcs() {
		if s.link[arc.Link] == i {
			costs[arc.ID] = topologies.Infinite
		} else if !s.backbone(i, arc) {
			costs[arc.ID] = restricted
		}
	}
	return costs
}

// ownCosts returns every configuration's arc costs, with the graph's own in the backbones.
func (s *set) ownCosts() [][]topologies.Cost {
	normal := s.g.Costs()
	restricted := slices.Max(normal) * topologies.Cost(s.g.NumRouters())
	all := make([][]topologies.Cost, s.n)
	for i := range all {
		all[i] = s.weigh(i, normal, restricted)
	}
	return all
}

// recovery picks the configuration for a packet whose next hop is down (section
// 5.4). That is the neighbour's, except on the last hop, where it is the link's.
func (s *set) recovery(down topologies.Arc, exit topologies.RouterID) int {
	if down.To == exit {
		return s.link[down.Link]
	}
	return s.router[down.To]
}

// fallback is blocks.Backups.Fallback. One failure takes down several next hops
// only if they lead to one neighbour, so the first speaks for all.
func (s *set) fallback(tag agents.Tag, down []topologies.Arc, exit topologies.RouterID) []agents.Tag {
	if tag != agents.Untagged {
		return nil
	}
	return []agents.Tag{agents.Tag(s.recovery(down[0], exit) + 1)}
}
