package model_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

func TestSpread(t *testing.T) {
	// Router 0 reaches 2 by port 0 through router 1 (arcs 0 and 2), or by port 1 (arc 4).
	g, err := topologies.New("triangle", make([]topologies.Router, 3), []topologies.Link{{A: 0, B: 1}, {A: 1, B: 2}, {A: 0, B: 2}})
	if err != nil {
		t.Fatal(err)
	}
	action := func(groups ...agents.Group) agents.Action { return agents.Action{Groups: groups} }
	first, second := agents.Group{{Port: 0}}, agents.Group{{Port: 1}}
	split := action(agents.Group{{Port: 0, Weight: 3}, {Port: 1}})
	cut := func(l topologies.LinkID) topologies.Damage { return topologies.Damage{Links: []topologies.LinkID{l}} }
	for _, c := range []struct {
		name     string
		at0, at1 agents.Action
		damage   topologies.Damage
		want     []float64
	}{
		{"by weight", split, action(second), topologies.Damage{}, []float64{6, 0, 6, 0, 2, 0}},
		{"over the live hops", split, action(second), cut(0), []float64{0, 0, 0, 0, 8, 0}},
		{"up to the drop", split, action(second), cut(1), []float64{6, 0, 0, 0, 2, 0}},
		{"from a dead source", split, action(second), topologies.Damage{Routers: []topologies.RouterID{0}}, make([]float64, 6)},
		{"first group only", action(first, second), action(second), topologies.Damage{}, []float64{8, 0, 8, 0, 0, 0}},
		{"both copies", agents.Action{Groups: []agents.Group{first, second}, Replicate: true}, action(second), topologies.Damage{}, []float64{8, 0, 8, 0, 8, 0}},
		{"round a loop", action(first), action(first), topologies.Damage{}, []float64{32 * 8, 32 * 8, 0, 0, 0, 0}},
		{"out of a leaky loop", action(first), action(agents.Group{{Port: 0}, {Port: 1}}), topologies.Damage{}, []float64{16, 8, 8, 0, 0, 0}},
	} {
		tables := agents.NewTables(g)
		tables[0].SetAction(agents.To(2), c.at0)
		tables[1].SetAction(agents.To(2), c.at1)
		got := model.Over(g, tables, c.damage).Spread([]topologies.Demand{{Src: 0, Dst: 2, Rate: 5}, {Src: 0, Dst: 2, Rate: 3}})
		if diff := cmp.Diff(c.want, got, cmpopts.EquateApprox(0, 1e-6)); diff != "" {
			t.Errorf("%s: %s", c.name, diff)
		}
	}

	t.Run("a loop that pushes tags", func(t *testing.T) {
		tables := agents.NewTables(g)
		for _, table := range tables[:2] {
			push := agents.Group{{Port: 0, Tags: agents.Tags(1, 1, 1, 1)}}
			table.Set(agents.To(2), push)
			table.Set(agents.Key{In: agents.AnyPort, Tag: 1, Dst: 2}, push)
		}
		got := model.Over(g, tables, topologies.Damage{}).Spread([]topologies.Demand{{Src: 0, Dst: 2, Rate: 1}})
		if diff := cmp.Diff([]float64{32, 32, 0, 0, 0, 0}, got); diff != "" {
			t.Error(diff)
		}
	})
}
