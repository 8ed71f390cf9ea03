package blocks

import (
	"context"
	"fmt"
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/shortest"
	"github.com/faultline-net/faultline/topologies"
)

// Backups is a block with backup configurations: other sets of arc costs, in
// which the packets tagged 1, 2, ... take the shortest paths.
type Backups struct {
	Block
	// Costs[i] belongs to tag i+1.
	Costs [][]topologies.Cost
	// Fallback lists the tags to try, in order, for a packet that has the given tag
	// and finds all its next hops down. It is not called if there are no Costs.
	Fallback func(tag agents.Tag, down []topologies.Arc, exit topologies.RouterID) []agents.Tag
}

// maxEntries keeps the tables within about a gigabyte. A ring needs a
// configuration for each router, so its tables grow with the cube of its size.
const maxEntries = 250_000_000

// Plan makes the tables of g from the backups of all its blocks. A packet loses
// its tag as it crosses into the next block, where it is protected afresh.
func Plan(ctx context.Context, g *topologies.Graph, all []Backups, promise agents.Guarantee) (*agents.Plan, error) {
	plan, entries := &agents.Plan{Tables: agents.NewTables(g), Guarantee: promise}, int64(0)
	for _, b := range all {
		plan.Figures.Configurations = max(plan.Figures.Configurations, len(b.Costs))
		entries += int64(len(b.Costs)) * int64(b.NumRouters()) * int64(g.NumRouters())
	}
	if entries > maxEntries {
		return nil, fmt.Errorf("%d backup configurations of %s take %d table entries, and the limit is %d (try ss-node, which needs none)",
			plan.Figures.Configurations, g.Name(), entries, maxEntries)
	}
	for _, b := range all {
		for exit := range topologies.RouterID(b.NumRouters()) {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			b.route(plan.Tables, exit)
		}
	}
	return plan, nil
}

// route makes the entries for the destinations behind one exit.
func (b Backups) route(tables []*agents.Table, exit topologies.RouterID) {
	paths := []shortest.Paths{shortest.To(b.Graph, exit, nil)}
	stacks := []agents.Stack{{}}
	for i, costs := range b.Costs {
		paths, stacks = append(paths, shortest.To(b.Graph, exit, costs)), append(stacks, agents.Tags(agents.Tag(i+1)))
	}
	next := make([][]topologies.Arc, len(paths))
	// groups is r's action for one tag; onward says that the exit is not the destination.
	groups := func(tag agents.Tag, fallback []agents.Tag, onward bool) []agents.Group {
		action := make([]agents.Group, 0, 1+len(fallback))
		for _, t := range slices.Concat([]agents.Tag{tag}, fallback) {
			var group agents.Group
			for _, arc := range next[t] {
				if t != tag && slices.Contains(next[tag], arc) {
					continue
				}
				hop := agents.Hop{Port: b.Port(arc.ID), Tags: stacks[t]}
				if onward && arc.To == exit {
					hop.Tags = agents.Stack{}
				}
				group = append(group, hop)
			}
			action = append(action, group)
		}
		return action
	}
	for r := range topologies.RouterID(b.NumRouters()) {
		if r == exit {
			continue
		}
		for t := range paths {
			next[t] = paths[t].AppendArcs(next[t][:0], r)
		}
		table := tables[b.Whole.Routers[r]]
		for tag := range agents.Tag(len(paths)) {
			var fallback []agents.Tag
			if len(b.Costs) > 0 {
				fallback = b.Fallback(tag, next[tag], exit)
			}
			key := agents.Key{In: agents.AnyPort, Tag: tag, Dst: b.Whole.Routers[exit]}
			table.Set(key, groups(tag, fallback, false)...)
			if len(b.Behind[exit]) > 1 {
				onward := groups(tag, fallback, true)
				for _, dst := range b.Behind[exit] {
					if dst != key.Dst {
						table.Set(agents.Key{In: agents.AnyPort, Tag: tag, Dst: dst}, onward...)
					}
				}
			}
		}
	}
}
