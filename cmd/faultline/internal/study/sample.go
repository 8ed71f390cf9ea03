package study

import (
	"math/rand/v2"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/topologies"
)

// Each use of the seed has a stream of its own, so that one does not shift another.
const (
	tieStream = iota + 1
	flowStream
	trialStream
)

// breakTies leaves each pair of routers one shortest path, by adding under a
// thousandth to each weight. It scales them up first, as a weight has three decimals.
func breakTies(g *topologies.Graph, seed uint64) (*topologies.Graph, error) {
	random := rand.New(rand.NewPCG(seed, tieStream))
	return g.WithLinks(func(_ topologies.LinkID, l *topologies.Link) {
		extra := random.Float64()
		l.Weight = 1000*l.Weight + extra
		l.ReverseWeight = 1000*l.ReverseWeight + extra
	})
}

// sampleFlows draws different connected pairs, or returns all if there are no more than count.
func sampleFlows(g *topologies.Graph, count int, seed uint64) []harness.Flow {
	pairs := connectedPairs(g, rand.New(rand.NewPCG(seed, flowStream)))
	var flows []harness.Flow
	for _, p := range pairs[:min(count, len(pairs))] {
		flows = append(flows, p.flow(g))
	}
	return flows
}

type pair struct{ src, dst topologies.RouterID }

func (p pair) flow(g *topologies.Graph) harness.Flow {
	return harness.Flow{Src: g.RouterName(p.src), Dst: g.RouterName(p.dst)}
}

// connectedPairs lists the ordered pairs that some path joins, shuffled.
func connectedPairs(g *topologies.Graph, random *rand.Rand) []pair {
	component := g.Components(topologies.Damage{})
	var pairs []pair
	for src := range topologies.RouterID(g.NumRouters()) {
		for dst := range topologies.RouterID(g.NumRouters()) {
			if src != dst && component[src] == component[dst] {
				pairs = append(pairs, pair{src, dst})
			}
		}
	}
	random.Shuffle(len(pairs), func(i, j int) { pairs[i], pairs[j] = pairs[j], pairs[i] })
	return pairs
}
