package rrl_test

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/rrl"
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

func TestThePlanCountsThePairsOfLinksThatItGuarantees(t *testing.T) {
	g := modeltest.Load(t, "waxman:32,links=64,seed=1")
	for _, layers := range []string{"minimum", "rich", "sparse", "nodes"} {
		p := plan(t, "layers="+layers, g)
		var pairs, guaranteed float64
		for a := range topologies.LinkID(g.NumLinks()) {
			for b := range a {
				pairs++
				if p.Guarantee.Recovers(topologies.Damage{Links: []topologies.LinkID{a, b}}, 0, 1) {
					guaranteed++
				}
			}
		}
		share := p.Figures.More[0].Value
		if share != guaranteed/pairs {
			t.Errorf("layers=%s: the plan gives %v, and guarantees %v of %v pairs", layers, share, guaranteed, pairs)
		}
		if layers == "sparse" && share < 0.86 {
			t.Errorf("sparse layers hold %v of the pairs, and Kvalbein's 0.86", share)
		}
	}
}
