package study

import (
	"context"
	"errors"
	"fmt"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/topologies"
)

// prepared is a network that is ready for its cases.
type prepared struct {
	// spec has its Graph, and lacks only a scheme and failures.
	spec     harness.Spec
	warnings []string
}

func (s *Study) prepare(ctx context.Context, net *network) (*prepared, error) {
	spec, err := s.spec(net, "")
	if err != nil {
		return nil, s.inFile(err)
	}
	g := spec.Graph
	if g == nil {
		g, err = topologies.Load(spec.Topology)
		if err != nil {
			return nil, badInput(err)
		}
	}
	if spec.Core {
		g = g.Core()
	}
	if !net.sweep.ecmp {
		g, err = breakTies(g, spec.Seed)
		if err != nil {
			return nil, badInput(fmt.Errorf("breaking the ties of %s: %w", net.topology.source, err))
		}
	}
	spec.Topology = ""
	spec.Graph = g
	p := &prepared{spec: spec}
	// A file of test demands is scaled with the planned ones, so those must stay as they were given.
	testsOnFile := spec.TestDemands != "" && !load.IsTestModel(spec.TestDemands)
	if tunesWeights(spec) && !testsOnFile {
		return p, p.tuneOnce(ctx)
	}
	return p, nil
}

func tunesWeights(spec harness.Spec) bool { return spec.OptimizeWeights || spec.TunedLoad != 0 }

// tuneOnce puts the tuned weights and the scaled demands into the graph, which
// spares each scheme the same search.
func (p *prepared) tuneOnce(ctx context.Context) error {
	tuning := p.spec
	tuning.Schemes = []string{"spf"}
	tuning.Summary = true
	tuning.Warn = func(message string) { p.warnings = append(p.warnings, message) }
	tuning.Fail = []string{"none"}
	tuning.Timeline = nil
	tuning.Expect = nil
	tuning.MaxOutage = 0
	tuning.MaxRestoreOutage = 0
	result, err := harness.Verify(ctx, tuning)
	if errors.Is(err, harness.ErrInput) {
		return nil // each case will meet the error, and be refused for it
	}
	if err != nil {
		return err
	}
	p.spec.Graph, err = asTested(p.spec.Graph, result)
	p.spec.Demands = ""
	p.spec.MaxLoad = 0
	p.spec.TunedLoad = 0
	p.spec.OptimizeWeights = false
	return err
}
