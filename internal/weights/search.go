// Package weights tunes link weights to the demands by Fortz and Thorup's local
// search, as section 6.2.1 of Kvalbein's "Fast network recovery" adapts it.
package weights

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/faultline-net/faultline/internal/work"
)

// Objective is the cost that a Search lowers, as a function of whole weights.
type Objective interface {
	// Reset adopts the weights, which it must not keep, and returns their cost.
	Reset(weights []int) float64
	// Try returns the cost that changing weight i would give, and changes nothing.
	Try(i, weight int) float64
}

// Search is a local search over weights from 1 to MaxWeight. The same settings
// give the same result.
type Search struct {
	Seed       uint64
	MaxWeight  int
	Iterations int
	// Patience is how many iterations may bring no gain before the search jumps
	// by redrawing a tenth of the weights. Zero means that it never jumps.
	Patience int
	// Groups lists the indexes of the weights that may change. Iterations take
	// the groups in turn. Nil means one group of all.
	Groups [][]int
	// Sample, if set, limits an iteration to that many weights of its group.
	Sample int
	// Budget, if set, ends the search with the best weights so far once it is
	// exhausted. It is the objective that spends it.
	Budget *work.Budget
	// Progress, if set, is called ten times or so with the iterations done and the lowest cost.
	Progress func(done int, cost float64)
}

// Found is the best that a Search met, which is never worse than its start.
type Found struct {
	Weights []int
	Cost    float64
	// CutOff says that the budget ran out before the last iteration.
	CutOff bool
}

// Run searches from start. Each iteration tries one random value for each weight
// of a group, and moves to the best of these neighbours unless it is worse or has
// been visited. The objective is left at any weights. The only error is ctx's.
func (s Search) Run(ctx context.Context, objective Objective, start []int) (Found, error) {
	rng := rand.New(rand.NewPCG(s.Seed, 0))
	groups := s.groups(len(start))
	free := slices.Concat(groups...)
	w := slices.Clone(start)
	cost := objective.Reset(w)
	best := Found{Weights: slices.Clone(w), Cost: cost}
	if len(free) == 0 {
		return best, nil
	}
	visited := map[uint64]bool{}
	idle := 0
	for done := 0; done < s.Iterations && !best.CutOff; done++ {
		here := fingerprint(w)
		visited[here] = true
		group := groups[done%len(groups)]
		if s.Sample > 0 && s.Sample < len(group) {
			rng.Shuffle(len(group), func(i, j int) { group[i], group[j] = group[j], group[i] })
			group = group[:s.Sample]
		}
		move, to, lowest, ties := -1, 0, math.Inf(1), 0
		for _, i := range group {
			if err := ctx.Err(); err != nil {
				return Found{}, err
			}
			if s.Budget.Exhausted() {
				best.CutOff = true
				break
			}
			weight := 1 + rng.IntN(s.MaxWeight)
			if visited[here^mix(i, w[i])^mix(i, weight)] {
				continue
			}
			c := objective.Try(i, weight)
			if Lower(c, lowest) {
				lowest, ties = c, 0
			}
			// Drawing among ties lets the search cross a plateau in every direction.
			if !Lower(lowest, c) {
				ties++
				if rng.IntN(ties) == 0 {
					move, to = i, weight
				}
			}
		}
		idle++
		if Lower(lowest, cost) {
			idle = 0
		}
		if s.Patience > 0 && idle >= s.Patience {
			for range (len(free) + 9) / 10 {
				w[free[rng.IntN(len(free))]] = 1 + rng.IntN(s.MaxWeight)
			}
			cost, idle = objective.Reset(w), 0
		} else if move >= 0 && !Lower(cost, lowest) {
			w[move] = to
			cost = objective.Reset(w)
		}
		if Lower(cost, best.Cost) {
			best.Weights, best.Cost = slices.Clone(w), cost
		}
		if s.Progress != nil && (done+1)%max(s.Iterations/10, 1) == 0 {
			s.Progress(done+1, best.Cost)
		}
	}
	return best, nil
}

// groups returns a copy of the groups, for Run to shuffle.
func (s Search) groups(weights int) [][]int {
	if s.Groups == nil {
		all := make([]int, weights)
		for i := range all {
			all[i] = i
		}
		return [][]int{all}
	}
	groups := make([][]int, len(s.Groups))
	for i, group := range s.Groups {
		groups[i] = slices.Clone(group)
	}
	return groups
}

// Lower reports whether cost a is below b by more than rounding can explain.
func Lower(a, b float64) bool { return a+1e-10*math.Abs(a) < b }

// fingerprint hashes weights so that a change of one is cheap to follow.
func fingerprint(weights []int) (sum uint64) {
	for i, w := range weights {
		sum ^= mix(i, w)
	}
	return sum
}

func mix(i, weight int) uint64 { return rand.NewPCG(uint64(i), uint64(weight)).Uint64() }
