package mpls_test

import (
	"cmp"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/lsp"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

type path = []topologies.ArcID

// simplePaths lists every path from r to dst that visits no router twice.
func simplePaths(g *topologies.Graph, r, dst topologies.RouterID, visited uint) []path {
	if r == dst {
		return []path{nil}
	}
	var all []path
	visited |= 1 << r
	for _, arc := range g.Out(r) {
		if visited&(1<<arc.To) == 0 {
			for _, rest := range simplePaths(g, arc.To, dst, visited) {
				all = append(all, append(path{arc.ID}, rest...))
			}
		}
	}
	return all
}

// score ranks a pair of paths: first by what they share, then by their cost.
func score(g *topologies.Graph, a, b path, countRouters bool) [2]topologies.Cost {
	var shared topologies.Cost
	for _, x := range a {
		for _, y := range b {
			if x.Link() == y.Link() {
				shared++
			}
			if countRouters && g.Arcs()[x].To == g.Arcs()[y].To {
				shared++
			}
		}
	}
	return [2]topologies.Cost{shared, lsp.Cost(g, a) + lsp.Cost(g, b)}
}

// copies returns the steps of each copy that a 1+1 head end sends.
func copies(g *topologies.Graph, p *agents.Plan, src, dst topologies.RouterID) [][]model.Step {
	var all [][]model.Step
	action, _ := p.Tables[src].Get(agents.To(dst))
	for _, group := range action.Groups {
		tables := slices.Clone(p.Tables)
		tables[src] = tables[src].Clone()
		tables[src].Set(agents.To(dst), group)
		_, steps := model.Over(g, tables, topologies.Damage{}).Walk(src, dst)
		all = append(all, steps)
	}
	return all
}

func arcsOf(steps []model.Step) (p path) {
	for _, s := range steps {
		p = append(p, s.Arc)
	}
	return p
}

func TestPairsAreTheBestOfAll(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := modeltest.Graphs(8).Draw(t, "graph")
		n := topologies.RouterID(g.NumRouters())
		for _, disjoint := range []string{"router", "link"} {
			p := plan(t, "protection=1+1,disjoint="+disjoint, g)
			for flow := range n * n {
				src, dst := flow/n, flow%n
				all := simplePaths(g, src, dst, 0)
				if src == dst || len(all) == 0 {
					continue
				}
				best := score(g, all[0], all[0], disjoint == "router")
				for i, a := range all {
					for _, b := range all[:i] {
						if s := score(g, a, b, disjoint == "router"); cmp.Or(s[0]-best[0], s[1]-best[1]) < 0 {
							best = s
						}
					}
				}
				sent := copies(g, p, src, dst)
				working, backup := arcsOf(sent[0]), arcsOf(sent[len(sent)-1])
				if got := score(g, working, backup, disjoint == "router"); got != best || lsp.Cost(g, working) > lsp.Cost(g, backup) {
					t.Fatalf("disjoint=%s, %d to %d: %v and %v score %v, the best is %v", disjoint, src, dst, working, backup, got, best)
				}
				if len(sent) == 2 && slices.ContainsFunc(sent[0], func(s model.Step) bool { return slices.Contains(sent[1], s) }) {
					t.Fatalf("%d to %d: both copies make one step, which reads as a loop: %v", src, dst, sent)
				}
			}
		}
	})
}
