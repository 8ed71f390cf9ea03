// Package predict runs trials on the model.
package predict

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/judge"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/parallel"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// BrokenError says that a plan does not deliver a flow even with nothing failed.
type BrokenError struct{ detail string }

func (e *BrokenError) Error() string { return "with nothing failed, " + e.detail }

// Predictor predicts the trials of one plan. It is safe for concurrent use.
type Predictor struct {
	g     *topologies.Graph
	plan  *agents.Plan
	judge *judge.Judge
	flows []network.Pair
	// crossing lists, for each link, the flows of which some branch crosses it.
	// Only those need another walk when it fails.
	crossing [][]int32
}

// New walks every flow of the intact network.
func New(ctx context.Context, plan *agents.Plan, j *judge.Judge, flows []network.Pair) (*Predictor, error) {
	g := j.Graph()
	p := &Predictor{g: g, plan: plan, judge: j, flows: flows, crossing: make([][]int32, g.NumLinks())}
	workers := parallel.Cores()
	shares := make([][][]int32, workers)
	err := parallel.Each(ctx, workers, workers, func(w int) error {
		intact := model.New(g, plan, topologies.Damage{})
		explorer, crossing := intact.Explorer(), make([][]int32, g.NumLinks())
		for i := int32(len(flows) * w / workers); int(i) < len(flows)*(w+1)/workers; i++ {
			if err := Delivers(g, intact, flows[i]); err != nil {
				return err
			}
			explorer.Steps(flows[i].Src, flows[i].Dst, func(s model.Step) bool {
				if list := &crossing[s.Arc.Link()]; len(*list) == 0 || (*list)[len(*list)-1] != i {
					*list = append(*list, i)
				}
				return false
			})
		}
		shares[w] = crossing
		return nil
	})
	if err != nil {
		return nil, err
	}
	for link := range p.crossing {
		for _, share := range shares {
			p.crossing[link] = append(p.crossing[link], share[link]...)
		}
	}
	return p, nil
}

// Delivers returns a BrokenError unless the intact network delivers the flow.
func Delivers(g *topologies.Graph, intact *model.Network, f network.Pair) error {
	if intact.Outcome(f.Src, f.Dst) == model.Delivered {
		return nil
	}
	outcome, steps := intact.Walk(f.Src, f.Dst)
	return &BrokenError{fmt.Sprintf("the tables leave the flow from %s to %s %v along %s",
		g.RouterName(f.Src), g.RouterName(f.Dst), outcome, strings.Join(judge.Names(g, f.Src, steps), " > "))}
}

// Trial predicts the state that a trial ends in.
func (p *Predictor) Trial(t fault.Trial) reports.Failure {
	failure := p.judge.Describe(t)
	damage, touched := t.Final().Damage(), p.g.DownLinks(t.Touched().Damage())
	var affected []int32
	for link, isTouched := range touched {
		if isTouched {
			affected = append(affected, p.crossing[link]...)
		}
	}
	slices.Sort(affected)
	affected = slices.Compact(affected)

	phase := p.judge.Failure(&failure, damage)
	after := model.New(p.g, p.plan, damage)
	before := model.New(p.g, p.plan, topologies.Damage{})
	explorer := before.Explorer()
	add := func(f network.Pair, bystander bool) {
		worst := judge.Branch{Bystander: bystander}
		worst.Outcome, worst.After = after.Walk(f.Src, f.Dst)
		switch {
		case !p.judge.WantsPaths():
		case bystander:
			_, worst.Before = before.Walk(f.Src, f.Dst)
		default:
			worst.Before = explorer.Steps(f.Src, f.Dst, func(s model.Step) bool { return touched[s.Arc.Link()] })
		}
		phase.Add(network.Flow{Pair: f}, worst)
	}
	if p.plan.Signalling == nil && !p.judge.HasRules() {
		for _, i := range affected {
			add(p.flows[i], false)
		}
		return failure
	}
	// New tables can harm a flow that the failure itself missed.
	for i, f := range p.flows {
		if len(affected) > 0 && int(affected[0]) == i {
			affected = affected[1:]
			add(f, false)
		} else if after.Outcome(f.Src, f.Dst) != model.Delivered || p.judge.Named(f) {
			add(f, true)
		}
	}
	return failure
}
