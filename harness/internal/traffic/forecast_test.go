package traffic_test

import (
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/harness/internal/traffic"
	"github.com/faultline-net/faultline/internal/load/loadtest"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

var triangle = []topologies.Link{{A: 0, B: 1, Capacity: 1e6}, {A: 0, B: 2, Capacity: 2e6}, {A: 2, B: 1, Capacity: 4e6}}

func TestAForecastFollowsTheRepair(t *testing.T) {
	g := NewWithT(t)
	graph := loadtest.Network(t, triangle, topologies.Demand{Src: 0, Dst: 1, Rate: 0.8e6})
	forecast := traffic.NewForecast(graph, modeltest.Plan(t, catalog.Schemes(), "lfa", "", graph))
	normal := forecast.Normal()
	g.Expect(normal.NormalMax).To(Equal(0.8))
	g.Expect(normal.Links[0]).To(And(HaveField("From", graph.RouterName(0)), HaveField("Normal", 0.8)))

	failed := forecast.Under(topologies.Damage{Links: []topologies.LinkID{0}})
	g.Expect(failed.Links).To(Equal([]float64{0, 0, 0.4, 0, 0.2, 0}))
	g.Expect(failed.Max).To(Equal(0.4))
}

func TestThereIsNoForecastWithoutDemandsOrTables(t *testing.T) {
	g := NewWithT(t)
	idle := traffic.NewForecast(loadtest.Network(t, triangle), &agents.Plan{})
	g.Expect(idle.Normal()).To(BeNil())
	g.Expect(idle.Under(topologies.Damage{})).To(BeNil())

	busy := loadtest.Network(t, triangle, topologies.Demand{Src: 0, Dst: 1, Rate: 1})
	g.Expect(traffic.NewForecast(busy, &agents.Plan{Daemons: &agents.Daemons{}})).To(BeNil())
}
