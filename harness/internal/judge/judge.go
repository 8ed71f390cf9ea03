// Package judge writes up what became of flows, and checks it against the scheme's
// guarantee and the user's expectations. Prediction and measurement both end
// here, which is why their results have one shape.
package judge

import (
	"fmt"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/units"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// Config is what every trial of a run is judged by.
type Config struct {
	Graph     *topologies.Graph
	Guarantee agents.Guarantee
	Expect    []expect.Rule
	// Summary leaves the flows out of the result.
	Summary bool
}

// Judge judges the trials of one run. It is safe for concurrent use.
type Judge struct {
	Config
	weight, hops *metric
}

// New returns a judge.
func New(c Config) *Judge {
	ones := slices.Repeat([]topologies.Cost{1}, len(c.Graph.Arcs()))
	return &Judge{Config: c, weight: newMetric(c.Graph, c.Graph.Costs()), hops: newMetric(c.Graph, ones)}
}

// Describe starts the report of a trial.
func (j *Judge) Describe(t fault.Trial) reports.Failure {
	f := reports.Failure{Name: t.Name, Index: t.Index}
	touched := t.Touched().Damage()
	for _, l := range touched.Links {
		f.Links = append(f.Links, j.Graph.LinkName(l))
	}
	for _, r := range touched.Routers {
		f.Routers = append(f.Routers, j.Graph.RouterName(r))
	}
	if len(t.Events) > 1 || t.Acts() {
		for _, e := range t.Events {
			f.Events = append(f.Events, reports.Event{AtMS: units.MS(e.At), What: e.Describe(j.Graph)})
		}
	}
	return f
}

// Story is what became of one flow.
type Story struct {
	Src, Dst  topologies.RouterID
	Bystander bool
	Outcome   model.Outcome
	// Before is needed only if Sheet.WantsPaths.
	Before, After []model.Step
	// Loop is one lap of a transient loop.
	Loop       []model.Step
	EstimateMS *float64
	reports.Packets
}

// Sheet collects the flows of one phase of a trial. Add them by destination.
type Sheet struct {
	*Judge
	failure      *reports.Failure
	phase        *reports.Phase
	damage       topologies.Damage
	component    []int
	weight, hops *best
	loopFree     bool
}

// Failure opens the sheet of a trial's failure, which leaves the damage d.
func (j *Judge) Failure(f *reports.Failure, d topologies.Damage) *Sheet {
	return j.sheet(f, &f.Phase, d)
}

// Restoration opens the sheet of a trial's restoration.
func (j *Judge) Restoration(f *reports.Failure) *Sheet {
	f.Restoration = &reports.Phase{}
	return j.sheet(f, f.Restoration, topologies.Damage{})
}

func (j *Judge) sheet(f *reports.Failure, phase *reports.Phase, d topologies.Damage) *Sheet {
	if !j.Summary {
		phase.Flows = []reports.Flow{}
	}
	down := j.Graph.DownLinks(d)
	return &Sheet{
		Judge: j, failure: f, phase: phase, damage: d, component: j.Graph.Components(d),
		weight: j.weight.under(down), hops: j.hops.under(down),
		loopFree: j.Guarantee.LoopFree != nil && j.Guarantee.LoopFree(d),
	}
}

// WantsPaths reports whether the stories' paths will be shown or checked.
func (j *Judge) WantsPaths() bool { return !j.Summary || len(j.Expect) > 0 }

// Named reports whether an expectation names an end of the flow, which is then
// listed even if nothing happens to it.
func (j *Judge) Named(src, dst topologies.RouterID) bool {
	return slices.ContainsFunc(j.Expect, func(r expect.Rule) bool {
		return r.Src+r.Dst != "" && r.Covers(j.Graph.RouterName(src), j.Graph.RouterName(dst))
	})
}

// Add counts, checks and lists a flow.
func (s *Sheet) Add(story *Story) {
	f := s.write(story)
	s.phase.Count(&f)
	if !s.Summary {
		s.phase.Flows = append(s.phase.Flows, f)
	}
	complain := func(kind reports.ViolationKind, what string) {
		for i, v := range s.failure.Violations {
			if v.Kind == kind {
				s.failure.Violations[i].Flows++
				return
			}
		}
		s.failure.Violations = append(s.failure.Violations, reports.Violation{Kind: kind, Flows: 1, Message: fmt.Sprintf("%s to %s %s", f.Src, f.Dst, what)})
	}
	restoring := s.phase != &s.failure.Phase
	switch {
	case f.Mismatch != "" && restoring:
		complain(reports.Mismatch, "after restoration: "+f.Mismatch)
	case f.Mismatch != "":
		complain(reports.Mismatch, f.Mismatch)
	}
	owed := f.Reachable && f.Outcome != reports.Recovered &&
		(s.damage.Size() == 0 || (s.Guarantee.Recovers != nil && s.Guarantee.Recovers(s.damage, story.Src, story.Dst)))
	if owed || (s.loopFree && f.Outcome == reports.Looped) {
		complain(reports.BrokeGuarantee, fmt.Sprintf("%s along %s", f.Outcome, strings.Join(s.names(story.Src, story.After), " > ")))
	}
	for _, rule := range s.Expect {
		if what := rule.Check(&f); what != "" && !restoring {
			complain(reports.FailedExpectation, what)
			break
		}
	}
}

var outcomes = [...]reports.Outcome{model.Delivered: reports.Recovered, model.Dropped: reports.Dropped, model.Looped: reports.Looped}

func (s *Sheet) write(story *Story) reports.Flow {
	g := s.Graph
	f := reports.Flow{
		Src: g.RouterName(story.Src), Dst: g.RouterName(story.Dst), Reachable: s.component[story.Src] == s.component[story.Dst],
		Bystander: story.Bystander, Outcome: outcomes[story.Outcome], EstimateMS: story.EstimateMS, Packets: story.Packets,
	}
	if f.Reachable && story.Outcome == model.Delivered {
		var cost topologies.Cost
		for _, step := range story.After {
			cost += g.Arcs()[step.Arc].Cost
		}
		f.Stretch = units.Round(float64(cost) / float64(s.weight.distance(story.Src, story.Dst)))
		f.ExtraHops = len(story.After) - int(s.hops.distance(story.Src, story.Dst))
	}
	if !s.WantsPaths() {
		return f
	}
	f.PathBefore, f.PathAfter = s.names(story.Src, story.Before), s.names(story.Src, story.After)
	if slices.ContainsFunc(story.After, func(step model.Step) bool { return step.Tags.Depth() > 0 }) {
		for _, step := range story.After {
			f.TagsAfter = append(f.TagsAfter, step.Tags.String())
		}
	}
	loop := story.Loop
	if from, to, found := model.FirstLoop(story.After); found {
		loop = story.After[from:to]
	}
	if len(loop) > 0 {
		f.Loop = s.names(g.Arcs()[loop[0].Arc].From, loop)
	}
	return f
}

func (j *Judge) names(src topologies.RouterID, steps []model.Step) []string {
	return Names(j.Graph, src, steps)
}

// Names lists the routers that a packet from src visits on its steps.
func Names(g *topologies.Graph, src topologies.RouterID, steps []model.Step) []string {
	names := make([]string, len(steps)+1)
	for i, r := range model.Routers(g, src, steps) {
		names[i] = g.RouterName(r)
	}
	return names
}
