package rrl

import (
	"context"
	"slices"

	"github.com/faultline-net/faultline/topologies"
)

// safeNodes makes layers one by one, as Čičić et al. do, until there are count and
// every router and link is safe in one.
func safeNodes(ctx context.Context, g *topologies.Graph, count int) (layers, error) {
	var ls layers
	timesSafe, timesRemoved := make([]int, g.NumRouters()), make([]int, g.NumLinks())
	routers := make([]topologies.RouterID, g.NumRouters())
	for i := range routers {
		routers[i] = topologies.RouterID(i)
	}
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
	if l.safe[u] = len(slices.DeleteFunc(slices.Clone(links), l.isolate)) == 1; !l.safe[u] {
		for _, link := range links {
			if l.isolated[link] {
				l.restore(link)
			}
		}
	}
	return l.safe[u]
}
