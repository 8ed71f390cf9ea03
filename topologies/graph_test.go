package topologies_test

import (
	"math"
	"regexp"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

// floydWarshall gives all distances under the damage, from the links alone.
func floydWarshall(g *topologies.Graph, d topologies.Damage) [][]topologies.Cost {
	dist := make([][]topologies.Cost, g.NumRouters())
	for i := range dist {
		dist[i] = slices.Repeat([]topologies.Cost{topologies.Infinite}, len(dist))
		dist[i][i] = 0
	}
	for i, l := range g.Links() {
		if !slices.Contains(d.Links, topologies.LinkID(i)) && !d.Dead(l.A) && !d.Dead(l.B) {
			dist[l.A][l.B] = min(dist[l.A][l.B], topologies.Cost(l.Weight)*topologies.UnitCost)
			dist[l.B][l.A] = min(dist[l.B][l.A], topologies.Cost(l.ReverseWeight)*topologies.UnitCost)
		}
	}
	for via := range dist {
		for a := range dist {
			for b := range dist {
				dist[a][b] = min(dist[a][b], dist[a][via]+dist[via][b])
			}
		}
	}
	return dist
}

func TestDistancesAndComponents(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := modeltest.Graphs(14).Draw(t, "graph")
		d := modeltest.Damages(g, 2).Draw(t, "damage")
		want, component := floydWarshall(g, d), g.Components(d)
		var costs []topologies.Cost
		if d.Size() > 0 {
			costs = g.CostsWithout(d)
		}
		for a := range topologies.RouterID(g.NumRouters()) {
			from, to := g.DistancesFrom(a, costs), g.DistancesTo(a, costs)
			for b := range from {
				if from[b] != want[a][b] || to[b] != want[b][a] || (component[a] == component[b]) != (want[a][b] < topologies.Infinite) {
					t.Fatalf("routers %d and %d are %d and %d apart in components %v, want %d and %d", a, b, from[b], to[b], component, want[a][b], want[b][a])
				}
			}
		}
	})
}

func TestInfoCountsSinglePointsOfFailure(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := modeltest.Graphs(14).Draw(t, "graph")
		count := func(d topologies.Damage) int { return slices.Max(g.Components(d)) + 1 - len(d.Routers) }
		want := topologies.Info{Routers: g.NumRouters(), Links: g.NumLinks(), Components: count(topologies.Damage{})}
		for _, d := range modeltest.SingleFailures(g) {
			if count(d) > want.Components {
				want.Bridges += len(d.Links)
				want.CutRouters += len(d.Routers)
			}
		}
		if got := g.Info(); got != want {
			t.Fatalf("got %+v, want %+v", got, want)
		}
	})
}

// Two links share a block exactly when no one router stands between them.
func TestBlocks(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := modeltest.Graphs(10).Draw(t, "graph")
		blockOf, largest := map[int]int{}, 1
		for i, b := range g.Blocks() {
			largest = max(largest, len(b.Routers))
			sub := g.Subgraph(b)
			for j, l := range b.Links {
				if _, twice := blockOf[int(l)]; twice || sub.LinkName(topologies.LinkID(j)) != g.LinkName(l) {
					t.Fatalf("link %d is misplaced in block %d", l, i)
				}
				blockOf[int(l)] = i
			}
		}
		if len(blockOf) != g.NumLinks() || g.Core().NumRouters() != largest {
			t.Fatalf("blocks hold %d links and the core %d routers", len(blockOf), g.Core().NumRouters())
		}
		parted := map[[2]int]bool{}
		for r := range topologies.RouterID(g.NumRouters()) {
			component := g.Components(topologies.Damage{Routers: []topologies.RouterID{r}})
			side := func(l topologies.Link) int {
				if l.A == r {
					return component[l.B]
				}
				return component[l.A]
			}
			for i, a := range g.Links() {
				for j, b := range g.Links() {
					parted[[2]int{i, j}] = parted[[2]int{i, j}] || side(a) != side(b)
				}
			}
		}
		for pair, apart := range parted {
			if apart == (blockOf[pair[0]] == blockOf[pair[1]]) {
				t.Fatalf("links %v are in blocks %d and %d", pair, blockOf[pair[0]], blockOf[pair[1]])
			}
		}
	})
}

func TestArcsAndPorts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := modeltest.Graphs(10).Draw(t, "graph")
		for _, arc := range g.Arcs() {
			if g.Out(arc.From)[arc.Port] != arc || g.Out(arc.To)[arc.ToPort] != g.Arcs()[arc.ID.Reverse()] || arc.ID.Link() != arc.Link {
				t.Fatalf("arc %+v is not at its ports", arc)
			}
		}
	})
}

func labelled(t fataler, labels ...string) *topologies.Graph {
	routers := make([]topologies.Router, len(labels))
	for i, label := range labels {
		routers[i].Label = label
	}
	g, err := topologies.New("net", routers, nil)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return g
}

func TestNames(t *testing.T) {
	g := labelled(t, "São Paulo", "X", "X", "X-2", "?", "../etc", "--help", "Tromsø", "Łódź", "Gießen")
	for i, want := range []string{"Sao_Paulo", "X", "X-3", "X-2", "r4", "etc", "help", "Tromso", "Lodz", "Giessen"} {
		if got := g.Routers()[i].Name; got != want {
			t.Errorf("%q is named %q, want %q", g.Routers()[i].Label, got, want)
		}
	}
	legal := regexp.MustCompile(`^\w[\w.-]*$`)
	rapid.Check(t, func(t *rapid.T) {
		label := rapid.OneOf(rapid.String(), rapid.SampledFrom([]string{"", "a", "a-2", "r1", "a-2-2"}))
		g := labelled(t, rapid.SliceOfN(label, 1, 12).Draw(t, "labels")...)
		for i, r := range g.Routers() {
			if found, err := g.Find(r.Name); err != nil || int(found) != i || !legal.MatchString(r.Name) {
				t.Fatalf("router %d is named %q, which finds %d, %v", i, r.Name, found, err)
			}
		}
	})
}

func TestBadLinksAndDemands(t *testing.T) {
	for want, l := range map[string]topologies.Link{
		"only 2": {B: 2}, "itself": {}, "weights": {B: 1, Weight: math.NaN()},
		"capacity": {B: 1, Capacity: math.Inf(1)}, "delay": {B: 1, Delay: -1}, "loss": {B: 1, Loss: 2},
	} {
		_, err := topologies.New("net", make([]topologies.Router, 2), []topologies.Link{l})
		wantError(t, err, want)
	}
	for want, d := range map[string]topologies.Demand{"only 3": {Dst: 3}, "itself": {}, "not negative": {Dst: 1, Rate: -1}} {
		_, err := load(t, "ring:3").WithDemands([]topologies.Demand{d})
		wantError(t, err, want)
	}
}
