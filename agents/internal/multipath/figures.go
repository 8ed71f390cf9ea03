package multipath

import (
	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/topologies"
)

type mean struct {
	sum float64
	n   int
}

func (m *mean) add(v float64) { m.sum, m.n = m.sum+v, m.n+1 }

func (m *mean) count(yes bool) {
	if m.n++; yes {
		m.sum++
	}
}

func (m *mean) value() float64 { return m.sum / float64(max(m.n, 1)) }

// figures computes the measures of section 4.5.2 of Vo's "Permutation Based
// Routing for Increased Robustness in IP Networks".
func figures(g *topologies.Graph, tables []*agents.Table) agents.Figures {
	unit := make([]topologies.Cost, len(g.Arcs()))
	for i := range unit {
		unit[i] = 1
	}
	var two, efficiency, inflation mean
	for dst := range topologies.RouterID(g.NumRouters()) {
		s := survey{g, tables, dst, make([]int, len(g.Arcs()))}
		fewest := g.DistancesTo(dst, unit)
		for src := range topologies.RouterID(g.NumRouters()) {
			if src != dst && fewest[src] < topologies.Infinite {
				longest, nextHops := s.from(src, agents.Local)
				two.count(nextHops >= 2)
				inflation.add(float64(longest) / float64(fewest[src]))
			}
		}
		for id, l := range g.Links() {
			if fewest[l.A] < topologies.Infinite {
				efficiency.count(s.longest[2*id] > 0 || s.longest[2*id+1] > 0)
			}
		}
	}
	return agents.Figures{TwoNextHops: two.value(), RoutingEfficiency: efficiency.value(), PathInflation: inflation.value()}
}

// survey follows every next hop towards one destination, whatever its preference.
type survey struct {
	g      *topologies.Graph
	tables []*agents.Table
	dst    topologies.RouterID
	// longest counts the links of the longest path that begins with each arc. It
	// stays zero for an arc that no packet can take.
	longest []int
}

func (s survey) from(r topologies.RouterID, in topologies.Port) (longest, nextHops int) {
	action, _ := s.tables[r].Lookup(agents.Key{In: in, Dst: s.dst})
	for _, group := range action.Groups {
		for _, h := range group {
			arc := &s.g.Out(r)[h.Port]
			if s.longest[arc.ID] == 0 {
				rest, _ := s.from(arc.To, arc.ToPort)
				s.longest[arc.ID] = 1 + rest
			}
			longest = max(longest, s.longest[arc.ID])
			nextHops++
		}
	}
	return longest, nextHops
}
