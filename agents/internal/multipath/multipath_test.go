package multipath_test

import (
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/multipath"
	"github.com/faultline-net/faultline/topologies"
)

// triangle routes every pair directly. Router 0 alone has a backup: to 2, by way of 1.
func triangle(g Gomega) *agents.Plan {
	graph, err := topologies.New("triangle", make([]topologies.Router, 3), []topologies.Link{{A: 0, B: 1}, {A: 0, B: 2}, {A: 1, B: 2}})
	g.Expect(err).NotTo(HaveOccurred())
	tables := agents.NewTables(graph)
	for _, arc := range graph.Arcs() {
		tables[arc.From].Set(agents.To(arc.To), agents.Group{{Port: arc.Port}})
	}
	tables[0].Set(agents.To(2), agents.Group{{Port: 1}}, agents.Group{{Port: 0}})
	return multipath.Plan(graph, tables)
}

func TestFigures(t *testing.T) {
	g := NewWithT(t)
	figures := triangle(g).Figures
	g.Expect(figures.TwoNextHops).To(Equal(1.0 / 6))
	// The three destinations use two, two and three of the three links.
	g.Expect(figures.RoutingEfficiency).To(Equal(7.0 / 9))
	// One pair of the six may take two links in place of one.
	g.Expect(figures.PathInflation).To(Equal(7.0 / 6))
}

func TestRecoveryIsPromisedOnlyWhereEveryRouterKeepsANextHop(t *testing.T) {
	g := NewWithT(t)
	recovers := triangle(g).Guarantee.Recovers
	links := func(ids ...topologies.LinkID) topologies.Damage { return topologies.Damage{Links: ids} }
	g.Expect(recovers(links(1), 0, 2)).To(BeTrue())
	g.Expect(recovers(links(1), 2, 0)).To(BeFalse())
	g.Expect(recovers(links(2), 0, 2)).To(BeTrue(), "a backup that is not needed may be broken")
	g.Expect(recovers(links(1, 2), 0, 2)).To(BeFalse())
	g.Expect(recovers(topologies.Damage{Links: []topologies.LinkID{1}, Routers: []topologies.RouterID{1}}, 0, 2)).To(BeFalse())
}
