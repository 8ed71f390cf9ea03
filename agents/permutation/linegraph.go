package permutation

import (
	"context"
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/shortest"
	"github.com/faultline-net/faultline/topologies"
)

// lineGraph is the graph of section 6.2 for one destination. Its vertices are the
// arcs, each of which is the incoming interface of the router it leads to, and
// one more, the root, that stands for the destination.
type lineGraph struct {
	digraph[topologies.ArcID]
	g       *topologies.Graph
	dst     topologies.RouterID
	root    topologies.ArcID
	primary []bool // the vertex is on a shortest path
}

func newLineGraph(g *topologies.Graph, dst topologies.RouterID) *lineGraph {
	size, paths := len(g.Arcs())+1, shortest.To(g, dst, nil)
	l := &lineGraph{g: g, dst: dst, root: topologies.ArcID(size - 1), primary: make([]bool, size)}
	l.upstream, l.baseUpstream = make([][]topologies.ArcID, size), make([][]topologies.ArcID, size)
	for _, arc := range g.Arcs() {
		l.primary[arc.ID] = paths.Uses(arc)
	}
	for r := range topologies.RouterID(g.NumRouters()) {
		var in, primaryIn []topologies.ArcID
		for _, arc := range g.Out(r) {
			back := arc.ID.Reverse()
			if arc.To != dst {
				in = append(in, back)
			}
			if l.primary[back] {
				primaryIn = append(primaryIn, back)
			}
		}
		if r == dst {
			l.upstream[l.root], l.baseUpstream[l.root] = in, primaryIn
			continue
		}
		for _, arc := range g.Out(r) {
			l.upstream[arc.ID] = in
			if l.primary[arc.ID] {
				l.baseUpstream[arc.ID] = primaryIn
			}
		}
	}
	return l
}

// permute orders the interfaces by section 6.3: a secondary one whenever there is
// any to take, so that the primary ones find it before them.
func (l *lineGraph) permute(ctx context.Context) (*partial[topologies.ArcID], error) {
	p := newPartial(l.digraph, l.root)
	// As in the example of section 6.3.2, the arcs into the destination come first.
	// They need no next hop, and every detour must end in one of them.
	for _, v := range l.upstream[l.root] {
		p.place(v)
	}
	var a, b []topologies.ArcID
	domain := func() []topologies.ArcID {
		a, b = a[:0], b[:0]
		for _, v := range p.frontier {
			switch {
			case !l.primary[v]:
				b = append(b, v)
			case p.waiting[v] == 0:
				a = append(a, v)
			}
		}
		if len(b) > 0 {
			return b
		}
		return a
	}
	return p, p.backtrack(ctx, domain, p.mostConnected)
}

// forward gives each interface the arcs before it as next hops. A router's own
// packets have crossed no arc yet, so they may take any. It counts the primary
// interfaces, and those of them with two next hops or more.
func (l *lineGraph) forward(tables []*agents.Table, p *partial[topologies.ArcID], k int) (primaries, protected int) {
	onward := make([][]nextHop, l.g.NumRouters()) // each router's placed arcs, shortest first
	for _, v := range p.order[1:] {
		arc := l.g.Arcs()[v]
		hop := nextHop{arc.Port, arc.Cost}
		if arc.To != l.dst {
			hops := onward[arc.To]
			hop.length += hops[0].length
			tables[arc.To].Set(agents.Key{In: arc.ToPort, Dst: l.dst}, groups(hops, k)...)
			if l.primary[v] {
				primaries++
				if len(hops) >= 2 && k != 1 {
					protected++
				}
			}
		}
		i, _ := slices.BinarySearchFunc(onward[arc.From], hop, shorterFirst)
		onward[arc.From] = slices.Insert(onward[arc.From], i, hop)
	}
	for r, hops := range onward {
		if len(hops) > 0 {
			tables[r].Set(agents.Key{In: agents.Local, Dst: l.dst}, groups(hops, k)...)
		}
	}
	return primaries, protected
}

func ainhor(ctx context.Context, g *topologies.Graph, k int) (*agents.Plan, error) {
	var primaries, protected int
	plan, err := planEach(g, func(tables []*agents.Table, dst topologies.RouterID) error {
		l := newLineGraph(g, dst)
		p, err := l.permute(ctx)
		if err == nil {
			all, two := l.forward(tables, p, k)
			primaries, protected = primaries+all, protected+two
		}
		return err
	})
	// Where every shortest path is one link long, the sources' share stands.
	if err == nil && primaries > 0 {
		plan.Figures.TwoNextHops = float64(protected) / float64(primaries)
	}
	return plan, err
}
