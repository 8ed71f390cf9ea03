package mt_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/simnet"
	"github.com/faultline-net/faultline/agents/mt"
	"github.com/faultline-net/faultline/agents/spf"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/load/loadtest"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

var intact topologies.Damage

// triangle's routers 0 and 1 are joined by arc 0, which leaves by port 0.
var triangle = []topologies.Link{{A: 0, B: 1}, {A: 0, B: 2}, {A: 2, B: 1}}

func TestGlobalNeverRaisesTheBusiestLink(t *testing.T) {
	lowered := 0
	rapid.Check(t, func(t *rapid.T) {
		g := loadtest.Graphs(12, 0.9).Draw(t, "g")
		options := rapid.SampledFrom([]string{"", "topologies=1", "seed=7", "iterations=1"}).Draw(t, "options")
		plan := modeltest.Plan(t, mt.Schemes(), "mt-global", options, g)
		got := loadtest.Busiest(g, plan, intact)
		if plain := loadtest.Busiest(g, modeltest.Plan(t, spf.Schemes(), "spf", "", g), intact); got > plain*(1+1e-12) {
			t.Fatalf("busiest link at %g, and at %g under spf", got, plain)
		}
		if claimed := loadtest.Figure(t, plan, "max_utilisation"); math.Abs(claimed-got) > 1e-9 {
			t.Fatalf("the plan claims %g, and its tables give %g", claimed, got)
		}
		if got < 0.89 {
			lowered++
		}
		modeltest.Check(t, g, plan, plan.Guarantee, modeltest.Damages(g, 3).Draw(t, "damage"))
		checkFitsLinux(t, plan.Tables)
	})
	if lowered == 0 {
		t.Error("it never lowered the busiest link")
	}
}

func TestGlobalPassesTiedLinks(t *testing.T) {
	// Routers 0 and 3 both talk to 1 over the first link, equally in both directions.
	g := loadtest.Network(t, append(slices.Clone(triangle), topologies.Link{A: 3, B: 0}),
		topologies.Demand{Src: 0, Dst: 1, Rate: 4e8}, topologies.Demand{Src: 1, Dst: 0, Rate: 4e8},
		topologies.Demand{Src: 3, Dst: 1, Rate: 4e8}, topologies.Demand{Src: 1, Dst: 3, Rate: 4e8})
	if got := loadtest.Busiest(g, modeltest.Plan(t, mt.Schemes(), "mt-global", "", g), intact); got != 0.4 {
		t.Errorf("busiest link at %g, want 0.4", got)
	}
}

func TestRefusals(t *testing.T) {
	g := loadtest.Network(t, triangle)
	if _, err := modeltest.TryPlan(t, mt.Schemes(), "mt-global", "", g); !errors.Is(err, load.ErrNoDemands) {
		t.Errorf("no demands: %v", err)
	}
	if _, err := modeltest.TryPlan(t, mt.Schemes(), "mt-local", "interval=1ms", g); err == nil {
		t.Error("interval=1ms was accepted")
	}
}

func TestRingNeedsATopologyForEachLink(t *testing.T) {
	g := modeltest.Load(t, "ring:8")
	for options, want := range map[string]int{"": 8, "topologies=5": 5} {
		plan := modeltest.Plan(t, mt.Schemes(), "mt-local", options, g)
		if left := loadtest.Figure(t, plan, "links_without_topology"); plan.Figures.Configurations != want || int(left) != 8-want {
			t.Errorf("%q: %+v", options, plan.Figures)
		}
	}
}

func checkFitsLinux(t modeltest.T, tables []*agents.Table) {
	for _, table := range tables {
		for key, action := range table.All() {
			for _, hop := range slices.Concat(action.Groups...) {
				if key.Dst == agents.AnyRouter || hop.Tags.Depth() > 1 || hop.Tags.Top() > 63 || hop.Weight > 256 {
					t.Fatalf("%+v has hop %+v", key, hop)
				}
				if key.Tag != agents.Untagged && hop.Tags.Top() != key.Tag {
					t.Fatalf("%+v moves packets a second time, to %v", key, hop.Tags)
				}
			}
		}
	}
}

func TestLocalKeepsItsGuarantee(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := modeltest.Graphs(10).Draw(t, "g")
		options := rapid.SampledFrom([]string{"", "topologies=2"}).Draw(t, "options")
		plan := modeltest.Plan(t, mt.Schemes(), "mt-local", options, g)
		damages := append(modeltest.SingleFailures(g), modeltest.Damages(g, 3).Draw(t, "damage"))
		modeltest.Check(t, g, plan, plan.Guarantee, damages...)
		if options == "" {
			modeltest.Check(t, g, plan, agents.AnySingleLink(), damages...)
		}
	})
}

