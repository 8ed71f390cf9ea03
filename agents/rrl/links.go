package rrl

import (
	"context"
	"slices"

	"github.com/faultline-net/faultline/topologies"
)

// minimum is algorithm 4.1: each new layer isolates all it can of the links that
// are left, and then the layers are balanced.
func minimum(ctx context.Context, g *topologies.Graph, count int) (layers, error) {
	var ls layers
	left := make([]topologies.LinkID, g.NumLinks())
	for i := range left {
		left[i] = topologies.LinkID(i)
	}
	for len(left) > 0 {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		l := newLayer(g)
		ls, left = append(ls, l), slices.DeleteFunc(left, l.isolate)
	}
	// Filling one layer at a time can take more layers than filling all at once.
	for len(ls) > count {
		fewer := deal(g, len(ls)-1)
		if fewer == nil {
			break
		}
		ls = fewer
	}
	ls = ls.padded(g, count)
	bySize := func(a, b *layer) int { return a.size - b.size }
	for ctx.Err() == nil {
		most, fewest := slices.MaxFunc(ls, bySize), slices.MinFunc(ls, bySize)
		if most.size-fewest.size < 2 {
			return ls, nil
		}
		// The sets of links that a layer can isolate form a matroid, so one can always move.
		for link := range topologies.LinkID(g.NumLinks()) {
			if most.size-fewest.size >= 2 && most.isolated[link] && fewest.isolate(link) {
				most.restore(link)
			}
		}
	}
	return nil, ctx.Err()
}

// rich is section 4.3.2. Where the thesis gives up, it spreads the layers of
// minimum over count instead.
func rich(ctx context.Context, g *topologies.Graph, count int) (layers, error) {
	if ls := deal(g, count); ls != nil {
		return ls, nil
	}
	return minimum(ctx, g, count)
}

// deal hands the links to count layers in turn, passing over those that cannot
// isolate the link. It returns nil if none can.
func deal(g *topologies.Graph, count int) layers {
	ls := layers{}.padded(g, count)
	for link := range topologies.LinkID(g.NumLinks()) {
		tried := 0
		for tried < count && !ls[(int(link)+tried)%count].isolate(link) {
			tried++
		}
		if tried == count {
			return nil
		}
	}
	return ls
}

// sparseRounds is how often sparse builds each layer again to suit the others.
const sparseRounds = 3

// sparse makes every layer a spanning tree, so that many pairs of links share a
// layer (section 4.3.3). The thesis states that aim and only sketches a method.
func sparse(ctx context.Context, g *topologies.Graph, count int) (layers, error) {
	ls, err := minimum(ctx, g, count)
	if err != nil {
		return nil, err
	}
	for range sparseRounds {
		for i := range ls {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			ls[i] = treeBeside(g, slices.Delete(slices.Clone(ls), i, i+1))
		}
	}
	return ls, nil
}

// treeBeside returns a spanning tree that isolates the links that the other layers
// do not, and then, one at a time, the link that makes the most new pairs.
func treeBeside(g *topologies.Graph, others layers) *layer {
	l, links := newLayer(g), topologies.LinkID(g.NumLinks())
	gain, elsewhere := make([]int, links), make([]int, links)
	take := func(link topologies.LinkID) {
		if !l.isolate(link) {
			return
		}
		paired := others.isolating(link)
		for other := range links {
			if !paired.isolates(other) {
				gain[other]++
			}
		}
	}
	var open []topologies.LinkID
	for link := range links {
		if elsewhere[link] = len(others.isolating(link)); elsewhere[link] == 0 {
			take(link)
		} else {
			open = append(open, link)
		}
	}
	for len(open) > 0 {
		best := 0
		for i, link := range open {
			if b := open[best]; gain[link] > gain[b] || (gain[link] == gain[b] && elsewhere[link] < elsewhere[b]) {
				best = i
			}
		}
		take(open[best])
		open = slices.Delete(open, best, best+1)
	}
	return l
}
