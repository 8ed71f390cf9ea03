package abr_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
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

// critical returns the busiest quarter of the links, taken from those whose
// failure leaves some router a choice of backups (section 7.3.2).
func critical(t *testing.T, g *topologies.Graph) (links []topologies.LinkID) {
	one, all := plan(t, "reroute=s3,alternates=1", g), plan(t, "reroute=s3,alternates=3", g)
	for l := range topologies.LinkID(g.NumLinks()) {
		if !slices.Equal(model.New(g, one, without(l)).Spread(g.Demands()), model.New(g, all, without(l)).Spread(g.Demands())) {
			links = append(links, l)
		}
	}
	bps := load.Shortest(g, nil)
	slices.SortStableFunc(links, func(a, b topologies.LinkID) int { return cmp.Compare(bps[2*b]+bps[2*b+1], bps[2*a]+bps[2*a+1]) })
	return links[:min(len(links), g.NumLinks()/4)]
}

// The networks have the sizes of the thesis's Tiscali and Sprint.
func TestComparisonOfSection73(t *testing.T) {
	for _, spec := range []string{"waxman:29,links=73,seed=1", "waxman:32,links=64,seed=1"} {
		g := engineered(t, spec, 0.8)
		meter, cost := load.NewMeter(g), map[string]float64{}
		for _, options := range []string{"scheme=r1", "scheme=r2,split=m1", "scheme=r2,split=m2", "scheme=r2,split=m3", "scheme=r2,split=m4"} {
			bps := model.New(g, plan(t, options, g), without()).Spread(g.Demands())
			cost[options] = meter.Cost(bps)
			t.Logf("%s %-18s cost %7.2f, highest load %.2f", spec, options, cost[options], meter.Max(bps))
		}
		for options, c := range cost {
			if c < cost["scheme=r1"] {
				t.Errorf("%s: %s beats the weights tuned for r1", spec, options)
			}
		}
		failures := critical(t, g)
		for _, options := range []string{"reroute=s1", "reroute=s2", "reroute=s3", "reroute=s4"} {
			p := plan(t, options, g)
			for _, l := range failures {
				cost[options] += meter.Cost(model.New(g, p, without(l)).Spread(g.Demands())) / float64(len(failures))
			}
			t.Logf("%s %-18s cost %7.2f, the mean over %d failures", spec, options, cost[options], len(failures))
		}
		if cost["reroute=s3"] >= cost["reroute=s1"] {
			t.Errorf("%s: several backups are no better than one", spec)
		}
	}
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
