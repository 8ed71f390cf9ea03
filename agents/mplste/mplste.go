// Package mplste engineers label-switched paths to the demands, after Müller's
// "MPLS-based Recovery": the linear programme and flow deviation of chapter 3,
// the KSP and healed backup paths of chapter 4, and the B^F paths of chapter 5.
package mplste

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/work"
	"github.com/faultline-net/faultline/topologies"
)

// Schemes returns mpls-te.
func Schemes() []agents.Scheme {
	return []agents.Scheme{{
		Name:      "mpls-te",
		Summary:   "weighted label-switched paths fitted to the demands, and others for each failure",
		Guarantee: guarantee().Statement,
		Configure: func(o *agents.Options) agents.Planner { return readOptions(o).plan },
	}}
}

func guarantee() agents.Guarantee {
	promise := agents.AnySingleFailure()
	promise.LoopFree = func(topologies.Damage) bool { return true }
	return promise
}

// effort is the default for iterations times pairs.
const effort = 1_250_000

// The prices of the work that the budget counts.
const (
	// treePrice is for each arc of the graph, in a search for shortest paths.
	treePrice = 20 * time.Nanosecond
	// routePrice is for each arc of each known path, in an iteration of flow deviation.
	routePrice = 10 * time.Nanosecond
	// penaltyPrice is for working out the penalty of one arc.
	penaltyPrice = 50 * time.Nanosecond
	// reroutePrice is for each pair that is carried over to a failure.
	reroutePrice = 700 * time.Nanosecond
)

type options struct {
	method, recovery string
	penalty
	deviation
	// limit is the option budget. Each plan counts its own work against it.
	limit time.Duration
}

func readOptions(o *agents.Options) options {
	method := o.Choice("method", []string{"bg", "kleinrock", "lp"}, "Bertsekas-Gallager or Kleinrock flow deviation, or the linear programme")
	return options{
		method:   method,
		recovery: o.Choice("recovery", []string{"ksp", "healing", "bf"}, "paths to use after a failure: link-disjoint, healed, or optimal for it"),
		penalty: penalty{
			eta:   o.Float("eta", 1, 1e-6, 1e6, "how early the penalty rises"),
			nu:    o.Float("nu", 2, 1, 64, "how steeply the penalty rises"),
			sigma: o.Float("sigma", 0.1, 0.001, 1, "spare share of a link below which the penalty is steep"),
		},
		deviation: deviation{
			kleinrock: method == "kleinrock", reactive: true,
			gap:        o.Float("gap", 0.001, 0, 1, "stop this close to the lower bound"),
			iterations: o.Int("iterations", 0, 1, 100_000_000, "the most iterations of flow deviation; by default from 5000 on small networks to 50 on large"),
			seed:       uint64(o.Int("seed", 1, 0, math.MaxInt32, "seeds the order of the pairs, and the linear programme's walks")),
		},
		limit: o.Duration("budget", time.Minute, "work, in nominal time, after which nothing more is optimised; 0 for no limit"),
	}
}

func (o options) plan(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
	if err := load.Require(g); err != nil {
		return nil, err
	}
	if err := load.Check(g); err != nil {
		return nil, err
	}
	if o.iterations == 0 {
		o.iterations = min(max(effort/(g.NumRouters()*g.NumRouters()), 50), 5000)
	}
	o.budget = work.NewBudget(o.limit)
	working, figures, err := o.design(ctx, g)
	if err != nil {
		return nil, err
	}
	n := newNetwork(working)
	if o.recovery == "ksp" {
		if err := o.addDisjoint(ctx, working); err != nil {
			return nil, err
		}
	}
	failures := singleFailures(g)
	for i, failure := range failures {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		r, err := o.reroute(ctx, working, failure)
		if err != nil {
			return nil, err
		}
		n.protect(i, r)
		if (i+1)%50 == 0 {
			agents.Progress(ctx, fmt.Sprintf("mpls-te: recovery paths for %d of %d failures", i+1, len(failures)))
		}
	}
	if o.budget.Exhausted() {
		agents.Progress(ctx, fmt.Sprintf("mpls-te: optimising was cut off after %v of work; a larger budget= may find better paths", o.limit))
	}
	figures = append(figures,
		agents.Figure{Name: "working_paths", Value: float64(n.workingPaths)},
		agents.Figure{Name: "recovery_paths", Value: float64(n.recoveryPaths)})
	return &agents.Plan{Tables: n.tables, Guarantee: guarantee(), Figures: agents.Figures{More: figures}, Signalling: n.signalling()}, nil
}

// design finds the working paths. Its figures are those of the rounded weights.
func (o options) design(ctx context.Context, g *topologies.Graph) (*routing, []agents.Figure, error) {
	r := o.newRouting(g, g.DownLinks(topologies.Damage{}), fewestHops(g))
	uncongested := floats.Sum(r.flow)
	var (
		out outcome
		err error
	)
	if o.method == "lp" {
		err = o.solveLinear(ctx, r)
		out.fullest = r.utilisation()
	} else {
		out, err = o.run(ctx, r)
	}
	if err != nil {
		return nil, nil, err
	}
	for i := range r.pairs {
		r.pairs[i].round()
	}
	r.sumFlows()
	most := r.utilisation()
	switch {
	case out.fullest*headroom >= 1:
		return nil, nil, load.Overload(fmt.Sprintf("every routing loads some link to %.1f%% or more, and mpls-te needs room to spare on each",
			math.Floor(1000*out.fullest+1e-6)/10))
	case most*headroom > 1:
		return nil, nil, fmt.Errorf("after %d iterations link %s is still at %.1f%% (raise iterations= and budget=, or scale the demands down with --max-load)",
			out.iterations, g.LinkName(r.fullestLink()), 100*most)
	}
	r.setAlpha(1)
	figures := []agents.Figure{{Name: "max_utilisation", Value: most}}
	if o.method == "lp" {
		return r, figures, nil
	}
	// No path costs less than its hops, so that is a bound even before the first iteration.
	objective, bound := r.objective()/uncongested, max(out.lowerBound/uncongested, 1)
	return r, slices.Concat(figures, []agents.Figure{
		{Name: "objective", Value: objective},
		{Name: "lower_bound", Value: bound},
		{Name: "gap", Value: max(objective/bound-1, 0)},
		{Name: "iterations", Value: float64(out.iterations)},
	}), nil
}
