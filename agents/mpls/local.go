package mpls

import (
	"cmp"
	"context"
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/lsp"
	"github.com/faultline-net/faultline/agents/internal/shortest"
	"github.com/faultline-net/faultline/topologies"
)

// sinkTree is the working paths to one tail. They are shortest paths, and merge
// where they meet. All three slices are by router.
type sinkTree struct {
	tail topologies.RouterID
	// next is nil at the tail and where there is no path.
	next []*topologies.Arc
	// label is what the router expects on a packet for the tail. It is Untagged at
	// the tail itself.
	label []agents.Tag
	// rate is the traffic that leaves by next.
	rate []float64
}

func newSinkTree(g *topologies.Graph, tail topologies.RouterID, c *capacity) *sinkTree {
	n := g.NumRouters()
	t := &sinkTree{tail, make([]*topologies.Arc, n), make([]agents.Tag, n), make([]float64, n)}
	paths := shortest.To(g, tail, nil)
	var heads []topologies.RouterID
	for r := range topologies.RouterID(n) {
		if i := slices.IndexFunc(g.Out(r), paths.Uses); i >= 0 {
			t.next[r], heads = &g.Out(r)[i], append(heads, r)
		}
	}
	slices.SortStableFunc(heads, func(a, b topologies.RouterID) int { return cmp.Compare(paths.Dist[b], paths.Dist[a]) })
	for _, r := range heads {
		t.rate[r] += c.demand(r, tail)
		t.rate[t.next[r].To] += t.rate[r]
	}
	return t
}

// downstream reports whether the working path from r passes through or ends at m.
func (t *sinkTree) downstream(r, m topologies.RouterID) bool {
	for arc := t.next[r]; arc != nil; arc = t.next[arc.To] {
		if arc.To == m {
			return true
		}
	}
	return false
}

// localRepair finds backups from a point of local repair to a merge point.
type localRepair struct {
	settings
	g *topologies.Graph
	// trees holds the shortest paths from the start of an arc that avoid it.
	trees map[avoided]lsp.Tree
}

// avoided is an arc's link or, with router set, the router at its end.
type avoided struct {
	arc    topologies.ArcID
	router bool
}

func (l *localRepair) around(x avoided) lsp.Tree {
	tree, ok := l.trees[x]
	if !ok {
		arc := l.g.Arcs()[x.arc]
		d := topologies.Damage{Links: []topologies.LinkID{arc.Link}}
		if x.router {
			d.Routers = []topologies.RouterID{arc.To}
		}
		tree = lsp.From(l.g, arc.From, l.g.CostsWithout(d))
		l.trees[x] = tree
	}
	return tree
}

// backup returns the way round a working arc, as far as the merge point, or nil for a
// bridge. It avoids the next router too, if that is asked for and can be done.
func (l *localRepair) backup(t *sinkTree, arc *topologies.Arc) (way path, avoidsRouter bool) {
	x := avoided{arc.ID, true}
	x.router = l.routerDisjoint && arc.To != t.tail && l.around(x).Dist[t.tail] < topologies.Infinite
	switch {
	case l.protection == detour:
		way = l.around(x).Path(t.tail)
		merge := slices.IndexFunc(way, func(a topologies.ArcID) bool { return t.downstream(arc.From, l.g.Arcs()[a].To) })
		return way[:merge+1], x.router
	case x.router:
		return l.around(x).Path(t.next[arc.To].To), true
	default:
		return l.around(x).Path(arc.To), false
	}
}

// protectHops plans detour and facility: the router before a failure repairs it.
func (s settings) protectHops(ctx context.Context, g *topologies.Graph, p *agents.Plan, c *capacity) error {
	labels, repair := lsp.New(g, p.Tables), localRepair{s, g, map[avoided]lsp.Tree{}}
	// A detour swaps its way to the merge point's label. A bypass tunnel is pushed on
	// top of that label, and so serves every path between the same two routers.
	lay := labels.Merge
	if s.protection == facility {
		lay = labels.Tunnel
	}
	for tail := range topologies.RouterID(g.NumRouters()) {
		if err := ctx.Err(); err != nil {
			return err
		}
		t := newSinkTree(g, tail, c)
		for r, arc := range t.next {
			if arc != nil {
				t.label[r] = labels.Allocate(arc.From)
			}
		}
		for r, arc := range t.next {
			if arc == nil {
				continue
			}
			groups := []agents.Group{{labels.Hop(arc.ID, t.label[arc.To])}}
			c.working += t.rate[r]
			if way, avoidsRouter := repair.backup(t, arc); way != nil {
				groups = append(groups, agents.Group{lay(way, t.label[g.Arcs()[way[len(way)-1]].To])})
				c.dedicated += t.rate[r] * float64(len(way))
				c.onLinkFailure(arc.Link, way, t.rate[r])
				if avoidsRouter {
					c.onRouterFailure(arc.To, way, t.rate[r])
				}
			}
			p.Tables[r].Set(agents.To(tail), groups...)
			p.Tables[r].Set(lsp.Key(t.label[r]), groups...)
		}
	}
	return nil
}
