package builtin

import (
	"iter"
	"time"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

// prediction is the plan's tables under some damage.
type prediction struct {
	config   *Config
	damage   topologies.Damage
	tables   *model.Network
	explorer *model.Explorer
}

// Predict implements routing.Routing.
func (r *Routing) Predict(d topologies.Damage) routing.Prediction {
	tables := model.New(r.config.Network.Graph, r.config.Plan, d)
	return &prediction{config: &r.config, damage: d, tables: tables, explorer: tables.Explorer()}
}

func (p *prediction) Walk(pair network.Pair) (model.Outcome, []model.Step) {
	return p.tables.Walk(pair.Src, pair.Dst)
}

func (p *prediction) Allows(pair network.Pair, steps []model.Step, outcome model.Outcome) bool {
	return p.tables.Allows(pair.Src, pair.Dst, steps, outcome)
}

func (p *prediction) Outcome(pair network.Pair) model.Outcome {
	return p.tables.Outcome(pair.Src, pair.Dst)
}

func (p *prediction) Steps(pair network.Pair) iter.Seq[model.Step] {
	return func(yield func(model.Step) bool) {
		p.explorer.Steps(pair.Src, pair.Dst, func(step model.Step) bool { return !yield(step) })
	}
}

func (p *prediction) Crossing(links []bool) func(network.Pair) bool {
	crossing := model.NewCrossing(p.config.Network.Graph, p.config.Plan, links)
	return func(pair network.Pair) bool { return crossing.Crosses(pair.Src, pair.Dst) }
}

func (p *prediction) Estimate(pair network.Pair, silent bool) (time.Duration, bool) {
	signalling := p.config.Plan.Signalling
	if signalling == nil || signalling.Estimate == nil {
		return 0, false
	}
	var detection time.Duration
	if silent {
		detection = p.config.BFD.DetectionTime()
	}
	return signalling.Estimate(p.damage, pair.Src, pair.Dst, detection)
}
