package mpls

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/lsp"
	"github.com/faultline-net/faultline/topologies"
)

// maxEntries keeps the tables within a few gigabytes. Path protection has state for
// every pair on every router along its paths.
const maxEntries = 5_000_000

// protectPaths plans 1:1, 1+1 and reverse, which give each pair two disjoint paths.
func (s settings) protectPaths(ctx context.Context, g *topologies.Graph, p *agents.Plan, c *capacity) error {
	n := topologies.RouterID(g.NumRouters())
	labels, blocks := lsp.New(g, p.Tables), findBlocks(g)
	ends := make([]headEnd, n)
	for head := range n {
		if err := cmp.Or(ctx.Err(), s.checkSize(p.Tables)); err != nil {
			return err
		}
		ends[head].table = p.Tables[head]
		pairs := newSuurballe(g, blocks, head, s.routerDisjoint)
		for tail := range n {
			working, backup := pairs.pair(tail)
			if working == nil {
				continue
			}
			s.reserve(c, blocks, working, backup, c.demand(head, tail))
			key := agents.To(tail)
			switch {
			case slices.Equal(working, backup):
				p.Tables[head].Set(key, agents.Group{labels.Lay(working)})
			case s.protection == reverse:
				p.Tables[head].Set(key, layReverse(g, p.Tables, labels, blocks, working, backup)...)
			case s.protection == onePlusOne:
				p.Tables[head].SetAction(key, layBoth(labels, blocks, working, backup, tail))
			default:
				standby := labels.Lay(backup)
				p.Tables[head].Set(key, agents.Group{labels.Lay(working)}, agents.Group{standby})
				ends[head].pairs = append(ends[head].pairs, protectedPair{tail, working, standby})
			}
		}
	}
	if s.protection == oneToOne {
		p.Signalling = switching(g, ends)
	}
	return nil
}

// checkSize refuses tables that have outgrown their limit.
func (s settings) checkSize(tables []*agents.Table) error {
	entries := 0
	for _, t := range tables {
		entries += t.Len()
	}
	if entries > s.maxEntries {
		return fmt.Errorf("protection=%s needs more than %d table entries for %d routers (protection=facility needs far fewer)",
			s.protection, s.maxEntries, len(tables))
	}
	return nil
}

// layBoth lays the two paths of 1+1. Where they share a bridge, two copies with the
// same labels would look like a loop. The second copy then carries one more label,
// for which the tail has no entry and so delivers it.
func layBoth(labels *lsp.Labels, b blocks, working, backup path, tail topologies.RouterID) agents.Action {
	inner := agents.Untagged
	if slices.ContainsFunc(backup, b.isBridge) {
		inner = labels.Allocate(tail)
	}
	return agents.Action{Groups: []agents.Group{{labels.Lay(working)}, {labels.Tunnel(backup, inner)}}, Replicate: true}
}

// layReverse lays a working path on which each router can turn packets back to the
// head end, where they go on by the backup. It returns the head end's groups.
func layReverse(g *topologies.Graph, tables []*agents.Table, labels *lsp.Labels, b blocks, working, backup path) []agents.Group {
	// escapes[i] is the way out when working[i] is down. A bridge has none.
	escapes := make([]agents.Group, len(working))
	arc, label := backup[0], labels.Lay(backup).Tags.Top()
	for i := range lastProtected(b, working) + 1 {
		if i > 0 {
			arc, label = working[i-1].Reverse(), labels.Swap(arc, label)
		}
		if !b.isBridge(working[i]) {
			escapes[i] = agents.Group{labels.Hop(arc, label)}
		}
	}
	out := agents.Untagged
	for i := len(working) - 1; i > 0; i-- {
		r := g.Arcs()[working[i]].From
		in := labels.Allocate(r)
		tables[r].Set(lsp.Key(in), agents.Group{labels.Hop(working[i], out)}, escapes[i])
		out = in
	}
	return []agents.Group{{labels.Hop(working[0], out)}, escapes[0]}
}

// lastProtected returns the index of the last working arc that the backup avoids.
func lastProtected(b blocks, working path) int {
	i := len(working) - 1
	for i >= 0 && b.isBridge(working[i]) {
		i--
	}
	return i
}

// reserve books the capacity of one pair.
func (s settings) reserve(c *capacity, b blocks, working, backup path, rate float64) {
	c.working += rate * float64(len(working))
	last := lastProtected(b, working)
	if last < 0 {
		return
	}
	// spare returns the arcs that need backup capacity when working[i] is down.
	spare := func(int) path { return backup }
	switch s.protection {
	case oneToOne:
		// The working path's own reservation serves on a bridge.
		own := slices.DeleteFunc(slices.Clone(backup), b.isBridge)
		spare = func(int) path { return own }
	case reverse:
		// Here it serves only beyond the failure. A packet that is turned back crosses
		// the bridges before the failure again.
		spare = func(i int) path {
			onward := slices.DeleteFunc(slices.Clone(backup), func(a topologies.ArcID) bool {
				return b.isBridge(a) && slices.Contains(working[i:], a)
			})
			return append(onward, lsp.Reversed(working[:i])...)
		}
	}
	c.dedicated += rate * float64(len(spare(last)))
	arcs := c.g.Arcs()
	for i, id := range working {
		if b.isBridge(id) {
			continue
		}
		way, next := spare(i), arcs[id].To
		c.onLinkFailure(id.Link(), way, rate)
		if s.routerDisjoint && !slices.ContainsFunc(backup, func(a topologies.ArcID) bool { return arcs[a].To == next }) {
			c.onRouterFailure(next, way, rate)
		}
	}
}
