// Package predict runs trials on the model.
package predict

import (
	"context"
	"fmt"
	"strings"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/judge"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// flowsPerCheck is how many flows are walked between two looks at the context.
const flowsPerCheck = 1 << 12

// BrokenError says that a plan does not deliver a flow even with nothing failed.
type BrokenError struct{ detail string }

func (e *BrokenError) Error() string { return "with nothing failed, " + e.detail }

// Config describes a predictor.
type Config struct {
	Plan  *agents.Plan
	Judge *judge.Judge
	// Flows are best ordered by destination.
	Flows []network.Pair
	// IndexBytes is the memory that an index of the flows by link may take. With it, a
	// trial visits only the flows that it affects. Without it, each trial goes through all.
	IndexBytes int64
	// Progress, if set, is told how many flows New has walked. It is called concurrently.
	Progress func(done, total int)
}

// Predictor predicts the trials of one plan. It is safe for concurrent use.
type Predictor struct {
	config Config
	g      *topologies.Graph
	// index is nil if it would not fit.
	index index
}

// New walks every flow of the intact network.
func New(ctx context.Context, c Config) (*Predictor, error) {
	p := &Predictor{config: c, g: c.Judge.Graph()}
	if err := p.walkAll(ctx); err != nil {
		return nil, err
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

// Trial predicts the state that a trial ends in. The only error is that of ctx.
func (p *Predictor) Trial(ctx context.Context, t fault.Trial) (reports.Failure, error) {
	plan := p.config.Plan
	j := p.config.Judge
	failure := j.Describe(t)
	damage := t.Final().Damage()
	touched := p.g.DownLinks(t.Touched().Damage())
	phase := j.Failure(&failure, damage)
	after := model.New(p.g, plan, damage)
	before := model.New(p.g, plan, topologies.Damage{})
	explorer := before.Explorer()
	// New tables can harm a flow that the failure itself missed, and a rule can name one.
	withBystanders := plan.Signalling != nil || j.HasRules()

	visited := 0
	for f, affected := range p.flowsUnder(touched, withBystanders) {
		visited++
		if visited%flowsPerCheck == 0 && ctx.Err() != nil {
			return reports.Failure{}, context.Cause(ctx)
		}
		if !affected && !withBystanders {
			continue
		}
		if !affected && after.Outcome(f.Src, f.Dst) == model.Delivered && !j.Named(network.Flow{Pair: f}) {
			continue
		}
		worst := judge.Branch{Bystander: !affected}
		worst.Outcome, worst.After = after.Walk(f.Src, f.Dst)
		switch {
		case !j.WantsPaths():
		case affected:
			worst.Before = explorer.Steps(f.Src, f.Dst, func(s model.Step) bool { return touched[s.Arc.Link()] })
		default:
			_, worst.Before = before.Walk(f.Src, f.Dst)
		}
		phase.Add(network.Flow{Pair: f}, worst)
	}
	return failure, nil
}
