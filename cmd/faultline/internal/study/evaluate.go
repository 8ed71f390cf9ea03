package study

import (
	"context"
	"errors"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/cmd/faultline/internal/study/measure"
	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// evaluate runs a case on its network, with the files that its scheme names. A
// measured run leaves its result and its evidence in the directory out.
func (p *prepared) evaluate(ctx context.Context, c *Case, files map[string]string, out string) (Outcome, error) {
	outcome := Outcome{Routers: p.spec.Graph.NumRouters(), Links: p.spec.Graph.NumLinks()}
	spec := p.spec
	if len(files) > 0 {
		maps.Copy(files, spec.Files)
		spec.Files = files
	}
	spec.Warn = func(message string) {
		// Without the graph's name, a hundred graphs give one warning.
		outcome.Warnings = append(outcome.Warnings, strings.Replace(message, spec.Graph.Name()+" ", "a topology ", 1))
	}
	for _, message := range p.warnings {
		spec.Warn(message)
	}
	if c.sweep.measured {
		spec.Out = out
	}
	planner, err := planOnce(c.scheme)
	if err != nil {
		return outcome, err
	}
	result, err := c.result(ctx, spec, planner)
	if ctx.Err() != nil {
		return outcome, context.Cause(ctx)
	}
	if errors.Is(err, harness.ErrInput) {
		outcome.Refused = err.Error()
		outcome.Values = []measure.Value{{Measure: measure.Fits, Number: 0}}
		return outcome, nil
	}
	if err != nil {
		return outcome, err
	}
	outcome.noteTrouble(result.Runs[0].Failures, spec.Out)
	g, err := asTested(spec.Graph, result)
	if err != nil {
		return outcome, err
	}
	var plan *agents.Plan
	if slices.Contains(c.wanted, measure.Tables) {
		plan, err = planner(ctx, g)
		if err != nil {
			return outcome, err
		}
	}
	outcome.Values, err = measure.Take(g, plan, result, c.wanted)
	return outcome, err
}

// schemeFiles reads the files beside the study that the options of a case's scheme name.
func (s *Study) schemeFiles(c *Case) (map[string]string, error) {
	files := map[string]string{}
	for _, name := range optionValues(c.scheme) {
		if !isFile(s.locate(name)) {
			continue
		}
		text, err := os.ReadFile(s.locate(name))
		if err != nil {
			return nil, err
		}
		files[name] = string(text)
	}
	return files, nil
}

// result gives the harness the case's scheme, failures and flows.
func (c *Case) result(ctx context.Context, spec harness.Spec, planner agents.Planner) (*reports.Result, error) {
	sweep := harness.Verify
	if c.sweep.measured {
		// Routers in containers find a scheme only by its name.
		sweep = harness.Run
		spec.Schemes = []string{c.scheme}
	} else {
		spec.CustomSchemes = []harness.Scheme{{Name: c.scheme, Planner: planner}}
	}
	if c.fail == pathPairs {
		return c.resultOfPathPairs(ctx, sweep, spec)
	}
	if c.fail != "" {
		spec.Fail = []string{c.fail}
	}
	if c.sweep.sample > 0 {
		spec.Flows = sampleFlows(spec.Graph, c.sweep.sample, spec.Seed)
	}
	needsDetail := c.sweep.measured || slices.Contains(c.wanted, measure.Paths) || slices.Contains(c.wanted, measure.LinkLoads)
	spec.Summary = !needsDetail
	return sweep(ctx, spec)
}

// planOnce returns a scheme's planner, made to keep its first plan. A case has one graph.
func planOnce(scheme string) (agents.Planner, error) {
	planner, err := catalog.Parse(scheme)
	if err != nil {
		return nil, err
	}
	var kept *agents.Plan
	return func(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
		if kept != nil {
			return kept, nil
		}
		plan, err := planner(ctx, g)
		kept = plan
		return plan, err
	}, nil
}

func (o *Outcome) noteTrouble(failures []reports.Failure, out string) {
	evidence := ""
	if out != "" {
		evidence = " (see " + out + ")"
	}
	for _, f := range failures {
		if len(f.Violations) > 0 && o.Violation == "" {
			o.Violation = "under " + f.Name + ", " + f.Violations[0].Message + evidence
		}
		if f.Inconclusive != "" && o.Inconclusive == "" {
			o.Inconclusive = "under " + f.Name + ", " + f.Inconclusive + evidence
		}
	}
}

// asTested returns g with the weights, capacities and demands that the harness gave it.
func asTested(g *topologies.Graph, result *reports.Result) (*topologies.Graph, error) {
	g, err := g.WithLinks(func(id topologies.LinkID, l *topologies.Link) {
		tested := result.Topology.Links[id]
		l.Weight = tested.Weight
		l.ReverseWeight = tested.ReverseWeight
		l.Capacity = tested.Capacity
	})
	if err != nil {
		return nil, err
	}
	var demands []topologies.Demand
	for _, d := range result.Topology.Demands {
		src, err := g.Find(d.Src)
		if err != nil {
			return nil, err
		}
		dst, err := g.Find(d.Dst)
		if err != nil {
			return nil, err
		}
		demands = append(demands, topologies.Demand{Src: src, Dst: dst, Rate: d.Rate})
	}
	return g.WithDemands(demands)
}
