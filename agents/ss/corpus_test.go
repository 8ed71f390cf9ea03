package ss_test

import (
	"testing"

	"github.com/faultline-net/faultline/agents/ss"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/internal/testenv"
)

func TestRecoversOnTheZoo(t *testing.T) {
	for _, g := range modeltest.Zoo(t) {
		modeltest.CheckRepairs(t, g, modeltest.Plan(t, ss.Schemes(), "ss-node", "", g), modeltest.SingleFailures(g)...)
	}
}

func BenchmarkPlanSprint(b *testing.B) {
	g := modeltest.Load(b, testenv.Data(b, "rocketfuel", "1239", "weights.intra")).Core()
	for b.Loop() {
		modeltest.Plan(b, ss.Schemes(), "ss-node", "", g)
	}
}
