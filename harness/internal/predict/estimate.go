package predict

import (
	"math/rand/v2"
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

// samples is how many flows, and how many trials, an estimate looks at.
const samples = 1000

// Listing is the size of what the trials will list.
type Listing struct {
	// Flows counts the affected flows of all the trials, and Hops the links on their paths.
	Flows, Hops int64
}

// EstimateListing works from a sample, so it is quick however large the sweep.
func EstimateListing(g *topologies.Graph, plan *agents.Plan, flows []network.Pair, trials []fault.Trial) Listing {
	someFlows := sample(flows)
	someTrials := sample(trials)
	if len(someFlows) == 0 || len(someTrials) == 0 {
		return Listing{}
	}
	touched := make([][]topologies.LinkID, len(someTrials))
	for i, t := range someTrials {
		touched[i] = linksOf(g, t.Touched().Damage())
	}
	intact := model.New(g, plan, topologies.Damage{})
	explorer := intact.Explorer()
	crossed := make([]bool, g.NumLinks())
	isCrossed := func(link topologies.LinkID) bool { return crossed[link] }
	var affected, hops float64
	for _, f := range someFlows {
		clear(crossed)
		explorer.Steps(f.Src, f.Dst, func(s model.Step) bool {
			crossed[s.Arc.Link()] = true
			return false
		})
		_, path := intact.Walk(f.Src, f.Dst)
		for _, links := range touched {
			if slices.ContainsFunc(links, isCrossed) {
				affected++
				hops += float64(len(path))
			}
		}
	}
	scale := float64(len(flows)) / float64(len(someFlows)) * float64(len(trials)) / float64(len(someTrials))
	return Listing{Flows: int64(affected * scale), Hops: int64(hops * scale)}
}

// sample returns all the items if they are few, and else the same random ones every time.
func sample[T any](items []T) []T {
	if len(items) <= samples {
		return items
	}
	random := rand.New(rand.NewPCG(1, 0))
	chosen := make([]T, samples)
	for i := range chosen {
		chosen[i] = items[random.IntN(len(items))]
	}
	return chosen
}

func linksOf(g *topologies.Graph, d topologies.Damage) []topologies.LinkID {
	links := slices.Clone(d.Links)
	for _, r := range d.Routers {
		for _, arc := range g.Out(r) {
			links = append(links, arc.Link)
		}
	}
	return links
}
