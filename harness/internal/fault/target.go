package fault

import (
	"strings"

	"github.com/faultline-net/faultline/topologies"
)

// Kind is what sort of thing a target is.
type Kind uint8

// The kinds.
const (
	Link Kind = iota
	Node
	// Daemon is a program in a node, whose kernel goes on forwarding without it.
	Daemon
	// Setting is one property of one direction of a link.
	Setting
	// Command is a shell command in a node. Its undo is its restoration.
	Command
)

// Target is something that can fail and be restored.
type Target struct {
	Kind Kind
	// Arc is the link of a Link or a Setting, in the direction in which the user named it.
	Arc topologies.ArcID
	// Router is the node of any other kind.
	Router topologies.RouterID
	// Daemon is the name of a Daemon's program.
	Daemon string
	// Property is what a Setting changes.
	Property Property
	// Script is a Command's. Without one, the target stands for all the commands of its node.
	Script *Script
}

// Script is a shell command, and the one that takes it back.
type Script struct {
	Run string
	// Undo is empty if nothing does.
	Undo string
}

// Same reports whether both are one thing. A link is the same in either direction.
func (t Target) Same(o Target) bool {
	if t.Kind == Link && o.Kind == Link {
		return t.Arc.Link() == o.Arc.Link()
	}
	return t == o
}

// Restores reports whether restoring t ends o. A link's settings end with its
// failure, and a node's commands are undone together.
func (t Target) Restores(o Target) bool {
	switch {
	case t.Kind == Link && o.Kind == Setting:
		return t.Arc.Link() == o.Arc.Link()
	case t.Kind == Command && o.Kind == Command && t.Script == nil:
		return t.Router == o.Router
	}
	return t.Same(o)
}

// InNode reports whether the target is among a node's processes.
func (t Target) InNode() bool { return t.Kind == Daemon || t.Kind == Command }

// Name is the target as a restoration takes it.
func (t Target) Name(g *topologies.Graph) string {
	switch t.Kind {
	case Node:
		return "node:" + g.RouterName(t.Router)
	case Daemon:
		return "daemon:" + g.RouterName(t.Router) + ":" + t.Daemon
	case Command:
		return "command:" + g.RouterName(t.Router)
	}
	parts := strings.Split(g.LinkName(t.Arc.Link()), ":")
	if t.Kind == Link && t.Arc != forward(t.Arc.Link()) {
		parts[0], parts[1] = parts[1], parts[0]
	}
	return "link:" + strings.Join(parts, ":")
}

// forward is the arc from a link's first end to its second.
func forward(l topologies.LinkID) topologies.ArcID { return topologies.ArcID(2 * l) }

// Arcs lists the arcs that leave the target's own side. A daemon or a command has none.
func (t Target) Arcs(g *topologies.Graph) []topologies.Arc {
	switch t.Kind {
	case Node:
		return g.Out(t.Router)
	case Link, Setting:
		return g.Arcs()[t.Arc : t.Arc+1]
	}
	return nil
}
