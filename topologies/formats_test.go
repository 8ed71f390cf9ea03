package topologies_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/faultline-net/faultline/topologies"
)

func TestDOT(t *testing.T) {
	checkReadings(t, []reading{
		{"// a net\n/* of\nthree */ strict graph 1 { a -- b -- c; b -- a [cost=4] } // end", "a:b 4/4, b:c", ""},
		{"graph { a -- b; b -- a }", "a:b, b:a:2", ""},
		{"digraph { a -> b [cost=2]; b -> a [cost=3] }", "a:b 2/3", "merged"},
		{"digraph { edge [dir=none]; a -> b; b -> a }", "a:b, b:a:2", ""},
		{"digraph { a:p -> b:q; b:r -> a:t }", "a:b [p q], b:a:2 [r t]", "kept apart"},
		{"graph { {a b} -- {c; d -- e} }", "d:e, a:c, a:d, a:e, b:c, b:d, b:e", ""},
		{"graph { subgraph s { edge [cost=5]; a -- b } b -- c }", "a:b 5/5, b:c", ""},
		{`graph { "a":"Gi0/1":n -- b:s [headlabel=e7] }`, "a:b [Gi0/1 e7]", ""},
		{`graph { "a" + "b" -- "c--d" /* -- */ [label="delay: 2ms\ncost=3"] }`, "ab:c--d 3/3 2ms", ""},
		{"graph { a -- b [weight=7] }", "a:b 7/7", "read as the routing weight"},
		{"graph { a -- b [weight=7, cost=2]; b -- c [weight=0] }", "a:b 2/2, b:c", "ignored attributes: weight"},
		{"graph {\na -- b\nb -- c [label=10] }", "a:b, b:c", "name no value (write \"weight 10\" or \"delay 2ms\"): line 3"},
		{"graph { a -- b\nx [style=invis]; x -- a [style=invis] }", "a:b", "invisible edges: line 2"},
	})
	g := parse(t, `graph { node [label="\N!"]; a; b [label=<<b>Big</b> &amp; old>]; c [shape=record, label="<p>|<q>"]; d [style=invis]; a -- b -- c }`)
	want := []topologies.Router{{Name: "a", Label: "a!"}, {Name: "b", Label: "Big & old"}, {Name: "c", Label: "c"}}
	if diff := cmp.Diff(want, g.Routers()); diff != "" {
		t.Error(diff)
	}
	var crowd strings.Builder
	for i := range 1001 {
		fmt.Fprintf(&crowd, "n%d ", i)
	}
	checkRefusals(t, map[string]string{
		"graph {\n a -- b\n":                                     "is the file cut short?",
		"graph {\n a -- b\n leaf-a -- b }":                       "net:3: broken DOT",
		"graph { a -> b }":                                       "directed edge",
		"graph { a -- b } graph { c -- d }":                      "holds 2 graphs",
		"graph { /*\n*/ a -- b\nb -- c [cost=-1] }":              `net:3: weight "-1"`,
		"graph " + strings.Repeat("{", 100):                      "limit of 64 levels",
		fmt.Sprintf("graph { {%s} -- {%[1]s} }", crowd.String()): "limit of 1000000 links",
	})
}

