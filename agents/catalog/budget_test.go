package catalog_test

import (
	"reflect"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/topologies"
)

func loadedNetwork(g Gomega) *topologies.Graph {
	graph, err := topologies.Load("waxman:14")
	g.Expect(err).NotTo(HaveOccurred())
	graph, err = topologies.LoadDemands(graph, "gravity", 1)
	g.Expect(err).NotTo(HaveOccurred())
	graph, err = load.Scale(graph, 0.66)
	g.Expect(err).NotTo(HaveOccurred())
	return graph
}

// A budget that a clock kept would end each of these searches at another step every time.
func TestAPlanThatItsBudgetCutsOffIsRepeatable(t *testing.T) {
	for _, scheme := range []string{
		"mrc:configs=5,balance=load,budget=8ms",
		"mpls-te:nu=40,sigma=1,budget=2ms",
		"mt-global:budget=5us",
	} {
		t.Run(scheme, func(t *testing.T) {
			g := NewWithT(t)
			graph := loadedNetwork(g)
			planner, err := catalog.Parse(scheme)
			g.Expect(err).NotTo(HaveOccurred())
			plan := func(pause time.Duration) *agents.Plan {
				var progress strings.Builder
				ctx := agents.WithProgress(t.Context(), func(message string) {
					progress.WriteString(message)
					time.Sleep(pause)
				})
				p, err := planner(ctx, graph)
				g.Expect(err).NotTo(HaveOccurred())
				g.Expect(progress.String()).To(ContainSubstring("cut off"))
				return p
			}
			first := plan(0)
			for range 3 {
				again := plan(10 * time.Millisecond)
				g.Expect(again.Figures).To(Equal(first.Figures))
				g.Expect(reflect.DeepEqual(again.Tables, first.Tables)).To(BeTrue(), "the tables differ")
			}
		})
	}
}

func TestTheBudgetStopsTheLinearProgramme(t *testing.T) {
	g := NewWithT(t)
	planner, err := catalog.Parse("mpls-te:method=lp,budget=1ms")
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(planner(t.Context(), loadedNetwork(g))).Error().To(MatchError(ContainSubstring("not solved in 1ms of work")))
}
