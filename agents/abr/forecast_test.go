package abr_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/internal/weights"
	"github.com/faultline-net/faultline/topologies"
)

// engineered imitates the input of section 7.3.1, which is not published: three
// link capacities, gravity demands, and weights tuned for them.
func engineered(t *testing.T, spec string, maxLoad float64) *topologies.Graph {
	random := rand.New(rand.NewPCG(1, 1))
	g := must(modeltest.Load(t, spec).Core().WithLinks(func(_ topologies.LinkID, l *topologies.Link) {
		l.Capacity = []float64{100e6, 400e6, 1600e6}[random.IntN(3)]
	}))
	mass := make([]float64, g.NumRouters())
	for _, l := range g.Links() {
		mass[l.A], mass[l.B] = mass[l.A]+l.Capacity, mass[l.B]+l.Capacity
	}
	var demands []topologies.Demand
	for src := range topologies.RouterID(len(mass)) {
		for dst := range topologies.RouterID(len(mass)) {
			if src != dst {
				demands = append(demands, topologies.Demand{Src: src, Dst: dst, Rate: mass[src] * mass[dst]})
			}
		}
	}
	g = must(load.Scale(must(g.WithDemands(demands)), 2))
	return must(load.Scale(must(weights.Optimize(t.Context(), g, weights.Options{Seed: 1, Iterations: 200})), maxLoad))
}

func TestForecastAgreesWithTheRouters(t *testing.T) {
	g := engineered(t, "cost239", 1)
	p, meter := plan(t, "scheme=r2,split=m4", g), load.NewMeter(g)
	worst := 0.0
	for link := range topologies.LinkID(g.NumLinks()) {
		l := newLab(g, p)
		l.carry(g.Demands(), time.Second)
		l.fail(without(link))
		measured := meter.Utilisation(l.carry(g.Demands(), p.Signalling.SettleTime))
		for arc, predicted := range meter.Utilisation(model.New(g, p, without(link)).Spread(g.Demands())) {
			worst = max(worst, math.Abs(measured[arc]-predicted))
		}
	}
	if t.Logf("the forecast is at most %.3f off", worst); worst > 0.05 {
		t.Errorf("the forecast is %.3f off, want at most 0.05", worst)
	}
}
