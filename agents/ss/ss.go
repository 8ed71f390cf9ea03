// Package ss implements SS_LINK and SS_NODE, from sections III to V of Xi and
// Chao, "IP Fast Rerouting for Single-Link/Node Failure Recovery".
package ss

import (
	"context"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/blocks"
	"github.com/faultline-net/faultline/topologies"
)

// Schemes returns ss-link and ss-node.
func Schemes() []agents.Scheme {
	return []agents.Scheme{
		scheme("ss-link", "a backup port for each destination, chosen by incoming port, against link failures",
			agents.AnySingleLink(), (*tree).ssLink),
		scheme("ss-node", "a backup port for each destination, chosen by incoming port, against link and router failures",
			agents.AnySingleFailure(), (*tree).ssNode),
	}
}

func scheme(name, summary string, promise agents.Guarantee, search func(*tree)) agents.Scheme {
	// Packets for a dead router, or for one behind it, may loop.
	promise.LoopFree = func(d topologies.Damage) bool { return d.Size() <= 1 && len(d.Routers) == 0 }
	plan := func(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
		tables := agents.NewTables(g)
		for _, b := range blocks.Split(g) {
			for root := range topologies.RouterID(b.NumRouters()) {
				if err := ctx.Err(); err != nil {
					return nil, err
				}
				t := primaryTree(b.Graph, root)
				search(t)
				install(tables, b, t)
			}
		}
		return &agents.Plan{Tables: tables, Guarantee: promise}, nil
	}
	return agents.Scheme{
		Name: name, Summary: summary, Guarantee: promise.Statement,
		Configure: func(*agents.Options) agents.Planner { return plan },
	}
}

// install writes the forwarding policy of section V-A: a packet leaves by the
// backup port if the primary port is down, or if it came in there.
func install(tables []*agents.Table, b blocks.Block, t *tree) {
	for _, n := range t.order[1:] {
		table, port := tables[b.Whole.Routers[n]], b.Port(t.primary[n])
		primary, backup := agents.Group{{Port: port}}, agents.Group(nil)
		if t.backup[n] != none {
			backup = agents.Group{{Port: b.Port(t.backup[n])}}
		}
		// Only a parent whose backup port leads here ever sends a packet back.
		deflected := t.backup[t.parent(n)] == t.primary[n].Reverse()
		for _, dst := range b.Behind[t.order[0]] {
			table.Set(agents.To(dst), primary, backup)
			if deflected {
				table.Set(agents.Key{In: port, Dst: dst}, backup)
			}
		}
	}
}
