package mplste_test

import (
	"strings"
	"testing"

	"github.com/faultline-net/faultline/agents/mplste"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/load/loadtest"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/internal/testenv"
	"github.com/faultline-net/faultline/topologies"
)

func loaded(t testing.TB, topology, demands string, maxLoad float64) *topologies.Graph {
	t.Helper()
	g, err := topologies.LoadDemands(modeltest.Load(t, topology), demands, 1)
	if err == nil && maxLoad > 0 {
		g, err = load.Scale(g, maxLoad)
	}
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func synth50(t testing.TB, maxLoad float64) *topologies.Graph {
	name := testenv.Data(t, "repetita", "synth50_opt_hard")
	return loaded(t, name+".graph", name+".demands", maxLoad)
}

func TestBuiltInNetworks(t *testing.T) {
	for _, name := range []string{"cost239", "nsfnet", "abilene"} {
		g := loaded(t, name, "gravity", 0.66)
		for _, options := range []string{"method=bg", "method=kleinrock", steep} {
			if p := plan(t, options, g); loadtest.Figure(t, p, "gap") > 0.01 {
				t.Errorf("%s on %s: %v", options, name, p.Figures.More)
			}
		}
		best, got := loadtest.Busiest(g, plan(t, "method=lp", g), intact), loadtest.Busiest(g, plan(t, steep, g), intact)
		if got > best+0.02 || got < best-0.002 {
			t.Errorf("%s: flow deviation gives %g, and the linear programme %g", name, got, best)
		}
	}
}

func TestSynth50(t *testing.T) {
	g := synth50(t, 0)
	p := plan(t, "budget=0", g)
	if loadtest.Figure(t, p, "gap") > 0.01 {
		t.Errorf("%v", p.Figures.More)
	}
	modeltest.Check(t, g, p, p.Guarantee, modeltest.SingleFailures(g)[g.NumLinks()-10:][:20]...)

	// At this load no router is short of links, so only flow deviation can tell.
	for options, want := range map[string]string{"": "every routing loads some link to 10", "method=lp": "for small networks"} {
		if _, err := modeltest.TryPlan(t, mplste.Schemes(), "mpls-te", options, synth50(t, 1.4)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", options, err, want)
		}
	}
}

// BenchmarkSynth50 times whole plans, recovery paths included.
func BenchmarkSynth50(b *testing.B) {
	g := synth50(b, 0)
	for _, options := range []string{"method=bg", "method=kleinrock", "recovery=healing", "recovery=bf"} {
		b.Run(options, func(b *testing.B) {
			for b.Loop() {
				b.ReportMetric(100*loadtest.Figure(b, plan(b, options, g), "gap"), "%gap")
			}
		})
	}
}
