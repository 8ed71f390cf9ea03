package judge

import (
	"fmt"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// Phase collects the flows of one phase of a trial. Add them by destination.
type Phase struct {
	config       *Config
	which        expect.Phase
	wantsPaths   bool
	failure      *reports.Failure
	report       *reports.Phase
	damage       topologies.Damage
	connectivity *network.Connectivity
	weight, hops *best
	loopFree     bool
	// routeOutages holds those of the sampled routes, by their place in the report's Prefixes.
	routeOutages [][]float64
}

// Failure opens the phase of a trial's failure, which leaves the damage d.
func (j *Judge) Failure(f *reports.Failure, d topologies.Damage) *Phase {
	return j.open(expect.Failure, f, &f.Phase, d)
}

// Restoration opens the phase of a trial's restoration.
func (j *Judge) Restoration(f *reports.Failure) *Phase {
	f.Restoration = &reports.Phase{}
	return j.open(expect.Restoration, f, f.Restoration, topologies.Damage{})
}

func (j *Judge) open(which expect.Phase, f *reports.Failure, report *reports.Phase, d topologies.Damage) *Phase {
	if !j.config.Summary {
		report.Flows = []reports.Flow{}
	}
	down := j.config.Graph.DownLinks(d)
	guarantee := j.config.Guarantee
	return &Phase{
		config:       &j.config,
		which:        which,
		wantsPaths:   j.WantsPaths(),
		failure:      f,
		report:       report,
		damage:       d,
		connectivity: j.Connectivity(d),
		weight:       j.weight.under(down),
		hops:         j.hops.under(down),
		loopFree:     guarantee.LoopFree != nil && guarantee.LoopFree(d),
	}
}

// Add counts, checks and lists a flow, by the worst of its branches.
func (p *Phase) Add(flow network.Flow, branches ...Branch) {
	worst := worstOf(branches)
	f := p.write(flow, &worst)
	if len(branches) > 1 {
		f.Branches = len(branches)
		f.BestBranch = bestOf(branches)
	}
	p.report.Count(&f)
	if !p.config.Summary {
		p.report.Flows = append(p.report.Flows, f)
	}
	if flow.Service != nil && flow.Service.Routes > 0 {
		p.countRoute(&f, flow.Service.Routes)
	}
	p.checkModel(&f)
	p.checkGuarantee(&f, flow.Pair, &worst)
	p.checkRules(&f, flow.Src, branches)
}

func (p *Phase) checkModel(f *reports.Flow) {
	switch {
	case f.Mismatch == "":
	case p.which == expect.Restoration:
		p.violate(reports.Mismatch, p.about(f, "after restoration: "+f.Mismatch))
	default:
		p.violate(reports.Mismatch, p.about(f, f.Mismatch))
	}
}

// checkGuarantee leaves a flow that a restoration does not bring back to the
// trial, which reports the network as unhealed.
func (p *Phase) checkGuarantee(f *reports.Flow, pair network.Pair, worst *Branch) {
	if p.which == expect.Restoration || f.Outcome == reports.Recovered {
		return
	}
	recovers := p.config.Guarantee.Recovers
	promised := p.damage.Size() == 0 || (recovers != nil && recovers(p.damage, pair.Src, pair.Dst))
	if (f.Reachable && promised) || (p.loopFree && f.Outcome == reports.Looped) {
		path := strings.Join(Names(p.config.Graph, pair.Src, worst.After), " > ")
		p.violate(reports.BrokeGuarantee, p.about(f, fmt.Sprintf("%s along %s", f.Outcome, path)))
	}
}

// checkRules counts the flow once if it breaks any rule. A rule that the
// measurement cannot decide makes the trial inconclusive.
func (p *Phase) checkRules(f *reports.Flow, src topologies.RouterID, branches []Branch) {
	prefix := ""
	if p.which == expect.Restoration {
		prefix = "on restoration, "
	}
	var unsure string
	for _, rule := range p.config.Expect {
		if rule.Phase != p.which {
			continue
		}
		answer := p.apply(rule, f, src, branches)
		if answer.Broken != "" {
			p.violate(reports.FailedExpectation, prefix+p.about(f, answer.Broken))
			return
		}
		if unsure == "" {
			unsure = answer.Unsure
		}
	}
	if unsure != "" && p.failure.Inconclusive == "" {
		p.failure.Inconclusive = prefix + p.about(f, unsure)
	}
}

// apply checks one rule. One that is about the way a flow takes must hold of each traced
// branch. For any other, the flow's worst figures stand for them all.
func (p *Phase) apply(rule expect.Rule, f *reports.Flow, src topologies.RouterID, branches []Branch) expect.Answer {
	if slices.ContainsFunc(branches, func(b Branch) bool { return b.Untraced }) && !rule.Is.Needs.Timing() {
		return expect.Answer{}
	}
	answer := rule.Check(f)
	for i := 0; rule.Is.OfPath && answer.Broken == "" && i < len(branches); i++ {
		one := *f
		one.PathAfter = Names(p.config.Graph, src, branches[i].After)
		answer = rule.Check(&one)
	}
	return answer
}

// about puts a flow's name before what is said of it.
func (p *Phase) about(f *reports.Flow, what string) string {
	if f.DstAddress != "" && f.DstAddress != f.Dst {
		return fmt.Sprintf("%s to %s (%s) %s", f.Src, f.Dst, f.DstAddress, what)
	}
	return fmt.Sprintf("%s to %s %s", f.Src, f.Dst, what)
}

// violate counts one more flow with a kind of fault. The first gives the message.
func (p *Phase) violate(kind reports.ViolationKind, message string) {
	violations := &p.failure.Violations
	i := slices.IndexFunc(*violations, func(v reports.Violation) bool { return v.Kind == kind })
	if i >= 0 {
		(*violations)[i].Flows++
		return
	}
	*violations = append(*violations, reports.Violation{Kind: kind, Flows: 1, Message: message})
}

var outcomes = [...]reports.Outcome{
	model.Delivered: reports.Recovered,
	model.Dropped:   reports.Dropped,
	model.Looped:    reports.Looped,
}

func (p *Phase) write(flow network.Flow, b *Branch) reports.Flow {
	g := p.config.Graph
	f := reports.Flow{
		Src:        g.RouterName(flow.Src),
		Dst:        flow.DstName(g),
		Reachable:  p.connectivity.Joins(flow),
		Bystander:  b.Bystander,
		WasDown:    b.WasDown,
		Outcome:    outcomes[b.Outcome],
		EstimateMS: b.EstimateMS,
		Packets:    b.Packets,
	}
	if p.config.Ends != nil {
		f.SrcAddress = flow.From.String()
		f.DstAddress = flow.To.String()
		// A node that was taken for a host may forward after all.
		f.Reachable = f.Reachable || (b.Outcome == model.Delivered && !b.Untraced)
	}
	if flow.Service != nil {
		flow.Dst = endOf(g, flow.Src, b.After)
		writeAnswers(&f, g, flow.Src, b)
	}
	if p.connectivity.Joins(flow) && b.Outcome == model.Delivered && !b.Untraced && flow.Dst != flow.Src {
		var cost topologies.Cost
		for _, step := range b.After {
			cost += g.Arcs()[step.Arc].Cost
		}
		f.Stretch = measure.Round(float64(cost) / float64(p.weight.distance(flow.Src, flow.Dst)))
		f.ExtraHops = len(b.After) - int(p.hops.distance(flow.Src, flow.Dst))
	}
	if p.wantsPaths {
		writePaths(&f, g, flow.Src, b)
	}
	return f
}

func writePaths(f *reports.Flow, g *topologies.Graph, src topologies.RouterID, b *Branch) {
	f.PathBefore = Names(g, src, b.Before)
	if !b.Untraced {
		f.PathAfter = Names(g, src, b.After)
	}
	if slices.ContainsFunc(b.After, func(step model.Step) bool { return step.Tags.Depth() > 0 }) {
		for _, step := range b.After {
			f.TagsAfter = append(f.TagsAfter, step.Tags.String())
		}
	}
	loop := b.Loop
	if from, to, found := model.FirstLoop(b.After); found {
		loop = b.After[from:to]
	}
	if len(loop) > 0 {
		f.Loop = Names(g, g.Arcs()[loop[0].Arc].From, loop)
	}
}
