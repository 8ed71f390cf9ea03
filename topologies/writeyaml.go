package topologies

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/faultline-net/faultline/internal/syntax"
)

// yamlChunk is how many items of a list are encoded at a time. The encoder keeps
// about 10 kB for each until its document ends.
const yamlChunk = 500

// writeYAML writes what MarshalYAML gives, and stops once that is too long to be read back.
func writeYAML(b *bytes.Buffer, g *Graph) error {
	if err := encodeYAML(b, g.yamlHead()); err != nil {
		return err
	}
	for _, list := range g.yamlLists() {
		for first := 0; first < list.length; first += yamlChunk {
			var chunk bytes.Buffer
			if err := encodeYAML(&chunk, list.entry(first, min(first+yamlChunk, list.length))); err != nil {
				return err
			}
			if first > 0 {
				// The list's key has been written already.
				chunk.Next(len(list.key + ":\n"))
			}
			b.Write(chunk.Bytes())
			if b.Len() > syntax.MaxYAMLBytes {
				return fmt.Errorf("as YAML, only about %d of the %d %s of %s fit in the %d MiB that can be read back (GraphML holds more)",
					first, list.length, list.key, g.name, syntax.MaxYAMLBytes>>20)
			}
		}
	}
	return nil
}

// encodeYAML writes a mapping, given as keys and values in turn.
func encodeYAML(b *bytes.Buffer, content []*yaml.Node) error {
	encoder := yaml.NewEncoder(b)
	encoder.SetIndent(2)
	if err := encoder.Encode(&yaml.Node{Kind: yaml.MappingNode, Content: content}); err != nil {
		return err
	}
	return encoder.Close()
}

// MarshalYAML gives the graph in the form that UnmarshalYAML reads.
func (g *Graph) MarshalYAML() (any, error) {
	content := g.yamlHead()
	for _, list := range g.yamlLists() {
		if list.length > 0 {
			content = append(content, list.entry(0, list.length)...)
		}
	}
	return &yaml.Node{Kind: yaml.MappingNode, Content: content}, nil
}

func (g *Graph) yamlHead() []*yaml.Node {
	return []*yaml.Node{yamlPlain("format"), yamlPlain(yamlFormat), yamlPlain("name"), yamlText(g.name)}
}

// yamlList is a list whose items are made when they are needed.
type yamlList struct {
	key    string
	length int
	item   func(i int) *yaml.Node
}

func (g *Graph) yamlLists() []yamlList {
	return []yamlList{
		{"routers", len(g.routers), g.yamlRouter},
		{"links", len(g.links), g.yamlLink},
		{"demands", len(g.demands), g.yamlDemand},
	}
}

// entry returns the list's key, and a list of the items from first up to end.
func (l yamlList) entry(first, end int) []*yaml.Node {
	items := &yaml.Node{Kind: yaml.SequenceNode}
	for i := first; i < end; i++ {
		items.Content = append(items.Content, l.item(i))
	}
	return []*yaml.Node{yamlPlain(l.key), items}
}

func (g *Graph) yamlRouter(i int) *yaml.Node {
	r := g.routers[i]
	entry := []*yaml.Node{yamlPlain("name"), yamlText(r.Name)}
	labelled := r.Label != "" && r.Label != r.Name
	if labelled {
		entry = append(entry, yamlPlain("label"), yamlText(r.Label))
	}
	position := r.Position.fields("longitude", "latitude", "x", "y")
	if !labelled && len(position) == 0 {
		return yamlText(r.Name)
	}
	return yamlEntry(entry, position)
}

func (g *Graph) yamlLink(i int) *yaml.Node {
	l := g.links[i]
	a := yamlText(g.RouterName(l.A))
	b := yamlText(g.RouterName(l.B))
	ports := l.ports(aPortKey, bPortKey)
	fields := l.fields()
	if len(ports)+len(fields) == 0 {
		return &yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle, Content: []*yaml.Node{a, b}}
	}
	ends := []*yaml.Node{yamlPlain("a"), a, yamlPlain("b"), b}
	for _, port := range ports {
		ends = append(ends, yamlPlain(port.key), yamlText(port.value))
	}
	return yamlEntry(ends, fields)
}

func (g *Graph) yamlDemand(i int) *yaml.Node {
	d := g.demands[i]
	ends := []*yaml.Node{yamlPlain("src"), yamlText(g.RouterName(d.Src)), yamlPlain("dst"), yamlText(g.RouterName(d.Dst))}
	return yamlEntry(ends, []field{{"rate", bitsPerSecond.format(d.Rate)}})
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
