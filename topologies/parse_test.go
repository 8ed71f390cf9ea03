package topologies_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/faultline-net/faultline/topologies"
)

func parse(t fataler, text string) *topologies.Graph {
	t.Helper()
	g, err := topologies.Parse("net", []byte(text))
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return g
}

// outline gives a graph's links and demands in a form that is short to write down.
func outline(g *topologies.Graph) string {
	if len(g.Demands()) == 0 {
		return outlineLinks(g)
	}
	return outlineLinks(g) + ", " + outlineDemands(g)
}

func outlineLinks(g *topologies.Graph) string {
	var parts []string
	for i, l := range g.Links() {
		part := g.LinkName(topologies.LinkID(i))
		if l.APort != "" || l.BPort != "" {
			part += " [" + l.APort + " " + l.BPort + "]"
		}
		if l.Weight != 1 || l.ReverseWeight != 1 {
			part += fmt.Sprintf(" %g/%g", l.Weight, l.ReverseWeight)
		}
		if l.Capacity != 0 {
			part += fmt.Sprintf(" %gM", l.Capacity/1e6)
		}
		if l.Delay != 0 {
			part += " " + l.Delay.String()
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, ", ")
}

func outlineDemands(g *topologies.Graph) string {
	var parts []string
	for _, d := range g.Demands() {
		parts = append(parts, fmt.Sprintf("%s>%s %gM", g.RouterName(d.Src), g.RouterName(d.Dst), d.Rate/1e6))
	}
	return strings.Join(parts, ", ")
}

// samples holds the outline of each file in testdata. Those that are sealed show where they end.
var samples = map[string]struct {
	outline string
	sealed  bool
}{
	"net.graphml":     {"Zurich:Bern 2.5/2.5 1000M 1.5ms, Bern:Basel 7/7", true},
	"net.gml":         {"Zurich:Bern 2.5/4 1000M, Bern:Basel", true},
	"net.json":        {"Zurich:Bern 2.5/2.5 1.5ms, Bern:3, Zurich>3 40M", true},
	"net.sndlib.xml":  {"Zurich:Bern 1000M, Bern:Basel 40M, Zurich>Basel 2.5M", true},
	"net.sndlib":      {"Zurich:Bern 1000M, Bern:Basel 40M, Bern:Basel:2, Zurich>Basel 2.5M", true},
	"net.graph":       {"Zurich:Bern 2/4 1000M 1.5ms, Bern:Basel 40M 3µs", true},
	"net.brite":       {"7:8 1000M 1.5ms, 8:9 40M", true},
	"net.clab.yml":    {"zurich:bern [eth1 eth1] 2.5/2.5 1.5ms, bern:basel [eth2 eth1]", false},
	"net.yaml":        {"Zurich:Bern 2.5/4 1000M 1.5ms, Bern:Basel, Zurich>Basel 2.5M, Bern>Basel 0.5M", false},
	"net.dot":         {"zurich:bern [swp1 swp2] 2.5/2.5 1.5ms, bern:basel 1000M, bern:st-gallen 1000M", true},
	"net.gns3":        {"Zurich:Bern [Gi0/0 1/2] 15ms, Bern:Basel [e1 e0]", true},
	"net.netlab.yml":  {"zurich:bern [swp1 ] 10/20 1000M 2ms, bern:basel 5/5, basel:zurich 5/5", false},
	"net.yed.graphml": {"Zurich:Bern, Bern:Zurich:2, Bern:Basel", true},
	"net.netbox.csv":  {"Zurich:Bern [xe-0/0/0 Ethernet1], Bern:Zurich:2 [Ethernet2 xe-0/0/1], Bern:Basel [Ethernet3 swp1]", false},
	"net.lldp.csv":    {"zurich:bern [Gi0/1 Gi0/2] 1000M, bern:basel [Gi0/3 Et1] 10000M", false},
	"net.csv":         {"Zurich:Bern 2.5/2.5 1000M 1.5ms, Bern:St._Gallen 7/7 40M 250µs, St._Gallen:Zurich 3/3 2500M 2ms", false},
}

func sample(t fataler, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatalf("%v", err)
	}
	return string(data)
}

