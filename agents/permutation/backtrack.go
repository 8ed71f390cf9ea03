package permutation

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// ErrUnsatisfiable means that no permutation meets a search's constraints.
var ErrUnsatisfiable = errors.New("no permutation satisfies the constraints")

// digraph is what a permutation orders: the routers, or the vertices of the line
// graph. Its lists name a vertex once for each edge.
type digraph[V ~int32] struct {
	// upstream[v] may take v as a next hop.
	upstream [][]V
	// baseUpstream[v] have v as a next hop on a shortest path.
	baseUpstream [][]V
}

// partial is a partial permutation routing, with the thesis's counters.
type partial[V ~int32] struct {
	digraph[V]
	order    []V
	position []int32 // in order, or unplaced
	c        []int32 // next hops before the vertex
	waiting  []int32 // n* - c*: shortest-path next hops still to be placed
	frontier []V     // the unplaced vertices that have a next hop
	slot     []int32 // in frontier
}

const unplaced = -1

// newPartial returns the permutation that holds only its root.
func newPartial[V ~int32](g digraph[V], root V) *partial[V] {
	n := len(g.upstream)
	p := &partial[V]{
		digraph: g, order: make([]V, 0, n), position: slices.Repeat([]int32{unplaced}, n),
		c: make([]int32, n), waiting: make([]int32, n), slot: make([]int32, n),
	}
	for _, upstream := range g.baseUpstream {
		for _, v := range upstream {
			p.waiting[v]++
		}
	}
	p.enter(root)
	p.place(root)
	return p
}

func (p *partial[V]) placed(v V) bool { return p.position[v] != unplaced }

func (p *partial[V]) last() V { return p.order[len(p.order)-1] }

func (p *partial[V]) enter(v V) {
	p.slot[v] = int32(len(p.frontier))
	p.frontier = append(p.frontier, v)
}

func (p *partial[V]) leave(v V) {
	end := p.frontier[len(p.frontier)-1]
	p.frontier[p.slot[v]], p.slot[end] = end, p.slot[v]
	p.frontier = p.frontier[:len(p.frontier)-1]
}

// place assigns u, which must be in the frontier, to the next variable.
func (p *partial[V]) place(u V) {
	p.leave(u)
	p.position[u] = int32(len(p.order))
	p.order = append(p.order, u)
	for _, v := range p.upstream[u] {
		if !p.placed(v) {
			if p.c[v]++; p.c[v] == 1 {
				p.enter(v)
			}
		}
	}
	for _, v := range p.baseUpstream[u] {
		p.waiting[v]--
	}
}

// retract undoes the last place.
func (p *partial[V]) retract() V {
	u := p.last()
	for _, v := range p.baseUpstream[u] {
		p.waiting[v]++
	}
	for _, v := range p.upstream[u] {
		if !p.placed(v) {
			if p.c[v]--; p.c[v] == 0 {
				p.leave(v)
			}
		}
	}
	p.order = p.order[:len(p.order)-1]
	p.position[u] = unplaced
	p.enter(u)
	return u
}

// backtrack is algorithm 1. It extends p until no vertex that can reach the root
// is left. It may change the slice that domain returns, which must hold only
// vertices of the frontier.
func (p *partial[V]) backtrack(ctx context.Context, domain func() []V, choose func([]V) V) error {
	failed := make([][]V, len(p.position)+1) // by variable: the values that led nowhere
	for step := 0; len(p.frontier) > 0; step++ {
		if step%256 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		i := len(p.order)
		candidates := domain()
		if len(failed[i]) > 0 {
			candidates = slices.DeleteFunc(candidates, func(v V) bool { return slices.Contains(failed[i], v) })
		}
		switch {
		case len(candidates) > 0:
			u := choose(candidates)
			if !slices.Contains(candidates, u) {
				return fmt.Errorf("the Select function returned %d, which is none of its candidates %v", u, candidates)
			}
			p.place(u)
		case i == 1:
			return ErrUnsatisfiable
		default:
			failed[i] = failed[i][:0]
			failed[i-1] = append(failed[i-1], p.retract())
		}
	}
	return nil
}

// mostConnected is constraint function 4.2, with the highest ID breaking ties.
func (p *partial[V]) mostConnected(candidates []V) V {
	best := candidates[0]
	for _, v := range candidates[1:] {
		if p.c[v] > p.c[best] || (p.c[v] == p.c[best] && v > best) {
			best = v
		}
	}
	return best
}
