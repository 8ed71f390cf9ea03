package permutation

import (
	"slices"

	"github.com/faultline-net/faultline/topologies"
)

// mostNextHops is Select of section 4.2.
func mostNextHops(p *Partial, candidates []topologies.RouterID) topologies.RouterID {
	if best := p.mostConnected(candidates); p.NextHops(best) > 1 {
		return best
	}
	return mostHelpful(p, candidates)
}

// mostHelpful breaks a tie that the thesis leaves to chance: it takes
// the one that gives the most others a second next hop, and only then the highest
// ID. By ID alone, coverage depends on how the routers happen to be numbered.
func mostHelpful(p *Partial, routers []topologies.RouterID) topologies.RouterID {
	best, most := routers[0], 0
	for _, r := range routers {
		helped := 0
		for _, v := range p.upstream[r] {
			if !p.placed(v) && p.c[v] == 1 {
				helped++
			}
		}
		if helped > most || (helped == most && r > best) {
			best, most = r, helped
		}
	}
	return best
}

// subdomain returns the candidates that have the most next hops, by rising ID.
func subdomain(p *Partial, candidates []topologies.RouterID) []topologies.RouterID {
	most := p.c[p.mostConnected(candidates)]
	var best []topologies.RouterID
	for _, r := range candidates {
		if p.c[r] == most {
			best = append(best, r)
		}
	}
	slices.Sort(best)
	return best
}

// clearOfLast keeps the routers with the greatest Δ: the number of next hops that
// would outlive the router placed last.
func clearOfLast(p *Partial, routers []topologies.RouterID) []topologies.RouterID {
	var best []topologies.RouterID
	most := 0
	for _, r := range routers {
		delta := p.NextHops(r) - len(p.g.Between(r, p.last()))
		if delta > most {
			best, most = best[:0], delta
		}
		if delta == most {
			best = append(best, r)
		}
	}
	return best
}

// nodeProtecting is newSelect of section 4.6. When every candidate has a single
// next hop it starts a second branch instead of lengthening the last one.
func nodeProtecting(p *Partial, candidates []topologies.RouterID) topologies.RouterID {
	best := p.mostConnected(candidates)
	if p.NextHops(best) > 1 {
		return best
	}
	return mostHelpful(p, clearOfLast(p, candidates))
}

// jokers is the Select of section 5.3 for one destination. It remembers its
// choices, so it suits only a search that never backtracks.
type jokers struct {
	protectNodes bool
	// partner maps each end of a joker link to the other.
	partner map[topologies.RouterID]topologies.RouterID
}

func (j jokers) choose(p *Partial, candidates []topologies.RouterID) topologies.RouterID {
	if second, ok := j.partner[p.last()]; ok && !p.Placed(second) {
		return second
	}
	best := subdomain(p, candidates)
	firsts := best
	if j.protectNodes {
		firsts = clearOfLast(p, best) // section 5.6.2
	}
	v1, v2, found := findJokerSet(p.g, firsts, best)
	if !found {
		return mostHelpful(p, firsts)
	}
	j.partner[v1], j.partner[v2] = v2, v1
	return v1
}

// findJokerSet returns the neighbours, one from each sorted list, whose IDs have
// the highest sum. Under ShortestPathsFirst no shortest path joins two
// candidates, so JNHOR-SP needs no further test.
func findJokerSet(g *topologies.Graph, firsts, seconds []topologies.RouterID) (v1, v2 topologies.RouterID, found bool) {
	for _, r := range firsts {
		for _, arc := range g.Out(r) {
			if _, ok := slices.BinarySearch(seconds, arc.To); ok && r+arc.To >= v1+v2 {
				v1, v2, found = r, arc.To, true
			}
		}
	}
	return v1, v2, found
}
