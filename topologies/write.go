package topologies

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
)

// Format is a file format that Write can produce.
type Format string

// The formats that Write can produce. Parse reads them all.
const (
	YAML         Format = "yaml"
	GraphML      Format = "graphml"
	DOT          Format = "dot"
	Containerlab Format = "containerlab"
)

var writers = map[string]func(*bytes.Buffer, *Graph) error{
	string(YAML):         writeYAML,
	string(GraphML):      writeGraphML,
	string(DOT):          writeDOT,
	string(Containerlab): writeContainerlab,
}

// Write writes g in the format. YAML and GraphML keep everything; DOT and
// containerlab have no place for demands. An unknown format writes nothing.
func Write(w io.Writer, g *Graph, format Format) error {
	write, ok := writers[string(format)]
	if !ok {
		return fmt.Errorf("no format %q%s", format, hint(string(format), slices.Sorted(maps.Keys(writers))))
	}
	var b bytes.Buffer
	if err := write(&b, g); err != nil {
		return err
	}
	_, err := b.WriteTo(w)
	return err
}

type field struct{ key, value string }

// fields returns no coordinates for a nil position, else two under the keys that suit it.
func (p *Position) fields(longitude, latitude, x, y string) []field {
	if p == nil {
		return nil
	}
	if p.Geographic {
		x, y = longitude, latitude
	}
	return []field{{x, formatNumber(p.X)}, {y, formatNumber(p.Y)}}
}

// brief returns the link with zero for each weight that a reader would fill in.
func (l Link) brief() Link {
	if l.ReverseWeight == l.Weight {
		l.ReverseWeight = 0
	}
	if l.Weight == 1 {
		l.Weight = 0
	}
	return l
}

// fields returns the link's values that are not the defaults, with their units.
func (l Link) fields() []field {
	var fields []field
	for _, p := range properties {
		if v := p.get(l.brief()); v != 0 {
			fields = append(fields, field{p.name, p.dimension.format(v)})
		}
	}
	return fields
}

// The attributes that hold a link's port names.
const (
	aPortKey = "a_port"
	bPortKey = "b_port"
)

// ports returns the port names that the link has, under the keys given.
func (l Link) ports(aKey, bKey string) []field {
	ports := []field{{aKey, l.APort}, {bKey, l.BPort}}
	return slices.DeleteFunc(ports, func(port field) bool { return port.value == "" })
}

func noteLostDemands(b *bytes.Buffer, g *Graph, comment string) {
	if len(g.demands) > 0 {
		fmt.Fprintf(b, "%s This format has no place for the topology's %d demands.\n", comment, len(g.demands))
	}
}

// graphMLUnits puts the unit in the attribute's name, so that other tools see numbers.
var graphMLUnits = map[*dimension]string{bitsPerSecond: "bps", nanoseconds: "ms", share: "percent"}

func writeGraphML(b *bytes.Buffer, g *Graph) error {
	var body bytes.Buffer
	var keys []string
	data := func(domain, name, kind, value string) {
		key := fmt.Sprintf(`  <key id="%s_%s" for="%[1]s" attr.name="%[2]s" attr.type="%s"/>`+"\n", domain, name, kind)
		if !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
		indent := "      "
		if domain == "graph" {
			indent = "    "
		}
		fmt.Fprintf(&body, `%s<data key="%s_%s">`, indent, domain, name)
		_ = xml.EscapeText(&body, []byte(value)) // a buffer cannot fail
		body.WriteString("</data>\n")
	}
	data("graph", "name", "string", g.name)
	if len(g.demands) > 0 {
		var words []string
		for _, d := range g.demands {
			words = append(words, g.RouterName(d.Src), g.RouterName(d.Dst), formatNumber(d.Rate))
		}
		data("graph", "demands_bps", "string", strings.Join(words, " "))
	}
	for _, r := range g.routers {
		fmt.Fprintf(&body, "    <node id=\"%s\">\n", r.Name)
		data("node", "name", "string", r.Name)
		data("node", "label", "string", cmp.Or(r.Label, r.Name))
		for _, f := range r.Position.fields("Longitude", "Latitude", "x", "y") {
			data("node", f.key, "double", f.value)
		}
		body.WriteString("    </node>\n")
	}
	for _, l := range g.links {
		fmt.Fprintf(&body, "    <edge source=\"%s\" target=\"%s\">\n", g.RouterName(l.A), g.RouterName(l.B))
		for _, p := range properties {
			if v, unit := p.get(l.brief()), graphMLUnits[p.dimension]; v != 0 {
				data("edge", strings.TrimSuffix(p.name+"_"+unit, "_"), "double", p.dimension.number(v, unit))
			}
		}
		for _, port := range l.ports(aPortKey, bPortKey) {
			data("edge", port.key, "string", port.value)
		}
		body.WriteString("    </edge>\n")
	}
	fmt.Fprintf(b, "%s<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n%s  <graph edgedefault=\"undirected\">\n%s  </graph>\n</graphml>\n",
		xml.Header, strings.Join(keys, ""), &body)
	return nil
}

// Graphviz gives meaning to backslashes and to entities in a label.
var dotEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;")

func dotQuote(text string) string {
	return `"` + dotEscapes.Replace(oneLine(strings.ToValidUTF8(text, "\uFFFD"))) + `"`
}

// writeDOT puts a link's values in its label, as Graphviz's own weight steers the layout.
func writeDOT(b *bytes.Buffer, g *Graph) error {
	noteLostDemands(b, g, "//")
	fmt.Fprintf(b, "graph %s {\n", dotQuote(g.name))
	for _, r := range g.routers {
		fmt.Fprintf(b, "  %q [label=%s", r.Name, dotQuote(cmp.Or(r.Label, r.Name)))
		if p := r.Position; p != nil {
			fmt.Fprintf(b, `, pos="%s,%s"`, formatNumber(p.X), formatNumber(p.Y))
			if p.Geographic {
				fmt.Fprintf(b, `, longitude="%s", latitude="%s"`, formatNumber(p.X), formatNumber(p.Y))
			}
		}
		b.WriteString("];\n")
	}
	for _, l := range g.links {
		fmt.Fprintf(b, "  %q -- %q", g.RouterName(l.A), g.RouterName(l.B))
		var lines []string
		for _, f := range l.fields() {
			lines = append(lines, f.key+" "+f.value)
		}
		if len(lines) > 0 {
			fmt.Fprintf(b, ` [label="%s"]`, strings.Join(lines, `\n`))
		}
		for _, port := range l.ports("taillabel", "headlabel") {
			fmt.Fprintf(b, " [%s=%s]", port.key, dotQuote(port.value))
		}
		b.WriteString(";\n")
	}
	b.WriteString("}\n")
	return nil
}
