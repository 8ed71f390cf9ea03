package mplste

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/work"
	"github.com/faultline-net/faultline/topologies"
)

// deviation is the flow deviation algorithm of section 3.2.4.
type deviation struct {
	// kleinrock chooses his step in place of Bertsekas and Gallager's.
	kleinrock bool
	// reactive lets the algorithm find new paths.
	reactive   bool
	iterations int
	// gap is how far above the lower bound the objective may stay, as a share of the bound.
	gap    float64
	seed   uint64
	budget *work.Budget
	quiet  bool
}

// outcome is what a run of flow deviation has proved.
type outcome struct {
	iterations int
	// lowerBound is on the objective, and fullest on the highest utilisation.
	lowerBound, fullest float64
}

// run improves r. If the demands do not fit, it leaves alpha above 1 and the
// fullest link as low as it could get it.
func (d deviation) run(ctx context.Context, r *routing) (outcome, error) {
	var out outcome
	rng, best := rand.New(rand.NewPCG(d.seed, 0)), make([]int, len(r.pairs))
	for ; !d.budget.Exhausted(); out.iterations++ {
		if err := ctx.Err(); err != nil {
			return out, err
		}
		bound, fullest := r.survey(d.reactive, best)
		out.fullest = max(out.fullest, fullest)
		objective, most := r.objective(), r.utilisation()
		if r.alpha == 1 {
			out.lowerBound = max(out.lowerBound, bound)
		}
		converged := r.alpha == 1 && objective <= (1+d.gap)*out.lowerBound
		hopeless := out.fullest*headroom >= 1 && most <= 1.02*out.fullest
		if converged || hopeless || out.iterations == d.iterations {
			break
		}
		if !d.quiet && out.iterations%200 == 199 {
			agents.Progress(ctx, fmt.Sprintf("mpls-te: iteration %d of at most %d, busiest link at %.1f%%", out.iterations+1, d.iterations, 100*most))
		}
		if d.kleinrock {
			r.deviateAll(best)
		} else {
			for _, i := range rng.Perm(len(r.pairs)) {
				r.deviate(&r.pairs[i])
			}
		}
		// Step 6. Closing in on the fullest link forces flow off it, but doing so
		// before the flows have settled would leave no room to move them.
		if most := r.utilisation(); r.alpha > 1 {
			alpha := min(r.alpha, 1.05*most)
			if objective-bound < 0.2*objective {
				alpha = min(alpha, (r.alpha+most)/2)
			}
			r.setAlpha(max(alpha, headroom*most))
		}
	}
	return out, nil
}

// deviateAll is Kleinrock's step: every pair moves the same portion of its demand
// to its best route, and a line search finds the portion.
func (r *routing) deviateAll(best []int) {
	delta := make([]float64, len(r.flow))
	for i, p := range r.pairs {
		for _, a := range p.routes[best[i]].path {
			delta[a] += p.Rate
		}
	}
	for a := range delta {
		delta[a] -= r.flow[a]
	}
	// The derivative rises with x, up to infinity where a link fills.
	falling := func(x float64) bool {
		sum := 0.0
		for a, d := range delta {
			if d != 0 {
				_, slope, _ := r.priceAt(topologies.ArcID(a), r.flow[a]+x*d)
				sum += d * slope
			}
		}
		return sum <= 0
	}
	x := 1.0
	if !falling(x) {
		x = 0
		for step := 0.5; step > 1e-12 && step > x/1e4; step /= 2 {
			if falling(x + step) {
				x += step
			}
		}
	}
	for i, p := range r.pairs {
		if p.Rate > 0 {
			for j := range p.routes {
				p.routes[j].share *= 1 - x
			}
			p.routes[best[i]].share += x
		}
	}
	for a, d := range delta {
		r.setFlow(topologies.ArcID(a), r.flow[a]+x*d)
	}
}

// deviate is Bertsekas and Gallager's step for one pair: each route gives the
// cheapest what Newton's method says would make the two cost the same.
func (r *routing) deviate(p *pair) {
	if p.Rate == 0 || len(p.routes) == 1 {
		return
	}
	// A pair that uses maxPaths takes no other until one has emptied.
	full := p.active() >= maxPaths
	i, least := 0, math.Inf(1)
	for j, route := range p.routes {
		if l := route.length(r.slope); l < least && (route.share > 0 || !full) {
			i, least = j, l
		}
	}
	to := &p.routes[i]
	for j := range p.routes {
		from := &p.routes[j]
		if j == i || from.share == 0 {
			continue
		}
		var bufs [2][16]topologies.ArcID
		loses, gains := from.appendExcept(bufs[0][:0], to.path), to.appendExcept(bufs[1][:0], from.path)
		saving := loses.length(r.slope) - gains.length(r.slope)
		if saving <= 0 {
			continue
		}
		share := min(from.share, saving/(loses.length(r.curvature)+gains.length(r.curvature))/p.Rate)
		// Newton's method cannot see the barrier coming, so halve a step that does harm.
		before := loses.length(r.value) + gains.length(r.value)
		for range 30 {
			if flow := share * p.Rate; r.valueWith(loses, -flow)+r.valueWith(gains, flow) <= before+1e-13*math.Abs(before) {
				from.share, to.share = from.share-share, to.share+share
				r.addFlow(loses, -flow)
				r.addFlow(gains, flow)
				break
			}
			share /= 2
		}
	}
}

func (p path) appendExcept(buf, other path) path {
	for _, a := range p {
		if !slices.Contains(other, a) {
			buf = append(buf, a)
		}
	}
	return buf
}

func (r *routing) valueWith(arcs path, more float64) float64 {
	sum := 0.0
	for _, a := range arcs {
		value, _, _ := r.priceAt(a, r.flow[a]+more)
		sum += value
	}
	return sum
}

func (r *routing) addFlow(arcs path, more float64) {
	for _, a := range arcs {
		r.setFlow(a, r.flow[a]+more)
	}
}
