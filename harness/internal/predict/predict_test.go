package predict_test

import (
	"context"
	"errors"
	"testing"

	. "github.com/onsi/gomega"
	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/judge"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/predict"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

const plenty = 1 << 30

func config(t modeltest.T, graph *topologies.Graph, scheme string, indexBytes int64) predict.Config {
	plan := modeltest.Plan(t, catalog.Schemes(), scheme, "", graph)
	return predict.Config{
		Plan:       plan,
		Judge:      judge.New(judge.Config{Graph: graph, Guarantee: plan.Guarantee}),
		Flows:      network.ConnectedPairs(graph),
		IndexBytes: indexBytes,
	}
}

func load(g Gomega, name string) *topologies.Graph {
	graph, err := topologies.Load(name)
	g.Expect(err).NotTo(HaveOccurred())
	return graph
}

func trials(g Gomega, graph *topologies.Graph, fail string) []fault.Trial {
	all, err := fault.Sweep(graph, []string{fail}, fault.Carrier)
	g.Expect(err).NotTo(HaveOccurred())
	return all
}

func sweep(g Gomega, c predict.Config, fail string) (failures []reports.Failure) {
	p, err := predict.New(context.Background(), c)
	g.Expect(err).NotTo(HaveOccurred())
	for _, t := range trials(g, c.Judge.Graph(), fail) {
		f, err := p.Trial(context.Background(), t)
		g.Expect(err).NotTo(HaveOccurred())
		failures = append(failures, f)
	}
	return failures
}

func TestATrialListsTheFlowsThatCrossTheFailure(t *testing.T) {
	g := NewWithT(t)
	ring := load(g, "ring:5")
	// Of a ring of five, one pair at one hop and two at two cross each link, in both directions.
	unrepaired := sweep(g, config(t, ring, "spf", plenty), "link:r0:r1")[0]
	g.Expect(unrepaired.Flows).To(And(HaveLen(6), HaveEach(HaveField("Outcome", reports.Dropped))))
	repaired := sweep(g, config(t, ring, "reconverge", plenty), "link:r0:r1")[0]
	g.Expect(repaired.Flows).To(And(HaveLen(6), ContainElement(And(
		HaveField("PathBefore", []string{"r0", "r1"}),
		HaveField("PathAfter", []string{"r0", "r4", "r3", "r2", "r1"})))))
}

func TestTheIndexChangesNoResult(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := NewWithT(t)
		graph := modeltest.Graphs(7).Draw(t, "graph")
		scheme := rapid.SampledFrom([]string{"spf", "mrc", "ss-node", "ti-lfa", "mpls", "reconverge"}).Draw(t, "scheme")
		c := config(t, graph, scheme, plenty)
		want := sweep(g, c, "all")
		// The index is given up at once, or part of the way through.
		c.IndexBytes = rapid.Int64Range(0, 500).Draw(t, "bytes")
		g.Expect(sweep(g, c, "all")).To(Equal(want))
	})
}

func TestTablesThatDeliverNothingAreBroken(t *testing.T) {
	g := NewWithT(t)
	ring := load(g, "ring:3")
	c := config(t, ring, "spf", plenty)
	c.Plan.Tables[1].Set(agents.To(0))
	_, err := predict.New(t.Context(), c)
	_, broken := errors.AsType[*predict.BrokenError](err)
	g.Expect(broken).To(BeTrue())
	g.Expect(err).To(MatchError(ContainSubstring("from r1 to r0 dropped")))
}

func TestLongStepsStopWithTheirContext(t *testing.T) {
	g := NewWithT(t)
	grid := load(g, "grid:10x10")
	c := config(t, grid, "spf", 0)
	p, err := predict.New(t.Context(), c)
	g.Expect(err).NotTo(HaveOccurred())

	ctx, cancel := context.WithCancel(t.Context())
	c.Progress = func(int, int) { cancel() }
	g.Expect(predict.New(ctx, c)).Error().To(MatchError(context.Canceled))
	g.Expect(p.Trial(ctx, trials(g, grid, "links")[0])).Error().To(MatchError(context.Canceled))
}

func TestTheEstimateIsCloseToWhatIsListed(t *testing.T) {
	g := NewWithT(t)
	graph := load(g, "waxman:50")
	c := config(t, graph, "spf", plenty)
	listed := 0
	for _, f := range sweep(g, c, "all") {
		listed += len(f.Flows)
	}
	estimate := predict.EstimateListing(graph, c.Plan, c.Flows, trials(g, graph, "all"))
	g.Expect(estimate.Flows).To(BeNumerically("~", listed, listed/10))
}
