// Package measure turns the result of one run into the numbers of a study.
package measure

import (
	"fmt"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/suggest"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// Source is what a measure is worked out from.
type Source int

// The sources.
const (
	// Plan is the figures that a scheme gives of its tables.
	Plan Source = iota
	// Tables is a walk of the tables with nothing failed.
	Tables
	// Failures is the summary of the flows under the failures.
	Failures
	// Paths is the path of every affected flow.
	Paths
	// Load is the predicted load of the busiest link.
	Load
	// LinkLoads is the predicted load of every link under every failure.
	LinkLoads
	// Packets is what only a measured run has.
	Packets
)

// Costly reports whether the source is worked out only for a study that asks for it.
func (s Source) Costly() bool { return s == Tables || s == Paths || s == LinkLoads }

// Axis is what a measure with several values for one run is spread over.
type Axis string

// The axes.
const (
	// Hops is the length of a path. The values are shares of the paths, which add up to 1.
	Hops Axis = "hops"
	// LinkRank numbers the directions of the links, from the least loaded by shortest paths.
	LinkRank Axis = "link_rank"
)

// Measure describes one kind of number.
type Measure struct {
	Name   string
	Source Source
	// Label names the measure on an axis.
	Label string
	// Percent says that people read it as a percentage, and Share that it also cannot pass 1.
	Percent, Share bool
	// Over is empty for a measure with one value for a run.
	Over Axis
}

// Value is one number of one run.
type Value struct {
	Measure string  `json:"measure"`
	Number  float64 `json:"number"`
	// At is its place on the measure's Axis, and Link the link with that rank.
	At   int    `json:"at,omitempty"`
	Link string `json:"link,omitempty"`
}

// Fits is the only measure of a run that was refused, where it is 0.
const Fits = "fits"

// schemesOwn starts the name of a figure that only one scheme has, as in "plan.cycles".
const schemesOwn = "plan."

// All lists the measures.
func All() []Measure {
	return slices.Concat(planMeasures, tableMeasures, failureMeasures, pathMeasures, loadMeasures, packetMeasures)
}

// Find returns the measure with the name.
func Find(name string) (Measure, error) {
	figure, isOwn := strings.CutPrefix(name, schemesOwn)
	if isOwn {
		return Measure{Name: name, Source: Plan, Label: strings.ReplaceAll(figure, "_", " ")}, nil
	}
	var names []string
	for _, m := range All() {
		if m.Name == name {
			return m, nil
		}
		names = append(names, m.Name)
	}
	hint := suggest.Hint(name, names)
	if hint == "" {
		hint = ` ("faultline study --measures" lists them)`
	}
	return Measure{}, fmt.Errorf("no measure %q%s", name, hint)
}

// Take returns the values of a result that has one run on g: those of the costly
// sources that are wanted, and all others. Only Tables needs the plan. Paths and
// LinkLoads need a result that is no summary. A measure that does not apply to the
// run is left out.
func Take(g *topologies.Graph, plan *agents.Plan, result *reports.Result, wanted []Source) ([]Value, error) {
	run := &result.Runs[0]
	var v values
	v.addPlan(run.Plan)
	if slices.Contains(wanted, Tables) && plan.Daemons == nil {
		v.addNormalPaths(g, plan)
		v.addWorstPaths(g, plan.Tables)
	}
	// The trials that could be measured are no fair sample of them all.
	if run.Summary.Inconclusive > 0 {
		return v, nil
	}
	v.addFailures(run.Summary)
	if slices.Contains(wanted, Paths) {
		if err := v.addPaths(g, run.Failures); err != nil {
			return nil, err
		}
	}
	if run.Load != nil {
		v.addLoad(run)
	}
	if run.Load != nil && slices.Contains(wanted, LinkLoads) {
		v.addLinkLoads(g, run)
	}
	if result.Measured {
		v.addPackets(run)
	}
	return v, nil
}

type values []Value

func (v *values) add(measure string, number float64) {
	*v = append(*v, Value{Measure: measure, Number: number})
}

// addMean adds nothing if there was nothing to take the mean of.
func (v *values) addMean(measure string, m mean) {
	if m.count > 0 {
		v.add(measure, m.sum/float64(m.count))
	}
}

type mean struct {
	sum   float64
	count int
}

func (m *mean) add(number float64) {
	m.sum += number
	m.count++
}
