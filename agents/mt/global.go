package mt

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/shortest"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/work"
	"github.com/faultline-net/faultline/topologies"
)

const globalGuarantee = "no repair and no loops; with no failure, no link is busier than the busiest under spf"

// The prices of the work that the budget counts.
const (
	// routePrice is for each arc of the graph, when a flow is first routed in a topology.
	routePrice = 40 * time.Nanosecond
	// weighPrice is for each arc of a flow's paths, when its move is considered.
	weighPrice = 40 * time.Nanosecond
)

// global is the method of section 7.4.1.
type global struct {
	layout
	iterations int
	budget     time.Duration
}

func (o global) plan(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
	if err := load.Require(g); err != nil {
		return nil, err
	}
	if err := load.Connected(g); err != nil {
		return nil, err
	}
	alt, err := o.build(ctx, g)
	if err != nil {
		return nil, err
	}
	a, err := newAssignment(ctx, g, alt)
	if err != nil {
		return nil, err
	}
	a.budget = work.NewBudget(o.budget)
	before := slices.Max(a.utilisation)
	moved := 0
	for moved < o.iterations {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if a.budget.Exhausted() {
			agents.Progress(ctx, fmt.Sprintf("mt-global: cut off after %v of work; a larger budget= may move more flows", o.budget))
			break
		}
		if !a.relieve() {
			break
		}
		if moved++; moved%250 == 0 {
			agents.Progress(ctx, fmt.Sprintf("mt-global: %d flows moved, busiest link at %.1f%%", moved, 100*slices.Max(a.utilisation)))
		}
	}
	tables, err := a.tables(ctx)
	if err != nil {
		return nil, err
	}
	return &agents.Plan{
		Tables:    tables,
		Guarantee: agents.Guarantee{Statement: globalGuarantee, LoopFree: neverLoops},
		Figures: alt.figures(
			agents.Figure{Name: "flows_moved", Value: float64(moved)},
			agents.Figure{Name: "max_utilisation_before", Value: before},
			agents.Figure{Name: "max_utilisation", Value: slices.Max(a.utilisation)}),
	}, nil
}

// assignment maps flows to topologies.
type assignment struct {
	alternates
	g           *topologies.Graph
	capacity    []float64
	budget      *work.Budget
	descents    [][]*load.Descent // by topology and destination, found when first needed
	flows       []*flow
	through     [][]*flow // the flows that T0 routes over each arc
	utilisation []float64
	change      []float64 // scratch by arc, all zero between uses
}

type flow struct {
	topologies.Demand
	topology agents.Tag
	// uses is what the flow adds to each arc in each topology, found when first needed.
	uses [][]use
}

type use struct {
	arc         topologies.ArcID
	utilisation float64
}

func newAssignment(ctx context.Context, g *topologies.Graph, alt alternates) (*assignment, error) {
	arcs := len(g.Arcs())
	a := &assignment{
		alternates: alt, g: g, capacity: load.Capacities(g),
		through: make([][]*flow, arcs), utilisation: make([]float64, arcs), change: make([]float64, arcs),
	}
	for range alt.costs {
		a.descents = append(a.descents, make([]*load.Descent, g.NumRouters()))
	}
	for dst, offered := range load.Matrix(g) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for src, rate := range offered {
			if rate == 0 {
				continue
			}
			demand := topologies.Demand{Src: topologies.RouterID(src), Dst: topologies.RouterID(dst), Rate: rate}
			f := &flow{Demand: demand, uses: make([][]use, len(alt.costs))}
			a.flows = append(a.flows, f)
			for _, u := range a.route(f, agents.Untagged) {
				a.through[u.arc] = append(a.through[u.arc], f)
				a.utilisation[u.arc] += u.utilisation
			}
		}
	}
	return a, nil
}

func (a *assignment) descentTo(dst topologies.RouterID, t agents.Tag) *load.Descent {
	if a.descents[t][dst] == nil {
		costs := a.costs[t]
		if costs == nil {
			costs = a.g.Costs()
		}
		a.descents[t][dst] = load.NewDescent(a.g, dst, costs)
	}
	return a.descents[t][dst]
}

func (a *assignment) route(f *flow, t agents.Tag) []use {
	if f.uses[t] == nil {
		offered, bps := make([]float64, a.g.NumRouters()), make([]float64, len(a.capacity))
		offered[f.Src] = f.Rate
		a.descentTo(f.Dst, t).Send(offered, bps)
		a.budget.Spend(len(bps), routePrice)
		for arc, rate := range bps {
			if rate > 0 {
				f.uses[t] = append(f.uses[t], use{topologies.ArcID(arc), rate / a.capacity[arc]})
			}
		}
	}
	return f.uses[t]
}

// relieve is one round of algorithm 7.1: it moves the best flow off the busiest
// arc, and reports whether there was one. A move is judged by that arc and by
// those that gain load. The thesis takes the maximum over all arcs, which stops
// it as soon as two tie, as both directions of a link do under symmetric demands.
func (a *assignment) relieve() bool {
	most := slices.Max(a.utilisation)
	busiest := topologies.ArcID(slices.Index(a.utilisation, most))
	t := a.without[busiest.Link()]
	if t == agents.Untagged {
		return false
	}
	var best *flow
	lowest := most * (1 - 1e-12)
	for _, f := range a.through[busiest] {
		if f.topology != agents.Untagged {
			continue
		}
		a.move(f, t, a.change)
		a.budget.Spend(len(f.uses[t])+len(f.uses[agents.Untagged]), weighPrice)
		peak := most + a.change[busiest]
		for _, u := range f.uses[t] {
			if a.change[u.arc] > 0 {
				peak = max(peak, a.utilisation[u.arc]+a.change[u.arc])
			}
			a.change[u.arc] = 0
		}
		for _, u := range f.uses[agents.Untagged] {
			a.change[u.arc] = 0
		}
		if peak < lowest {
			best, lowest = f, peak
		}
	}
	if best != nil {
		a.move(best, t, a.utilisation)
		best.topology = t
	}
	return best != nil
}

// move adds to utilisation the effect of taking f from T0 to topology t.
func (a *assignment) move(f *flow, t agents.Tag, utilisation []float64) {
	for _, u := range a.route(f, agents.Untagged) {
		utilisation[u.arc] -= u.utilisation
	}
	for _, u := range a.route(f, t) {
		utilisation[u.arc] += u.utilisation
	}
}

// tables has each ingress tag its own moved flows. A topology that carries none is left out.
func (a *assignment) tables(ctx context.Context) ([]*agents.Table, error) {
	tables := agents.NewTables(a.g)
	used := make([]bool, len(a.costs))
	used[agents.Untagged] = true
	for _, f := range a.flows {
		if f.topology != agents.Untagged {
			used[f.topology] = true
			paths := shortest.To(a.g, f.Dst, a.costs[f.topology])
			tables[f.Src].Set(agents.Key{In: agents.Local, Dst: f.Dst}, paths.Group(f.Src, agents.Tags(f.topology)))
		}
	}
	for t, costs := range a.costs {
		if !used[t] {
			continue
		}
		if err := shortest.Fill(ctx, a.g, tables, costs, agents.Tag(t)); err != nil {
			return nil, err
		}
	}
	return tables, nil
}
