package rrl

import (
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/topologies"
)

// layer is a connected spanning subgraph of a block.
type layer struct {
	g *topologies.Graph
	// isolated marks the links left out, and size counts them.
	isolated []bool
	size     int
	// safe marks the routers that layers=nodes has left one link, so that they
	// carry no transit traffic.
	safe []bool
}

func newLayer(g *topologies.Graph) *layer {
	return &layer{g: g, isolated: make([]bool, g.NumLinks()), safe: make([]bool, g.NumRouters())}
}

// isolate leaves a link out, unless that has been done or would part its ends.
func (l *layer) isolate(link topologies.LinkID) bool {
	if l.isolated[link] {
		return false
	}
	l.isolated[link] = true
	ends := l.g.Links()[link]
	seen := make([]bool, l.g.NumRouters())
	seen[ends.A] = true
	for queue := []topologies.RouterID{ends.A}; len(queue) > 0 && !seen[ends.B]; queue = queue[1:] {
		for _, arc := range l.g.Out(queue[0]) {
			if !l.isolated[arc.Link] && !seen[arc.To] {
				seen[arc.To], queue = true, append(queue, arc.To)
			}
		}
	}
	if l.isolated[link] = seen[ends.B]; l.isolated[link] {
		l.size++
	}
	return l.isolated[link]
}

// restore puts an isolated link back.
func (l *layer) restore(link topologies.LinkID) {
	l.isolated[link] = false
	l.size--
}

// layers are numbered by their tags, from 1.
type layers []*layer

// padded adds layers that isolate nothing, until there are count.
func (ls layers) padded(g *topologies.Graph, count int) layers {
	for len(ls) < count {
		ls = append(ls, newLayer(g))
	}
	return ls
}

func (ls layers) isolates(link topologies.LinkID) bool {
	return slices.ContainsFunc(ls, func(l *layer) bool { return l.isolated[link] })
}

func (ls layers) isolating(link topologies.LinkID) layers {
	return slices.DeleteFunc(slices.Clone(ls), func(l *layer) bool { return !l.isolated[link] })
}

func (ls layers) costs() [][]topologies.Cost {
	all := make([][]topologies.Cost, len(ls))
	for i, l := range ls {
		all[i] = l.g.Costs()
		for _, arc := range l.g.Arcs() {
			if l.isolated[arc.Link] {
				all[i][arc.ID] = topologies.Infinite
			}
		}
	}
	return all
}

// fallback lists the higher layers in which the failed link, or the router beyond
// it, is safe. A packet that takes the lowest each time cannot pass over a layer
// in which all failures are safe, so no router need know more than its own links.
func (ls layers) fallback(tag agents.Tag, down []topologies.Arc, exit topologies.RouterID) []agents.Tag {
	var tags []agents.Tag
	for i, l := range ls[tag:] {
		if slices.ContainsFunc(down, func(a topologies.Arc) bool { return l.isolated[a.Link] || (l.safe[a.To] && a.To != exit) }) {
			tags = append(tags, tag+agents.Tag(i+1))
		}
	}
	return tags
}
