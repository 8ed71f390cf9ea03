package mpls

import "github.com/faultline-net/faultline/topologies"

// capacity adds up what paths reserve, in rate times hops.
//
// Dedicated protection reserves for every backup. Shared protection reserves, on
// each arc, the most that any one failure puts there.
type capacity struct {
	g                  *topologies.Graph
	demands            map[[2]topologies.RouterID]float64
	working, dedicated float64
	// moved holds the backup load by failure (each link, then each router) and arc.
	moved [][]float64
}

func newCapacity(g *topologies.Graph) *capacity {
	c := &capacity{g: g, demands: map[[2]topologies.RouterID]float64{}, moved: make([][]float64, g.NumLinks()+g.NumRouters())}
	for _, d := range g.Demands() {
		c.demands[[2]topologies.RouterID{d.Src, d.Dst}] += d.Rate
	}
	return c
}

// demand is a pair's rate: one unit if the graph has no demands.
func (c *capacity) demand(head, tail topologies.RouterID) float64 {
	if len(c.demands) == 0 {
		return 1
	}
	return c.demands[[2]topologies.RouterID{head, tail}]
}

// onLinkFailure records that rate moves to backup when the link fails.
func (c *capacity) onLinkFailure(l topologies.LinkID, backup path, rate float64) {
	c.move(int(l), backup, rate)
}

// onRouterFailure records that rate moves to backup when the router fails.
func (c *capacity) onRouterFailure(r topologies.RouterID, backup path, rate float64) {
	c.move(c.g.NumLinks()+int(r), backup, rate)
}

func (c *capacity) move(failure int, backup path, rate float64) {
	if c.moved[failure] == nil {
		c.moved[failure] = make([]float64, len(c.g.Arcs()))
	}
	for _, arc := range backup {
		c.moved[failure][arc] += rate
	}
}

// ratios returns both kinds of backup capacity as multiples of the working capacity.
func (c *capacity) ratios() (dedicated, shared float64) {
	if c.working == 0 {
		return 0, 0
	}
	most := make([]float64, len(c.g.Arcs()))
	for _, loads := range c.moved {
		for arc, load := range loads {
			most[arc] = max(most[arc], load)
		}
	}
	for _, load := range most {
		shared += load
	}
	return c.dedicated / c.working, shared / c.working
}
