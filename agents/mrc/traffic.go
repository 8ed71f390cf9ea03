package mrc

import (
	"cmp"
	"context"
	"slices"

	"github.com/faultline-net/faultline/agents/internal/blocks"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/topologies"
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
		paths := newDescent(g, exit, costs)
		bps := make([]float64, len(costs))
		paths.send(slices.Clone(t.offered[exit]), bps, nil, nil)
		for a := range bps {
			t.normal[a] += bps[a]
		}
		for i := range t.failures {
			if f := &t.failures[i]; slices.ContainsFunc(f.down, func(a topologies.ArcID) bool { return bps[a] > 0 }) {
				f.divert(paths, bps, t.offered[exit])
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
func (f *failure) divert(paths *descent, before, offered []float64) {
	for a, bps := range before {
		f.untagged[a] -= bps
	}
	paths.send(slices.Clone(offered), f.untagged, f.down, func(r topologies.RouterID, bps float64) {
		if r != f.dead {
			f.stranded = append(f.stranded, stranded{paths.next[r][0], paths.exit, bps})
		}
	})
}

// descent is the shortest paths to one exit, laid out for sending traffic down
// them many times, which load.Descend would sort afresh for.
type descent struct {
	g    *topologies.Graph
	exit topologies.RouterID
	dist []topologies.Cost
	// order lists the other routers, farthest first.
	order []topologies.RouterID
	next  [][]topologies.ArcID
}

func newDescent(g *topologies.Graph, exit topologies.RouterID, costs []topologies.Cost) *descent {
	d := &descent{g: g, exit: exit, dist: g.DistancesTo(exit, costs), order: routers(g), next: make([][]topologies.ArcID, g.NumRouters())}
	slices.SortFunc(d.order, func(u, v topologies.RouterID) int { return cmp.Compare(d.dist[v], d.dist[u]) })
	d.order = d.order[:len(d.order)-1]
	arcs := make([]topologies.ArcID, 0, g.NumLinks())
	for _, r := range d.order {
		first := len(arcs)
		for _, arc := range g.Out(r) {
			if d.dist[r] == costs[arc.ID]+d.dist[arc.To] {
				arcs = append(arcs, arc.ID)
			}
		}
		d.next[r] = arcs[first:]
	}
	return d
}

// send adds to bps the traffic that each router holds, and leaves held zero. A router
// splits it over its next hops that are not down, or tells strand that it has none.
func (d *descent) send(held, bps []float64, down []topologies.ArcID, strand func(topologies.RouterID, float64)) {
	for _, r := range d.order {
		if held[r] == 0 {
			continue
		}
		live := d.next[r]
		if isDown := func(a topologies.ArcID) bool { return slices.Contains(down, a) }; down != nil && slices.ContainsFunc(live, isDown) {
			live = slices.DeleteFunc(slices.Clone(live), isDown)
		}
		if len(live) == 0 && strand != nil {
			strand(r, held[r])
		}
		for _, a := range live {
			share := held[r] / float64(len(live))
			bps[a] += share
			held[d.g.Arcs()[a].To] += share
		}
	}
	clear(held)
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
	for a := range bps {
		cost, highest = cost+arcCost(bps[a], t.capacity[a]), max(highest, bps[a]/t.capacity[a])
	}
	return cost, highest
}
