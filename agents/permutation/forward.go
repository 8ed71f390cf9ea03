package permutation

import (
	"cmp"
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/multipath"
	"github.com/faultline-net/faultline/topologies"
)

// planEach makes a plan from the entries that route adds for each destination.
func planEach(g *topologies.Graph, route func([]*agents.Table, topologies.RouterID) error) (*agents.Plan, error) {
	tables := agents.NewTables(g)
	for dst := range topologies.RouterID(g.NumRouters()) {
		if err := route(tables, dst); err != nil {
			return nil, err
		}
	}
	return multipath.Plan(g, tables), nil
}

// nextHop is a port, and the length of the best path that the routing has by it.
type nextHop struct {
	port   topologies.Port
	length topologies.Cost
}

func shorterFirst(a, b nextHop) int {
	return cmp.Or(cmp.Compare(a.length, b.length), cmp.Compare(a.port, b.port))
}

// groups keeps the first k hops, or all if k is zero, and makes a group of each
// run of equal length.
func groups(hops []nextHop, k int) []agents.Group {
	if k > 0 {
		hops = hops[:min(k, len(hops))]
	}
	flat, all := make(agents.Group, len(hops)), make([]agents.Group, 0, len(hops))
	start := 0
	for i, h := range hops {
		flat[i].Port = h.port
		if i+1 == len(hops) || hops[i+1].length != h.length {
			all, start = append(all, flat[start:i+1]), i+1
		}
	}
	return all
}

// forward adds the entries for one permutation, by the forwarding rule of
// definition 5.4. With no joker links that is the greedy rule of section 3.1.2.
func forward(g *topologies.Graph, tables []*agents.Table, order []topologies.RouterID, partner map[topologies.RouterID]topologies.RouterID, k int) {
	dst := order[0]
	length := slices.Repeat([]topologies.Cost{topologies.Infinite}, g.NumRouters())
	length[dst] = 0
	var primary, joker []nextHop
	for _, r := range order[1:] {
		primary, joker = primary[:0], joker[:0]
		other, paired := partner[r]
		for _, arc := range g.Out(r) {
			switch {
			case paired && arc.To == other:
				// Longer than any path, since a joker link is the last resort.
				joker = append(joker, nextHop{arc.Port, topologies.Infinite + arc.Cost})
			case length[arc.To] < topologies.Infinite:
				primary = append(primary, nextHop{arc.Port, arc.Cost + length[arc.To]})
			}
		}
		slices.SortFunc(primary, shorterFirst)
		slices.SortFunc(joker, shorterFirst)
		length[r] = primary[0].length
		tables[r].Set(agents.To(dst), groups(append(primary, joker...), k)...)
		if k > 0 && len(primary) >= k {
			continue // the limit left no joker link to turn back on
		}
		// Of parallel joker links, a packet that came by one may leave by none.
		for _, h := range joker {
			tables[r].Set(agents.Key{In: h.port, Dst: dst}, groups(primary, k)...)
		}
	}
}
