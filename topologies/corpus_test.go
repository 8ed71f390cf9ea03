package topologies_test

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/faultline-net/faultline/internal/testenv"
	"github.com/faultline-net/faultline/topologies"
)

func readData(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(testenv.Data(t, path))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func warns(g *topologies.Graph, text string) bool {
	return slices.ContainsFunc(g.Warnings(), func(w string) bool { return strings.Contains(w, text) })
}

func TestCorpusAgreesWithFacts(t *testing.T) {
	reader := csv.NewReader(strings.NewReader(readData(t, "facts.tsv")))
	reader.Comma = '\t'
	rows, err := reader.ReadAll()
	if err != nil || len(rows) < 2 {
		t.Fatalf("%d rows of facts: %v", len(rows), err)
	}
	for _, row := range rows[1:] {
		path := testenv.Data(t, row[0])
		if filepath.Ext(path) == ".demands" {
			name, _, _ := strings.Cut(filepath.Base(path), ".")
			g, err := topologies.LoadDemands(load(t, filepath.Join(filepath.Dir(path), name+".graph")), path, 0)
			if err != nil || len(g.Demands()) == 0 {
				t.Errorf("%s gives no demands: %v", row[0], err)
			}
			continue
		}
		g := load(t, path)
		pairs := map[[2]topologies.RouterID]bool{}
		for _, l := range g.Links() {
			pairs[[2]topologies.RouterID{min(l.A, l.B), max(l.A, l.B)}] = true
		}
		info := g.Info()
		var got []string
		for _, n := range []int{info.Routers, info.Links, len(pairs), info.Components, info.Bridges, info.CutRouters} {
			got = append(got, strconv.Itoa(n))
		}
		if want := slices.Concat(row[1:4], row[5:8]); !slices.Equal(got, want) {
			t.Errorf("%s has routers, links, pairs, components, bridges and cut routers %v, want %v", row[0], got, want)
		}
		if warns(g, "to itself") != (row[4] != "0") {
			t.Errorf("%s has %s self-loops but warns %q", row[0], row[4], g.Warnings())
		}
	}
}

func TestCorpusValues(t *testing.T) {
	type place = topologies.Position
	for _, c := range []struct {
		path, router string
		at           *place
		link         int
		want         topologies.Link
	}{
		{"zoo-gml/Geant2012.gml", "NL", &place{4.88969, 52.37403, true}, 60, topologies.Link{A: 38, B: 39, Weight: 1, ReverseWeight: 1, Capacity: 10e9}},
		{"zoo-graphml/Geant2012.graphml", "NL", &place{4.88969, 52.37403, true}, 60, topologies.Link{A: 38, B: 39, Weight: 1, ReverseWeight: 1, Capacity: 10e9}},
		{"rocketfuel/1221/weights.intra", "Townsville_Australia4282", nil, 0, topologies.Link{B: 1, Weight: 2, ReverseWeight: 2}},
		{"rocketfuel/1221/latencies.intra", "Townsville_Australia4282", nil, 0, topologies.Link{B: 1, Weight: 7, ReverseWeight: 7, Delay: 7 * time.Millisecond}},
		{"repetita/Abilene.graph", "0_New_York", &place{-74.00597, 40.71427, true}, 0, topologies.Link{B: 1, Weight: 10, ReverseWeight: 10, Capacity: 9953280e3, Delay: 1913 * time.Microsecond}},
		{"repetita/synth50_opt_hard.graph", "N30", &place{42.3082250741641, -100.325473718337, false}, 0, topologies.Link{A: 40, B: 24, Weight: 17, ReverseWeight: 33, Capacity: 1e9, Delay: 23 * time.Microsecond}},
		{"repetita/Garr201201.graph", "0_Svizzera", nil, 0, topologies.Link{B: 35, Weight: 20, ReverseWeight: 20, Capacity: 10e9, Delay: 205 * time.Microsecond}},
		{"brite/cloudsim-topology.brite", "0", &place{1, 3, false}, 0, topologies.Link{A: 2, Weight: 1, ReverseWeight: 1, Capacity: 10e6, Delay: 1100 * time.Microsecond}},
		{"nodelink-json/topozoo-Abilene.json", "New_York", &place{-74.01, 40.71, true}, 0, topologies.Link{B: 1, Weight: 1, ReverseWeight: 1}},
		{"nodelink-json/gabriel-25-0.json", "R0", &place{188.48, 463.39, false}, 0, topologies.Link{B: 16, Weight: 1, ReverseWeight: 1}},
		{"sndlib/sample.xml", "As", &place{10.79, 59.66, true}, 1, topologies.Link{A: 1, B: 2, Weight: 1, ReverseWeight: 1, Capacity: 1e9}},
		{"sndlib/sample.txt", "Aas", &place{10.79, 59.66, true}, 0, topologies.Link{B: 1, Weight: 1, ReverseWeight: 1, Capacity: 2.5e9}},
	} {
		g := load(t, testenv.Data(t, c.path))
		r := g.Routers()[0]
		if r.Name != c.router || !cmp.Equal(r.Position, c.at) || g.Links()[c.link] != c.want {
			t.Errorf("%s has router %s at %v and link %+v, want %+v", c.path, r.Name, r.Position, g.Links()[c.link], c)
		}
	}
}

func TestCorpusContainerlab(t *testing.T) {
	for name, want := range map[string][2]int{
		"03-linux-nodes-to-bridge-and-host": {2, 2}, "25-link-vars-ip": {3, 4}, "clos02": {14, 16},
		"frr01": {6, 6}, "node-filter": {4, 5}, "srl03": {8, 18}, "sros4": {4, 4},
	} {
		g := load(t, testenv.Data(t, "clab", name+".clab.yml"))
		if got := [2]int{g.NumRouters(), g.NumLinks()}; got != want {
			t.Errorf("%s has routers and links %v, want %v", name, got, want)
		}
	}
}

func TestBuiltinsMatchTheirSources(t *testing.T) {
	lists := strings.Split(readData(t, "classic.md"), "```")
	for name, list := range map[string]string{"cost239": lists[1], "nsfnet": lists[3]} {
		g := load(t, name)
		for i, line := range strings.Split(strings.TrimSpace(list), "\n") {
			if got, want := g.LinkName(topologies.LinkID(i)), strings.Join(strings.Fields(line)[:2], ":"); got != want {
				t.Errorf("link %d of %s is %s, want %s", i, name, got, want)
			}
		}
	}
	abilene := load(t, "abilene")
	for _, l := range load(t, testenv.Data(t, "zoo-gml", "Abilene.gml")).Links() {
		if len(abilene.Between(l.A, l.B)) != 1 {
			t.Errorf("abilene lacks the Zoo's link from router %d to %d", l.A, l.B)
		}
	}
}

func TestRocketfuelCutShort(t *testing.T) {
	lines := strings.SplitAfter(readData(t, "rocketfuel/1221/weights.intra"), "\n")
	for _, keep := range []int{1, 20, 150, 305} {
		_, err := topologies.Parse("weights.intra", []byte(strings.Join(lines[:keep], "")))
		wantError(t, err, "cut short")
	}
}

func BenchmarkLoadBRITE(b *testing.B) {
	path := testenv.Data(b, "brite", "brite-router.brite")
	for b.Loop() {
		load(b, path)
	}
}