func TestNetlab(t *testing.T) {
	const nodes = "nodes: [p, q, r]\n"
	checkReadings(t, []reading{
		{nodes + "links: [p-q, [q, r], {r: , p: }, {interfaces: [p, {node: q, ifname: e9}]}]\n", "p:q, q:r, r:p, p:q:2 [ e9]", ""},
		{"nodes: [{name: p-1, id: 4}, {name: p-2}]\nlinks: [[p-1, p-2], p-1]\n", "p-1:p-2", "one end"},
		{nodes + "links:\n  core: [p-q]\n  edge:\n    west: [q-r]\n", "p:q, q:r", ""},
		{nodes + "links: [p-q-r]\n", "p:lan1, q:lan1, r:lan1", "more than two nodes is read as a router: lan1"},
		{nodes + "links: [{p: {isis.metric: 30}, q: }, q-r]\n", "p:q 30/1, q:r", "no weight get the default"},
		{nodes + "links: [{p.ospf.cost: 4, q.ospf.cost: 5}]\n", "p:q 4/5", ""},
		{nodes + "links: [{p: , q: , bandwidth: 100000}]\n", "p:q 100M", "taken to be kbit/s"},
		{nodes + "links: [{lag.members: [p-q, p-q]}]\n", "p:q, p:q:2", "parallel links"},
		{nodes + "links: [p-q, {q: , r: , disable: true}]\n", "p:q", "disabled"},
		{nodes + "vlans.red.links: [p-q]\nvrfs: {blue: {links: [q-r]}}\n", "p:q, q:r", ""},
		{"groups:\n  _auto_create: True\n  all: {members: [core, r]}\n  core: [p, q]\nlinks: [p-q, q-r]\n", "p:q, q:r", ""},
	})
	checkRefusals(t, map[string]string{
		nodes + "links:\n- p-s\n":                         `net:3: no router "s"`,
		nodes + "links:\n- p:\n  qq:\n":                   `net:3: no router "qq"`,
		nodes + "links: [{a: p, b: q}]\n":                 `"routers" in place of "nodes"`,
		nodes:                                             "no links",
		"plugin: [fabric]\nfabric.leafs: 4\n":             `net:2: this netlab topology makes nodes or links with "fabric"`,
		"nodes: {p: {clone.count: 3}, q: }\nlinks: [p-q]": `with "clone"`,
	})
}

func TestGNS3(t *testing.T) {
	g := parse(t, sample(t, "net.gns3"))
	if l := g.Links()[0]; l.Jitter != 2*time.Millisecond || l.Loss != 0.01 {
		t.Errorf("the filters give %+v", l)
	}
	if at := g.Routers()[0].Position; !cmp.Equal(at, &topologies.Position{X: -120, Y: 40}) {
		t.Errorf("the first router is at %v", at)
	}
	for _, want := range []string{"suspended: line 13", "leave the lab: line 14", "host: NAT1", "read as routers: Basel"} {
		if !warns(g, want) {
			t.Errorf("no %q among %q", want, g.Warnings())
		}
	}
	checkRefusals(t, map[string]string{
		`{"type": "topology", "topology": {"nodes": [], "links": []}}`:                   "no links",
		`{"type": "topology", "topology": {"nodes": [{"id": 1}], "links": [{"id": 1}]}}`: "from GNS3 1",
	})
}

func TestNodeLinkVarieties(t *testing.T) {
	checkReadings(t, []reading{
		{`{"nodes": [{"id": "NaN", "x": NaN}, {"id": "q"}], "links": [{"source": "NaN", "target": "q", "weight": NaN, "capacity": Infinity}]}`, "NaN:q", ""},
		{`{"nodes": [{"id": "p"}, {"id": "q"}], "links": [{"source": 1, "target": 0}]}`, "q:p", "places in the list"},
		{`{"nodes": [{"id": 1}, {"id": 2}, {"id": 3}], "links": [{"source": 0, "target": 1}, {"source": 1, "target": 2}]}`, "1:2, 2:3", "places in the list"},
		{`{"nodes": [{"id": 2}, {"id": 1}, {"id": 0}], "links": [{"source": 0, "target": 1}]}`, "0:1", ""},
		{`{"nodes": [{"name": "p"}, {"name": "q"}], "links": [{"source": 1, "target": 0}]}`, "q:p", ""},
		{`{"nodes": [{"name": "p"}, {"name": "q"}], "links": [{"source": "p", "target": "q"}]}`, "p:q", ""},
	})
	checkRefusals(t, map[string]string{
		`{"nodes": [{"id": "p"}, {"id": "q"}], "links": [{"source": 0, "target": 2}]}`:                  `no router "0"`,
		`{"nodes": [{"id": 0}, {"id": 1}], "links": [{"source": 0, "target": 1, "weight": -Infinity}]}`: `weight "-Infinity"`,
	})
}

