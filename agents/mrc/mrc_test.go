package mrc_test

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/mrc"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

func plan(t modeltest.T, options string, g *topologies.Graph) *agents.Plan {
	t.Helper()
	return modeltest.Plan(t, mrc.Schemes(), "mrc", options, g)
}

func TestRecoversOnRandomGraphs(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := modeltest.Graphs(24).Draw(t, "graph")
		p := plan(t, "", g)
		modeltest.Check(t, g, p, agents.AnySingleFailure(), modeltest.SingleFailures(g)...)
		modeltest.Check(t, g, p, p.Guarantee, rapid.SliceOfN(modeltest.Damages(g, 4), 10, 10).Draw(t, "damages")...)
	})
}

func TestAnyLargerNumberOfConfigurationsWorks(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := modeltest.Graphs(14).Draw(t, "graph")
		fewest := plan(t, "", g).Figures.Configurations
		if fewest == 0 {
			t.Skip("a forest has nothing to protect")
		}
		n := fewest + rapid.IntRange(0, 16).Draw(t, "more")
		p := plan(t, fmt.Sprint("configs=", n), g)
		if p.Figures.Configurations != n {
			t.Fatalf("got %d configurations, want %d", p.Figures.Configurations, n)
		}
		modeltest.Check(t, g, p, agents.AnySingleFailure(), modeltest.SingleFailures(g)...)
	})
}

func TestNumberOfConfigurations(t *testing.T) {
	for spec, most := range map[string]int{"cost239": 3, "waxman:32,links=64,seed=1": 6, "waxman:128,links=256,seed=1": 6, "ring:7": 7, "ring:70": 70} {
		got := plan(t, "", modeltest.Load(t, spec)).Figures.Configurations
		t.Logf("%s: %d", spec, got)
		if got > most || (strings.HasPrefix(spec, "ring") && got != most) {
			t.Errorf("%s has %d configurations, want %d", spec, got, most)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct{ spec, options, want string }{
		{"ring:8", "configs=7", "use configs=8 or more"},
		{"cost239", "configs=1", "configs=1 is too few"},
		{"cost239", "configs=0", "want a whole number from 1"},
		{"ring:200", "configs=10000", "table entries"},
		{"cost239", "balance=load", "--demands"},
		{"cost239", "seed=2", "no effect without balance=load"},
	} {
		if _, err := modeltest.TryPlan(t, mrc.Schemes(), "mrc", c.options, modeltest.Load(t, c.spec)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s on %s: got %v, want an error with %q", c.options, c.spec, err, c.want)
		}
	}
}

func TestPacketsForADeadRouterAreDroppedAtTheSecondAttempt(t *testing.T) {
	g := modeltest.Load(t, "ring:5")
	modeltest.Expect(t, g, plan(t, "", g), topologies.Damage{Routers: []topologies.RouterID{0}}, 0, model.Dropped, 1, 2, 3, 4)
}

func TestEachBlockSurvivesAFailureOfItsOwn(t *testing.T) {
	type link = topologies.Link
	g := modeltest.Graph(t, link{A: 0, B: 1}, link{A: 1, B: 2}, link{A: 2, B: 0}, link{A: 2, B: 3}, link{A: 3, B: 4}, link{A: 4, B: 2})
	modeltest.Expect(t, g, plan(t, "", g), topologies.Damage{Links: []topologies.LinkID{2, 5}}, 4, model.Delivered, 0, 1, 2, 3, 4)
}