func TestSamplesHoweverSaved(t *testing.T) {
	for name, want := range samples {
		text := sample(t, name)
		clean := parse(t, text)
		if got := outline(clean); got != want.outline {
			t.Errorf("%s gives %s, want %s", name, got, want.outline)
		}
		for _, enc := range []encoding.Encoding{
			unicode.UTF8, unicode.UTF8BOM, charmap.ISO8859_1, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
			unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
			unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		} {
			for _, newline := range []string{"\n", "\r\n", "\r", " \n\n"} {
				saved, err := enc.NewEncoder().String(strings.ReplaceAll(text, "\n", newline))
				if err != nil {
					t.Fatal(err)
				}
				if diff := cmp.Diff(contentsOf(clean), contentsOf(parse(t, saved))); diff != "" {
					t.Errorf("%s in %v with %q:\n%s", name, enc, newline, diff)
				}
			}
		}
	}
}

func TestDeclaredEncoding(t *testing.T) {
	text := strings.NewReplacer("UTF-8", "ISO-8859-2", "Zürich", "Plze\xf2").Replace(sample(t, "net.graphml"))
	if label := parse(t, text).Routers()[0].Label; label != "Plzeň" {
		t.Errorf("the label is %q", label)
	}
}

func TestFilesCutShortAreNoticed(t *testing.T) {
	for name, want := range samples {
		text := sample(t, name)
		// Two words are a whole edge list, so a format needs its opening to be known.
		for end := 24; want.sealed && end < len(text); end++ {
			g, err := topologies.Parse(name, []byte(text[:end]))
			if err == nil && outline(g) != want.outline && !warns(g, "cut short") {
				t.Errorf("%s cut at byte %d gives %s", name, end, outline(g))
			}
		}
	}
}

// reading is a file's text, the outline that it gives, and a part of one of its
// warnings. With no such part, it must give no warning.
type reading struct{ text, outline, warning string }

func checkReadings(t *testing.T, readings []reading) {
	t.Helper()
	for _, c := range readings {
		g, err := topologies.Parse("net", []byte(c.text))
		if err != nil {
			t.Errorf("%q: %v", c.text, err)
			continue
		}
		if outline(g) != c.outline || !warnsOnlyIfWanted(g, c.warning) {
			t.Errorf("%q gives %s with warnings %q, want %s with %q", c.text, outline(g), g.Warnings(), c.outline, c.warning)
		}
	}
}

func warnsOnlyIfWanted(g *topologies.Graph, warning string) bool {
	if warning == "" {
		return len(g.Warnings()) == 0
	}
	return warns(g, warning)
}

// checkRefusals takes a part of the error that each text must give.
func checkRefusals(t *testing.T, refusals map[string]string) {
	t.Helper()
	for text, want := range refusals {
		_, err := topologies.Parse("net", []byte(text))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.200q gives the error %v, want %q", text, err, want)
		}
	}
}

