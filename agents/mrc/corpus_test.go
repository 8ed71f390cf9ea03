package mrc_test

import (
	"testing"

	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/internal/testenv"
)

func TestRecoversOnTheZoo(t *testing.T) {
	needs := map[int]int{}
	for _, g := range modeltest.Zoo(t) {
		p := plan(t, "", g)
		modeltest.CheckRepairs(t, g, p, modeltest.SingleFailures(g)...)
		needs[p.Figures.Configurations]++
	}
	t.Logf("networks by number of configurations: %v", needs)
}

func BenchmarkPlanSprint(b *testing.B) {
	g := modeltest.Load(b, testenv.Data(b, "rocketfuel", "1239", "weights.intra")).Core()
	for b.Loop() {
		plan(b, "", g)
	}
}
