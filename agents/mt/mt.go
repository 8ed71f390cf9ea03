// Package mt balances load by multi-topology routing, after chapter 7 of
// Kvalbein's "Fast network recovery". A packet's tag names its topology.
package mt

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/topologies"
)

const (
	usualTopologies = 5
	// maxTopologies is the number of DSCP values besides zero.
	maxTopologies = 63
)

// Schemes returns mt-global and mt-local.
func Schemes() []agents.Scheme {
	return []agents.Scheme{{
		Name:      "mt-global",
		Summary:   "moves whole flows to topologies that avoid the busiest links",
		Guarantee: globalGuarantee,
		Configure: func(o *agents.Options) agents.Planner {
			return global{
				layout:     readLayout(o),
				iterations: o.Int("iterations", 10_000, 0, math.MaxInt32, "the most flows to move"),
				budget:     o.Duration("budget", time.Minute, "work, in nominal time, after which no more flows are moved; 0 for no limit"),
			}.plan
		},
	}, {
		Name:      "mt-local",
		Summary:   "moves packets at a filling queue to a topology that avoids its link",
		Guarantee: localGuarantee,
		Configure: configureLocal,
	}}
}

// layout says how to build the alternate topologies.
type layout struct {
	count int // 0 for as many as it takes
	seed  int
}

func readLayout(o *agents.Options) layout {
	return layout{
		count: o.Int("topologies", 0, 1, maxTopologies, "alternate topologies; by default 5, or more if some link needs it"),
		seed:  o.Int("seed", 1, 0, math.MaxInt32, "seeds the order in which links are removed"),
	}
}

// alternates is the topologies T0 to Tn of section 7.3.1, indexed by tag.
type alternates struct {
	costs [][]topologies.Cost
	// without is T(l) for each link, or Untagged if every topology has the link.
	without []agents.Tag
	// stranded lists the links that every topology has though they are no bridges.
	stranded []topologies.LinkID
}

// build removes each link from the next topology in turn that stays connected without it.
func (l layout) build(ctx context.Context, g *topologies.Graph) (alternates, error) {
	count, most := l.count, l.count
	if count == 0 {
		count, most = usualTopologies, maxTopologies
	}
	spares := func(removed []topologies.LinkID, id topologies.LinkID) bool {
		component := g.Components(topologies.Damage{Links: append(slices.Clip(removed), id)})
		return component[g.Links()[id].A] == component[g.Links()[id].B]
	}
	alt := alternates{without: make([]agents.Tag, g.NumLinks())}
	removed := make([][]topologies.LinkID, count)
	for turn, link := range rand.New(rand.NewPCG(uint64(l.seed), 0)).Perm(g.NumLinks()) {
		if err := ctx.Err(); err != nil {
			return alternates{}, err
		}
		id := topologies.LinkID(link)
		if !spares(nil, id) {
			continue
		}
		home := -1
		for k := 0; k < len(removed) && home < 0; k++ {
			if i := (turn + k) % len(removed); spares(removed[i], id) {
				home = i
			}
		}
		if home < 0 && len(removed) < most {
			home, removed = len(removed), append(removed, nil)
		}
		if home < 0 {
			alt.stranded = append(alt.stranded, id)
			continue
		}
		removed[home] = append(removed[home], id)
	}
	alt.costs = append(alt.costs, g.Costs())
	for _, links := range removed {
		if len(links) == 0 {
			continue
		}
		for _, id := range links {
			alt.without[id] = agents.Tag(len(alt.costs))
		}
		alt.costs = append(alt.costs, g.CostsWithout(topologies.Damage{Links: links}))
	}
	return alt, nil
}

func (a alternates) figures(more ...agents.Figure) agents.Figures {
	return agents.Figures{
		Configurations: len(a.costs) - 1,
		More:           append(more, agents.Figure{Name: "links_without_topology", Value: float64(len(a.stranded))}),
	}
}

// neverLoops holds because every topology routes along shortest paths, and no
// packet leaves an alternate one.
func neverLoops(topologies.Damage) bool { return true }
