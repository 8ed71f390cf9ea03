package topologies_test

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.yaml.in/yaml/v3"
	"gonum.org/v1/gonum/graph/formats/dot"
	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

type contents struct {
	Routers []topologies.Router
	Links   []topologies.Link
	Demands []topologies.Demand
}

// contentsOf fills in missing labels, as readers do.
func contentsOf(g *topologies.Graph) contents {
	routers := slices.Clone(g.Routers())
	for i, r := range routers {
		if r.Label == "" {
			routers[i].Label = r.Name
		}
	}
	return contents{routers, g.Links(), append([]topologies.Demand{}, g.Demands()...)}
}

func written(t fataler, g *topologies.Graph, format topologies.Format) string {
	t.Helper()
	var b bytes.Buffer
	if err := topologies.Write(&b, g, format); err != nil {
		t.Fatalf("%v", err)
	}
	return b.String()
}

var hostileLabels = []string{
	"", "null", "~", "NO", "true", "010", "1e3", "0x1f", "2024-01-01", "<<", "*a", "&a", "- x", "a: b", "# c", "graph", "source", "東京",
	`"]; x -- y [label="`, `back\`, `\N`, "</data><node id='x'/>", "]]>", "&amp;", "${HOME}", "{{ .x }}", "$(id)", "two\nlines", "a\r\tb", "a\u2028b",
}

func richGraph(t *rapid.T) *topologies.Graph {
	shape := modeltest.Graphs(8).Filter(func(g *topologies.Graph) bool { return g.NumLinks() > 0 }).Draw(t, "shape")
	label := rapid.SampledFrom(hostileLabels)
	port := rapid.SampledFrom([]string{"", "Gi0/0/1", "1", "PCIe 1 - A", `a"b\`, "${x}", "<&>", "порт"})
	amount := func(most float64) float64 {
		return rapid.OneOf(rapid.Just(0.0), rapid.Float64Range(0, most)).Draw(t, "amount")
	}
	routers, links := make([]topologies.Router, shape.NumRouters()), slices.Clone(shape.Links())
	for i := range routers {
		routers[i].Label = label.Draw(t, "label")
		if rapid.Bool().Draw(t, "placed") {
			routers[i].Position = &topologies.Position{X: -amount(180), Y: amount(90), Geographic: rapid.Bool().Draw(t, "geographic")}
		}
	}
	for i := range links {
		l := &links[i]
		l.Weight += amount(100)
		l.APort = port.Draw(t, "port")
		l.BPort = port.Draw(t, "port")
		l.Capacity, l.Rate, l.Loss = amount(1e13), amount(1e10), amount(1)
		l.Delay, l.Jitter = time.Duration(amount(1e10)), time.Duration(amount(1e7))
	}
	g, err := topologies.New("net "+label.Draw(t, "name"), routers, links)
	if err == nil {
		g, err = g.WithDemands([]topologies.Demand{{Src: 1, Dst: 0, Rate: amount(1e10)}})
	}
	if err != nil {
		t.Fatal(err)
	}
	return g
}

// keptBy returns what a format holds of a graph.
func keptBy(format topologies.Format, g *topologies.Graph) contents {
	kept := contentsOf(g)
	kept.Links = slices.Clone(kept.Links)
	switch format {
	case topologies.Containerlab:
		kept.Demands = kept.Demands[:0]
		for i := range kept.Links {
			l, arc := &kept.Links[i], g.Arcs()[2*i]
			if l.APort == "" {
				l.APort = fmt.Sprint("eth", arc.Port+1)
			}
			if l.BPort == "" {
				l.BPort = fmt.Sprint("eth", arc.ToPort+1)
			}
		}
	case topologies.DOT:
		kept.Demands = kept.Demands[:0]
		for i, r := range kept.Routers {
			kept.Routers[i].Label = strings.Join(strings.Fields(r.Label), " ")
		}
	}
	return kept
}

func TestRoundTrips(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := richGraph(t)
		for _, format := range []topologies.Format{topologies.YAML, topologies.GraphML, topologies.Containerlab, topologies.DOT} {
			text := written(t, g, format)
			back := parse(t, text)
			if len(back.Warnings()) > 0 {
				t.Fatalf("%s gives the warnings %q in\n%s", format, back.Warnings(), text)
			}
			if format == topologies.Containerlab {
				if strings.ContainsAny(text, "${") {
					t.Fatalf("containerlab would expand something in\n%s", text)
				}
			} else if name := strings.Join(strings.Fields(g.Name()), " "); back.Name() != name {
				t.Fatalf("%s gives the name %q, want %q", format, back.Name(), name)
			}
			if diff := cmp.Diff(keptBy(format, g), contentsOf(back)); diff != "" {
				t.Fatalf("%s\n%s", diff, text)
			}
		}
	})
}

func TestDOTHasOneStatementForEachPart(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := richGraph(t)
		text := written(t, g, topologies.DOT)
		file, err := dot.ParseString(text)
		if err != nil || len(file.Graphs[0].Stmts) != g.NumRouters()+g.NumLinks() {
			t.Fatalf("%v in\n%s", err, text)
		}
	})
}

func TestContainerlabAvoidsReservedNames(t *testing.T) {
	back := parse(t, written(t, parse(t, "host gw\n"), topologies.Containerlab))
	if got := outline(back); got != "host-2:gw [eth1 eth1]" {
		t.Errorf("got %s", got)
	}
}

func TestUnknownFormat(t *testing.T) {
	wantError(t, topologies.Write(io.Discard, load(t, "ring:3"), "yml"), `did you mean "yaml"`)
}

func TestYAMLUnits(t *testing.T) {
	want := topologies.Link{B: 1, Weight: 2.5, ReverseWeight: 4, Capacity: 1e9, Delay: 1500 * time.Microsecond, Jitter: 100 * time.Microsecond, Loss: 0.0007, Rate: 10e6}
	g := parse(t, sample(t, "net.yaml"))
	if got := g.Links()[0]; got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if text := written(t, g, topologies.YAML); !strings.Contains(text, "capacity: 1Gbit, delay: 1.5ms, jitter: 100us, loss: 0.07%, rate: 10Mbit}") {
		t.Errorf("the units changed in\n%s", text)
	}
}

func TestEmbeddedYAML(t *testing.T) {
	type document struct {
		Title    string
		Topology *topologies.Graph
	}
	g := load(t, "cost239")
	data, err := yaml.Marshal(document{"outage", g})
	if err != nil {
		t.Fatal(err)
	}
	var back document
	if err := yaml.Unmarshal(data, &back); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(contentsOf(g), contentsOf(back.Topology)); diff != "" {
		t.Error(diff)
	}
	for text, want := range map[string]string{
		"title: x\n\ntopology:\n  links:\n  - [A, B]\n  - {a: B, b: C, dealy: 1ms}\n": `line 6: unknown key "dealy"`,
		"title: x\ntopology: {name: y}\n":                                             "line 2: the topology has no links",
	} {
		wantError(t, yaml.Unmarshal([]byte(text), &back), want)
	}
}
