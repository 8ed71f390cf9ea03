package rpr

import (
	"fmt"
	"slices"
	"time"

	"github.com/faultline-net/faultline/topologies"
)

// ringlet is a direction round the ring. Ringlet 0 leaves the first router by its
// first port.
type ringlet int8

const noRinglet ringlet = -1

var bothRinglets = [...]ringlet{0, 1}

func (r ringlet) opposite() ringlet { return 1 - r }

// image is a topology image: it marks, by LinkID, the links that are down.
type image []bool

type ring struct {
	g *topologies.Graph
	// out holds the arc by which each ringlet leaves each router.
	out [][2]topologies.Arc
	// place counts the hops from the first router along ringlet 0.
	place []int
}

func newRing(g *topologies.Graph) (*ring, error) {
	const hint = "use a topology such as ring:16"
	size := g.NumRouters()
	for r := range topologies.RouterID(size) {
		if links := len(g.Out(r)); links != 2 {
			return nil, fmt.Errorf("%s is not a ring: every router needs 2 links, and %s has %d (%s)", g.Name(), g.RouterName(r), links, hint)
		}
	}
	r := &ring{g: g, out: make([][2]topologies.Arc, size), place: slices.Repeat([]int{-1}, size)}
	for arc, place := g.Out(0)[0], 0; r.place[arc.From] < 0; place++ {
		r.place[arc.From], r.out[arc.From] = place, [2]topologies.Arc{arc, g.Out(arc.From)[1-arc.Port]}
		arc = g.Out(arc.To)[1-arc.ToPort]
	}
	if apart := slices.Index(r.place, -1); apart >= 0 {
		return nil, fmt.Errorf("%s is not a ring but several: no path joins %s and %s (%s)",
			g.Name(), g.RouterName(0), g.RouterName(topologies.RouterID(apart)), hint)
	}
	return r, nil
}

// in is the port by which a ringlet enters a router.
func (r *ring) in(at topologies.RouterID, on ringlet) topologies.Port {
	return r.out[at][on.opposite()].Port
}

// shortest is the ringlet with fewer hops from src to dst. Both directions of a
// tie use ringlet 0, so that they take different links.
func (r *ring) shortest(src, dst topologies.RouterID) ringlet {
	size := len(r.place)
	if hops := (r.place[dst] - r.place[src] + size) % size; 2*hops <= size {
		return 0
	}
	return 1
}

// ringlets gives the ringlet on which self steers its packets to each router. It
// depends only on the nearest failure in each direction, which is all that self
// can know for sure.
func (r *ring) ringlets(self topologies.RouterID, down image) []ringlet {
	choice := slices.Repeat([]ringlet{noRinglet}, len(r.place))
	for _, on := range bothRinglets {
		for arc := r.out[self][on]; !down[arc.Link] && arc.To != self; arc = r.out[arc.To][on] {
			if choice[arc.To] == noRinglet || on == r.shortest(self, arc.To) {
				choice[arc.To] = on
			}
		}
	}
	return choice
}

// validRinglets gives the ringlet on which each router steers its packets to self.
func (r *ring) validRinglets(self topologies.RouterID, down image) []ringlet {
	valid, broken := r.ringlets(self, down), slices.Contains(down, true)
	for src, back := range valid {
		switch {
		case back == noRinglet:
		case broken:
			valid[src] = back.opposite()
		default:
			valid[src] = r.shortest(topologies.RouterID(src), self)
		}
	}
	return valid
}

// delay adds up the links along a ringlet, as far as to or the first failure.
func (r *ring) delay(from topologies.RouterID, on ringlet, to topologies.RouterID, down image) time.Duration {
	var total time.Duration
	for arc := r.out[from][on]; arc.From != to && !down[arc.Link]; arc = r.out[arc.To][on] {
		total += r.g.Links()[arc.Link].Delay
	}
	return total
}

// circumference is the longest that a packet takes once round.
func (r *ring) circumference() time.Duration {
	var total time.Duration
	for _, l := range r.g.Links() {
		total += l.Delay + l.Jitter
	}
	return total
}