func TestGroups(t *testing.T) {
	if g := parse(t, sample(t, "net.yed.graphml")); g.NumRouters() != 3 || !warns(g, "ignored groups") {
		t.Errorf("%d routers, with warnings %q", g.NumRouters(), g.Warnings())
	}
	g := parse(t, `graph [ node [ id 0 isGroup 1 ] node [ id 1 gid 0 ] node [ id 2 ] edge [ source 1 target 2 ] ]`)
	if g.NumRouters() != 2 {
		t.Errorf("a group in GML gives %d routers", g.NumRouters())
	}
	checkReadings(t, []reading{
		{`<graphml><graph><node id="g"><graph><node id="p"/></graph></node><node id="q"/><edge source="q" target="g"/></graph></graphml>`,
			"q:g", "groups that a link ends at"},
	})
}

func TestPlanarCoordinates(t *testing.T) {
	for far, geographic := range map[string]bool{"lon 170 lat 80": true, "lon 400 lat 80": false, "Longitude 17 Latitude 95": false} {
		g := parse(t, `graph [ node [ id 0 lon 10 lat 20 ] node [ id 1 `+far+` ] edge [ source 0 target 1 ] ]`)
		first, second := g.Routers()[0].Position, g.Routers()[1].Position
		if !cmp.Equal(first, &topologies.Position{X: 10, Y: 20, Geographic: geographic}) || second == nil || second.Geographic != geographic {
			t.Errorf("%s gives %v and %v", far, first, second)
		}
	}
}

func TestUnitsOfSNDlib(t *testing.T) {
	native := func(meta, demand string) string {
		return "?SNDlib native format\n" + meta + "\nNODES (\nP\nQ\n)\nLINKS (\nL ( P Q ) 4000 0 0 0 ( )\n)\nDEMANDS (\nD ( P Q ) 1 " + demand + " UNLIMITED\n)\n"
	}
	topoHub := func(graph string) string {
		return `{"graph": {` + graph + `}, "nodes": [{"id": 0}, {"id": 1}], "edges": [{"source": 0, "target": 1}]}`
	}
	checkReadings(t, []reading{
		{native("META ( unit = BITSPERSEC )", "2000"), "P:Q 0.004M, P>Q 0.002M", "costs"},
		{native("META (\nunit=KBITPERSEC\n)", "2000"), "P:Q 4M, P>Q 2M", "costs"},
		{native("META ( unit = GBITSPERSEC )", "2"), "P:Q 4e+06M, P>Q 2000M", "costs"},
		{native("", "2"), "P:Q 4000M, P>Q 2M", "taken to be in Mbit/s"},
		{topoHub(`"demands": {"0": {"1": 40}}`), "0:1, 0>1 40M", "taken to be in Mbit/s"},
		{topoHub(`"demands": {"0": {"1": 60000000.0}, "1": {"0": 500000}}`), "0:1, 0>1 60M, 1>0 0.5M", "taken to be in bit/s"},
		{topoHub(`"unit": "kbit/s", "demands": {"0": {"1": 4000}}`), "0:1, 0>1 4M", ""},
		{topoHub(`"demands": {}`), "0:1", ""},
	})
	checkRefusals(t, map[string]string{native("META ( unit = ERLANG )", "2"): `net:2: unit "ERLANG"`})
}

func TestStrayByte(t *testing.T) {
	for _, text := range []string{
		"source,target\nZürich,Łódź\nGen\xe8ve,Zürich\n",
		"<?xml version='1.0' encoding='ISO-8859-1'?><graphml><graph>\n<node id='Zürich'/><node id='Łódź'/>\n<node id='Gen\xe8ve'/><edge source='Zürich' target='Łódź'/></graph></graphml>",
	} {
		g := parse(t, text)
		var labels []string
		for _, r := range g.Routers() {
			labels = append(labels, r.Label)
		}
		if got := strings.Join(labels, " "); got != "Zürich Łódź Genève" || !warns(g, "as UTF-8): line 3") {
			t.Errorf("%q gives %s with warnings %q", text, got, g.Warnings())
		}
	}
}

