package permutation_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/permutation"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

var names = []string{"anhor", "anhor-sp", "jnhor", "jnhor-sp", "ainhor"}

func plan(t modeltest.T, spec string, g *topologies.Graph) *agents.Plan {
	t.Helper()
	name, options, _ := strings.Cut(spec, ":")
	return modeltest.Plan(t, permutation.Schemes(), name, options, g)
}

// graph builds routers A, B, ... from links written as "AB BC".
func graph(text string) *topologies.Graph {
	var links []topologies.Link
	var routers []topologies.Router
	for l := range strings.FieldsSeq(text) {
		links = append(links, topologies.Link{A: router(l[0]), B: router(l[1])})
		for len(routers) <= int(router(max(l[0], l[1]))) {
			routers = append(routers, topologies.Router{Name: string(rune('A' + len(routers)))})
		}
	}
	g, err := topologies.New("example", routers, links)
	if err != nil {
		panic(err)
	}
	return g
}

func router(name byte) topologies.RouterID { return topologies.RouterID(name - 'A') }

func drawSpec(t *rapid.T, name string) (spec string, k int) {
	var options []string
	if k = rapid.IntRange(0, 3).Draw(t, "k"); k > 0 {
		options = append(options, fmt.Sprint("k=", k))
	}
	if name != "ainhor" && rapid.Bool().Draw(t, "protectNodes") {
		options = append(options, "protect=node")
	}
	return name + ":" + strings.Join(options, ","), k
}

func forSchemes(t *testing.T, names []string, property func(t *rapid.T, name string, g *topologies.Graph)) {
	for _, name := range names {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) { property(t, name, modeltest.Graphs(12).Draw(t, "graph")) }))
	}
}

func TestGuaranteeHoldsUnderSimultaneousFailures(t *testing.T) {
	forSchemes(t, names, func(t *rapid.T, name string, g *topologies.Graph) {
		spec, _ := drawSpec(t, name)
		p := plan(t, spec, g)
		damages := append(modeltest.SingleFailures(g), rapid.SliceOfN(modeltest.Damages(g, 10), 20, 20).Draw(t, "damages")...)
		if i := slices.IndexFunc(damages, func(d topologies.Damage) bool { return !p.Guarantee.LoopFree(d) }); i >= 0 {
			t.Fatalf("may loop under %+v", damages[i])
		}
		modeltest.Check(t, g, p, p.Guarantee, damages...)
	})
}

// Failures only take next hops away, so tables that have no cycle with every next
// hop in use at once cannot loop under any set of failures.
func TestNoChainOfNextHopsIsACycle(t *testing.T) {
	forSchemes(t, names, func(t *rapid.T, name string, g *topologies.Graph) {
		spec, k := drawSpec(t, name)
		merged := agents.NewTables(g)
		for r, table := range plan(t, spec, g).Tables {
			for key, action := range table.All() {
				hops := slices.Concat(action.Groups...)
				tagged := slices.ContainsFunc(hops, func(h agents.Hop) bool { return h.Tags.Depth() > 0 })
				if tagged || (k > 0 && len(hops) > k) {
					t.Fatalf("%s: router %d has %+v for %+v", spec, r, action, key)
				}
				merged[r].Set(key, hops)
			}
		}
		modeltest.Check(t, g, &agents.Plan{Tables: merged}, agents.Guarantee{})
	})
}

func TestASecondNextHopSavesEveryFlowOnALink(t *testing.T) {
	forSchemes(t, names[:4], func(t *rapid.T, name string, g *topologies.Graph) {
		spec, _ := drawSpec(t, name)
		p := plan(t, spec, g)
		for id, l := range g.Links() {
			d := topologies.Damage{Links: []topologies.LinkID{topologies.LinkID(id)}}
			component := g.Components(topologies.Damage{})
			for dst := range topologies.RouterID(g.NumRouters()) {
				needs := func(r topologies.RouterID) bool {
					action, _ := p.Tables[r].Get(agents.To(dst))
					hops := slices.Concat(action.Groups...)
					return len(hops) == 1 && g.Out(r)[hops[0].Port].Link == d.Links[0]
				}
				for src := range topologies.RouterID(g.NumRouters()) {
					if component[src] == component[dst] && !needs(l.A) && !needs(l.B) && !p.Guarantee.Recovers(d, src, dst) {
						t.Fatalf("%s promises nothing from %d to %d without link %d of %+v", spec, src, dst, id, g.Links())
					}
				}
			}
		}
	})
}

