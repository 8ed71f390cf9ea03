package load_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/load/loadtest"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

func build(t *testing.T, routers int, links []topologies.Link, demands ...topologies.Demand) *topologies.Graph {
	t.Helper()
	g, err := topologies.New("net", make([]topologies.Router, routers), links)
	if err == nil {
		g, err = g.WithDemands(demands)
	}
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func TestArcCostHasThePapersSlopes(t *testing.T) {
	const capacity = 300
	from, want := 0.0, 0.0
	for _, piece := range []struct{ upTo, slope float64 }{{100, 1}, {200, 3}, {270, 10}, {300, 70}, {330, 500}, {600, 5000}} {
		for ; from < piece.upTo; from++ {
			if want += piece.slope; load.ArcCost(from+1, capacity) != want {
				t.Fatalf("cost of %g is %g, want %g", from+1, load.ArcCost(from+1, capacity), want)
			}
		}
	}
}

func TestCostIsRelativeToFewestHops(t *testing.T) {
	g := build(t, 3, []topologies.Link{{A: 0, B: 1}, {A: 1, B: 2}, {A: 0, B: 2, Weight: 5}}, topologies.Demand{Src: 0, Dst: 2, Rate: 1e8})
	meter, bps := load.NewMeter(g), load.Shortest(g, nil)
	if got := meter.Cost(bps); got != 2 {
		t.Errorf("two light hops in place of one cost %g, want 2", got)
	}
	if diff := cmp.Diff([]float64{0.1, 0, 0.1, 0, 0, 0}, meter.Utilisation(bps)); diff != "" {
		t.Error(diff)
	}
}

func shortestTables(g *topologies.Graph) []*agents.Table {
	tables := agents.NewTables(g)
	for dst := range topologies.RouterID(g.NumRouters()) {
		dist := g.DistancesTo(dst, nil)
		for r, table := range tables {
			var group agents.Group
			for _, arc := range g.Out(topologies.RouterID(r)) {
				if dist[arc.To]+arc.Cost == dist[r] {
					group = append(group, agents.Hop{Port: arc.Port})
				}
			}
			table.Set(agents.To(dst), group)
		}
	}
	return tables
}

func TestScaledDemandsFillShortestPathTables(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := loadtest.Graphs(10, 1).Draw(t, "g")
		bps := model.Over(g, shortestTables(g), topologies.Damage{}).Spread(g.Demands())
		if diff := cmp.Diff(load.Shortest(g, nil), bps, cmpopts.EquateApprox(1e-9, 0)); diff != "" {
			t.Fatal(diff)
		}
		if most := load.NewMeter(g).Max(bps); math.Abs(most-1) > 1e-9 {
			t.Fatalf("busiest link at %g, want 1", most)
		}
		if err := load.Check(g); err != nil {
			t.Fatalf("demands that fit were refused: %v", err)
		}
	})
}

func TestScaleRefuses(t *testing.T) {
	links := []topologies.Link{{A: 0, B: 1}}
	if _, err := load.Scale(build(t, 2, links), 0.5); !errors.Is(err, load.ErrNoDemands) {
		t.Errorf("no demands: %v", err)
	}
	for _, bad := range []float64{0, -1, math.NaN(), math.Inf(1)} {
		if _, err := load.Scale(build(t, 2, links, topologies.Demand{Dst: 1, Rate: 1}), bad); err == nil {
			t.Errorf("scaled to %g", bad)
		}
	}
}

func TestCheckNamesTheLimit(t *testing.T) {
	// Two triangles joined by a bridge, and a router on its own.
	dumbbell := []topologies.Link{{A: 0, B: 1}, {A: 1, B: 2}, {A: 2, B: 0}, {A: 2, B: 3}, {A: 3, B: 4}, {A: 4, B: 5}, {A: 5, B: 3}}
	square := []topologies.Link{{A: 0, B: 1}, {A: 1, B: 2}, {A: 2, B: 3}, {A: 3, B: 0}}
	demand := func(src, dst topologies.RouterID, gbps float64) topologies.Demand {
		return topologies.Demand{Src: src, Dst: dst, Rate: gbps * 1e9}
	}
	for want, g := range map[string]*topologies.Graph{
		"from r0 to r6: no path":                             build(t, 7, dumbbell, demand(0, 6, 1)),
		"r0 sends 2.4 Gbit/s, but its links carry 2 Gbit/s":  build(t, 7, dumbbell, demand(0, 1, 1.2), demand(0, 2, 1.2)),
		"r0 receives 2.4 Gbit/s":                             build(t, 7, dumbbell, demand(1, 0, 1.2), demand(2, 0, 1.2)),
		"r2:r3 is the only way for 1.2 Gbit/s":               build(t, 7, dumbbell, demand(4, 0, 0.6), demand(5, 1, 0.6)),
		"take 12 Gbit/s, but all links together carry 8 Gbi": build(t, 4, square, demand(0, 2, 1.5), demand(2, 0, 1.5), demand(1, 3, 1.5), demand(3, 1, 1.5)),
	} {
		if err := load.Check(g); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestMissingCapacities(t *testing.T) {
	for _, c := range []struct {
		links   []topologies.Link
		first   float64
		warning string
	}{
		{[]topologies.Link{{B: 1}}, 1e9, "net gives no link capacities: assuming 1 Gbit/s for every link"},
		{[]topologies.Link{{B: 1, Rate: 5e6}}, 5e6, ""},
		{[]topologies.Link{{B: 1}, {B: 1, Capacity: 9e6}, {B: 1, Capacity: 1e6}, {B: 1, Capacity: 2e6}}, 2e6,
			"net gives no capacity for 1 of its 4 links: assuming 2 Mbit/s, the median of the others"},
	} {
		g, warning, err := load.WithCapacities(build(t, 2, c.links))
		if err != nil || warning != c.warning || g.Links()[0].Capacity != c.first {
			t.Errorf("%+v: got %+v, %q, %v", c.links, g.Links(), warning, err)
		}
	}
}
