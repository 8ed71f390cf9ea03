// Package syntax turns the bytes of a file into trees and tables that remember
// their lines. It knows nothing of routers and links.
package syntax

import (
	"errors"
	"fmt"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Documents that go past these limits are refused.
const (
	maxDepth  = 64
	maxValues = 5_000_000
)

// Error is a problem at one line of a file.
type Error struct {
	Line int
	Err  error
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }
func (e *Error) Unwrap() error { return e.Err }

// Errorf returns an *Error.
func Errorf(line int, format string, args ...any) error {
	return &Error{Line: line, Err: fmt.Errorf(format, args...)}
}

// InFile puts a file's name before an error, and the line too if it is an *Error.
func InFile(name string, err error) error {
	at, placed := errors.AsType[*Error](err)
	switch {
	case !placed:
		return fmt.Errorf("%s: %w", name, err)
	case at.Line == 0:
		return fmt.Errorf("%s: %w", name, at.Err)
	}
	return fmt.Errorf("%s:%d: %w", name, at.Line, at.Err)
}

// Kind is the shape of a Node.
type Kind int

// The kinds of node. A null is a Scalar without text.
const (
	Scalar Kind = iota
	Map
	List
)

// Node is a value in a document. Its methods take nil for a missing value.
type Node struct {
	// Key is the node's name in the Map that holds it. Only XML and GML repeat keys.
	Key  string
	Text string
	Kind Kind
	Line int
	Kids []*Node
	// Source is what a node of a YAML document was made from.
	Source *yaml.Node
}

// Get returns the first child with one of the keys, in any letter case. Earlier
// keys are preferred.
func (n *Node) Get(keys ...string) *Node {
	for _, key := range keys {
		for _, kid := range n.Children() {
			if strings.EqualFold(kid.Key, key) {
				return kid
			}
		}
	}
	return nil
}

// All returns the children with the key, in any letter case.
func (n *Node) All(key string) []*Node {
	var all []*Node
	for _, kid := range n.Children() {
		if strings.EqualFold(kid.Key, key) {
			all = append(all, kid)
		}
	}
	return all
}

// Children returns the node's children.
func (n *Node) Children() []*Node {
	if n == nil {
		return nil
	}
	return n.Kids
}

// Value returns the node's text.
func (n *Node) Value() string {
	if n == nil {
		return ""
	}
	return n.Text
}

// Is reports whether the node has the given kind.
func (n *Node) Is(kind Kind) bool { return n != nil && n.Kind == kind }

// Empty reports whether the node is missing or holds nothing.
func (n *Node) Empty() bool { return n == nil || (n.Text == "" && len(n.Kids) == 0) }

// Errorf returns an *Error at the node's line.
func (n *Node) Errorf(format string, args ...any) error { return Errorf(n.Line, format, args...) }

func (n *Node) checkKeysUnique() error {
	lines := make(map[string]int, len(n.Kids))
	for _, kid := range n.Kids {
		if first, seen := lines[kid.Key]; seen {
			return kid.Errorf("key %.60q is repeated from line %d", kid.Key, first)
		}
		lines[kid.Key] = kid.Line
	}
	return nil
}

func checkSize(line, depth, values int) error {
	switch {
	case depth > maxDepth:
		return Errorf(line, "nesting goes past the limit of %d levels", maxDepth)
	case values > maxValues:
		return Errorf(line, "the document goes past the limit of %d values", maxValues)
	}
	return nil
}

// tree builds a document from the top down, within the limits.
type tree struct {
	open   []*Node // the root, then each container not yet closed
	values int
}

func newTree() *tree { return &tree{open: []*Node{{Kind: Map, Line: 1}}} }

func (t *tree) top() *Node { return t.open[len(t.open)-1] }

// add appends n to the innermost open container, and opens n if it is one itself.
func (t *tree) add(n *Node) error {
	t.top().Kids = append(t.top().Kids, n)
	if n.Kind != Scalar {
		t.open = append(t.open, n)
	}
	t.values++
	return checkSize(n.Line, len(t.open)-1, t.values)
}

func (t *tree) close(line int) error {
	if len(t.open) == 1 {
		return Errorf(line, "this closing bracket has no opening one")
	}
	t.open = t.open[:len(t.open)-1]
	return nil
}

func (t *tree) finish() (*Node, error) {
	if len(t.open) > 1 {
		return nil, t.top().Errorf("the bracket opened here is never closed: is the file cut short?")
	}
	return t.top(), nil
}

// lineCounter finds the lines of offsets that never decrease.
type lineCounter struct {
	text             string
	offset, newlines int
}

func (c *lineCounter) at(offset int) int {
	offset = min(max(offset, c.offset), len(c.text))
	c.newlines += strings.Count(c.text[c.offset:offset], "\n")
	c.offset = offset
	return c.newlines + 1
}