func TestLooseFiles(t *testing.T) {
	checkReadings(t, []reading{
		{"a b\nb c # backup\n", "a:b, b:c", ""},
		{"A B 2\nB A 3\nA B 4\n", "A:B 2/3, A:B:2 4/4", "one direction only are used in both: line 3"},
		{"A B 1,5\nB C 2\n", "A:B 1.5/1.5, B:C 2/2", ""},
		{"New York,Boston\nBoston,Los Angeles\n", "New_York:Boston, Boston:Los_Angeles", ""},
		{"\"New York\" Boston 3\n", "New_York:Boston 3/3", ""},
		{"0 1 {'weight': 3, 'color': 'red'}\n1 2 {}\n", "0:1 3/3, 1:2", "ignored attributes: color"},
		{"A A\nA B\n", "A:B", "to itself: line 1"},
		{"A B 2\nB C\n", "A:B 2/2, B:C", "no weight get the default: line 2"},
		{"source,target,weight\nA,B,n/a\n", "A:B", "no weight get the default: line 2"},
		{"src r1\nr1 dst\nsrc dst\n", "src:r1, r1:dst, src:dst", ""},
		{"Z\u00fcrich Bern\nBasel Zu\u0308rich\n", "Zurich:Bern, Basel:Zurich", ""},
		{"source,target,delay（us）\nA,B,5\n", "A:B 5µs", ""},
		{"Oslo Bergen\nbergen Oslo\n", "Oslo:Bergen, bergen:Oslo", "letter case"},
		{"a,b,weight\nX,Y,2\n", "X:Y 2/2", ""},
		{"Router A,Router B\nX,Y\n", "X:Y", "for a header"},
		{"router1,router2\nrouter2,router3\n", "router1:router2, router2:router3", ""},
		{"# src dst bw_mbps\nA B 10\n", "A:B 10M", ""},
		{"# from the core to the edge\nA B 10\n", "A:B 10/10", ""},
		{"Links: March\n\n;;\nTO;FROM;Cost;Latency [ms]\nB;A;1,5;0,25\n;;;\nC;B;2;1,125\n", "A:B 1.5/1.5 250µs, B:C 2/2 1.125ms", "titles"},
		{"Links from north to south\nsource target\nA B\n", "A:B", "titles"},
		{"source\ttarget\tdelay\tcapacity\nA\tB\t\t1G\n", "A:B 1000M", "no delay"},
		{"source,target,delays\nA,B,5\n", "A:B 5ms", "taken to be ms"},
		{"source,target,cost,weight\nA,B,5,6\n", "A:B 6/6", "ignored attributes: cost"},
		{"source,target,capacity,delay\nA,B,2G,1ms\nB,A,1G,2ms\n", "A:B 1000M 2ms", "worse capacity"},
		{`{"links": [["A", "B"]]}`, "A:B", ""},
		{"{links: [[NO, 010]]}", "NO:010", ""},
		{"links:\n- &fast {a: A, b: B, delay: 1ms}\n- {<<: *fast, b: C}\n", "A:B 1ms, A:C 1ms", ""},
		{`{"nodes": [{"id": [0, 0]}, {"id": [0, 1]}], "edges": [{"source": [0, 0], "target": [0, 1]}]}`, "0_0:0_1", ""},
		{`graph [ node [ id 1 label "X" ] node [ id 2 label "X" ] edge [ source 1 target 2 ] ]`, "X:X-2", "repeated or unusable: X-2"},
		{`<graphml><key id="g" for="node" yfiles.type="nodegraphics"/><graph><node id="n0"><data key="g"><y:ShapeNode><y:NodeLabel>Oslo</y:NodeLabel></y:ShapeNode></data></node>
		<node id="n1"/><edge source="n0" target="n1"/></graph></graphml>`, "Oslo:n1", ""},
	})
}

func aliasBomb() string {
	bomb := "a0: &a0 [x, x]\n"
	for i := range 60 {
		bomb += fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d]\n", i+1, i)
	}
	return bomb
}

func TestBadFiles(t *testing.T) {
	var crowd strings.Builder
	for i := range 50_001 {
		fmt.Fprintf(&crowd, "x%d y%[1]d\n", i)
	}
	for _, c := range []struct{ text, want string }{
		{" \n", "net: the file is empty"},
		{"\x1f\x8b\x08", "archive"},
		{"A B\n\x00\x01", "net:2: this is not a text file"},
		{"\xff\xfeA\x00 ", "ends inside a character"},
		{"Dear all, please find the map attached.\nThanks\n", "no known format"},
		{"<plan></plan>", "neither GraphML nor"},
		{"<graphml>\n<graph>\n</graphml>", "net:3: broken XML"},
		{"<graphml><graph>\n<node id='a'/>\n<node id='a'/></graph></graphml>", `net:3: router "a" is defined twice`},
		{"<!DOCTYPE x [<!ENTITY e SYSTEM 'other.xml'>]>\n<graphml>&e;</graphml>", "net:2: broken XML"},
		{"graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ]\n]", `net:3: no router "2"`},
		{"graph [ ]\ngraph [ ]", "net:2: a second graph"},
		{"{\"nodes\": [\n{\"id\": 1},\n]}", "broken JSON"},
		{"{\"links\": []}\n{}", "net:2: more text follows"},
		{"A B 1\nB C -2\n", `net:2: weight "-2" must not be negative`},
		{"A B 0\n", `net:1: weight "0" must lie between`},
		{"A B 1\nB C", "net:2: the last row is short"},
		{"source,target\n", "no links"},
		{"source,target\nA,\n", "net:2: a link needs a router at each end"},
		{"source,target,weight\nA,B,1,5\n", "net:2: this row has 4 columns"},
		{"source,target,weight\nA,B,\"1,500\"\n", `net:2: "1,500" could be a fraction or thousands`},
		{"source;target;weight\nA;B;1.500\n", "could be a fraction or thousands"},
		{"source,target\nA,\"B\nB,C\n", "net:2: broken CSV"},
		{"name: x\nlinkz: []\n", `net:2: unknown key "linkz" in a topology (did you mean "links"?)`},
		{"links:\n- a: A\n  b: B\n  wieght: 2\n", `net:4: unknown key "wieght" in a link (did you mean "weight"?)`},
		{"links:\n- {a: A, b: B, delay: 5}\n", `net:2: delay "5" needs a unit`},
		{"links:\n- {a: A, b: B, loss: 101%}\n", "from 0% to 100%"},
		{"links:\n- [A, B, 3]\n", "net:2: a link must look like"},
		{"links: []\nlinks: []\n", `net:2: key "links" is repeated`},
		{"links: [[A, B]]\n---\nlinks: []\n", "net:3: a second YAML document"},
		{"routers: [London, Paris]\nlinks:\n- [Lodon, Paris]\n", `net:3: no router "Lodon" is defined (did you mean "London"?)`},
		{"routers:\n- {name: A, longitude: 10, latitude: 91}\n", "net:2: longitude 10 and latitude 91"},
		{"format: 2\nlinks: []\n", "reads format 1"},
		{"demands: [[A, B, 1M]]\n", "demands but no links"},
		{"topology:\n  nodes: {a: , b: }\n  links:\n  - endpoints: [a, b]\n", `net:4: endpoint "a" must look like`},
		{"topology:\n  links:\n  - endpoints: [a:e1, b:e1]\n", `a containerlab topology needs a mapping under "nodes"`},
		{aliasBomb(), "limit of 5000000 values"},
		{"links: &loop [*loop]\n", "limit of 64 levels"},
		{strings.Repeat("<a>", 100), "limit of 64 levels"},
		{strings.Repeat("graph [ ", 100), "limit of 64 levels"},
		{strings.Repeat(`{"a":`, 100), "limit of 64 levels"},
		{crowd.String(), "net:50001: the topology goes past the limit of 100000 routers"},
	} {
		_, err := topologies.Parse("net", []byte(c.text))
		wantError(t, err, c.want)
	}
	_, err := topologies.Parse("net", make([]byte, 64<<20+1))
	wantError(t, err, "limit of 64 MiB")
}