func TestLocalUnderAnyQueues(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := loadtest.Graphs(10, 0.9).Draw(t, "g")
		plan := modeltest.Plan(t, mt.Schemes(), "mt-local", "", g)
		if got := loadtest.Busiest(g, plan, intact); math.Abs(got-0.9) > 1e-9 {
			t.Fatalf("with empty queues the busiest link is at %g, not at spf's 0.9", got)
		}
		lab := limited(g, plan)
		for _, arc := range g.Arcs() {
			lab.SetLoad(arc.From, arc.Port, queue(rapid.IntRange(0, queueLimit).Draw(t, "queued")))
		}
		lab.Run(10 * time.Millisecond)
		checkFitsLinux(t, lab.Tables())
		modeltest.Check(t, g, &agents.Plan{Tables: lab.Tables()}, agents.Guarantee{LoopFree: plan.Guarantee.LoopFree})
		for _, arc := range g.Arcs() {
			lab.SetLoad(arc.From, arc.Port, agents.PortLoad{})
		}
		lab.Run(10 * time.Millisecond)
		if diff := lab.Diff(plan.Tables); diff != "" {
			t.Fatalf("with the rate limits gone: %s", diff)
		}
		// A lab limits its links only while it sends traffic, so they come and go.
		for _, arc := range g.Arcs() {
			lab.SetLoad(arc.From, arc.Port, queue(queueLimit))
		}
		lab.Run(110 * time.Millisecond)
		fresh := limited(g, plan)
		for _, arc := range g.Arcs() {
			fresh.SetLoad(arc.From, arc.Port, queue(queueLimit))
		}
		fresh.Run(10 * time.Millisecond)
		if diff := lab.Diff(fresh.Tables()); diff != "" {
			t.Fatalf("with the rate limits back: %s", diff)
		}
	})
}

const queueLimit = 32

func queue(packets int) agents.PortLoad {
	return agents.PortLoad{QueuedBytes: uint64(packets) * 1000, QueueLimit: queueLimit * 1000, Rate: 16e6}
}

// limited starts the plan on routers whose ports already have empty queues.
func limited(g *topologies.Graph, plan *agents.Plan) *simnet.Network {
	var hosts []agents.Host
	held := *plan
	held.Signalling = &agents.Signalling{Start: func(h agents.Host) agents.Protocol {
		hosts = append(hosts, h)
		return nil
	}}
	lab := simnet.New(g, &held, simnet.Config{Lateness: time.Millisecond})
	for _, arc := range g.Arcs() {
		lab.SetLoad(arc.From, arc.Port, queue(0))
	}
	if plan.Signalling != nil {
		for _, h := range hosts {
			plan.Signalling.Start(h)
		}
	}
	return lab
}

func TestLocalMovesMoreAsTheQueueFills(t *testing.T) {
	g := loadtest.Network(t, triangle, topologies.Demand{Src: 0, Dst: 1, Rate: 1})
	lab := limited(g, modeltest.Plan(t, mt.Schemes(), "mt-local", "threshold=0.75", g))
	for queued, want := range map[int]float64{0: 0, 24: 0, 26: 0.25, 28: 0.5, 32: 1} {
		lab.SetLoad(0, 0, queue(queued))
		lab.Run(10 * time.Millisecond)
		if moved := 1 - model.Over(g, lab.Tables(), intact).Spread(g.Demands())[0]; math.Abs(moved-want) > 0.005 {
			t.Errorf("with %d of %d queued it moves %g, want %g", queued, queueLimit, moved, want)
		}
	}
}

// hotSpotLoss offers the triangle's first link one and a half times the 2,000
// packets a second that it carries, as Poisson traffic, and returns the share lost.
func hotSpotLoss(g *topologies.Graph, plan *agents.Plan) float64 {
	const tick, offered = 500 * time.Microsecond, 1.5
	lab, rng := limited(g, plan), rand.New(rand.NewPCG(1, 0))
	var queued [2]int
	sent, lost, next := 0, 0, 0.0
	for now := range 20_000 {
		action, _ := lab.Tables()[0].Get(agents.To(1))
		hops := action.Groups[0]
		for ; next < float64(now); next += rng.ExpFloat64() / offered {
			port := hops[0].Port
			if len(hops) == 2 && rng.IntN(int(hops[0].Weight+hops[1].Weight)) >= int(hops[0].Weight) {
				port = hops[1].Port
			}
			if sent++; queued[port] == queueLimit {
				lost++
			} else {
				queued[port]++
			}
		}
		for port := range queued {
			lab.SetLoad(0, topologies.Port(port), queue(queued[port]))
			queued[port] = max(queued[port]-1, 0)
		}
		lab.Run(tick)
	}
	return float64(lost) / float64(sent)
}

func TestHotSpot(t *testing.T) {
	g := loadtest.Network(t, triangle)
	plain := hotSpotLoss(g, modeltest.Plan(t, spf.Schemes(), "spf", "", g))
	t.Logf("spf loses %.1f%%", 100*plain)
	for _, threshold := range []float64{0.25, 0.5, 0.75} {
		loss := hotSpotLoss(g, modeltest.Plan(t, mt.Schemes(), "mt-local", fmt.Sprintf("threshold=%g", threshold), g))
		t.Logf("mt-local:threshold=%g loses %.1f%%", threshold, 100*loss)
		if loss > plain/3 {
			t.Errorf("threshold %g loses %g, and spf %g", threshold, loss, plain)
		}
	}
}