func TestShortestPathsAreKept(t *testing.T) {
	forSchemes(t, []string{"anhor-sp", "jnhor-sp", "ainhor"}, func(t *rapid.T, name string, g *topologies.Graph) {
		p := plan(t, name, g)
		for dst := range topologies.RouterID(g.NumRouters()) {
			dist := g.DistancesTo(dst, nil)
			for r := range topologies.RouterID(g.NumRouters()) {
				var want agents.Group
				ins := []topologies.Port{agents.Local}
				for _, arc := range g.Out(r) {
					if dist[r] == arc.Cost+dist[arc.To] {
						want = append(want, agents.Hop{Port: arc.Port, Weight: 1})
					}
					if dist[arc.To] == g.Arcs()[arc.ID.Reverse()].Cost+dist[r] {
						ins = append(ins, arc.Port)
					}
				}
				for _, in := range ins {
					got, found := p.Tables[r].Lookup(agents.Key{In: in, Dst: dst})
					if found != (want != nil) || (found && !slices.Equal(got.Groups[0], want)) {
						t.Fatalf("router %d, port %d, to %d: got %v, want first %v", r, in, dst, got.Groups, want)
					}
				}
			}
		}
	})
}

func TestFigures(t *testing.T) {
	const ring = "AB BC CD DE EA"
	for _, c := range []struct {
		spec, links                string
		two, efficiency, inflation float64
	}{
		// One of the two farthest routers has paths of 2 and 3 links.
		{"anhor-sp", ring, 1. / 4, 1, (1 + 1 + 1 + 1.5) / 4},
		{"anhor-sp:k=1", ring, 0, 4. / 5, 1},
		// Theorem 5.1: a ring of n routers has 2/(n-1).
		{"jnhor-sp:protect=node", ring + " FG", 10. / 22, 1, (5*(1+1+1.5+1.5) + 2) / 22},
		{"anhor", "AB BC CA", 1. / 2, 1, 1.5},
		{"jnhor", "AB BC CA", 1, 1, 2},
		{"anhor", "AB AB", 1, 1, 1},
		{"ainhor:k=1", ring, 0, 4. / 5, 1},
	} {
		f := plan(t, c.spec, graph(c.links)).Figures
		if math.Abs(f.TwoNextHops-c.two)+math.Abs(f.RoutingEfficiency-c.efficiency)+math.Abs(f.PathInflation-c.inflation) > 1e-9 {
			t.Errorf("%s on %s: got %+v, want %+v", c.spec, c.links, f, c)
		}
	}
}

// The plain selection hangs D and C on E, and only then turns to B.
func TestNodeProtectingSelection(t *testing.T) {
	g := graph("AE AB ED EC DC CB")
	dead := topologies.Damage{Routers: []topologies.RouterID{router('E')}}
	for _, name := range []string{"anhor", "jnhor"} {
		for protect, want := range map[string]model.Outcome{"link": model.Dropped, "node": model.Delivered} {
			network := model.New(g, plan(t, name+":protect="+protect, g), dead)
			if got := network.Outcome(router('C'), router('A')); got != want {
				t.Errorf("%s:protect=%s: C to A without E is %v, want %v", name, protect, got, want)
			}
		}
	}
}

func TestPlannersStopWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, s := range permutation.Schemes() {
		if _, err := s.Configure(agents.ParseOptions(""))(ctx, graph("AB BC CA")); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v", s.Name, err)
		}
	}
}
