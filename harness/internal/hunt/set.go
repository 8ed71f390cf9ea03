package hunt

import (
	"slices"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/topologies"
)

// Largest is the most failures that a set holds.
const Largest = 6

// element is a link or a router. Links are numbered first.
type element int32

func routerElement(g *topologies.Graph, r topologies.RouterID) element {
	return element(g.NumLinks()) + element(r)
}

// linksOfElements lists, by element, the links that go down with it.
func linksOfElements(g *topologies.Graph) [][]topologies.LinkID {
	links := make([][]topologies.LinkID, g.NumLinks()+g.NumRouters())
	for link := range topologies.LinkID(g.NumLinks()) {
		links[link] = []topologies.LinkID{link}
	}
	for _, arc := range g.Arcs() {
		router := routerElement(g, arc.From)
		links[router] = append(links[router], arc.Link)
	}
	return links
}

// set is a sorted set of elements that can be a map's key.
type set struct {
	size     int
	elements [Largest]element
}

func (s *set) all() []element { return s.elements[:s.size] }

func (s set) with(e element) set {
	s.elements[s.size] = e
	s.size++
	slices.Sort(s.all())
	return s
}

// subset picks the elements whose bits are set.
func (s set) subset(bits int) (sub set) {
	for i, e := range s.all() {
		if bits>>i&1 == 1 {
			sub.elements[sub.size] = e
			sub.size++
		}
	}
	return sub
}

func (s set) parts(g *topologies.Graph) fault.Parts {
	parts := make(fault.Parts, s.size)
	for i, e := range s.all() {
		if r := e - routerElement(g, 0); r >= 0 {
			parts[i].Target = fault.Target{Kind: fault.Node, Router: topologies.RouterID(r)}
		} else {
			parts[i].Target = fault.Target{Arc: topologies.ArcID(2 * e)}
		}
	}
	return parts
}

// redundant reports whether a failed link belongs to a failed router.
func redundant(g *topologies.Graph, d topologies.Damage) bool {
	return slices.ContainsFunc(d.Links, func(id topologies.LinkID) bool {
		return d.Dead(g.Links()[id].A) || d.Dead(g.Links()[id].B)
	})
}
