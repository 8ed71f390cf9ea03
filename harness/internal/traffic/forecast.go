// Package traffic predicts the load that demands put on the links, and measures
// it by sending them as packets.
package traffic

import (
	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// Forecast predicts a plan's link loads. It is safe for concurrent use. A nil
// Forecast has nothing to say.
type Forecast struct {
	g     *topologies.Graph
	plan  *agents.Plan
	meter *load.Meter
}

// NewForecast returns nil if the graph has no demands or the plan no tables.
func NewForecast(g *topologies.Graph, plan *agents.Plan) *Forecast {
	if load.Require(g) != nil || plan.Daemons != nil {
		return nil
	}
	return &Forecast{g, plan, load.NewMeter(g)}
}

// Under predicts the load under some damage.
func (f *Forecast) Under(d topologies.Damage) *reports.FailureLoad {
	if f == nil {
		return nil
	}
	bps := model.New(f.g, f.plan, d).Spread(f.g.Demands())
	l := &reports.FailureLoad{Max: measure.Round(f.meter.Max(bps)), Cost: measure.Round(f.meter.Cost(bps)), Links: f.meter.Utilisation(bps)}
	for i, u := range l.Links {
		l.Links[i] = measure.Round(u)
	}
	return l
}

// Normal predicts the load with nothing failed, which is also the worst so far.
func (f *Forecast) Normal() *reports.Load {
	if f == nil {
		return nil
	}
	intact := f.Under(topologies.Damage{})
	l := &reports.Load{NormalMax: intact.Max, WorstMax: intact.Max, NormalCost: intact.Cost, WorstCost: intact.Cost}
	for _, arc := range f.g.Arcs() {
		u := intact.Links[arc.ID]
		l.Links = append(l.Links, reports.LinkLoad{Link: f.g.LinkName(arc.Link), From: f.g.RouterName(arc.From), To: f.g.RouterName(arc.To), Normal: u, Worst: u})
	}
	return l
}
