package topologies

import (
	"cmp"
	"slices"
)

// Block is a biconnected component: no single failure inside it parts two of its
// routers, unless it is one link, a bridge. Both lists are sorted.
type Block struct {
	Routers []RouterID
	Links   []LinkID
}

// Blocks splits the links into blocks by Hopcroft and Tarjan's method. Every link
// is in one block, and a cut router in several.
func (g *Graph) Blocks() []Block {
	var (
		blocks []Block
		stack  []LinkID
		depth  = make([]int, len(g.routers)) // 0 until visited
		visit  func(r RouterID, via LinkID, d int) int
	)
	visit = func(r RouterID, via LinkID, d int) int {
		depth[r] = d
		low := d
		for _, arc := range g.out[r] {
			switch {
			case depth[arc.To] == 0:
				mark := len(stack)
				stack = append(stack, arc.Link)
				childLow := visit(arc.To, arc.Link, d+1)
				if childLow >= d {
					blocks = append(blocks, g.block(stack[mark:]))
					stack = stack[:mark]
				}
				low = min(low, childLow)
			case arc.Link != via && depth[arc.To] < d:
				stack = append(stack, arc.Link)
				low = min(low, depth[arc.To])
			}
		}
		return low
	}
	for r := range g.routers {
		if depth[r] == 0 {
			visit(RouterID(r), -1, 1)
		}
	}
	return blocks
}

func (g *Graph) block(links []LinkID) Block {
	b := Block{Links: slices.Sorted(slices.Values(links))}
	for _, l := range links {
		b.Routers = append(b.Routers, g.links[l].A, g.links[l].B)
	}
	slices.Sort(b.Routers)
	b.Routers = slices.Compact(b.Routers)
	return b
}

// Subgraph returns a block as a graph of its own, with the demands between its
// routers. Router i there is b.Routers[i] here, and link j is b.Links[j].
func (g *Graph) Subgraph(b Block) *Graph {
	index := make(map[RouterID]RouterID, len(b.Routers))
	routers := make([]Router, len(b.Routers))
	for i, r := range b.Routers {
		index[r], routers[i] = RouterID(i), g.routers[r]
	}
	sub := &Graph{name: g.name, routers: routers, out: make([][]Arc, len(routers)), byName: assignNames(routers)}
	sub.warnings, sub.whole = g.warnings, cmp.Or(g.whole, g)
	for i, id := range b.Links {
		l := g.links[id]
		l.A, l.B = index[l.A], index[l.B]
		sub.links = append(sub.links, l)
		sub.addArcs(LinkID(i), l)
	}
	for _, d := range g.demands {
		src, hasSrc := index[d.Src]
		dst, hasDst := index[d.Dst]
		if hasSrc && hasDst {
			sub.demands = append(sub.demands, Demand{src, dst, d.Rate})
		}
	}
	return sub
}

// Core returns the block with the most routers, or of those the most links.
func (g *Graph) Core() *Graph {
	blocks := g.Blocks()
	if len(blocks) == 0 {
		return g.Subgraph(Block{Routers: []RouterID{0}})
	}
	return g.Subgraph(slices.MaxFunc(blocks, func(a, b Block) int {
		return cmp.Or(len(a.Routers)-len(b.Routers), len(a.Links)-len(b.Links))
	}))
}

// Info counts a graph's parts and its single points of failure.
type Info struct {
	Routers    int `json:"routers"`
	Links      int `json:"links"`
	Components int `json:"components"`
	Bridges    int `json:"bridges"`
	CutRouters int `json:"cut_routers"`
}

// Info describes the graph.
func (g *Graph) Info() Info {
	info := Info{Routers: len(g.routers), Links: len(g.links), Components: slices.Max(g.Components(Damage{})) + 1}
	blocksOf := make([]int, len(g.routers))
	for _, b := range g.Blocks() {
		if len(b.Links) == 1 {
			info.Bridges++
		}
		for _, r := range b.Routers {
			if blocksOf[r]++; blocksOf[r] == 2 {
				info.CutRouters++
			}
		}
	}
	return info
}
