package topologies

import "slices"

// Costs returns a fresh copy of every arc's cost, indexed by ArcID, for a caller
// to change and pass to DistancesTo or DistancesFrom.
func (g *Graph) Costs() []Cost { return slices.Clone(g.costs) }

// DistancesTo returns each router's distance to dst. Nil costs mean the graph's own.
func (g *Graph) DistancesTo(dst RouterID, costs []Cost) []Cost { return g.dijkstra(dst, costs, 1) }

// DistancesFrom returns the distance from src to each router. Nil costs mean the graph's own.
func (g *Graph) DistancesFrom(src RouterID, costs []Cost) []Cost { return g.dijkstra(src, costs, 0) }

// dijkstra charges each arc its own cost when flip is 0, and its reverse's when flip is 1.
func (g *Graph) dijkstra(root RouterID, costs []Cost, flip ArcID) []Cost {
	if costs == nil {
		costs = g.costs
	}
	dist := make([]Cost, len(g.routers))
	for i := range dist {
		dist[i] = Infinite
	}
	dist[root] = 0
	queue := append(make(frontier, 0, len(dist)), reached{root, 0})
	for len(queue) > 0 {
		at := queue.pop()
		if at.dist > dist[at.router] {
			continue
		}
		for _, arc := range g.out[at.router] {
			if d := at.dist + costs[arc.ID^flip]; d < dist[arc.To] {
				dist[arc.To] = d
				queue.push(reached{arc.To, d})
			}
		}
	}
	return dist
}

type reached struct {
	router RouterID
	dist   Cost
}

// frontier is a binary heap. container/heap would allocate on every push, and
// the optimisers run this search millions of times.
type frontier []reached

func (f *frontier) push(r reached) {
	h := append(*f, r)
	for i := len(h) - 1; i > 0 && h[i].dist < h[(i-1)/2].dist; i = (i - 1) / 2 {
		h[i], h[(i-1)/2] = h[(i-1)/2], h[i]
	}
	*f = h
}

func (f *frontier) pop() reached {
	h := *f
	top := h[0]
	h[0] = h[len(h)-1]
	h = h[:len(h)-1]
	for i, child := 0, 1; child < len(h); i, child = child, 2*child+1 {
		if child+1 < len(h) && h[child+1].dist < h[child].dist {
			child++
		}
		if h[i].dist <= h[child].dist {
			break
		}
		h[i], h[child] = h[child], h[i]
	}
	*f = h
	return top
}
