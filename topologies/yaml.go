package topologies

import (
	"errors"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/faultline-net/faultline/internal/syntax"
)

const yamlFormat = "1"

// UnmarshalYAML reads a topology in Faultline's YAML from within a larger
// document. Errors start with "line N:", a line of that document. A topology
// without a name is called "inline".
func (g *Graph) UnmarshalYAML(node *yaml.Node) error {
	root, err := syntax.FromYAML(node)
	if err != nil {
		return err
	}
	d := newDraft()
	if err := d.readYAML(root); err != nil {
		return err
	}
	read, err := d.graph("inline")
	if _, placed := errors.AsType[*syntax.Error](err); placed {
		return err
	} else if err != nil {
		return root.Errorf("%w", err)
	}
	*g = *read
	g.warnings = d.lines("")
	return nil
}

// checkKeys requires a mapping with only the known keys, of which all but the
// lists hold single values.
func checkKeys(n *syntax.Node, what string, lists []string, values ...string) error {
	known := slices.Concat(values, lists)
	if n.Kind != syntax.Map {
		return n.Errorf("%s must be a mapping with keys such as %s", what, known[len(known)-1])
	}
	for _, kid := range n.Kids {
		isList := slices.Contains(lists, kid.Key)
		switch {
		case !slices.Contains(known, kid.Key):
			return kid.Errorf("unknown key %.60q in %s%s", kid.Key, what, hint(kid.Key, known))
		case isList && kid.Kind != syntax.List && !kid.Empty():
			return kid.Errorf("%s must be a list", kid.Key)
		case !isList && kid.Kind != syntax.Scalar:
			return kid.Errorf("%s must be a single value", kid.Key)
		}
	}
	return nil
}

func (d *draft) readYAML(root *syntax.Node) error {
	if format := root.Get("format"); format != nil && format.Text != yamlFormat {
		return format.Errorf("format %.60q is not one that this version reads: it reads format %s", format.Text, yamlFormat)
	}
	if err := checkKeys(root, "a topology", []string{"routers", "demands", "links"}, "format", "name"); err != nil {
		return err
	}
	d.name, d.undeclared = root.Get("name").Value(), root.Get("routers").Empty()
	for _, list := range []struct {
		key  string
		read func(*syntax.Node) error
	}{{"routers", d.readYAMLRouter}, {"links", d.readYAMLLink}, {"demands", d.readYAMLDemand}} {
		for _, item := range root.Get(list.key).Children() {
			if err := list.read(item); err != nil {
				return err
			}
		}
	}
	d.warnOfCase()
	return nil
}

func (d *draft) readYAMLRouter(n *syntax.Node) error {
	if n.Kind == syntax.Scalar {
		return d.addRouter(n.Line, n.Text, Router{})
	}
	if err := checkKeys(n, "a router", nil, "label", "longitude", "latitude", "x", "y", "name"); err != nil {
		return err
	}
	geographic := n.Get("longitude", "latitude") != nil
	if geographic && n.Get("x", "y") != nil {
		return n.Errorf("a router has either longitude and latitude, or x and y")
	}
	position, err := parsePosition(n.Line, n.Get("longitude", "x").Value(), n.Get("latitude", "y").Value(), geographic)
	if err != nil {
		return err
	}
	name := n.Get("name").Value()
	return d.addRouter(n.Line, name, Router{Name: name, Label: n.Get("label").Value(), Position: position})
}

func (d *draft) readYAMLLink(n *syntax.Node) error {
	if n.Kind == syntax.List && len(n.Kids) == 2 {
		return d.addLink(draftLink{from: n.Kids[0].Text, to: n.Kids[1].Text, line: n.Line})
	}
	if n.Kind != syntax.Map {
		return n.Errorf("a link must look like [A, B] or {a: A, b: B, weight: 10}")
	}
	keys := []string{"a", "b", aPortKey, bPortKey}
	for _, p := range properties {
		keys = append(keys, p.name)
	}
	if err := checkKeys(n, "a link", nil, keys...); err != nil {
		return err
	}
	l := draftLink{from: n.Get("a").Value(), to: n.Get("b").Value(), line: n.Line}
	l.APort = n.Get(aPortKey).Value()
	l.BPort = n.Get(bPortKey).Value()
	for i, p := range properties {
		if value := n.Get(p.name); value != nil {
			if err := l.read(i, value.Line, value.Text, ""); err != nil {
				return err
			}
		}
	}
	return d.addLink(l)
}

func (d *draft) readYAMLDemand(n *syntax.Node) error {
	if n.Kind == syntax.List && len(n.Kids) == 3 {
		return d.addDemand(n.Line, n.Kids[0].Text, n.Kids[1].Text, n.Kids[2].Text, "")
	}
	if n.Kind != syntax.Map {
		return n.Errorf("a demand must look like [A, B, 10Mbit] or {src: A, dst: B, rate: 10Mbit}")
	}
	if err := checkKeys(n, "a demand", nil, "src", "dst", "rate"); err != nil {
		return err
	}
	return d.addDemand(n.Line, n.Get("src").Value(), n.Get("dst").Value(), n.Get("rate").Value(), "")
}
