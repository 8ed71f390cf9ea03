package labfile

import (
	"slices"
	"strings"

	"github.com/faultline-net/faultline/internal/syntax"
)

// levels holds the definitions that apply to a node, the most general first: the
// defaults, its kind's, its group's and its own. Any of them may be nil.
type levels []*syntax.Node

// levelsOf finds them. A group may give a node its kind, and a kind its group.
func (c containerlab) levelsOf(own *syntax.Node) (all levels, kind string) {
	defaults := c.topology.Get("defaults")
	groups := c.topology.Get("groups")
	group := named(groups, levels{defaults, own}.text("group"))
	kind = levels{defaults, group, own}.text("kind")
	ofKind := named(c.topology.Get("kinds"), kind)
	group = named(groups, levels{defaults, ofKind, own}.text("group"))
	return levels{defaults, ofKind, group, own}, strings.ToLower(kind)
}

// named is Get for the names that the user chose, in which letter case matters.
func named(mapping *syntax.Node, name string) *syntax.Node {
	for _, entry := range mapping.Children() {
		if entry.Key == name {
			return entry
		}
	}
	return nil
}

// last returns the most specific value of a key, or nil.
func (l levels) last(key string) *syntax.Node {
	for _, level := range slices.Backward(l) {
		value := level.Get(key)
		if !value.Empty() {
			return value
		}
	}
	return nil
}

func (l levels) text(key string) string { return strings.TrimSpace(l.last(key).Value()) }

// entries returns the entries of a list or a mapping at all levels, the most general first.
func (l levels) entries(key string) []*syntax.Node {
	var all []*syntax.Node
	for _, level := range l {
		all = append(all, level.Get(key).Children()...)
	}
	return all
}

// shapes gives the form that each key of a node must have.
var shapes = map[string]syntax.Kind{
	"kind": syntax.Scalar, "group": syntax.Scalar, "image": syntax.Scalar, "cmd": syntax.Scalar, "entrypoint": syntax.Scalar,
	"binds": syntax.List, "exec": syntax.List, "env-files": syntax.List,
	"env": syntax.Map, "sysctls": syntax.Map,
}

var shapeNames = map[syntax.Kind]string{
	syntax.Scalar: "plain text",
	syntax.List:   "a list of plain texts (quote one that holds a colon and a space)",
	syntax.Map:    "a mapping of names to plain values",
}

// checkShapes makes sure that no value is passed over for having the wrong form.
func (l levels) checkShapes(n *node) error {
	for _, level := range l {
		if !level.Empty() && !level.Is(syntax.Map) {
			return n.errorf(level.Line, "%.60q must be a mapping, with keys such as kind and image", level.Key)
		}
		for _, value := range level.Children() {
			shape, known := shapes[strings.ToLower(value.Key)]
			if !known || value.Empty() {
				continue
			}
			nested := slices.ContainsFunc(value.Kids, func(kid *syntax.Node) bool { return !kid.Is(syntax.Scalar) })
			if value.Kind != shape || nested {
				return n.errorf(value.Line, "%s must be %s", value.Key, shapeNames[shape])
			}
		}
	}
	return nil
}
