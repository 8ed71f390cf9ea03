package permutation

import (
	"context"
	"fmt"
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/shortest"
	"github.com/faultline-net/faultline/topologies"
)

// Search describes a permutation routing. For each place in the permutation,
// Domain proposes routers, the Constraints strike some out, and Select picks one
// of the rest. When none is left the search takes back its last choice and
// selects again. The zero value is ANHOR.
//
// Constraints that are hard to meet can take time exponential in the number of
// routers. A narrow Domain shortens the search, and a context's deadline ends it.
type Search struct {
	// Domain returns the routers that may come next. Those already placed, and
	// those with no next hop yet, are ignored. Nil proposes every router.
	Domain func(*Partial) []topologies.RouterID
	// Constraints must all hold for a router to come next. They are not asked
	// about the destination, which always comes first.
	Constraints []Constraint
	// Select returns one of the candidates, of which there is at least one. It must
	// not depend on their order. Nil takes one with the most next hops.
	Select func(p *Partial, candidates []topologies.RouterID) topologies.RouterID
	// MaxNextHops is the most next hops that Plan gives a router for one
	// destination. Zero means no limit.
	MaxNextHops int
}

// Constraint reports whether r may be the next router of p.
type Constraint func(p *Partial, r topologies.RouterID) bool

// Partial is a permutation under construction. It is valid only during the call
// that receives it.
type Partial struct {
	*partial[topologies.RouterID]
	g       *topologies.Graph
	scratch []topologies.RouterID
}

// Graph returns the topology.
func (p *Partial) Graph() *topologies.Graph { return p.g }

// Order lists the routers placed so far, the destination first. The caller must
// not modify it.
func (p *Partial) Order() []topologies.RouterID { return p.order }

// Placed reports whether r is in the permutation yet.
func (p *Partial) Placed(r topologies.RouterID) bool { return p.placed(r) }

// NextHops counts the links from r to the routers before it. A router not yet
// placed is taken to come next.
func (p *Partial) NextHops(r topologies.RouterID) int { return int(p.c[r]) }

// ShortestPathsFirst is the Domain of ANHOR-SP (formula 4.4): the routers whose
// next hops on shortest paths are all placed. A routing found with it contains
// every shortest path. The result is valid until the next call.
func ShortestPathsFirst(p *Partial) []topologies.RouterID {
	p.scratch = p.scratch[:0]
	for _, r := range p.frontier {
		if p.waiting[r] == 0 {
			p.scratch = append(p.scratch, r)
		}
	}
	return p.scratch
}

// Find returns a permutation of the routers that can reach dst, with dst first.
// The error is ErrUnsatisfiable if there is none.
func (s Search) Find(ctx context.Context, g *topologies.Graph, dst topologies.RouterID) ([]topologies.RouterID, error) {
	if dst < 0 || int(dst) >= g.NumRouters() {
		return nil, fmt.Errorf("no router %d in %s, which has %d", dst, g.Name(), g.NumRouters())
	}
	p := &Partial{partial: newPartial(routerGraph(g, dst), dst), g: g}
	var candidates []topologies.RouterID
	domain := func() []topologies.RouterID {
		if s.Domain == nil {
			candidates = append(candidates[:0], p.frontier...)
		} else {
			candidates = slices.DeleteFunc(append(candidates[:0], s.Domain(p)...), func(r topologies.RouterID) bool {
				return r < 0 || int(r) >= g.NumRouters() || p.placed(r) || p.c[r] == 0
			})
		}
		for _, holds := range s.Constraints {
			candidates = slices.DeleteFunc(candidates, func(r topologies.RouterID) bool { return !holds(p, r) })
		}
		return candidates
	}
	if s.Select == nil {
		s.Select = mostNextHops
	}
	choose := func(candidates []topologies.RouterID) topologies.RouterID { return s.Select(p, candidates) }
	if err := p.backtrack(ctx, domain, choose); err != nil {
		return nil, fmt.Errorf("ordering the routers of %s towards %s: %w", g.Name(), g.RouterName(dst), err)
	}
	return p.order, nil
}

// Plan finds a permutation for every destination, and gives each router the
// links to the routers before it as next hops, shortest path first. The method
// value s.Plan is an agents.Planner.
func (s Search) Plan(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
	if s.MaxNextHops < 0 {
		return nil, fmt.Errorf("MaxNextHops is %d (want 1 or more, or 0 for no limit)", s.MaxNextHops)
	}
	return planEach(g, func(tables []*agents.Table, dst topologies.RouterID) error {
		order, err := s.Find(ctx, g, dst)
		if err == nil {
			forward(g, tables, order, nil, s.MaxNextHops)
		}
		return err
	})
}

func routerGraph(g *topologies.Graph, dst topologies.RouterID) digraph[topologies.RouterID] {
	n, paths := g.NumRouters(), shortest.To(g, dst, nil)
	d := digraph[topologies.RouterID]{make([][]topologies.RouterID, n), make([][]topologies.RouterID, n)}
	all, base := make([]topologies.RouterID, 0, len(g.Arcs())), make([]topologies.RouterID, 0, g.NumLinks())
	for r := range topologies.RouterID(n) {
		allStart, baseStart := len(all), len(base)
		for _, arc := range g.Out(r) {
			all = append(all, arc.To)
			if paths.Uses(g.Arcs()[arc.ID.Reverse()]) {
				base = append(base, arc.To)
			}
		}
		d.upstream[r], d.baseUpstream[r] = all[allStart:], base[baseStart:]
	}
	return d
}
