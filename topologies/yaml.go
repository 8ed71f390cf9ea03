package topologies

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"strings"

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

// MarshalYAML gives the graph in the form that UnmarshalYAML reads.
func (g *Graph) MarshalYAML() (any, error) {
	var routers, links, demands []*yaml.Node
	for _, r := range g.routers {
		entry := []*yaml.Node{yamlPlain("name"), yamlText(r.Name)}
		if r.Label != "" && r.Label != r.Name {
			entry = append(entry, yamlPlain("label"), yamlText(r.Label))
		}
		if fields := r.Position.fields("longitude", "latitude", "x", "y"); len(fields) > 0 || len(entry) > 2 {
			routers = append(routers, yamlEntry(entry, fields))
		} else {
			routers = append(routers, yamlText(r.Name))
		}
	}
	for _, l := range g.links {
		a, b := yamlText(g.RouterName(l.A)), yamlText(g.RouterName(l.B))
		ends := []*yaml.Node{yamlPlain("a"), a, yamlPlain("b"), b}
		ports, fields := l.ports(aPortKey, bPortKey), l.fields()
		for _, port := range ports {
			ends = append(ends, yamlPlain(port.key), yamlText(port.value))
		}
		if len(ports)+len(fields) > 0 {
			links = append(links, yamlEntry(ends, fields))
		} else {
			links = append(links, &yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle, Content: []*yaml.Node{a, b}})
		}
	}
	for _, demand := range g.demands {
		ends := []*yaml.Node{yamlPlain("src"), yamlText(g.RouterName(demand.Src)), yamlPlain("dst"), yamlText(g.RouterName(demand.Dst))}
		demands = append(demands, yamlEntry(ends, []field{{"rate", bitsPerSecond.format(demand.Rate)}}))
	}
	content := []*yaml.Node{yamlPlain("format"), yamlPlain(yamlFormat), yamlPlain("name"), yamlText(g.name)}
	for i, list := range [][]*yaml.Node{routers, links, demands} {
		if len(list) > 0 {
			key := []string{"routers", "links", "demands"}[i]
			content = append(content, yamlPlain(key), &yaml.Node{Kind: yaml.SequenceNode, Content: list})
		}
	}
	return &yaml.Node{Kind: yaml.MappingNode, Content: content}, nil
}

func yamlPlain(value string) *yaml.Node { return &yaml.Node{Kind: yaml.ScalarNode, Value: value} }

// yamlText quotes all but plain names. The encoder quotes those that look like numbers.
func yamlText(text string) *yaml.Node {
	n := &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: strings.ToValidUTF8(text, "\uFFFD")}
	// Readers of YAML 1.1 would take NO, for Norway, as false.
	if text != reduceName(text) || slices.Contains([]string{"y", "n", "yes", "no", "on", "off"}, strings.ToLower(text)) {
		n.Style = yaml.DoubleQuotedStyle
	}
	return n
}

func yamlEntry(content []*yaml.Node, fields []field) *yaml.Node {
	for _, f := range fields {
		content = append(content, yamlPlain(f.key), yamlPlain(f.value))
	}
	return &yaml.Node{Kind: yaml.MappingNode, Style: yaml.FlowStyle, Content: content}
}

func writeYAML(b *bytes.Buffer, g *Graph) error {
	encoder := yaml.NewEncoder(b)
	encoder.SetIndent(2)
	return cmp.Or(encoder.Encode(g), encoder.Close())
}
