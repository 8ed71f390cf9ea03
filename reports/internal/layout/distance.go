package layout

import (
	"cmp"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
)

const (
	// pairBudget bounds the work: a large network is measured from some routers only.
	pairBudget = 150_000
	rounds     = 30
)

// pair is two routers and the hops between them.
type pair struct{ i, j, hops int32 }

// byDistance draws routers as far apart as they are in hops. It takes the pairs
// in random order and corrects each, by less in every round and by less for
// distant pairs: stochastic gradient descent on the drawing's stress.
func byDistance(neighbours [][]int, random *rand.Rand) []complex128 {
	n := len(neighbours)
	var pairs []pair
	farthest := int32(1)
	for _, pivot := range random.Perm(n)[:min(n, max(pairBudget/n, 20))] {
		for j, hops := range hopsFrom(pivot, neighbours) {
			if hops > 1 {
				pairs, farthest = append(pairs, pair{int32(pivot), int32(j), hops}), max(farthest, hops)
			}
		}
	}
	for i := range neighbours {
		for _, j := range neighbours[i] {
			pairs = append(pairs, pair{int32(i), int32(j), 1})
		}
	}

	at := make([]complex128, n)
	for i := range at {
		at[i] = complex(random.Float64(), random.Float64())
	}
	first, last := float64(farthest)*float64(farthest), 0.02
	for round := range rounds {
		step := first * math.Pow(last/first, float64(round)/(rounds-1))
		random.Shuffle(len(pairs), func(a, b int) { pairs[a], pairs[b] = pairs[b], pairs[a] })
		for _, p := range pairs {
			hops := float64(p.hops)
			pull(at, int(p.i), int(p.j), hops, min(step/(hops*hops), 1), random)
		}
	}
	layFlat(at)
	return at
}

// hopsFrom counts the hops to every router. One that cannot be reached is a little beyond the rest.
func hopsFrom(root int, neighbours [][]int) []int32 {
	hops := make([]int32, len(neighbours))
	for queue := []int{root}; len(queue) > 0; queue = queue[1:] {
		for _, j := range neighbours[queue[0]] {
			if hops[j] == 0 && j != root {
				hops[j], queue = hops[queue[0]]+1, append(queue, j)
			}
		}
	}
	beyond := slices.Max(hops) + 2
	for j := range hops {
		if j != root {
			hops[j] = cmp.Or(hops[j], beyond)
		}
	}
	return hops
}

// layFlat turns the drawing so that its long axis is level, as screens are wide.
func layFlat(at []complex128) {
	var centre, moment complex128
	for _, p := range at {
		centre += p / complex(float64(len(at)), 0)
	}
	for _, p := range at {
		moment += (p - centre) * (p - centre)
	}
	for i := range at {
		at[i] *= cmplx.Rect(1, -cmplx.Phase(moment)/2)
	}
}
