// Package lsp lays label-switched paths into forwarding tables.
//
// Each router has its own label space. A router does one lookup for a packet, so
// a path's label is always popped at the penultimate hop: the last router sees
// what lay beneath it, or an untagged packet.
package lsp

import (
	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/topologies"
)

// First is the first label that a router hands out. MPLS reserves those below.
const First agents.Tag = 16

// Key is the key of a label's entry.
func Key(label agents.Tag) agents.Key {
	return agents.Key{In: agents.AnyPort, Tag: label, Dst: agents.AnyRouter}
}

// Labels allocates the labels of one set of tables. The same calls in the same
// order give the same labels. It is not safe for concurrent use.
type Labels struct {
	g      *topologies.Graph
	tables []*agents.Table
	used   []agents.Tag
	swaps  map[swap]agents.Tag
}

// swap is a transit entry: out by arc, with label out or, if Untagged, popped.
type swap struct {
	arc topologies.ArcID
	out agents.Tag
}

// New returns an allocator that writes into tables, one for each router of g.
// They must hold no tags from First up.
func New(g *topologies.Graph, tables []*agents.Table) *Labels {
	return &Labels{g: g, tables: tables, used: make([]agents.Tag, g.NumRouters()), swaps: map[swap]agents.Tag{}}
}

// Allocate returns a label that r has not handed out before. The caller makes its
// entry, under Key.
func (l *Labels) Allocate(r topologies.RouterID) agents.Tag {
	l.used[r]++
	return First + l.used[r] - 1
}

// Lay makes the transit entries of a path of one or more consecutive arcs, and
// returns the hop by which the head end sends packets along it. The hop pushes
// one label, or none if the path is one arc. The path may visit a router twice.
//
// Paths merge: those that end in the same arcs share the labels there, so laying
// a path again adds nothing.
func (l *Labels) Lay(path []topologies.ArcID) agents.Hop { return l.Merge(path, agents.Untagged) }

// Merge is Lay for a path that runs into another: the penultimate hop swaps the
// path's label for into, a label of the last router.
func (l *Labels) Merge(path []topologies.ArcID, into agents.Tag) agents.Hop {
	for i := len(path) - 1; i > 0; i-- {
		into = l.Swap(path[i], into)
	}
	return l.Hop(path[0], into)
}

// Swap returns the label that makes the router where arc starts send a packet
// along it with the label out instead, or with none if out is Untagged.
func (l *Labels) Swap(arc topologies.ArcID, out agents.Tag) agents.Tag {
	label, laid := l.swaps[swap{arc, out}]
	if !laid {
		r := l.g.Arcs()[arc].From
		label = l.Allocate(r)
		l.swaps[swap{arc, out}] = label
		l.tables[r].Set(Key(label), agents.Group{l.Hop(arc, out)})
	}
	return label
}

// Hop returns the hop along arc that sets the label out.
func (l *Labels) Hop(arc topologies.ArcID, out agents.Tag) agents.Hop {
	return agents.Hop{Port: l.g.Arcs()[arc].Port, Tags: agents.Tags(out)}
}

// Tunnel is Lay for packets that must reach the end of the path with the label
// inner on top. An inner of Untagged adds nothing.
func (l *Labels) Tunnel(path []topologies.ArcID, inner agents.Tag) agents.Hop {
	hop := l.Lay(path)
	hop.Tags = agents.Tags(hop.Tags.Top(), inner)
	return hop
}
