// Package judge writes up what became of flows, and checks it against the scheme's
// guarantee and the user's expectations. Prediction and measurement both end
// here, which is why their results have one shape.
package judge

import (
	"slices"
	"strings"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// Config is what every trial of a run is judged by.
type Config struct {
	Graph *topologies.Graph
	// Ends is set for a user's own lab, whose flows are listed with their addresses.
	Ends      *network.Ends
	Guarantee agents.Guarantee
	Expect    []expect.Rule
	// Summary leaves the flows out of the result.
	Summary bool
}

// Judge judges the trials of one run. It is safe for concurrent use.
type Judge struct {
	config       Config
	weight, hops *metric
}

// New returns a judge.
func New(c Config) *Judge {
	ones := slices.Repeat([]topologies.Cost{1}, len(c.Graph.Arcs()))
	return &Judge{config: c, weight: newMetric(c.Graph, c.Graph.Costs()), hops: newMetric(c.Graph, ones)}
}

// WithEnds returns the same judge for the flows of a user's own lab.
func (j *Judge) WithEnds(ends *network.Ends) *Judge {
	other := *j
	other.config.Ends = ends
	return &other
}

// Graph returns the network that is judged.
func (j *Judge) Graph() *topologies.Graph { return j.config.Graph }

// Connectivity says which flows the damage leaves a path for.
func (j *Judge) Connectivity(d topologies.Damage) *network.Connectivity {
	return network.ConnectivityOf(j.config.Graph, j.config.Ends, d)
}

// Describe starts the report of a trial.
func (j *Judge) Describe(t fault.Trial) reports.Failure {
	g := j.config.Graph
	f := reports.Failure{Name: t.Name, Index: t.Index}
	touched := t.Touched().Of(fault.Link, fault.Node, fault.Setting).Extent()
	for _, l := range touched.Links {
		f.Links = append(f.Links, g.LinkName(l))
	}
	for _, r := range touched.Routers {
		f.Routers = append(f.Routers, g.RouterName(r))
	}
	for _, daemon := range t.Touched().Of(fault.Daemon).Names(g) {
		f.Daemons = append(f.Daemons, strings.TrimPrefix(daemon, "daemon:"))
	}
	if len(t.Events) > 1 || t.Acts() || len(t.Touched().Of(fault.Setting)) > 0 {
		for _, e := range t.Events {
			f.Events = append(f.Events, reports.Event{AtMS: measure.MS(e.At), What: e.Describe(g)})
		}
	}
	return f
}

// HasRules reports whether the user expects anything.
func (j *Judge) HasRules() bool { return len(j.config.Expect) > 0 }

// ListsFlows reports whether the result goes into detail.
func (j *Judge) ListsFlows() bool { return !j.config.Summary }

// WantsPaths reports whether the flows' paths will be shown or checked.
func (j *Judge) WantsPaths() bool { return !j.config.Summary || j.HasRules() }

// Named reports whether an expectation names an end of the flow, which is then
// listed even if nothing happens to it.
func (j *Judge) Named(f network.Flow) bool {
	return slices.ContainsFunc(j.config.Expect, func(r expect.Rule) bool {
		return r.Src+r.Dst != "" && j.covers(r, f)
	})
}

// Needs says how closely the expectations need a flow probed in one phase.
func (j *Judge) Needs(f network.Flow, phase expect.Phase) expect.Needs {
	var needs expect.Needs
	for _, r := range j.config.Expect {
		if r.Phase == phase && j.covers(r, f) {
			needs = needs.And(r.Is.Needs)
		}
	}
	return needs
}

// NeedsTiming reports whether any expectation is about what happens during a change.
func (j *Judge) NeedsTiming() bool {
	return slices.ContainsFunc(j.config.Expect, func(r expect.Rule) bool { return r.Is.Needs.Timing() })
}

func (j *Judge) covers(r expect.Rule, f network.Flow) bool {
	g := j.config.Graph
	return r.Covers(g.RouterName(f.Src), f.DstName(g))
}

// Names lists the routers that a packet from src visits on its steps.
func Names(g *topologies.Graph, src topologies.RouterID, steps []model.Step) []string {
	names := make([]string, len(steps)+1)
	for i, r := range model.Routers(g, src, steps) {
		names[i] = g.RouterName(r)
	}
	return names
}
