package rrl_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/rrl"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

func plan(t modeltest.T, options string, g *topologies.Graph) *agents.Plan {
	t.Helper()
	return modeltest.Plan(t, rrl.Schemes(), "rrl", options, g)
}

func TestRecoversOnRandomGraphs(t *testing.T) {
	for _, layers := range []string{"minimum", "rich", "sparse", "nodes"} {
		t.Run(layers, rapid.MakeCheck(func(t *rapid.T) {
			g := modeltest.Graphs(20).Draw(t, "graph")
			p, promise := plan(t, "layers="+layers, g), agents.AnySingleLink()
			if layers == "nodes" {
				promise = agents.AnySingleFailure()
			}
			modeltest.Check(t, g, p, promise, modeltest.SingleFailures(g)...)
			modeltest.Check(t, g, p, p.Guarantee, rapid.SliceOfN(modeltest.Damages(g, 4), 40, 40).Draw(t, "damages")...)
		}))
	}
}

func TestTheCountThatAnErrorAdvisesWorks(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := modeltest.Graphs(14).Draw(t, "graph")
		options, count := "layers="+rapid.SampledFrom([]string{"rich", "sparse", "nodes"}).Draw(t, "layers")+",count=", rapid.IntRange(1, 9).Draw(t, "count")
		if _, err := modeltest.TryPlan(t, rrl.Schemes(), "rrl", fmt.Sprint(options, count), g); err != nil {
			_, advice, _ := strings.Cut(err.Error(), "use count=")
			if _, scanErr := fmt.Sscan(advice, &count); scanErr != nil {
				t.Fatalf("no advice in %q", err)
			}
		}
		p := plan(t, fmt.Sprint(options, count), g)
		if got, info := p.Figures.Configurations, g.Info(); got != count && info.Bridges < info.Links {
			t.Fatalf("got %d layers, want %d", got, count)
		}
		modeltest.Check(t, g, p, agents.AnySingleLink(), modeltest.SingleFailures(g)...)
	})
}

func TestNumberOfLayers(t *testing.T) {
	for _, c := range []struct {
		spec, options string
		want          int
	}{
		{"ring:5", "", 5}, {"ring:9", "layers=rich", 9}, {"ring:9", "layers=sparse", 9}, {"ring:9", "layers=nodes", 9},
		{"cost239", "", 2}, {"cost239", "layers=rich", 6}, {"cost239", "layers=sparse", 6}, {"cost239", "layers=nodes", 4},
	} {
		if got := plan(t, c.options, modeltest.Load(t, c.spec)).Figures.Configurations; got != c.want {
			t.Errorf("%s on %s: got %d layers, want %d", c.options, c.spec, got, c.want)
		}
	}
	if _, err := modeltest.TryPlan(t, rrl.Schemes(), "rrl", "count=3", modeltest.Load(t, "cost239")); err == nil {
		t.Error("layers=minimum took a count")
	}
}

// survival holds the measures of docs/schemes/rrl.md over all link pairs, each as
// the cases that survive and all cases.
type survival struct{ oneLayer, flows, bothOnPath [2]int }

func count(measure *[2]int, survived bool) {
	if measure[1]++; survived {
		measure[0]++
	}
}

func share(measure [2]int) float64 { return float64(measure[0]) / float64(measure[1]) }

// add takes a flow's path to be the model's, so with ECMP one of its paths.
func (s *survival) add(g *topologies.Graph, p *agents.Plan) {
	type flow struct{ src, dst topologies.RouterID }
	on, intact := make([][]flow, g.NumLinks()), model.New(g, p, topologies.Damage{})
	for dst := range topologies.RouterID(g.NumRouters()) {
		for src := range topologies.RouterID(g.NumRouters()) {
			_, steps := intact.Walk(src, dst)
			for _, step := range steps {
				on[step.Arc.Link()] = append(on[step.Arc.Link()], flow{src, dst})
			}
		}
	}
	for a := range topologies.LinkID(g.NumLinks()) {
		for b := range a {
			d := topologies.Damage{Links: []topologies.LinkID{a, b}}
			count(&s.oneLayer, p.Guarantee.Recovers(d, 0, 1))
			network, component := model.New(g, p, d), g.Components(d)
			for i, f := range slices.Concat(on[a], on[b]) {
				both := slices.Contains(on[a], f) && slices.Contains(on[b], f)
				if component[f.src] != component[f.dst] || (both && i >= len(on[a])) {
					continue
				}
				delivered := network.Outcome(f.src, f.dst) == model.Delivered
				if count(&s.flows, delivered); both {
					count(&s.bothOnPath, delivered)
				}
			}
		}
	}
}

func TestLinkPairs(t *testing.T) {
	for _, c := range []struct {
		options string
		links   int
		// The papers' figures, where they give one.
		oneLayer, bothOnPath float64
	}{
		{"layers=minimum", 64, 0, 0}, {"layers=rich", 64, 0, 0}, {"layers=sparse", 64, 0.86, 0},
		{"layers=sparse", 96, 0.995, 0}, {"layers=nodes", 64, 0, 0},
	} {
		var s survival
		figure := 0.0
		const seeds = 5
		for seed := 1; seed <= seeds; seed++ {
			g := modeltest.Load(t, fmt.Sprintf("waxman:32,links=%d,seed=%d", c.links, seed))
			p := plan(t, c.options, g)
			s.add(g, p)
			figure += p.Figures.More[0].Value / seeds
		}
		t.Logf("%s, %d links: pairs in one layer %.3f, flows %.3f, flows that cross both %.3f",
			c.options, c.links, share(s.oneLayer), share(s.flows), share(s.bothOnPath))
		if share(s.oneLayer) < c.oneLayer || share(s.bothOnPath) < c.bothOnPath {
			t.Errorf("that is less than the papers' %v and %v", c.oneLayer, c.bothOnPath)
		}
		if diff := figure - share(s.oneLayer); diff*diff > 1e-12 {
			t.Errorf("the plan gives %v for the pairs in one layer", figure)
		}
	}
}
