package shortest_test

import (
	"context"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/shortest"
	"github.com/faultline-net/faultline/topologies"
)

// square is the ring 0-1-2-3, and router 4 on its own. Router 0 reaches 1 by port 0, and 3 by port 1.
func square(g Gomega) *topologies.Graph {
	graph, err := topologies.New("square", make([]topologies.Router, 5), []topologies.Link{{A: 0, B: 1}, {A: 1, B: 2}, {A: 2, B: 3}, {A: 3, B: 0}})
	g.Expect(err).NotTo(HaveOccurred())
	return graph
}

func TestPaths(t *testing.T) {
	g := NewWithT(t)
	graph := square(g)
	var untagged agents.Stack
	paths := shortest.To(graph, 2, nil)
	g.Expect(paths.Group(0, untagged)).To(Equal(agents.Group{{Port: 0}, {Port: 1}}))
	g.Expect(paths.AppendArcs(nil, 0)).To(Equal(graph.Out(0)))
	g.Expect(paths.Group(2, untagged)).To(BeEmpty())
	g.Expect(shortest.To(graph, 4, nil).Group(0, untagged)).To(BeEmpty())

	// A cost counts only in its own direction.
	costs := graph.Costs()
	costs[graph.Out(0)[0].ID] = topologies.Infinite
	g.Expect(shortest.To(graph, 1, costs).Group(0, untagged)).To(Equal(agents.Group{{Port: 1}}))
	g.Expect(shortest.To(graph, 0, costs).Dist[1]).To(Equal(topologies.UnitCost))
}

func TestFill(t *testing.T) {
	g := NewWithT(t)
	graph := square(g)
	tables := agents.NewTables(graph)
	g.Expect(shortest.Fill(t.Context(), graph, tables, nil, 7)).To(Succeed())
	g.Expect(tables[:4]).To(HaveEach(HaveField("Len()", 3)))
	g.Expect(tables[4].Len()).To(BeZero())
	action, _ := tables[0].Lookup(agents.Key{In: 1, Tag: 7, Dst: 1})
	g.Expect(action.Groups).To(Equal([]agents.Group{{{Port: 0, Tags: agents.Tags(7), Weight: 1}}}))

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	g.Expect(shortest.Fill(ctx, graph, tables, nil, 0)).To(MatchError(context.Canceled))
}
