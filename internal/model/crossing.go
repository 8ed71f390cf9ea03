package model

import (
	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/topologies"
)

// Crossing finds the flows that cross certain links while nothing has failed. It
// is not safe for concurrent use.
type Crossing struct {
	// intact remembers, as hops > 0, whether one of the links lies beyond a step.
	intact *Network
	links  []bool
}

// NewCrossing takes the links as marks, by LinkID.
func NewCrossing(g *topologies.Graph, plan *agents.Plan, links []bool) *Crossing {
	return &Crossing{intact: New(g, plan, topologies.Damage{}), links: links}
}

// Crosses reports whether some branch of a flow, which must not loop, crosses one
// of the links. Calls for one destination share their work, so group them by destination.
func (c *Crossing) Crosses(src, dst topologies.RouterID) bool {
	if dst != c.intact.dst {
		c.intact.forget(dst)
	}
	return c.from(origin(src))
}

func (c *Crossing) from(at Place) bool {
	var buf [8]branch
	open, _, _ := c.intact.branches(at, c.intact.dst, buf[:0])
	for _, b := range open {
		if c.links[b.Arc.Link()] || c.beyond(b.Step) {
			return true
		}
	}
	return false
}

func (c *Crossing) beyond(s Step) bool {
	if v, known := c.intact.recall(s); known {
		return v.hops > 0
	}
	// One copy of a flow that is delivered may still loop, and the search must end.
	c.intact.remember(s, verdict{})
	if s.Tags.Depth() > maxDepth || !c.from(c.intact.after(s)) {
		return false
	}
	c.intact.remember(s, verdict{hops: 1})
	return true
}
