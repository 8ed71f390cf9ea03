package mrc

import (
	"context"
	"slices"
	"time"

	"github.com/faultline-net/faultline/agents/internal/blocks"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/work"
	"github.com/faultline-net/faultline/topologies"
)

// The prices of the work that the budget counts, for each arc of the block.
const (
	pathsPrice = 30 * time.Nanosecond
	sendPrice  = 2 * time.Nanosecond
	judgePrice = 4 * time.Nanosecond
)

// traffic is what the demands put on one block. Tags end at the block's edge, so
// its configurations move no traffic elsewhere.
type traffic struct {
	g        *topologies.Graph
	capacity []float64
	// offered is in bit/s by exit, then by the router where it enters the block.
	offered [][]float64
	// normal is each arc's load with no failure.
	normal []float64
	// failures holds each link, then each router.
	failures []failure
	// budget is charged for all that is computed of the traffic.
	budget *work.Budget
}

// failure is the traffic under one failure, before any has been recovered.
type failure struct {
	// down lists the arcs that fail, in both directions.
	down []topologies.ArcID
	// dead is the failed router, or negative.
	dead topologies.RouterID
	// untagged is each arc's load in the normal configuration.
	untagged []float64
	// stranded is sorted by exit.
	stranded []stranded
}

// stranded is traffic at a router whose next hops, the first of which is down, have failed.
type stranded struct {
	down topologies.ArcID
	exit topologies.RouterID
	bps  float64
}

func newTraffic(whole *topologies.Graph, b blocks.Block) *traffic {
	t := &traffic{g: b.Graph, offered: make([][]float64, b.NumRouters()), normal: make([]float64, len(b.Arcs()))}
	capacity := load.Capacities(whole)
	for _, link := range b.Whole.Links {
		t.capacity = append(t.capacity, capacity[2*link], capacity[2*link+1])
	}
	exit := slices.Repeat([]int{nowhere}, whole.NumRouters())
	for i, behind := range b.Behind {
		t.offered[i] = make([]float64, b.NumRouters())
		for _, r := range behind {
			exit[r] = i
		}
	}
	for _, d := range whole.Demands() {
		if in, out := exit[d.Src], exit[d.Dst]; in != out && in != nowhere && out != nowhere {
			t.offered[out][in] += d.Rate
		}
	}
	return t
}

// fail fills in normal and failures.
func (t *traffic) fail(ctx context.Context) error {
	g, costs := t.g, t.g.Costs()
	t.failures = make([]failure, g.NumLinks()+g.NumRouters())
	for _, arc := range g.Arcs() {
		for _, i := range []int{int(arc.Link), g.NumLinks() + int(arc.From), g.NumLinks() + int(arc.To)} {
			t.failures[i].down = append(t.failures[i].down, arc.ID)
		}
	}
	for i := range t.failures {
		t.failures[i].dead, t.failures[i].untagged = topologies.RouterID(i-g.NumLinks()), make([]float64, len(costs))
	}
	for exit := range topologies.RouterID(g.NumRouters()) {
		if err := ctx.Err(); err != nil {
			return err
		}
		paths := t.pathsTo(exit, costs)
		bps := make([]float64, len(costs))
		paths.Send(slices.Clone(t.offered[exit]), bps)
		for a := range bps {
			t.normal[a] += bps[a]
		}
		for i := range t.failures {
			if f := &t.failures[i]; slices.ContainsFunc(f.down, func(a topologies.ArcID) bool { return bps[a] > 0 }) {
				t.divert(f, paths, bps)
			}
		}
	}
	for _, f := range t.failures {
		for a, bps := range t.normal {
			f.untagged[a] += bps
		}
	}
	return nil
}

// divert records how the failure changes the traffic to one exit, which loads the
// arcs with before when nothing has failed.
func (t *traffic) divert(f *failure, paths *load.Descent, before []float64) {
	t.budget.Spend(len(before), sendPrice)
	for a, bps := range before {
		f.untagged[a] -= bps
	}
	paths.SendAround(f.down, slices.Clone(t.offered[paths.Dst]), f.untagged, func(down topologies.ArcID, bps float64) {
		if t.g.Arcs()[down].From != f.dead {
			f.stranded = append(f.stranded, stranded{down, paths.Dst, bps})
		}
	})
}

func (t *traffic) pathsTo(exit topologies.RouterID, costs []topologies.Cost) *load.Descent {
	t.budget.Spend(len(costs), pathsPrice)
	return load.NewDescent(t.g, exit, costs)
}

// penalty is the cost of one arc's load.
type penalty func(bps, capacity float64) float64

// peak is so steep that the fullest arcs decide a sum of it. The Fortz-Thorup cost
// is straight from 67% to 90%, so it does not mind which arc in that range is fullest.
func peak(bps, capacity float64) float64 {
	u := bps / capacity
	for range 4 {
		u *= u
	}
	return u
}

// judge returns the cost Φ of a load, and its highest utilisation.
func (t *traffic) judge(bps []float64, arcCost penalty) (cost, highest float64) {
	t.budget.Spend(len(bps), judgePrice)
	for a := range bps {
		cost += arcCost(bps[a], t.capacity[a])
		highest = max(highest, bps[a]/t.capacity[a])
	}
	return cost, highest
}
