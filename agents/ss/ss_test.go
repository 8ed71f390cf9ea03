package ss_test

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/ss"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

func TestRecoversOnRandomGraphs(t *testing.T) {
	for name, promise := range map[string]agents.Guarantee{"ss-link": agents.AnySingleLink(), "ss-node": agents.AnySingleFailure()} {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			g := modeltest.Graphs(24).Draw(t, "graph")
			plan := modeltest.Plan(t, ss.Schemes(), name, "", g)
			modeltest.Check(t, g, plan, promise, modeltest.SingleFailures(g)...)
			modeltest.Check(t, g, plan, plan.Guarantee, append(modeltest.SingleFailures(g), modeltest.Damages(g, 3).Draw(t, "damage"))...)
		}))
	}
}

func TestOneSubtreeLeavesThroughAnother(t *testing.T) {
	// Router 1 has the children 2 and 3, and only 4, below 3, has another way to 0.
	type link = topologies.Link
	g := modeltest.Graph(t, link{A: 0, B: 1}, link{A: 1, B: 2}, link{A: 1, B: 3}, link{A: 3, B: 4}, link{A: 3, B: 5},
		link{A: 2, B: 5, Weight: 9}, link{A: 4, B: 0, Weight: 9})
	plan := modeltest.Plan(t, ss.Schemes(), "ss-node", "", g)
	modeltest.Expect(t, g, plan, topologies.Damage{Routers: []topologies.RouterID{1}}, 0, model.Delivered, 2, 5, 3, 4, 0)
}

func TestPacketsForADeadRouterLoop(t *testing.T) {
	g := modeltest.Load(t, "ring:5")
	plan := modeltest.Plan(t, ss.Schemes(), "ss-node", "", g)
	modeltest.Expect(t, g, plan, topologies.Damage{Routers: []topologies.RouterID{0}}, 0, model.Looped, 1, 2, 3, 4, 3, 2, 1, 2)
}

func TestUsesNoTags(t *testing.T) {
	for _, table := range modeltest.Plan(t, ss.Schemes(), "ss-node", "", modeltest.Load(t, "cost239")).Tables {
		for key, action := range table.All() {
			for _, group := range action.Groups {
				if key.Tag != agents.Untagged || len(group) != 1 || group[0].Tags.Depth() > 0 {
					t.Fatalf("entry %+v is %+v, want one untagged hop a group", key, action)
				}
			}
		}
	}
}
