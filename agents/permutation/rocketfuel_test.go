package permutation_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/internal/testenv"
	"github.com/faultline-net/faultline/topologies"
)

func core(t testing.TB, as string) *topologies.Graph {
	t.Helper()
	return modeltest.Load(t, testenv.Data(t, "rocketfuel", as, "weights.intra")).Core()
}

// The reference figures, in the order of names, come from another implementation
// of the thesis on the same maps. For ainhor on AS1239 it is the thesis's own bound.
func TestTwoNextHopsOnRocketfuel(t *testing.T) {
	const tieBreaks = 0.03
	for _, c := range []struct {
		as   string
		want [5]float64
	}{
		{"1221", [...]float64{.777, .766, .955, .854, .999}},
		{"3967", [...]float64{.871, .654, .985, .741, .999}},
		{"1755", [...]float64{.798, .677, .964, .761, .998}},
		{"3257", [...]float64{.920, .760, .993, .805, .999}},
		{"6461", [...]float64{.983, .912, .997, .947, 1}},
		{"1239", [...]float64{.951, .918, .989, .945, .97 + tieBreaks}},
	} {
		g := core(t, c.as)
		for i, name := range names {
			f := plan(t, name, g).Figures
			t.Logf("AS%s %-8s two next hops %.3f", c.as, name, f.TwoNextHops)
			if f.TwoNextHops < c.want[i]-tieBreaks {
				t.Errorf("AS%s %s: %.3f have two next hops, want at least %.3f", c.as, name, f.TwoNextHops, c.want[i]-tieBreaks)
			}
		}
	}
}

// Table 4.2 has these for ANHOR with K = 2, 3 and 4. The routing ignores weights,
// so they carry over, but for K = 2 on AS6461, where 0.71 is the most there can be.
func TestRoutingEfficiencyOnRocketfuel(t *testing.T) {
	for as, want := range map[string][3]float64{"1221": {.94, .98, 1}, "3967": {.95, 1, 1}, "6461": {.71, .95, .99}} {
		g := core(t, as)
		for i, vo := range want {
			f := plan(t, fmt.Sprint("anhor:k=", i+2), g).Figures
			t.Logf("AS%s anhor:k=%d efficiency %.2f, inflation %.2f", as, i+2, f.RoutingEfficiency, f.PathInflation)
			if math.Abs(f.RoutingEfficiency-vo) > 0.05 {
				t.Errorf("AS%s, k=%d: efficiency %.3f, want about %.2f", as, i+2, f.RoutingEfficiency, vo)
			}
		}
	}
}

// recovered returns the share of affected flows that survive, over all single link
// failures and over all single router failures of a biconnected graph.
func recovered(g *topologies.Graph, p *agents.Plan) (links, routers float64) {
	var flows []topologies.Demand
	var uses [][]float64
	intact := model.New(g, p, topologies.Damage{})
	for dst := range topologies.RouterID(g.NumRouters()) {
		for src := range topologies.RouterID(g.NumRouters()) {
			flow := topologies.Demand{Src: src, Dst: dst, Rate: 1}
			flows, uses = append(flows, flow), append(uses, intact.Spread([]topologies.Demand{flow}))
		}
	}
	var affected, saved [2]float64
	for _, d := range modeltest.SingleFailures(g) {
		network, down := model.New(g, p, d), g.DownLinks(d)
		for i, f := range flows {
			crosses := func(arc topologies.Arc) bool { return down[arc.Link] && uses[i][arc.ID] > 0 }
			if !d.Dead(f.Src) && !d.Dead(f.Dst) && slices.ContainsFunc(g.Arcs(), crosses) {
				affected[len(d.Routers)]++
				if network.Outcome(f.Src, f.Dst) == model.Delivered {
					saved[len(d.Routers)]++
				}
			}
		}
	}
	return saved[0] / affected[0], saved[1] / affected[1]
}

func TestRecoveryOnRocketfuel(t *testing.T) {
	g := core(t, "1221")
	links, routers := map[string]float64{}, map[string]float64{}
	for _, spec := range append([]string{"anhor:protect=node", "jnhor:protect=node"}, names...) {
		p := plan(t, spec, g)
		links[spec], routers[spec] = recovered(g, p)
		t.Logf("%-18s recovers %.2f of link and %.2f of router failures, inflation %.1f", spec, links[spec], routers[spec], p.Figures.PathInflation)
	}
	for better, worse := range map[string]string{"jnhor": "anhor", "jnhor-sp": "anhor-sp", "ainhor": "jnhor-sp"} {
		if links[better] <= links[worse] {
			t.Errorf("%s survives no more link failures than %s", better, worse)
		}
	}
	for _, name := range []string{"anhor", "jnhor"} {
		if routers[name+":protect=node"] <= routers[name] {
			t.Errorf("protect=node does not help %s against router failures", name)
		}
	}
}

func BenchmarkAS1239(b *testing.B) {
	g := core(b, "1239")
	for _, name := range names {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				plan(b, name, g)
			}
		})
	}
}