func TestStrayByteInsideAWord(t *testing.T) {
	for text, want := range map[string]string{
		"Москва\xa0Юг,Казань\n":    "Москва Юг",
		"\xc9\xbb\xe9,Gen\xe8ve\n": "É»é", // its first two bytes fit UTF-8
	} {
		if got := parse(t, text).Routers()[0].Label; got != want {
			t.Errorf("%q gives the label %q, want %q", text, got, want)
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	const lab = "name: x\ntopology:\n  nodes:\n"
	checkRefusals(t, map[string]string{
		lab + "    p: {kind: linux}\n":                                   "the topology has no links",
		lab + "    p:\n  links:\n  - endpoints: [p:e1, host:e1]\n":       "no links between two of its routers",
		lab + "{{- range $i := seq 1 3 }}\n    p{{ $i }}:\n{{- end }}\n": "net:4: this containerlab file is a template",
		"name: {{ .name }}\ntopology:\n  nodes: {p: }\n":                 "net:1: this containerlab file is a template",
		"{{ $n := 3 }}\n" + lab:                                          "net:1: this containerlab file is a template",
		"{% for n in nodes %}\nlinks: []\n{% endfor %}\n":                "this file is a template",
		lab + "    p: {exec: \"{{ .x }}\"}\n   q: [\n":                   "broken YAML",
		"links:\n\t- [P, Q]\n":                                           "net:2: broken YAML: this line is indented with a tab",
		"links:\n- a: P\n\n\tb: Q\n":                                     "net:4: broken YAML: this line is indented with a tab",
		lab + "    p:\n  \tq:\n":                                         "net:5: broken YAML: this line is indented with a tab",
		`{"routers": {"p": {"links": {"q": {}}}}}`:                       "FRR topotest",
		`{"format": 1, "measured": true, "topology": {}, "runs": []}`:    "this is a result",
		`{"elements": {"nodes": []}}`:                                    "Cytoscape",
		`{"directed": false, "nodes": [{"id": 0}], "adjacency": [[]]}`:   "adjacency JSON",
		`{"count": 1, "results": [{"a_terminations": []}]}`:              "NetBox's API",
		"termination_a_type,termination_a_id,termination_b_type,termination_b_id\ndcim.interface,8,dcim.interface,9\n": "only the cables' ids",
		"ID,Label,Termination A,Termination B,Status\n1,,e1,e2,Connected\n":                                            "add the columns Device A and Device B",
		"<?xml version='1.0'?>\n<gexf><graph/></gexf>":                                                                 "GEXF",
		"<mxfile><diagram/></mxfile>":                                                                                  "draw.io",
		"<lab name='x'><topology/></lab>":                                                                              "EVE-NG",
		"<!DOCTYPE html>\n<html><br></html>":                                                                           "a web page",
		"<svg></svg>":                                                                                                  "SVG",
		"version https://git-lfs.example/spec/v1\noid sha256:00\nsize 12\n":                                            "Git LFS",
		"lab:\n  title: x\nnodes:\n- id: n0\n  node_definition: iosv\nlinks:\n- {n1: n0, n2: n1}\n":                    "Cisco Modeling Labs",
		"services:\n  web: {}\n":                                                                                       "Docker Compose",
		"apiVersion: v1\nkind: Pod\n":                                                                                  "Kubernetes",
		"p[0]=A\nq[0]=A\n":                                                                                             "Kathara",
		"from mininet.topo import Topo\n":                                                                              "Mininet",
		"*Vertices 2\n1 \"p\"\n2 \"q\"\n*Edges\n1 2\n":                                                                 "Pajek",
		"%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 1\n":                                                "Matrix Market",
		"p sp 2 1\na 1 2 5\n":                                                                                          "DIMACS",
		"graph TD\n  P --> Q\n":                                                                                        "Mermaid",
		"Device ID    Local Intf   Hold-time  Capability  Port ID\nQ    Gi0/1   120   R   Gi0/2\n":                     "one device's list of neighbours",
		"hostname p\n!\nrouter ospf\n":                                                                                 "a router's configuration",
		",P,Q\nP,0,1\nQ,1,0\n":                                                                                         "this is a matrix",
		"0 1 1 0\n1 0 0 1\n1 0 0 1\n0 1 1 0\n":                                                                         "this is a matrix",
		"A Port,Z Device,Z Port\ne1,Q,e2\n":                                                                            "net:1: this header needs a column for the router at each end",
		"```yaml\nlinks:\n- [P]\n```\n":                                                                                "net:3: a link must look like",
		"%PDF-1.7\n":                                                                                                   "PDF",
		"\xd0\xcf\x11\xe0":                                                                                             "workbook",
	})
}
