// Package rrl implements Resilient Routing Layers, from chapter 4 of Kvalbein,
// "Fast network recovery", and from section II-B of Čičić, Kvalbein, Hansen and
// Gjessing, "Resilient Routing Layers and p-Cycles".
package rrl

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/blocks"
	"github.com/faultline-net/faultline/topologies"
)

const (
	linksStatement = "every single link failure that leaves the pair connected, and any links that one layer leaves out"
	nodesStatement = "every single link or router failure that leaves the pair connected, and any that are safe in one layer"
)

// Schemes returns rrl.
func Schemes() []agents.Scheme {
	return []agents.Scheme{{
		Name:      "rrl",
		Summary:   "resilient routing layers: a tag selects a spanning subgraph that leaves out the failure",
		Guarantee: linksStatement,
		Configure: configure,
	}}
}

// method is one way to make layers.
type method struct {
	// make returns count layers for a biconnected graph, or more if it must.
	make func(ctx context.Context, g *topologies.Graph, count int) (layers, error)
	// count is the number of layers in the papers' trials.
	count     int
	statement string
}

var methods = map[string]method{
	"minimum": {minimum, 0, linksStatement},
	"rich":    {rich, 6, linksStatement},
	"sparse":  {sparse, 6, linksStatement},
	"nodes":   {safeNodes, 4, nodesStatement},
}

func configure(o *agents.Options) agents.Planner {
	name := o.Choice("layers", []string{"minimum", "rich", "sparse", "nodes"},
		"few layers, short detours, the most link pairs, or layers that protect routers too")
	count := o.Int("count", 0, 1, 1000, "layers; by default 6 for rich and sparse and 4 for nodes, or more if the topology needs them")
	if name == "minimum" && count > 0 {
		o.Reject(errors.New("layers=minimum finds its own count (leave count out, or use layers=rich)"))
	}
	return func(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
		m := methods[name]
		if count > 0 {
			m.count = count
		}
		var (
			backups []blocks.Backups
			all     cover
			needed  int
		)
		for _, b := range blocks.Split(g) {
			if b.Bridge() {
				backups = append(backups, blocks.Backups{Block: b})
				continue
			}
			ls, err := m.make(ctx, b.Graph, m.count)
			if err != nil {
				return nil, err
			}
			backups = append(backups, blocks.Backups{Block: b, Costs: ls.costs(), Fallback: ls.fallback})
			all, needed = append(all, layered{b.Whole, ls}), max(needed, len(ls))
		}
		if count > 0 && needed > count {
			return nil, fmt.Errorf("count=%d is too few layers to protect %s (use count=%d or more, or leave it out)", count, g.Name(), needed)
		}
		plan, err := blocks.Plan(ctx, g, backups, agents.Guarantee{
			Statement: m.statement,
			Recovers: func(d topologies.Damage, _, _ topologies.RouterID) bool {
				return (name == "nodes" || len(d.Routers) == 0) && all.tolerates(d)
			},
			// A packet only ever moves to a higher layer.
			LoopFree: func(topologies.Damage) bool { return true },
		})
		if share, ok := all.linkPairs(); ok && err == nil {
			plan.Figures.More = []agents.Figure{{Name: "link_pairs_in_one_layer", Value: share}}
		}
		return plan, err
	}
}

// cover is the layers of all blocks but the bridges.
type cover []layered

type layered struct {
	block  topologies.Block
	layers layers
}

// tolerates reports whether each block has a layer in which all its failures are safe.
func (c cover) tolerates(d topologies.Damage) bool {
	return d.Size() <= 1 || !slices.ContainsFunc(c, func(b layered) bool {
		return !slices.ContainsFunc(b.layers, func(l *layer) bool {
			return marked(d.Links, b.block.Links, l.isolated) && marked(d.Routers, b.block.Routers, l.safe)
		})
	})
}

// marked reports whether every failed part that is among a block's parts has its mark.
func marked[ID ~int32](failed, parts []ID, marks []bool) bool {
	return !slices.ContainsFunc(failed, func(id ID) bool {
		i, within := slices.BinarySearch(parts, id)
		return within && !marks[i]
	})
}

// linkPairs is the measure of Kvalbein's table 4.2: the share of the pairs of
// links, both in one block, that some layer leaves out together.
func (c cover) linkPairs() (share float64, ok bool) {
	pairs, together := 0, 0
	for _, b := range c {
		for first := range topologies.LinkID(len(b.block.Links)) {
			without := b.layers.isolating(first)
			for second := range first {
				if pairs++; without.isolates(second) {
					together++
				}
			}
		}
	}
	return float64(together) / float64(max(pairs, 1)), pairs > 0
}
