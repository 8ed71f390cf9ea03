package weights

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/work"
	"github.com/faultline-net/faultline/topologies"
)

const (
	// MaxWeight is the highest weight that Optimize gives a link.
	MaxWeight = 20

	defaultIterations = 1000
	patience          = 200
	// effort bounds the neighbours tried in an iteration times routers times arcs,
	// so that a large network samples fewer of them.
	effort = 500_000
	// routePrice is the work of routing one destination, for each arc of the graph.
	routePrice = 50 * time.Nanosecond
)

// Options tunes Optimize. The zero value works.
type Options struct {
	Seed uint64
	// Iterations is 1000 if zero.
	Iterations int
	// Budget, if set, cuts the search off after so much work, in nominal time.
	Budget time.Duration
}

// Optimize returns g with the weights, one for each direction of a link, that
// gave its demands the lowest Fortz-Thorup cost with no failure. If none beat
// g's own weights, it returns g.
func Optimize(ctx context.Context, g *topologies.Graph, o Options) (*topologies.Graph, error) {
	if err := load.Require(g); err != nil {
		return nil, fmt.Errorf("optimising weights: %w", err)
	}
	meter, arcs := load.NewMeter(g), len(g.Arcs())
	search := Search{
		Seed: o.Seed, MaxWeight: MaxWeight, Iterations: cmp.Or(o.Iterations, defaultIterations), Patience: patience,
		Sample: max(effort/max(g.NumRouters()*arcs, 1), 2),
	}
	search.Progress = func(done int, cost float64) {
		agents.Progress(ctx, fmt.Sprintf("link weights: iteration %d of %d, cost %.4f", done, search.Iterations, cost))
	}
	search.Budget = work.NewBudget(o.Budget)
	objective := &failureFree{g: g, meter: meter, offered: load.Matrix(g), budget: search.Budget}
	found, err := search.Run(ctx, objective, slices.Repeat([]int{MaxWeight / 2}, arcs))
	if err != nil {
		return nil, err
	}
	if found.CutOff {
		agents.Progress(ctx, fmt.Sprintf("link weights: cut off after %v of work", o.Budget))
	}
	if !Lower(found.Cost, meter.Cost(load.Shortest(g, nil))) {
		agents.Progress(ctx, "link weights: found none better than the topology's own")
		return g, nil
	}
	return g.WithLinks(func(id topologies.LinkID, l *topologies.Link) {
		l.Weight, l.ReverseWeight = float64(found.Weights[2*id]), float64(found.Weights[2*id+1])
	})
}

// failureFree is the cost of the intact network, with a weight for each arc. It
// routes a destination again only if a change can alter its shortest paths.
type failureFree struct {
	g       *topologies.Graph
	meter   *load.Meter
	offered [][]float64
	budget  *work.Budget

	costs []topologies.Cost
	trees []tree
	total []float64
}

// tree is the traffic to one destination.
type tree struct {
	dst topologies.RouterID
	// paths is nil when they must be found again.
	paths *load.Descent
	bps   []float64
}

func (f *failureFree) Reset(weights []int) float64 {
	if f.costs == nil {
		f.costs, f.total = make([]topologies.Cost, len(weights)), make([]float64, len(weights))
		for dst, offered := range f.offered {
			if offered != nil {
				f.trees = append(f.trees, tree{dst: topologies.RouterID(dst), bps: make([]float64, len(weights))})
			}
		}
	}
	for a, w := range weights {
		if topologies.Cost(w) == f.costs[a] {
			continue
		}
		for i := range f.trees {
			t := &f.trees[i]
			if t.paths != nil && f.touches(t, a, w) {
				t.paths = nil
			}
		}
		f.costs[a] = topologies.Cost(w)
	}
	clear(f.total)
	for i := range f.trees {
		t := &f.trees[i]
		if t.paths == nil {
			clear(t.bps)
			t.paths = f.route(t.dst, f.costs, t.bps)
		}
		for a, bps := range t.bps {
			f.total[a] += bps
		}
	}
	return f.meter.Cost(f.total)
}

// touches reports whether arc a is on a shortest path of t now, or would be with the weight.
func (f *failureFree) touches(t *tree, a, weight int) bool {
	return t.paths.Affected(f.g.Arcs()[a], f.costs[a], topologies.Cost(weight))
}

// route adds the traffic for dst to bps, and returns its paths.
func (f *failureFree) route(dst topologies.RouterID, costs []topologies.Cost, bps []float64) *load.Descent {
	f.budget.Spend(len(costs), routePrice)
	paths := load.NewDescent(f.g, dst, costs)
	paths.Send(slices.Clone(f.offered[dst]), bps)
	return paths
}

func (f *failureFree) Try(a, weight int) float64 {
	total, costs := slices.Clone(f.total), slices.Clone(f.costs)
	costs[a] = topologies.Cost(weight)
	for i := range f.trees {
		if t := &f.trees[i]; f.touches(t, a, weight) {
			for b, bps := range t.bps {
				total[b] -= bps
			}
			f.route(t.dst, costs, total)
		}
	}
	return f.meter.Cost(total)
}
