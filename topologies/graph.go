// Package topologies holds the network graph, its algorithms, and the files,
// built-in networks and generators that a graph comes from.
package topologies

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

// RouterID is a router's index in its graph, from 0.
type RouterID int32

// LinkID is a link's index in its graph, from 0.
type LinkID int32

// Port is the index of a link's end among its router's ends, from 0, in link order.
type Port int32

// Router is a node of the graph.
type Router struct {
	// Name is unique in the graph and made of letters, digits, '_', '.' and '-'.
	// New derives it from Label when it is empty.
	Name string
	// Label is the text that the source gave. It may hold anything.
	Label string
	// Position is nil when the source gives none.
	Position *Position
}

// Position places a router on a map or a plane.
type Position struct {
	X, Y float64
	// Geographic says that X is a longitude and Y a latitude.
	Geographic bool
}

// Link joins two different routers. Several links may join the same two.
type Link struct {
	A, B RouterID
	// Weight is the routing weight from A to B. Zero means 1.
	Weight float64
	// ReverseWeight is the weight from B to A. Zero means the same as Weight.
	ReverseWeight float64
	// Capacity, in bit/s each way, is what demands are set against. Zero means unknown.
	Capacity float64

	// A lab emulates the rest, in each direction, where they are not zero.

	Delay, Jitter time.Duration
	// Loss is the share of packets lost, from 0 to 1.
	Loss float64
	// Rate limits the link, in bit/s.
	Rate float64

	// APort and BPort are what the source calls the link's ports on A and on B, if
	// anything. They are for people to read: a lab names its own interfaces.
	APort, BPort string
}

// Demand is traffic offered from one router to another, in bit/s.
type Demand struct {
	Src, Dst RouterID
	Rate     float64
}

// Graph is a network of routers and links. It never changes, so it is safe for
// concurrent use. Callers must not modify the slices that its methods return.
type Graph struct {
	name     string
	routers  []Router
	links    []Link
	demands  []Demand
	arcs     []Arc
	out      [][]Arc
	costs    []Cost
	byName   map[string]RouterID
	warnings []string
	// whole is the graph that this one is a subgraph of, if any.
	whole *Graph
}

// New builds a graph. It reduces each router's name to the allowed characters
// and makes it unique, and fills in the weights left at zero.
func New(name string, routers []Router, links []Link) (*Graph, error) {
	if len(routers) == 0 {
		return nil, errors.New("the topology has no routers")
	}
	g := &Graph{
		name:    name,
		routers: slices.Clone(routers),
		links:   slices.Clone(links),
		out:     make([][]Arc, len(routers)),
	}
	g.byName = assignNames(g.routers)
	for i := range g.links {
		l := &g.links[i]
		if l.Weight == 0 {
			l.Weight = 1
		}
		if l.ReverseWeight == 0 {
			l.ReverseWeight = l.Weight
		}
		if err := g.checkLink(i, *l); err != nil {
			return nil, err
		}
		g.addArcs(LinkID(i), *l)
	}
	return g, nil
}

func (g *Graph) has(r RouterID) bool { return r >= 0 && int(r) < len(g.routers) }

func (g *Graph) checkLink(i int, l Link) error {
	if !g.has(l.A) || !g.has(l.B) {
		return fmt.Errorf("link %d joins routers %d and %d, but there are only %d", i, l.A, l.B, len(g.routers))
	}
	within := func(v, lo, hi float64) bool { return v >= lo && v <= hi }
	var problem string
	switch {
	case l.A == l.B:
		problem = "it joins a router to itself"
	case !within(l.Weight, minWeight, maxWeight) || !within(l.ReverseWeight, minWeight, maxWeight):
		problem = fmt.Sprintf("weights %g and %g must lie between %g and %g", l.Weight, l.ReverseWeight, minWeight, maxWeight)
	case !within(l.Capacity, 0, math.MaxFloat64) || !within(l.Rate, 0, math.MaxFloat64):
		problem = fmt.Sprintf("capacity %g and rate %g must be finite and not negative", l.Capacity, l.Rate)
	case l.Delay < 0 || l.Jitter < 0:
		problem = fmt.Sprintf("delay %v and jitter %v must not be negative", l.Delay, l.Jitter)
	case !within(l.Loss, 0, 1):
		problem = fmt.Sprintf("loss %g must lie between 0 and 1", l.Loss)
	default:
		return nil
	}
	return fmt.Errorf("link from %s to %s: %s", g.RouterName(l.A), g.RouterName(l.B), problem)
}

// Name is the topology's name.
func (g *Graph) Name() string { return g.name }

// NumRouters counts the routers.
func (g *Graph) NumRouters() int { return len(g.routers) }

// NumLinks counts the links, parallel ones included.
func (g *Graph) NumLinks() int { return len(g.links) }

// Routers lists the routers, indexed by RouterID.
func (g *Graph) Routers() []Router { return g.routers }

// Links lists the links, indexed by LinkID.
func (g *Graph) Links() []Link { return g.links }

// Demands lists the traffic that the graph carries, if any is known.
func (g *Graph) Demands() []Demand { return g.demands }

// Warnings says what was ignored, merged or assumed when the graph and its
// demands were read, in one line for each kind of thing.
func (g *Graph) Warnings() []string { return g.warnings }

// RouterName returns the name of r.
func (g *Graph) RouterName(r RouterID) string { return g.routers[r].Name }

// Between lists the links that join a and b, in order.
func (g *Graph) Between(a, b RouterID) []LinkID {
	var links []LinkID
	for _, arc := range g.out[a] {
		if arc.To == b {
			links = append(links, arc.Link)
		}
	}
	return links
}

// LinkName returns "A:B", or "A:B:2" for the second of parallel links.
func (g *Graph) LinkName(id LinkID) string {
	l := g.links[id]
	name := g.RouterName(l.A) + ":" + g.RouterName(l.B)
	if n := slices.Index(g.Between(l.A, l.B), id); n > 0 {
		return fmt.Sprintf("%s:%d", name, n+1)
	}
	return name
}

// WithLinks returns a copy of the graph in which edit has changed each link.
func (g *Graph) WithLinks(edit func(LinkID, *Link)) (*Graph, error) {
	links := slices.Clone(g.links)
	for i := range links {
		edit(LinkID(i), &links[i])
	}
	out, err := New(g.name, g.routers, links)
	if err != nil {
		return nil, err
	}
	out.demands, out.warnings, out.whole = g.demands, g.warnings, g.whole
	return out, nil
}

// WithDemands returns a copy of the graph that carries the given demands.
func (g *Graph) WithDemands(demands []Demand) (*Graph, error) {
	for i, d := range demands {
		switch {
		case !g.has(d.Src) || !g.has(d.Dst):
			return nil, fmt.Errorf("demand %d is between routers %d and %d, but there are only %d", i, d.Src, d.Dst, len(g.routers))
		case d.Src == d.Dst:
			return nil, fmt.Errorf("demand from %s to itself", g.RouterName(d.Src))
		case !(d.Rate >= 0) || math.IsInf(d.Rate, 0):
			return nil, fmt.Errorf("demand from %s to %s: rate %g must be finite and not negative", g.RouterName(d.Src), g.RouterName(d.Dst), d.Rate)
		}
	}
	out := *g
	out.demands = slices.Clone(demands)
	return &out, nil
}
