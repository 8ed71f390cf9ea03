package builtin

import (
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

func (p *prediction) CountSteps(pair network.Pair) int {
	count := 0
	p.explorer.Steps(pair.Src, pair.Dst, func(model.Step) bool {
		count++
		return false
	})
	return count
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
