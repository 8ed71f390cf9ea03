package plan

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/harness/internal/judge"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/internal/schemefile"
)

// Scheme is one of a run's schemes, applied to its graph.
type Scheme struct {
	// Name includes the options, as --scheme takes them.
	Name  string
	Plan  *agents.Plan
	Judge *judge.Judge
	// Unregistered says that the scheme was given as a Go function, so that neither
	// a scenario nor a router in a container can find it by its name.
	Unregistered bool
	// Files holds the text of the files that the scheme read, by the names that its options gave.
	Files map[string]string
	// PlanningTime is how long it took to load the graph and compute the plan.
	PlanningTime time.Duration
}

// planner is a scheme that has been found, and not yet applied.
type planner struct {
	name         string
	compute      agents.Planner
	unregistered bool
}

func findPlanners(o *options.Options) ([]planner, error) {
	var schemes []options.Scheme
	for _, text := range o.Schemes {
		schemes = append(schemes, options.Scheme{Name: text})
	}
	var planners []planner
	for _, scheme := range append(schemes, o.CustomSchemes...) {
		p, err := findPlanner(scheme)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(planners, func(other planner) bool { return other.name == p.name }) {
			return nil, fmt.Errorf("scheme %s is given twice", p.name)
		}
		planners = append(planners, p)
	}
	return planners, nil
}

func findPlanner(s options.Scheme) (planner, error) {
	switch {
	case s.Planner == nil:
		compute, err := catalog.Parse(s.String())
		return planner{name: s.String(), compute: compute}, err
	case s.Name == "":
		return planner{}, errors.New("a scheme with a Planner needs a Name for the reports")
	case len(s.Options) > 0:
		return planner{}, fmt.Errorf("scheme %s has a Planner, which takes no Options", s.Name)
	}
	return planner{name: s.Name, compute: s.Planner, unregistered: true}, nil
}

func (r *Run) planScheme(ctx context.Context, p planner) (*Scheme, error) {
	start := time.Now()
	defer r.Reporter.Step(p.name, "computing tables")()
	files := newSchemeFiles(&r.Options, p.name)
	computed, err := p.compute(schemefile.With(r.reporting(ctx, p.name), files), r.Graph)
	if err != nil {
		return nil, err
	}
	if err := checkPlan(r.Graph, computed); err != nil {
		return nil, err
	}
	return &Scheme{
		Name:         p.name,
		Plan:         computed,
		Judge:        judge.New(judge.Config{Graph: r.Graph, Guarantee: computed.Guarantee, Expect: r.Rules, Summary: r.Options.Summary}),
		Unregistered: p.unregistered,
		Files:        files.Used(),
		PlanningTime: time.Since(start),
	}, nil
}

// newSchemeFiles says where a scheme's files are. Only a scheme that a scenario
// names looks beside that scenario: one from a flag does not.
func newSchemeFiles(o *options.Options, scheme string) *schemefile.Source {
	source := &schemefile.Source{Carried: o.Files}
	if slices.Contains(o.Origin.Schemes, scheme) {
		source.Dir = o.Origin.Dir
	}
	return source
}
