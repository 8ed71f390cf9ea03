package lsp_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/lsp"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

// wander draws a walk from r, which may cross itself, and returns where it ends.
func wander(t *rapid.T, g *topologies.Graph, r topologies.RouterID) ([]topologies.ArcID, topologies.RouterID) {
	var path []topologies.ArcID
	for range rapid.IntRange(1, 6).Draw(t, "hops") {
		arc := rapid.SampledFrom(g.Out(r)).Draw(t, "arc")
		path, r = append(path, arc.ID), arc.To
	}
	return path, r
}

func TestPacketsFollowTheirPaths(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := modeltest.Graphs(8).Draw(t, "graph")
		tables := agents.NewTables(g)
		labels := lsp.New(g, tables)
		want := map[[2]topologies.RouterID][]topologies.ArcID{}
		for _, start := range g.Arcs() {
			path, dst := wander(t, g, start.From)
			hop := labels.Lay(path)
			if again := labels.Lay(path); again != hop {
				t.Fatalf("laying %v again gives %+v, not %+v", path, again, hop)
			}
			if rapid.Bool().Draw(t, "tunnel") {
				arc := rapid.SampledFrom(g.Out(dst)).Draw(t, "exit")
				inner := labels.Allocate(dst)
				tables[dst].Set(lsp.Key(inner), agents.Group{{Port: arc.Port}})
				hop = labels.Tunnel(path, inner)
				path, dst = append(path, arc.ID), arc.To
			}
			if dst != start.From {
				tables[start.From].Set(agents.To(dst), agents.Group{hop})
				want[[2]topologies.RouterID{start.From, dst}] = path
			}
		}
		network := model.Over(g, tables, topologies.Damage{})
		for flow, path := range want {
			outcome, steps := network.Walk(flow[0], flow[1])
			same := slices.EqualFunc(steps, path, func(s model.Step, a topologies.ArcID) bool { return s.Arc == a })
			if outcome != model.Delivered || !same || steps[len(steps)-1].Tags.Depth() != 0 {
				t.Fatalf("flow %v: %v along %v, want %v and no tag at the end", flow, outcome, steps, path)
			}
		}
	})
}
