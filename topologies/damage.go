package topologies

import "slices"

// Damage is a set of links and routers that are out of service at once. The zero
// value is the intact network.
type Damage struct {
	Links   []LinkID
	Routers []RouterID
}

// Size counts the failed links and routers. A dead router's links do not count.
func (d Damage) Size() int { return len(d.Links) + len(d.Routers) }

// Dead reports whether r has failed.
func (d Damage) Dead(r RouterID) bool { return slices.Contains(d.Routers, r) }

// DownLinks marks, by LinkID, the failed links and the links of dead routers.
func (g *Graph) DownLinks(d Damage) []bool {
	down := make([]bool, len(g.links))
	for _, l := range d.Links {
		down[l] = true
	}
	for _, r := range d.Routers {
		for _, arc := range g.out[r] {
			down[arc.Link] = true
		}
	}
	return down
}

// CostsWithout is Costs with every arc that d takes down set to Infinite.
func (g *Graph) CostsWithout(d Damage) []Cost {
	costs := g.Costs()
	for l, down := range g.DownLinks(d) {
		if down {
			costs[2*l], costs[2*l+1] = Infinite, Infinite
		}
	}
	return costs
}

// Components numbers the connected components that d leaves, from 0, and gives
// each router's. A dead router is a component of its own.
func (g *Graph) Components(d Damage) []int {
	down := g.DownLinks(d)
	component := slices.Repeat([]int{-1}, len(g.routers))
	count := 0
	for root := range component {
		if component[root] >= 0 {
			continue
		}
		component[root] = count
		for stack := []RouterID{RouterID(root)}; len(stack) > 0; {
			at := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			for _, arc := range g.out[at] {
				if !down[arc.Link] && component[arc.To] < 0 {
					component[arc.To] = count
					stack = append(stack, arc.To)
				}
			}
		}
		count++
	}
	return component
}
