package spf_test

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/spf"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

type (
	link   = topologies.Link
	router = topologies.RouterID
)

func TestEveryShortestPathIsUsedAndNoOther(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := modeltest.Graphs(12).Draw(t, "graph")
		plan := modeltest.Plan(t, spf.Schemes(), rapid.SampledFrom([]string{"spf", "lfa"}).Draw(t, "scheme"), "", g)
		modeltest.Check(t, g, plan, plan.Guarantee)
		for dst := range router(g.NumRouters()) {
			for _, arc := range g.Arcs() {
				there, here := g.DistancesFrom(arc.To, nil)[dst], g.DistancesFrom(arc.From, nil)[dst]
				used := false
				if action, ok := plan.Tables[arc.From].Get(agents.To(dst)); ok {
					for _, hop := range action.Groups[0] {
						used = used || hop.Port == arc.Port
					}
				}
				if want := here == arc.Cost+there; used != want {
					t.Fatalf("arc %+v toward %d: used is %v, want %v", arc, dst, used, want)
				}
			}
		}
	})
}

func TestSPFDrops(t *testing.T) {
	g := modeltest.Load(t, "ring:5")
	plan := modeltest.Plan(t, spf.Schemes(), "spf", "", g)
	modeltest.Expect(t, g, plan, topologies.Damage{Links: g.Between(1, 2)}, 2, model.Dropped, 0, 1)
}

func TestLFALoopsInFigure2OfTheRFC(t *testing.T) {
	const s, n, e, d = 0, 1, 2, 3
	g := modeltest.Graph(t, link{A: s, B: n, Weight: 5}, link{A: s, B: e, Weight: 5}, link{A: n, B: e, Weight: 4}, link{A: e, B: d, Weight: 10})
	plan := modeltest.Plan(t, spf.Schemes(), "lfa", "", g)
	modeltest.Expect(t, g, plan, topologies.Damage{Links: g.Between(s, e)}, d, model.Delivered, s, n, e, d)
	dead := topologies.Damage{Routers: []router{e}}
	modeltest.Expect(t, g, plan, dead, d, model.Looped, s, n, s, n)
	if plan.Guarantee.LoopFree(dead) {
		t.Error("the guarantee rules out that loop")
	}
}

func TestLFAPrefersANodeProtectingAlternateToAShorterOne(t *testing.T) {
	const s, e, d, near, far = 0, 1, 2, 3, 4
	g := modeltest.Graph(t, link{A: s, B: e}, link{A: e, B: d}, link{A: s, B: near}, link{A: near, B: e},
		link{A: s, B: far, Weight: 9}, link{A: far, B: d, Weight: 9})
	plan := modeltest.Plan(t, spf.Schemes(), "lfa", "", g)
	dead := topologies.Damage{Routers: []router{e}}
	modeltest.Expect(t, g, plan, dead, d, model.Delivered, s, far, d)
	if !plan.Guarantee.Recovers(dead, s, d) {
		t.Error("the guarantee leaves out a flow with a node-protecting alternate")
	}
}

func TestLFAKeepsItsGuarantee(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := modeltest.Graphs(16).Draw(t, "graph")
		plan := modeltest.Plan(t, spf.Schemes(), "lfa", "", g)
		modeltest.Check(t, g, plan, plan.Guarantee, append(modeltest.SingleFailures(g), modeltest.Damages(g, 3).Draw(t, "damage"))...)
	})
}

func TestLFAPromisesEveryFlowThatSurvivesALinkFailure(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := modeltest.Graphs(12).Draw(t, "graph")
		plan := modeltest.Plan(t, spf.Schemes(), "lfa", "", g)
		for _, d := range modeltest.SingleFailures(g)[:g.NumLinks()] {
			network := model.New(g, plan, d)
			for dst := range router(g.NumRouters()) {
				for src := range router(g.NumRouters()) {
					if src != dst && network.Outcome(src, dst) == model.Delivered && !plan.Guarantee.Recovers(d, src, dst) {
						t.Fatalf("flow %d to %d survives %+v but is not promised to", src, dst, d)
					}
				}
			}
		}
	})
}
