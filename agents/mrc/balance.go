package mrc

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/weights"
	"github.com/faultline-net/faultline/internal/work"
	"github.com/faultline-net/faultline/topologies"
)

const (
	// The size of the critical set, the iterations for each configuration and the
	// patience are those of section 6.3.1.
	criticalFailures = 20
	iterations       = 20
	patience         = 10
	// maxSets is how many sets a small block tries, and effort what a larger one
	// may spend, in weights tried times routers times arcs.
	maxSets = 8
	effort  = 400_000_000
)

// rounds holds the penalty of each search on a set, before which the critical
// failures are picked afresh.
var rounds = [...]penalty{load.ArcCost, load.ArcCost, peak}

// search fits the configurations of a graph's blocks to the demands (section 6.2).
type search struct {
	seed   uint64
	budget *work.Budget
	// cutOff is set once some step has been left out for want of budget.
	cutOff bool
}

// mustStop is asked before each step.
func (s *search) mustStop() bool {
	s.cutOff = s.budget.Exhausted()
	return s.cutOff
}

// rated is a candidate with its loads over every single failure.
type rated struct {
	weighted
	highest, cost float64
	// critical lists the failures that cost most.
	critical []*failure
}

func (t *traffic) rate(w weighted, p penalty) rated {
	all, rank := make([]*failure, len(t.failures)), make([]int, len(t.failures))
	for k := range all {
		all[k], rank[k] = &t.failures[k], k
	}
	o := newObjective(t, w.set, all, p)
	r := rated{weighted: w, cost: o.adopt(w.costs)}
	r.highest = slices.Max(o.highest)
	slices.SortStableFunc(rank, func(a, b int) int { return cmp.Compare(o.cost[b], o.cost[a]) })
	for _, k := range rank[:min(criticalFailures, len(rank))] {
		r.critical = append(r.critical, all[k])
	}
	return r
}

func (r rated) beats(other rated) bool {
	return weights.Lower(r.highest, other.highest) || (!weights.Lower(other.highest, r.highest) && weights.Lower(r.cost, other.cost))
}

// balance returns the candidate with the lowest worst-case utilisation, which is
// plain unless the search finds a better one.
func (s *search) balance(ctx context.Context, t *traffic, plain weighted) (weighted, error) {
	if s.mustStop() {
		return plain, nil
	}
	t.budget = s.budget
	if err := t.fail(ctx); err != nil {
		return weighted{}, err
	}
	best, random := t.rate(plain, peak), rand.New(rand.NewPCG(s.seed, 6))
	arcs := len(t.g.Arcs())
	tries := effort / (t.g.NumRouters() * arcs) / (len(rounds) * iterations * plain.n) // in an iteration, over all sets
	sets := t.byPotential(plain.n, min(max(tries/arcs, 1), maxSets), random)
	if len(sets) == 0 || tries >= arcs {
		sets = append(sets, plain.set)
	}
	for k, set := range sets {
		w := slices.Repeat([]int{weights.MaxWeight / 2}, set.n*arcs)
		for round, p := range rounds {
			if s.mustStop() {
				return best.weighted, nil
			}
			critical := t.rate(set.withWeights(w), p).critical
			groups := set.tunable(t, critical)
			found, err := weights.Search{
				Seed: random.Uint64(), MaxWeight: weights.MaxWeight, Iterations: iterations * len(groups), Patience: patience,
				Groups: groups, Sample: max(tries, 8), Budget: s.budget,
			}.Run(ctx, newObjective(t, set, critical, p), w)
			if err != nil {
				return weighted{}, err
			}
			w = found.Weights
			s.cutOff = found.CutOff
			if tuned := t.rate(set.withWeights(w), peak); tuned.beats(best) {
				best = tuned
			}
			agents.Progress(ctx, fmt.Sprintf("backup weights: search %d of %d on %d routers, worst load %.1f%%",
				k*len(rounds)+round+1, len(sets)*len(rounds), t.g.NumRouters(), 100*best.highest))
		}
	}
	return best.weighted, nil
}

// tunable lists the indexes of the backbone's weights, for each configuration that
// recovers some traffic from the failures.
func (s *set) tunable(t *traffic, failures []*failure) [][]int {
	groups := make([][]int, s.n)
	for _, f := range failures {
		for _, st := range f.stranded {
			i := s.recovery(t.g.Arcs()[st.down], st.exit)
			if groups[i] != nil {
				continue
			}
			for _, arc := range s.g.Arcs() {
				if s.backbone(i, arc) {
					groups[i] = append(groups[i], i*len(s.g.Arcs())+int(arc.ID))
				}
			}
		}
	}
	return slices.DeleteFunc(groups, func(group []int) bool { return group == nil })
}

// byPotential returns up to most sets of n configurations, by algorithm 6.1. The
// first isolates the routers in order of potential. The others keep the tentative
// configurations but draw the order, which decides the links that stay restricted.
func (t *traffic) byPotential(n, most int, random *rand.Rand) []*set {
	potential, total := make([]float64, t.g.NumRouters()), 0.0
	for _, arc := range t.g.Arcs() {
		potential[arc.From] += t.normal[arc.ID]
		potential[arc.To] += t.normal[arc.ID]
		total += 2 * t.normal[arc.ID]
	}
	if total == 0 {
		return nil
	}
	queue := routers(t.g)
	slices.SortStableFunc(queue, func(u, v topologies.RouterID) int { return cmp.Compare(potential[u], potential[v]) })
	tentative, below := make([]int, len(queue)), 0.0
	for _, u := range queue {
		tentative[u] = min(int((below+potential[u]/2)/total*float64(n)), n-1)
		below += potential[u]
	}
	var sets []*set
	for tried := 0; tried < orders*most && len(sets) < most; tried++ {
		if s := build(t.g, n, queue, func(u topologies.RouterID) int { return tentative[u] }); s != nil {
			sets = append(sets, s)
		}
		random.Shuffle(len(queue), func(i, j int) { queue[i], queue[j] = queue[j], queue[i] })
	}
	return sets
}