func TestScenarioIsNotATopology(t *testing.T) {
	for _, text := range []string{
		"topology: cost239\n", "topology: {links: [[A, B]]}\ntimeline: []\n", `{"schemes": []}`, "expect: {}\n",
		"format: 1\ntopology: {links: [[A, B]]}\n", "topology: {links: [{a: A, b: B}]}\n", "topology: {routers: [A]}\n",
	} {
		if _, err := topologies.Parse("net", []byte(text)); !errors.Is(err, topologies.ErrScenario) {
			t.Errorf("%q gives %v", text, err)
		}
	}
}

func TestLoadSuggests(t *testing.T) {
	for spec, want := range map[string]string{
		"cost293":          `did you mean "cost239"`,
		"NSFNET":           `did you mean "nsfnet"`,
		"rign:8":           `did you mean "ring:8"`,
		"testdata/net.gnl": `did you mean "net.gml"`,
		"internet":         "try abilene, cost239, nsfnet, or a generator",
		"testdata":         "is a directory",
	} {
		_, err := topologies.Load(spec)
		wantError(t, err, want)
	}
}

func TestWarningsSurviveCopies(t *testing.T) {
	g := parse(t, "A B\nB C\nC A\nC D\n"+strings.Repeat("D D\n", 6))
	g, err := g.Core().WithLinks(func(_ topologies.LinkID, l *topologies.Link) { l.Delay = time.Millisecond })
	if err != nil {
		t.Fatal(err)
	}
	if g, err = g.WithDemands(nil); err != nil {
		t.Fatal(err)
	}
	want := []string{"net: ignored links from a router to itself: line 5, line 6, line 7, line 8 and 2 more"}
	if diff := cmp.Diff(want, g.Warnings()); diff != "" {
		t.Error(diff)
	}
}

func TestParseRate(t *testing.T) {
	for text, want := range map[string]float64{
		"10Mbit": 10e6, "1G": 1e9, " 2.5 Gbps": 2.5e9, "64kbit/s": 64e3, "100mbit": 100e6, "1e6": 1e6, "1.1k": 1100, "0": 0,
	} {
		if got, err := topologies.ParseRate(text); err != nil || got != want {
			t.Errorf("%q gives %v, %v, want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "fast", "-1M", "10MB", "10MB/s", "10MBps", "NaN", "Inf", "1e999", "1,5G", "10ms"} {
		_, err := topologies.ParseRate(text)
		wantError(t, err, fmt.Sprintf("rate %q must", text))
	}
}
