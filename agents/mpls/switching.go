package mpls

import (
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/flood"
	"github.com/faultline-net/faultline/topologies"
)

// headEnd is what a router needs to switch the paths that start at it.
type headEnd struct {
	// table has every pair on its working path.
	table *agents.Table
	pairs []protectedPair
}

type protectedPair struct {
	tail    topologies.RouterID
	working path
	standby agents.Hop
}

// broken lists the pairs whose working path crosses a link that is down.
func (h headEnd) broken(down []bool) []*protectedPair {
	var pairs []*protectedPair
	for i, p := range h.pairs {
		if slices.ContainsFunc(p.working, func(a topologies.ArcID) bool { return down[a.Link()] }) {
			pairs = append(pairs, &h.pairs[i])
		}
	}
	return pairs
}

// switched returns the table that has those pairs on their backups.
func (h headEnd) switched(pairs []*protectedPair) *agents.Table {
	if len(pairs) == 0 {
		return h.table
	}
	table := h.table.Clone()
	for _, p := range pairs {
		table.Set(agents.To(p.tail), agents.Group{p.standby})
	}
	return table
}

// switching is the signalling of 1:1 protection. The routers next to a failure flood
// a fault message, and a head end uses a backup for as long as it knows the working
// path to be broken.
//
// A partition does not change the settled tables. The first break in a working path
// is always on the head end's side, so the head end hears of it.
func switching(g *topologies.Graph, ends []headEnd) *agents.Signalling {
	return &agents.Signalling{
		Start: func(host agents.Host) agents.Protocol {
			end := ends[host.Self()]
			var onBackup []*protectedPair
			return flood.New(host, g, 0, func(down []topologies.LinkID) {
				if broken := end.broken(g.DownLinks(topologies.Damage{Links: down})); !slices.Equal(broken, onBackup) {
					onBackup = broken
					host.Install(end.switched(broken))
				}
			})
		},
		Settled: func(d topologies.Damage) []*agents.Table {
			tables, down := make([]*agents.Table, len(ends)), g.DownLinks(d)
			for r, end := range ends {
				tables[r] = end.switched(end.broken(down))
			}
			return tables
		},
		SettleTime: flood.Bound(g, 0) + flood.InstallBound(g, g.NumRouters()),
	}
}
