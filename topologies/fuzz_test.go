package topologies_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/faultline-net/faultline/topologies"
)

var controls = regexp.MustCompile(`[\x00-\x1f\x7f]`)

// checkParse requires of any input an error, or a graph that is safe to print and
// that survives being stored.
func checkParse(t *testing.T, text string) {
	g, err := topologies.Parse("net", []byte(text))
	if err != nil {
		return
	}
	printed := g.Name() + strings.Join(g.Warnings(), "")
	for _, l := range g.Links() {
		printed += l.APort + l.BPort
	}
	if controls.MatchString(printed) {
		t.Fatalf("control characters in %q", printed)
	}
	if diff := cmp.Diff(contentsOf(g), contentsOf(parse(t, written(t, g, topologies.YAML)))); diff != "" {
		t.Fatal(diff)
	}
	if back := parse(t, written(t, g, topologies.DOT)); back.NumRouters() != g.NumRouters() || outlineLinks(back) != outlineLinks(g) {
		t.Fatalf("DOT turns %s into %s", outlineLinks(g), outlineLinks(back))
	}
}

// FuzzParse reaches every parser, as the content picks one.
func FuzzParse(f *testing.F) {
	for name := range samples {
		f.Add([]byte(sample(f, name)))
	}
	f.Add([]byte("a,+x1 b,+y2 1.5\nb,+y2 a,+x1 2\n"))
	f.Add([]byte("# src dst bw\n0 1 {'weight': 3}\n"))
	f.Add([]byte("3 2\n1 2 7\n#2 3 8\nTotal 15\n"))
	f.Add([]byte(`{"nodes": [{"name": "p", "x": NaN}, "q"], "links": [{"source": 1, "target": 0}]}`))
	f.Fuzz(func(t *testing.T, data []byte) { checkParse(t, string(data)) })
}

// fuzzInside keeps an opening that picks a reader, so that the time goes to that reader.
func fuzzInside(f *testing.F, opening string, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, rest string) { checkParse(t, opening+rest) })
}

func FuzzDOT(f *testing.F) {
	_, body, _ := strings.Cut(sample(f, "net.dot"), "{")
	fuzzInside(f, "graph {", body, `a [label=<<b>x</b>>]; "a" + "b":n -- {c -- d} [label="cost 2\n\N", weight=0, style=invis] }`)
}

func FuzzNetlab(f *testing.F) {
	fuzzInside(f, "module: []\n", sample(f, "net.netlab.yml"),
		"groups: {_auto_create: true, g: [p, q, r]}\nlinks: {x: [p-q-r, {lag.members: [p-q]}, {interfaces: [p, {node: q}]}]}\nvlans.v.links: [q-r]\n")
}

func FuzzGNS3(f *testing.F) {
	_, body, _ := strings.Cut(sample(f, "net.gns3"), `"topology":`)
	fuzzInside(f, `{"project_id": "p", "topology":`, body)
}

func FuzzCablingSheet(f *testing.F) {
	fuzzInside(f, "device,port,neighbor,neighbor_port", "\np,Gi1,q.net,5\nq,e1,p,Gig 1\n#3,\"a\"\"\",p,19\"\nTotal,,,\n",
		",site_a,site_b,speed,status,side_a_type\np,1,p,2,x,y,1G,up,frontport\nq,1,,,x,,,planned\n")
}

func FuzzDemands(f *testing.F) {
	f.Add("src,dst,rate\nBern,Far,1M\nTotal,,1M\n")
	f.Add("Mbit/s\n,Bern,Far,Total\nBern,0,1,1\nFar,\"2,5\",x,2\n")
	f.Add("Bern Far\nBern 0 1\nFar 2 0\n")
	f.Add("0 1 0 0\n0 0 0 0\n0 0 0 2\n3 0 0 0\n")
	g := parse(f, kite)
	f.Fuzz(func(t *testing.T, text string) {
		loaded, err := demandsFrom(t, g, text)
		if err == nil && controls.MatchString(strings.Join(loaded.Warnings(), "")) {
			t.Fatalf("control characters in %q", loaded.Warnings())
		}
	})
}
