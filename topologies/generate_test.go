package topologies_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/topologies"
)

type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

func load(t fataler, spec string) *topologies.Graph {
	t.Helper()
	g, err := topologies.Load(spec)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return g
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want one with %q", err, want)
	}
}

func TestBiconnectedSpecs(t *testing.T) {
	for spec, size := range map[string][2]int{
		"cost239": {11, 26}, "nsfnet": {14, 21}, "abilene": {11, 14},
		"ring:8": {8, 8}, "grid:3x4": {12, 17}, "fattree:4": {20, 32}, "fattree:6": {45, 108},
		"waxman:32": {32, 64}, "waxman:10000": {10000, 20000},
	} {
		g := load(t, spec)
		if got, want := g.Info(), (topologies.Info{Routers: size[0], Links: size[1], Components: 1}); got != want {
			t.Errorf("%s is %+v, want %+v", spec, got, want)
		}
		places := map[topologies.Position]bool{}
		for _, r := range g.Routers() {
			places[*r.Position] = true
		}
		if len(places) != g.NumRouters() || places[topologies.Position{Geographic: true}] {
			t.Errorf("%s has routers without a place of their own", spec)
		}
	}
}

func TestRandomGraphs(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		kind := rapid.SampledFrom([]string{"waxman", "glp"}).Draw(t, "kind")
		n := rapid.IntRange(2, 40).Draw(t, "routers")
		m := rapid.IntRange(n-1, n*(n-1)/2).Draw(t, "links")
		spec := fmt.Sprintf("%s:%d,links=%d,seed=%d", kind, n, m, rapid.Uint64().Draw(t, "seed"))
		g := load(t, spec)
		info := g.Info()
		if info.Routers != n || info.Links != m || info.Components != 1 || (kind == "waxman" && m >= n && info.CutRouters > 0) {
			t.Fatalf("%s is %+v", spec, info)
		}
		for _, l := range g.Links() {
			if len(g.Between(l.A, l.B)) != 1 {
				t.Fatalf("%s repeats link %+v", spec, l)
			}
		}
		if !slices.Equal(g.Links(), load(t, spec).Links()) {
			t.Fatalf("%s is not repeatable", spec)
		}
	})
	if slices.Equal(load(t, "glp:32").Links(), load(t, "glp:32,seed=2").Links()) {
		t.Error("the seed changes nothing")
	}
}

func TestBadSpecs(t *testing.T) {
	for spec, want := range map[string]string{
		"ring":                      "routers is missing; an example is ring:8",
		"ring:999999999":            "from 3 to 100000",
		"ring:99999999999999999999": "from 3 to 100000",
		"ring:eight":                `whole number, not "eight"`,
		"grid:4":                    "columns is missing",
		"grid:1000x1000":            "not 1000000",
		"fattree:5":                 "must be even",
		"waxman:5,links=11":         "links must be from 4 to 10",
		"waxman:5,link=6":           `did you mean "links"`,
		"glp:5,seed=-1":             "the seed must be",
		"glp:5,seed=1,seed=2":       "seed is given twice",
	} {
		_, err := topologies.Load(spec)
		wantError(t, err, want)
	}
}
