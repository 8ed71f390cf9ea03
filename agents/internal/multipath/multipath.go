// Package multipath makes a plan of a routing without cycles: what it promises,
// and Vo's measures of it.
package multipath

import (
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/topologies"
)

// Statement is the Guarantee in words.
const Statement = "no loop under any failures; recovery if every router that the flow can be turned to keeps a live next hop"

// Plan completes untagged tables in which no chain of next hops crosses an arc twice.
func Plan(g *topologies.Graph, tables []*agents.Table) *agents.Plan {
	return &agents.Plan{Tables: tables, Guarantee: guarantee(g, tables), Figures: figures(g, tables)}
}

// With no cycle, a packet that always finds a live next hop must arrive. The
// promise holds whichever backup a router picks once its first group is dead, so
// a protocol may reorder the backups as it likes.
func guarantee(g *topologies.Graph, tables []*agents.Table) agents.Guarantee {
	return agents.Guarantee{
		Statement: Statement,
		LoopFree:  func(topologies.Damage) bool { return true },
		Recovers: func(d topologies.Damage, src, dst topologies.RouterID) bool {
			f := flow{g, tables, d, dst, map[topologies.ArcID]bool{}}
			return !f.stranded(src, agents.Local)
		},
	}
}

type flow struct {
	g      *topologies.Graph
	tables []*agents.Table
	damage topologies.Damage
	dst    topologies.RouterID
	seen   map[topologies.ArcID]bool
}

// stranded reports whether a packet at r can come to a router with no live next hop.
func (f flow) stranded(r topologies.RouterID, in topologies.Port) bool {
	if r == f.dst {
		return false
	}
	action, _ := f.tables[r].Lookup(agents.Key{In: in, Dst: f.dst})
	live := false
	for i, group := range action.Groups {
		if i == 1 && live {
			break
		}
		for _, h := range group {
			arc := &f.g.Out(r)[h.Port]
			if slices.Contains(f.damage.Links, arc.Link) || f.damage.Dead(arc.To) {
				continue
			}
			live = true
			if !f.seen[arc.ID] {
				f.seen[arc.ID] = true
				if f.stranded(arc.To, arc.ToPort) {
					return true
				}
			}
		}
	}
	return !live
}
