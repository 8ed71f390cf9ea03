package rrl

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/faultline-net/faultline/topologies"
)

// safeNodes makes count layers, or more if it must, such that every router and
// every link is safe in one of them.
//
// Each safe router costs a layer some links, and so lengthens its paths. The
// routers are therefore spread evenly. Only where that fails, as it can on a long
// chain of routers, are the layers packed.
func safeNodes(ctx context.Context, g *topologies.Graph, count int) (layers, error) {
	even, err := spread(ctx, g, count)
	if even != nil || err != nil {
		return even, err
	}
	full, err := packed(ctx, g, count)
	if err != nil || len(full) == count {
		return full, err
	}
	even, err = spread(ctx, g, len(full))
	if even != nil || err != nil {
		return even, err
	}
	return full, nil
}

// spreadOrders is how many orders of the routers spread tries.
const spreadOrders = 16

// spread makes each router safe in exactly one of count layers, about as many in
// each. It returns nil if it finds no way to.
func spread(ctx context.Context, g *topologies.Graph, count int) (layers, error) {
	order := allRouters(g)
	random := rand.New(rand.NewPCG(1, 0))
	for range spreadOrders {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		ls := layers{}.padded(g, count)
		if ls.placeRouters(g, order) && ls.placeLinks(g) {
			return ls, nil
		}
		random.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
	}
	return nil, nil
}

// placeRouters makes each router safe in the layer that has the fewest safe
// routers and can take it. It reports whether all found a layer.
func (ls layers) placeRouters(g *topologies.Graph, routers []topologies.RouterID) bool {
	for _, u := range routers {
		timesRemoved := ls.timesRemoved(g)
		makeSafe := func(l *layer) bool { return l.makeSafe(u, timesRemoved) }
		if !slices.ContainsFunc(ls.sortedBy((*layer).safeRouters), makeSafe) {
			return false
		}
	}
	return true
}

// placeLinks leaves each link that is still in every layer out of the richest
// layer that can do without it. It reports whether all found a layer.
func (ls layers) placeLinks(g *topologies.Graph) bool {
	for link := range topologies.LinkID(g.NumLinks()) {
		if ls.isolates(link) {
			continue
		}
		richestFirst := ls.sortedBy(func(l *layer) int { return l.size })
		if !slices.ContainsFunc(richestFirst, func(l *layer) bool { return l.isolate(link) }) {
			return false
		}
	}
	return true
}

func allRouters(g *topologies.Graph) []topologies.RouterID {
	routers := make([]topologies.RouterID, g.NumRouters())
	for i := range routers {
		routers[i] = topologies.RouterID(i)
	}
	return routers
}

// packed makes layers one by one, each with as many safe routers as it can take,
// until there are count and every router and link is safe in one.
func packed(ctx context.Context, g *topologies.Graph, count int) (layers, error) {
	var ls layers
	timesSafe := make([]int, g.NumRouters())
	timesRemoved := make([]int, g.NumLinks())
	routers := allRouters(g)
	for len(ls) < count || slices.Contains(timesSafe, 0) || slices.Contains(timesRemoved, 0) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		l := newLayer(g)
		slices.SortStableFunc(routers, func(u, v topologies.RouterID) int { return timesSafe[u] - timesSafe[v] })
		// What no layer has made safe comes first, and the other routers fill up.
		for _, u := range routers {
			if timesSafe[u] == 0 {
				l.makeSafe(u, timesRemoved)
			}
		}
		for link, times := range timesRemoved {
			if times == 0 {
				l.isolate(topologies.LinkID(link))
			}
		}
		for _, u := range routers {
			if l.safe[u] || l.makeSafe(u, timesRemoved) {
				timesSafe[u]++
			}
		}
		for link, isolated := range l.isolated {
			if isolated {
				timesRemoved[link]++
			}
		}
		ls = append(ls, l)
	}
	return ls, nil
}

// makeSafe isolates all of u's links but one, those removed fewest times first. It
// changes nothing if the layer would fall apart.
func (l *layer) makeSafe(u topologies.RouterID, timesRemoved []int) bool {
	var links []topologies.LinkID
	for _, arc := range l.g.Out(u) {
		if !l.isolated[arc.Link] {
			links = append(links, arc.Link)
		}
	}
	slices.SortStableFunc(links, func(a, b topologies.LinkID) int { return timesRemoved[a] - timesRemoved[b] })
	kept := slices.DeleteFunc(slices.Clone(links), l.isolate)
	if len(kept) == 1 {
		l.safe[u] = true
		return true
	}
	for _, link := range links {
		if l.isolated[link] {
			l.restore(link)
		}
	}
	return false
}

func (l *layer) safeRouters() int {
	count := 0
	for _, safe := range l.safe {
		if safe {
			count++
		}
	}
	return count
}

// timesRemoved counts, for each link, the layers that leave it out.
func (ls layers) timesRemoved(g *topologies.Graph) []int {
	times := make([]int, g.NumLinks())
	for _, l := range ls {
		for link, isolated := range l.isolated {
			if isolated {
				times[link]++
			}
		}
	}
	return times
}

// sortedBy returns the layers from the least by some measure to the greatest.
func (ls layers) sortedBy(measure func(*layer) int) layers {
	return slices.SortedStableFunc(slices.Values(ls), func(a, b *layer) int { return measure(a) - measure(b) })
}
