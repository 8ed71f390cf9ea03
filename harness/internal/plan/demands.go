package plan

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/internal/weights"
	"github.com/faultline-net/faultline/topologies"
)

// withLoad fills in capacities, scales the demands and tunes the weights to them.
func withLoad(ctx context.Context, g *topologies.Graph, o *options.Options, reporter *Reporter) (*topologies.Graph, error) {
	if o.MaxLoad != 0 && o.TunedLoad != 0 {
		return nil, errors.New("--max-load scales the demands before the weights are tuned, and --tuned-load after: give only one")
	}
	target := cmp.Or(o.MaxLoad, o.TunedLoad)
	if err := load.Require(g); err != nil {
		if o.Demands != "" || target != 0 || o.OptimizeWeights {
			return nil, err
		}
		return g, nil
	}
	g, warning, err := load.WithCapacities(g)
	if err != nil {
		return nil, err
	}
	if warning != "" {
		reporter.Warn(warning)
	}
	if target != 0 {
		g, err = load.Scale(g, target)
		if err != nil {
			return nil, err
		}
	}
	if o.TunedLoad != 0 {
		g, err = tuneAndScale(ctx, g, o, reporter)
		if err != nil {
			return nil, err
		}
	}
	if overload := load.Check(g); overload != nil {
		if o.Demands != "" && target == 0 {
			return nil, overload
		}
		// The user asked for this overload, or only opened a file that happens to have demands.
		reporter.Warn(overload.Error())
	}
	if o.OptimizeWeights && o.TunedLoad == 0 {
		return tune(ctx, g, o, reporter)
	}
	return g, nil
}

func tune(ctx context.Context, g *topologies.Graph, o *options.Options, reporter *Reporter) (*topologies.Graph, error) {
	defer reporter.Step("", "optimising weights")()
	g, err := weights.Optimize(ctx, g, weights.Options{Seed: o.Seed})
	if err != nil {
		return nil, fmt.Errorf("optimising weights: %w", err)
	}
	return g, nil
}

// tuneAndScale leaves the busiest link at TunedLoad under tuned weights. The best
// weights depend on the load, and the first tuning makes room for far more, so it
// tunes again at that load.
func tuneAndScale(ctx context.Context, g *topologies.Graph, o *options.Options, reporter *Reporter) (*topologies.Graph, error) {
	const rounds = 2
	for range rounds {
		tuned, err := tune(ctx, g, o, reporter)
		if err != nil {
			return nil, err
		}
		g, err = load.Scale(tuned, o.TunedLoad)
		if err != nil {
			return nil, err
		}
	}
	return g, nil
}

// offer sets the demands that are sent, once the Graph has those that are planned
// for. given is the graph before its demands were scaled.
func (r *Run) offer(given *topologies.Graph) error {
	o := &r.Options
	r.Offered = r.Graph
	if o.TestDemands == "" && o.TestScale == 0 {
		return nil
	}
	if !(o.TestScale >= 0) {
		return fmt.Errorf("the scale of the test demands, %g, must be above zero", o.TestScale)
	}
	if load.Require(r.Graph) != nil {
		return errors.New("there are demands to test on, but none to plan for (give those with --demands)")
	}
	if o.TestDemands != "" {
		offered, err := load.TestDemands(r.Graph, o.TestDemands, o.Seed)
		if err != nil {
			return fmt.Errorf("test demands: %w", err)
		}
		r.Reporter.Warn(offered.Warnings()...)
		r.Offered = offered
	}
	// A file is scaled as the planned demands were. The options keep the factor, since
	// a scenario written from them holds only the scaled demands.
	scaled := load.Total(r.Graph) / load.Total(given)
	if o.TestDemands != "" && !load.IsTestModel(o.TestDemands) && scaled != 1 {
		o.TestScale = cmp.Or(o.TestScale, 1) * scaled
	}
	var err error
	r.Offered, err = load.Multiply(r.Offered, cmp.Or(o.TestScale, 1))
	return err
}
