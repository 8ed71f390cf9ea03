package reconverge

import (
	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/flood"
	"github.com/faultline-net/faultline/topologies"
)

// router is one router's process, apart from flooding.
type router struct {
	*network
	host agents.Host
	// known is the damage as flooding has reported it.
	known topologies.Damage
	// due says that the SPF timer runs. News does not restart it.
	due bool
	// computed holds the tables that wait to be installed, oldest first.
	computed []*agents.Table
}

func (n *network) start(host agents.Host) agents.Protocol {
	r := &router{network: n, host: host}
	return flood.New(host, n.g, n.flood, r.hear)
}

func (r *router) hear(down []topologies.LinkID) {
	r.known.Links = down
	if !r.due {
		r.due = true
		r.host.After(r.spf, r.compute)
	}
}

func (r *router) compute() {
	r.due = false
	// Late timers may swap places, so each takes the oldest table, not its own.
	r.host.After(r.install, func() {
		table := r.computed[0]
		r.computed = r.computed[1:]
		r.host.Install(table)
	})
	r.computed = append(r.computed, r.table(r.host.Self(), r.known))
}

// table is settled(d)[self], at the cost of one search for each neighbour and not
// one for each destination.
func (n *network) table(self topologies.RouterID, d topologies.Damage) *agents.Table {
	if !n.touched(d)(self) {
		return n.intact[self]
	}
	costs := n.g.CostsWithout(d)
	own, groups := n.g.DistancesFrom(self, costs), make([]agents.Group, n.g.NumRouters())
	for _, arc := range n.g.Out(self) {
		if costs[arc.ID] != own[arc.To] || own[arc.To] == topologies.Infinite {
			continue
		}
		for dst, onward := range n.g.DistancesFrom(arc.To, costs) {
			if costs[arc.ID]+onward == own[dst] {
				groups[dst] = append(groups[dst], agents.Hop{Port: arc.Port})
			}
		}
	}
	table := n.tagged[self].Clone()
	for dst, group := range groups {
		if len(group) > 0 {
			table.Set(agents.To(topologies.RouterID(dst)), group)
		}
	}
	return table
}
