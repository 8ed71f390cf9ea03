package hunt_test

import (
	"testing"

	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/harness/internal/hunt"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/internal/testenv"
	"github.com/faultline-net/faultline/topologies"
)

// BenchmarkPairs searches every set of one and of two failures on the core of AS1239.
func BenchmarkPairs(b *testing.B) {
	whole, err := topologies.Load(testenv.Data(b, "rocketfuel", "1239", "weights.intra"))
	if err != nil {
		b.Fatal(err)
	}
	g := whole.Core()
	plan := modeltest.Plan(b, catalog.Schemes(), "mrc", "", g)
	flows := network.ConnectedPairs(g)
	var finds []hunt.Find
	for b.Loop() {
		search := hunt.New(g, plan, flows)
		for range 2 {
			finds, err = search.Next(b.Context(), hunt.Loop|hunt.Drop|hunt.CutOffLoop, func(int, int) {})
			if err != nil {
				b.Fatal(err)
			}
		}
	}
	b.ReportMetric(float64(len(finds)), "finds")
}
