package layout_test

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/reports/internal/layout"
)

func distance(a, b layout.Point) float64 { return math.Hypot(a.X-b.X, a.Y-b.Y) }

func TestEveryRouterGetsAPlaceOfItsOwn(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := modeltest.Graphs(14).Draw(t, "graph")
		var links [][2]int
		for _, l := range g.Links() {
			links = append(links, [2]int{int(l.A), int(l.B)})
		}
		// Few sites to choose from, so that routers share them.
		choices := []*layout.Site{nil, {X: 0, Y: 0}, {X: 10, Y: 0}, {X: 3, Y: 4}}[:rapid.IntRange(1, 4).Draw(t, "choices")]
		sites := rapid.SliceOfN(rapid.SampledFrom(choices), g.NumRouters(), g.NumRouters()).Draw(t, "sites")
		points := layout.Place(sites, links)
		for i, p := range points {
			if !(p.X >= 0 && p.X <= layout.Size && p.Y >= 0 && p.Y <= layout.Size) {
				t.Fatalf("router %d is at %v", i, p)
			}
			for j, q := range points[:i] {
				if distance(p, q) < 20 {
					t.Fatalf("routers %d and %d are at %v and %v", i, j, p, q)
				}
			}
		}
		if !slices.Equal(points, layout.Place(sites, links)) {
			t.Fatal("a second drawing differs")
		}
	})
}

func TestAGridComesOutUnfolded(t *testing.T) {
	for _, side := range []int{5, 25} {
		var links [][2]int
		for i := range side * side {
			if i%side > 0 {
				links = append(links, [2]int{i, i - 1})
			}
			if i >= side {
				links = append(links, [2]int{i, i - side})
			}
		}
		points := layout.Place(make([]*layout.Site, side*side), links)
		// In a drawing without folds, every cell turns the same way.
		turns := map[bool]int{}
		for i := side; i < side*side; i++ {
			if i%side > 0 {
				p, a, b := points[i], points[i-1], points[i-side]
				turns[(a.X-p.X)*(b.Y-p.Y) > (a.Y-p.Y)*(b.X-p.X)]++
			}
		}
		if len(turns) != 1 {
			t.Errorf("side %d: cells turn %v", side, turns)
		}
	}
}

func TestSitesAreKeptAcrossThePacific(t *testing.T) {
	p := layout.Place([]*layout.Site{
		{X: 140, Y: 36, Geographic: true}, {X: -158, Y: 21, Geographic: true}, {X: -122, Y: 48, Geographic: true}, nil,
	}, [][2]int{{0, 3}, {3, 2}, {0, 1}})
	tokyo, honolulu, seattle, unknown := p[0], p[1], p[2], p[3]
	if tokyo.X >= honolulu.X || honolulu.X >= seattle.X || seattle.Y >= tokyo.Y || tokyo.Y >= honolulu.Y {
		t.Errorf("Tokyo %v, Honolulu %v, Seattle %v", tokyo, honolulu, seattle)
	}
	if math.Abs(distance(unknown, tokyo)-distance(unknown, seattle)) > 1 {
		t.Errorf("the router without a site is at %v, not between its neighbours", unknown)
	}
}
