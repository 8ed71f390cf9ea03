package mplste_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/simnet"
	"github.com/faultline-net/faultline/agents/mplste"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/load/loadtest"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

// steep is a penalty that cares only for the fullest links.
const steep = "nu=40,sigma=1"

var intact topologies.Damage

func plan(t modeltest.T, options string, g *topologies.Graph) *agents.Plan {
	t.Helper()
	return modeltest.Plan(t, mplste.Schemes(), "mpls-te", options, g)
}

func TestGuarantee(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := loadtest.Graphs(8, 0.9).Draw(t, "g")
		options := "recovery=" + rapid.SampledFrom([]string{"ksp", "healing", "bf"}).Draw(t, "recovery")
		p := plan(t, options, g)
		modeltest.Check(t, g, p, p.Guarantee, append(modeltest.SingleFailures(g), modeltest.Damages(g, 4).Draw(t, "damage"))...)
		if got, claimed := loadtest.Busiest(g, p, intact), loadtest.Figure(t, p, "max_utilisation"); math.Abs(got-claimed) > 1e-3 || got >= 1 {
			t.Fatalf("the plan claims %g, and its tables give %g", claimed, got)
		}
	})
}

func TestSpentBudgetStillProtects(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := loadtest.Graphs(8, 0.001).Draw(t, "g")
		p := plan(t, "budget=1ns", g)
		modeltest.Check(t, g, p, p.Guarantee, modeltest.SingleFailures(g)...)
	})
}

func TestRoutersSettleOnTheModelsTables(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := loadtest.Graphs(7, 0.5).Draw(t, "g")
		// The second plan shows that every router can compute the same for itself.
		p, again := plan(t, "recovery=bf", g), plan(t, "recovery=bf", g)
		lab := simnet.New(g, p, simnet.Rough(rapid.Uint64().Draw(t, "seed")))
		for _, d := range []topologies.Damage{modeltest.Damages(g, 3).Draw(t, "first"), modeltest.Damages(g, 3).Draw(t, "second"), intact} {
			lab.SetDamage(d)
			lab.Run(p.Signalling.SettleTime + 31*time.Millisecond)
			if diff := lab.Diff(again.Signalling.Settled(d)); diff != "" {
				t.Fatalf("under %+v: %s", d, diff)
			}
		}
	})
}

func TestFlowDeviationReachesItsBound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := loadtest.Graphs(7, 0.9).Draw(t, "g")
		bg, kleinrock := plan(t, "method=bg", g), plan(t, "method=kleinrock", g)
		for _, p := range []*agents.Plan{bg, kleinrock} {
			objective := loadtest.Figure(t, p, "objective")
			if bound := loadtest.Figure(t, p, "lower_bound"); objective > 1.01*bound {
				t.Fatalf("%v", p.Figures.More)
			}
			for _, other := range []*agents.Plan{bg, kleinrock} {
				if bound := loadtest.Figure(t, other, "lower_bound"); objective < bound*(1-1e-9) {
					t.Fatalf("objective %g is under the bound %g", objective, bound)
				}
			}
		}
	})
}

func TestSteepPenaltyMatchesTheLinearProgramme(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := loadtest.Graphs(6, 0.8).Draw(t, "g")
		linear := plan(t, "method=lp", g)
		modeltest.Check(t, g, linear, linear.Guarantee)
		best, got := loadtest.Busiest(g, linear, intact), loadtest.Busiest(g, plan(t, steep, g), intact)
		if got > best+0.02 || got < best-0.002 {
			t.Fatalf("flow deviation gives %g, and the linear programme %g", got, best)
		}
	})
}

// ladder has two rungs, 0-2 and 1-3, between sides that are ten times as fast.
var ladder = []topologies.Link{{A: 0, B: 1, Capacity: 1e10}, {A: 2, B: 3, Capacity: 1e10}, {A: 0, B: 2, Capacity: 1e9}, {A: 1, B: 3, Capacity: 1e9}}

func TestDemandsNearTheLimit(t *testing.T) {
	for _, method := range []string{"method=bg", "method=kleinrock", "method=lp"} {
		g := loadtest.Network(t, ladder, topologies.Demand{Src: 0, Dst: 2, Rate: 1.98e9})
		if got := loadtest.Busiest(g, plan(t, method, g), intact); math.Abs(got-0.99) > 1e-3 {
			t.Errorf("%s: busiest link at %g, want 0.99", method, got)
		}
		g = loadtest.Network(t, ladder, topologies.Demand{Src: 0, Dst: 2, Rate: 2.4e9})
		_, err := modeltest.TryPlan(t, mplste.Schemes(), "mpls-te", method, g)
		if err == nil || !strings.Contains(err.Error(), "cannot fit the capacities: every routing loads some link to 1") {
			t.Errorf("%s: %v", method, err)
		}
	}
}

func TestRecoveryPathsShareTheLoad(t *testing.T) {
	// Three detours of two hops each stand by a direct link that can carry it all.
	links := []topologies.Link{{A: 0, B: 1, Capacity: 1e10}}
	for via := range topologies.RouterID(3) {
		links = append(links, topologies.Link{A: 0, B: 2 + via, Capacity: 1e9}, topologies.Link{A: 2 + via, B: 1, Capacity: 1e9})
	}
	for _, rate := range []float64{2.4e9, 3.6e9} {
		g := loadtest.Network(t, links, topologies.Demand{Src: 0, Dst: 1, Rate: rate})
		for _, recovery := range []string{"ksp", "healing", "bf"} {
			got := loadtest.Busiest(g, plan(t, "recovery="+recovery, g), topologies.Damage{Links: []topologies.LinkID{0}})
			if want := rate / 3e9; math.Abs(got-want) > 0.03 {
				t.Errorf("%s: busiest link at %g, want %g", recovery, got, want)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	if _, err := modeltest.TryPlan(t, mplste.Schemes(), "mpls-te", "", loadtest.Network(t, ladder)); !errors.Is(err, load.ErrNoDemands) {
		t.Errorf("no demands: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	g := loadtest.Network(t, ladder, topologies.Demand{Src: 0, Dst: 2, Rate: 1})
	if _, err := mplste.Schemes()[0].Configure(agents.ParseOptions(""))(ctx, g); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}
