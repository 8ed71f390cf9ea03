package mrc

import (
	"slices"

	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/weights"
	"github.com/faultline-net/faultline/topologies"
)

// weighted is a set with each configuration's arc costs.
type weighted struct {
	*set
	costs [][]topologies.Cost
}

// withWeights gives arc a of configuration i the weight at i × arcs + a, if it is in the backbone.
func (s *set) withWeights(w []int) weighted {
	out, arcs := weighted{set: s}, len(s.g.Arcs())
	backbone := make([]topologies.Cost, arcs)
	for i := range s.n {
		for a := range backbone {
			backbone[a] = topologies.Cost(w[i*arcs+a])
		}
		out.costs = append(out.costs, s.weigh(i, backbone, weights.MaxWeight*topologies.Cost(s.g.NumRouters())))
	}
	return out
}

// recovered is the traffic that one configuration takes to one exit, under any of
// an objective's failures.
type recovered struct {
	paths *load.Descent
	// parts is sorted by failure.
	parts []part
}

type part struct {
	failure int
	from    topologies.RouterID
	bps     float64
}

// objective is Ψ of equation 6.5, the sum of the costs after some failures, as a
// weights.Objective.
type objective struct {
	*traffic
	weighted
	critical []*failure
	penalty  penalty
	// recovered is indexed by configuration, then exit.
	recovered [][]recovered
	// loads, cost and highest are indexed like critical.
	loads         [][]float64
	cost, highest []float64

	held  []float64
	trial [][]float64
}

func newObjective(t *traffic, s *set, critical []*failure, p penalty) *objective {
	o := &objective{
		traffic: t, weighted: weighted{set: s}, critical: critical, penalty: p, recovered: make([][]recovered, s.n),
		loads: make([][]float64, len(critical)), trial: make([][]float64, len(critical)),
		cost: make([]float64, len(critical)), highest: make([]float64, len(critical)), held: make([]float64, t.g.NumRouters()),
	}
	for i := range o.recovered {
		o.recovered[i] = make([]recovered, t.g.NumRouters())
	}
	for k, f := range critical {
		for _, st := range f.stranded {
			down := t.g.Arcs()[st.down]
			r := &o.recovered[s.recovery(down, st.exit)][st.exit]
			r.parts = append(r.parts, part{k, down.From, st.bps})
		}
	}
	return o
}

// send adds r's traffic, times sign, to the loads of its failures.
func (o *objective) send(r *recovered, paths *load.Descent, sign float64, loads [][]float64) {
	for i, p := range r.parts {
		o.held[p.from] += sign * p.bps
		if i+1 < len(r.parts) && r.parts[i+1].failure == p.failure {
			continue
		}
		// Recovered traffic meets the failure again only if its exit is dead.
		var down []topologies.ArcID
		if f := o.critical[p.failure]; f.dead == paths.Dst {
			down = f.down
		}
		paths.SendAround(down, o.held, loads[p.failure], nil)
		o.budget.Spend(len(o.capacity), sendPrice)
	}
}

// adopt routes the recovered traffic under the costs, and returns Ψ.
func (o *objective) adopt(costs [][]topologies.Cost) (sum float64) {
	for k, f := range o.critical {
		o.loads[k] = append(o.loads[k][:0], f.untagged...)
	}
	for i, byExit := range o.recovered {
		same := o.costs != nil && slices.Equal(o.costs[i], costs[i])
		for exit := range byExit {
			if r := &byExit[exit]; len(r.parts) > 0 {
				if !same {
					r.paths = o.pathsTo(topologies.RouterID(exit), costs[i])
				}
				o.send(r, r.paths, 1, o.loads)
			}
		}
	}
	o.costs = costs
	for k := range o.critical {
		o.cost[k], o.highest[k] = o.judge(o.loads[k], o.penalty)
		sum += o.cost[k]
	}
	return sum
}

func (o *objective) Reset(w []int) float64 { return o.adopt(o.withWeights(w).costs) }

// Try routes again only the traffic whose shortest paths the change can alter.
func (o *objective) Try(index, weight int) (sum float64) {
	g := o.set.g
	i, arc := index/len(g.Arcs()), g.Arcs()[index%len(g.Arcs())]
	costs := slices.Clone(o.costs[i])
	costs[arc.ID] = topologies.Cost(weight)
	for k := range o.trial {
		o.trial[k] = o.trial[k][:0]
	}
	for exit := range o.recovered[i] {
		r := &o.recovered[i][exit]
		if len(r.parts) == 0 || !r.paths.Affected(arc, o.costs[i][arc.ID], costs[arc.ID]) {
			continue
		}
		for _, p := range r.parts {
			if len(o.trial[p.failure]) == 0 {
				o.trial[p.failure] = append(o.trial[p.failure], o.loads[p.failure]...)
			}
		}
		o.send(r, r.paths, -1, o.trial)
		o.send(r, o.pathsTo(topologies.RouterID(exit), costs), 1, o.trial)
	}
	for k, cost := range o.cost {
		if len(o.trial[k]) > 0 {
			cost, _ = o.judge(o.trial[k], o.penalty)
		}
		sum += cost
	}
	return sum
}
