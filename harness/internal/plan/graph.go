package plan

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/internal/weights"
	"github.com/faultline-net/faultline/topologies"
)

// loadGraph returns the graph that the options describe, with its links and demands.
func loadGraph(ctx context.Context, o *options.Options, reporter *Reporter) (*topologies.Graph, error) {
	g, err := openGraph(o)
	if err != nil {
		return nil, err
	}
	// A file of demands names routers of the whole network, but a model of them is for the core.
	modelled := o.Demands == "gravity" || o.Demands == "uniform"
	if o.Core && modelled {
		g = g.Core()
	}
	if o.Demands != "" {
		g, err = topologies.LoadDemands(g, o.Demands, o.Seed)
		if err != nil {
			return nil, err
		}
	}
	if o.Core && !modelled {
		g = g.Core()
	}
	reporter.Warn(g.Warnings()...)
	g, err = withLinks(g, o.Links)
	if err != nil {
		return nil, err
	}
	reporter.Log.Info("loaded the network", "name", g.Name(), "routers", g.NumRouters(), "links", g.NumLinks())
	return withLoad(ctx, g, o, reporter)
}

func openGraph(o *options.Options) (*topologies.Graph, error) {
	switch {
	case o.Graph != nil && o.Topology != "":
		return nil, errors.New("the spec has both a Topology and a Graph")
	case o.Graph != nil:
		return o.Graph, nil
	case o.Topology == "":
		return nil, errors.New("no topology given (try cost239, ring:8 or a file)")
	}
	return topologies.Load(o.Topology)
}

func withLinks(g *topologies.Graph, links options.Links) (*topologies.Graph, error) {
	if links == (options.Links{}) {
		return g, nil
	}
	return g.WithLinks(func(_ topologies.LinkID, l *topologies.Link) {
		override(&l.Delay, links.Delay)
		override(&l.Jitter, links.Jitter)
		override(&l.Loss, links.Loss)
		override(&l.Rate, links.Rate)
	})
}

func override[T any](field, value *T) {
	if value != nil {
		*field = *value
	}
}

// withLoad fills in capacities, scales the demands and tunes the weights to them.
func withLoad(ctx context.Context, g *topologies.Graph, o *options.Options, reporter *Reporter) (*topologies.Graph, error) {
	if err := load.Require(g); err != nil {
		if o.Demands != "" || o.MaxLoad != 0 || o.OptimizeWeights {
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
	if o.MaxLoad != 0 {
		g, err = load.Scale(g, o.MaxLoad)
		if err != nil {
			return nil, err
		}
	}
	if overload := load.Check(g); overload != nil {
		if o.Demands != "" && o.MaxLoad == 0 {
			return nil, overload
		}
		// The user asked for this overload, or only opened a file that happens to have demands.
		reporter.Warn(overload.Error())
	}
	if !o.OptimizeWeights {
		return g, nil
	}
	defer reporter.Step("", "optimising weights")()
	g, err = weights.Optimize(ctx, g, weights.Options{Seed: o.Seed})
	if err != nil {
		return nil, fmt.Errorf("optimising weights: %w", err)
	}
	return g, nil
}

// canReorder reports whether a packet can overtake another. Without delay, each
// has arrived before the next is sent.
func canReorder(g *topologies.Graph) bool {
	return slices.ContainsFunc(g.Links(), func(l topologies.Link) bool { return l.Delay > 0 || l.Jitter > 0 })
}
