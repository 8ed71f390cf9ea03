package harness

import (
	"context"
	"errors"
	"fmt"

	"github.com/faultline-net/faultline/harness/internal/units"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/weights"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// network returns the graph that the spec describes, with its links and demands.
func (s *Spec) network(ctx context.Context) (g *topologies.Graph, err error) {
	switch g = s.Graph; {
	case g != nil && s.Topology != "":
		return nil, errors.New("the spec has both a Topology and a Graph")
	case g == nil && s.Topology == "":
		return nil, errors.New("no topology given (try cost239, ring:8 or a file)")
	case g == nil:
		if g, err = topologies.Load(s.Topology); err != nil {
			return nil, err
		}
	}
	// A file of demands names routers of the whole network, but a model of them is for the core.
	modelled := s.Demands == "gravity" || s.Demands == "uniform"
	if s.Core && modelled {
		g = g.Core()
	}
	if s.Demands != "" {
		if g, err = topologies.LoadDemands(g, s.Demands, s.Seed); err != nil {
			return nil, err
		}
	}
	if s.Core && !modelled {
		g = g.Core()
	}
	for _, w := range g.Warnings() {
		s.warn(w)
	}
	if g, err = s.Links.apply(g); err != nil {
		return nil, err
	}
	return s.withLoad(ctx, g)
}

func (o Links) apply(g *topologies.Graph) (*topologies.Graph, error) {
	if o == (Links{}) {
		return g, nil
	}
	return g.WithLinks(func(_ topologies.LinkID, l *topologies.Link) {
		override(&l.Delay, o.Delay)
		override(&l.Jitter, o.Jitter)
		override(&l.Loss, o.Loss)
		override(&l.Rate, o.Rate)
	})
}

func override[T any](field, value *T) {
	if value != nil {
		*field = *value
	}
}

// withLoad fills in capacities, scales the demands and tunes the weights to them.
func (s *Spec) withLoad(ctx context.Context, g *topologies.Graph) (*topologies.Graph, error) {
	if err := load.Require(g); err != nil {
		if s.Demands != "" || s.MaxLoad != 0 || s.OptimizeWeights {
			return nil, err
		}
		return g, nil
	}
	g, warning, err := load.WithCapacities(g)
	if err != nil {
		return nil, err
	}
	if warning != "" {
		s.warn(warning)
	}
	if s.MaxLoad != 0 {
		if g, err = load.Scale(g, s.MaxLoad); err != nil {
			return nil, err
		}
	}
	switch err := load.Check(g); {
	case err == nil:
	case s.Demands != "" && s.MaxLoad == 0:
		return nil, err
	default:
		// The user asked for this overload, or only opened a file that happens to have demands.
		s.warn(err.Error())
	}
	if s.OptimizeWeights {
		if g, err = weights.Optimize(ctx, g, weights.Options{Seed: s.Seed}); err != nil {
			return nil, fmt.Errorf("optimising weights: %w", err)
		}
	}
	return g, nil
}

func (s *Spec) warn(message string) {
	if s.Warn != nil {
		s.Warn(message)
	}
}

func (s *Spec) progress(p Progress) {
	if s.Progress != nil {
		s.Progress(p)
	}
}

// describe records a graph in a result.
func describe(g *topologies.Graph) reports.Topology {
	t := reports.Topology{Name: g.Name(), Links: []reports.Link{}}
	for _, r := range g.Routers() {
		router := reports.Router{Name: r.Name, Position: (*reports.Position)(r.Position)}
		if r.Label != r.Name {
			router.Label = r.Label
		}
		t.Routers = append(t.Routers, router)
	}
	for id, l := range g.Links() {
		t.Links = append(t.Links, reports.Link{
			Name: g.LinkName(topologies.LinkID(id)), A: g.RouterName(l.A), B: g.RouterName(l.B),
			Weight: l.Weight, ReverseWeight: l.ReverseWeight, Capacity: l.Capacity,
			DelayMS: units.MS(l.Delay), JitterMS: units.MS(l.Jitter), Loss: l.Loss, Rate: l.Rate,
		})
	}
	for _, d := range g.Demands() {
		t.Demands = append(t.Demands, reports.Demand{Src: g.RouterName(d.Src), Dst: g.RouterName(d.Dst), Rate: d.Rate})
	}
	return t
}
