package pcycles

import (
	"context"
	"slices"

	"github.com/faultline-net/faultline/agents/internal/lsp"
	"github.com/faultline-net/faultline/topologies"
)

// path is a run of consecutive arcs.
type path = []topologies.ArcID

// layout is a set of p-cycles that protects every link but the bridges.
type layout struct {
	g *topologies.Graph
	// Each cycle ends where it starts, and visits no router twice.
	cycles []path
	// protectors lists, by link, the cycles that hold both its ends.
	protectors [][]int
}

// largeTries is how many unprotected links a large cycle is grown from, to keep the
// best result. The paper instead starts from a cycle through three preferred routers.
const largeTries = 3

// cover adds cycles until each link lies on one or straddles one (section III-B).
func cover(ctx context.Context, g *topologies.Graph, large bool) (*layout, error) {
	l := &layout{g: g, protectors: make([][]int, g.NumLinks())}
	// open holds the unprotected arcs that are no bridges, router by router.
	var open []topologies.Arc
	for r := range topologies.RouterID(g.NumRouters()) {
		open = append(open, g.Out(r)...)
	}
	for _, block := range g.Blocks() {
		if len(block.Links) == 1 {
			open = slices.DeleteFunc(open, func(arc topologies.Arc) bool { return arc.Link == block.Links[0] })
		}
	}
	for len(open) > 0 {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		var cycle path
		if large {
			cycle = l.large(open)
		} else {
			cycle = l.small(open[0])
		}
		for _, link := range l.spanned(cycle) {
			l.protectors[link] = append(l.protectors[link], len(l.cycles))
		}
		l.cycles = append(l.cycles, cycle)
		open = slices.DeleteFunc(open, func(arc topologies.Arc) bool { return l.protects(arc.Link) })
	}
	return l, nil
}

func (l *layout) protects(link topologies.LinkID) bool { return len(l.protectors[link]) > 0 }

// spanned lists the links that lie on the cycle or straddle it.
func (l *layout) spanned(cycle path) []topologies.LinkID {
	on := make([]bool, l.g.NumRouters())
	for _, arc := range cycle {
		on[l.g.Arcs()[arc].From] = true
	}
	var links []topologies.LinkID
	for id, link := range l.g.Links() {
		if on[link.A] && on[link.B] {
			links = append(links, topologies.LinkID(id))
		}
	}
	return links
}

// hops returns arc costs that count hops.
func (l *layout) hops() []topologies.Cost {
	return slices.Repeat([]topologies.Cost{1}, len(l.g.Arcs()))
}

// closeOff keeps paths from leaving r.
func (l *layout) closeOff(costs []topologies.Cost, r topologies.RouterID) {
	for _, arc := range l.g.Out(r) {
		costs[arc.ID] = topologies.Infinite
	}
}

// small returns a cycle made of first, a second link of the same router, and the
// shortest path between the two neighbours that avoids the router. The second link
// is an unprotected one if there is any, and then the one that gives the shortest
// cycle. The first link must be no bridge.
func (l *layout) small(first topologies.Arc) path {
	costs := l.hops()
	l.closeOff(costs, first.From)
	tree := lsp.From(l.g, first.To, costs)
	var best *topologies.Arc
	for _, second := range l.g.Out(first.From) {
		switch {
		case second.ID == first.ID || tree.Dist[second.To] == topologies.Infinite:
		case best == nil:
			best = &second
		case l.protects(second.Link) != l.protects(best.Link):
			if l.protects(best.Link) {
				best = &second
			}
		case tree.Dist[second.To] < tree.Dist[best.To]:
			best = &second
		}
	}
	return slices.Concat(path{first.ID}, tree.Path(best.To), path{best.ID.Reverse()})
}

// large extends small cycles through a few of the open arcs, and returns the one that
// protects the most links for the first time.
func (l *layout) large(open []topologies.Arc) path {
	var best path
	most, tries := 0, min(largeTries, len(open))
	for i := range tries {
		cycle := l.extend(l.small(open[i*len(open)/tries]))
		if gain := len(slices.DeleteFunc(l.spanned(cycle), l.protects)); gain > most {
			best, most = cycle, gain
		}
	}
	return best
}

// extend replaces the cycle's links by paths through routers that are not on it,
// for as long as there are any. A replaced link straddles the new cycle.
func (l *layout) extend(cycle path) path {
	costs := l.hops()
	for _, arc := range cycle {
		l.closeOff(costs, l.g.Arcs()[arc].From)
	}
	// Free routers only get fewer, so a link that cannot be replaced now never can.
	for i := 0; i < len(cycle); {
		arc := l.g.Arcs()[cycle[i]]
		for _, out := range l.g.Out(arc.From) {
			if out.To != arc.To {
				costs[out.ID] = 1
			}
		}
		around := lsp.From(l.g, arc.From, costs).Path(arc.To)
		l.closeOff(costs, arc.From)
		if around == nil {
			i++
			continue
		}
		for _, a := range around {
			l.closeOff(costs, l.g.Arcs()[a].From)
		}
		cycle = slices.Replace(cycle, i, i+1, around...)
	}
	return cycle
}

// ways returns the ways along a cycle from the start of arc to its end: one for an
// on-cycle link and two for a straddling one, the shorter first. Of the cycles that
// protect the link, it takes the one with the shortest way.
func (l *layout) ways(arc topologies.Arc) []path {
	var best []path
	for _, c := range l.protectors[arc.Link] {
		cycle := l.cycles[c]
		start := slices.IndexFunc(cycle, func(a topologies.ArcID) bool { return l.g.Arcs()[a].From == arc.From })
		cycle = slices.Concat(cycle[start:], cycle[:start])
		end := slices.IndexFunc(cycle, func(a topologies.ArcID) bool { return l.g.Arcs()[a].From == arc.To })
		ways := slices.DeleteFunc([]path{cycle[:end], lsp.Reversed(cycle[end:])}, func(way path) bool { return way[0] == arc.ID })
		if len(ways) == 2 && lsp.Cost(l.g, ways[1]) < lsp.Cost(l.g, ways[0]) {
			slices.Reverse(ways)
		}
		if best == nil || lsp.Cost(l.g, ways[0]) < lsp.Cost(l.g, best[0]) {
			best = ways
		}
	}
	return best
}
