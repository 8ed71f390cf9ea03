package mpls

import (
	"slices"

	"github.com/faultline-net/faultline/agents/internal/lsp"
	"github.com/faultline-net/faultline/internal/dijkstra"
	"github.com/faultline-net/faultline/topologies"
)

// suurballe finds, from one head end to every tail, the pair of disjoint paths with
// the least total cost. This is Suurballe's method in the form that he gave it with
// Tarjan, in which one search over reduced costs serves all tails.
//
// It works on a graph in which router r is two vertices, entry(r) and exit(r), with
// one edge from the first to the second. An arc that leaves from the exit must use
// that edge, which only one path of a pair can do. An arc that leaves from the entry
// need not: so do all arcs if routers may be shared, and otherwise those that lead
// on from a cut router, away from the head end. A bridge is two edges. The paths
// therefore share just what every path must cross.
type suurballe struct {
	g    *topologies.Graph
	root int
	// vertices is indexed by entry and exit.
	vertices []vertex
	// extra finds what the best pair to each vertex costs beyond twice the shortest path.
	extra dijkstra.Search[topologies.Cost]
}

func entry(r topologies.RouterID) int { return 2 * int(r) }
func exit(r topologies.RouterID) int  { return 2*int(r) + 1 }

type edge struct {
	from, to int
	// arc is NoArc for the edge inside a router.
	arc topologies.ArcID
	// reduced is how much longer than a shortest path the edge makes one.
	reduced topologies.Cost
}

type vertex struct {
	// parent and children are the tree of shortest paths. others are the edges that
	// are not in it, in or out.
	parent   edge
	children []int
	others   []edge

	// Settling a vertex takes it out of the tree, which falls into parts. part is the
	// top vertex of this one's.
	settled bool
	part    int

	// The best pair enters by via, an edge that was opened by settling the vertex cause.
	via   edge
	cause int
	// marked is set only while a pair is being traced.
	marked bool
}

// blocks says which block each link is in, and whether it is the only link there.
type blocks struct {
	of     []int
	bridge []bool
}

func findBlocks(g *topologies.Graph) blocks {
	b := blocks{make([]int, g.NumLinks()), make([]bool, g.NumLinks())}
	for i, block := range g.Blocks() {
		for _, l := range block.Links {
			b.of[l], b.bridge[l] = i, len(block.Links) == 1
		}
	}
	return b
}

// isBridge also tells whether an arc of one path of a pair is on the other too.
func (b blocks) isBridge(arc topologies.ArcID) bool { return b.bridge[arc.Link()] }

func newSuurballe(g *topologies.Graph, b blocks, head topologies.RouterID, routerDisjoint bool) *suurballe {
	s := &suurballe{g: g, root: entry(head), vertices: make([]vertex, 2*g.NumRouters())}
	adopt := func(e edge) {
		s.vertices[e.to].parent = e
		s.vertices[e.from].children = append(s.vertices[e.from].children, e.to)
	}
	for v := range s.vertices {
		s.vertices[v].part = s.root
	}
	tree := lsp.From(g, head, g.Costs())
	for r := range topologies.RouterID(g.NumRouters()) {
		if tree.Dist[r] == topologies.Infinite {
			continue
		}
		adopt(edge{entry(r), exit(r), lsp.NoArc, 0})
		for _, arc := range g.Out(r) {
			e := edge{entry(r), entry(arc.To), arc.ID, tree.Dist[r] + arc.Cost - tree.Dist[arc.To]}
			if routerDisjoint && r != head && b.of[arc.Link] == b.of[tree.Parent[r].Link()] {
				e.from = exit(r)
			}
			inTree := tree.Parent[arc.To] == arc.ID
			if inTree {
				adopt(e)
			}
			if !inTree || b.isBridge(arc.ID) {
				s.vertices[e.from].others = append(s.vertices[e.from].others, e)
				s.vertices[e.to].others = append(s.vertices[e.to].others, e)
			}
		}
	}
	s.extra = dijkstra.New(len(s.vertices), s.root, topologies.Infinite)
	for v := range s.extra.Nearest {
		s.settle(v)
	}
	return s
}

// settle takes v out of the tree, and opens the edges whose ends that separates.
func (s *suurballe) settle(v int) {
	s.vertices[v].settled = true
	// Only the vertices under v change their part.
	moved := []int{v}
	for i := 0; i < len(moved); i++ {
		for _, child := range s.vertices[moved[i]].children {
			if c := &s.vertices[child]; !c.settled {
				c.part = s.vertices[moved[i]].part
				if i == 0 {
					c.part = child
				}
				moved = append(moved, child)
			}
		}
	}
	// An edge that was opened before is offered again at no lower cost, to no effect.
	for _, u := range moved {
		for _, e := range s.vertices[u].others {
			from, to := &s.vertices[e.from], &s.vertices[e.to]
			open := !to.settled && (from.settled || from.part != to.part)
			if open && s.extra.Offer(e.to, s.extra.Dist[v]+e.reduced) {
				to.via = e
				to.cause = v
			}
		}
	}
}

// pair returns the two paths to tail. Both are nil if there is none.
func (s *suurballe) pair(tail topologies.RouterID) (working, backup path) {
	if !s.vertices[entry(tail)].settled {
		return nil, nil
	}
	for v := entry(tail); v != s.root; v = s.vertices[v].cause {
		s.vertices[v].marked = true
	}
	working, backup = s.trace(entry(tail)), s.trace(entry(tail))
	return s.order(working, backup)
}

// trace walks back to the root: by via from a marked vertex, which it unmarks, and
// otherwise up the tree.
func (s *suurballe) trace(v int) path {
	var p path
	for v != s.root {
		at := &s.vertices[v]
		e := at.parent
		if at.marked {
			e, at.marked = at.via, false
		}
		if e.arc != lsp.NoArc {
			p = append(p, e.arc)
		}
		v = e.from
	}
	slices.Reverse(p)
	return p
}

// order gives the working path the cheaper side between each two routers where a and
// b meet. A cheapest pair holds no cycle, so both meet those routers in one order.
func (s *suurballe) order(a, b path) (working, backup path) {
	arcs := s.g.Arcs()
	for i := 0; i < len(a); i++ {
		j := slices.IndexFunc(b, func(arc topologies.ArcID) bool { return arcs[arc].To == arcs[a[i]].To })
		if j < 0 {
			continue
		}
		cheap, dear := a[:i+1], b[:j+1]
		if lsp.Cost(s.g, dear) < lsp.Cost(s.g, cheap) {
			cheap, dear = dear, cheap
		}
		working, backup = append(working, cheap...), append(backup, dear...)
		a, b, i = a[i+1:], b[j+1:], -1
	}
	return working, backup
}
