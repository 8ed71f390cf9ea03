package probe

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

// seen is a capture of the probe on a ring of four, in order of time.
type seen struct {
	from, to topologies.RouterID
	position
	tag agents.Tag
}

func at(from, to topologies.RouterID, ttl uint8, tag agents.Tag) seen {
	return seen{from, to, position{ttl: ttl}, tag}
}

func tunnelled(from, to topologies.RouterID, tunnel uint16, outerTTL uint8) seen {
	return seen{from, to, position{ttl: 9, outerTTL: outerTTL, tunnel: tunnel}, 100}
}

type traceCase struct {
	seen               []seen
	delivered, bridged bool

	outcome      model.Outcome
	path         []topologies.RouterID
	loop, copies int
	incomplete   bool
}

// traceOf puts together the captures of a probe from router 0 to router 2.
func traceOf(g *topologies.Graph, c traceCase) measure.Trace {
	dst := &socket{node: 2}
	r := &round{
		graph:   g,
		bridged: c.bridged,
		id:      1,
		epoch:   time.Unix(0, 0),
		flows:   []network.Flow{{Pair: network.Pair{Src: 0, Dst: 2}}},
		routes:  []route{{to: dst}},
	}
	r.add(0)
	// The rings are read in no useful order, and hold frames of other rounds.
	for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(len(c.seen)) {
		s := c.seen[i]
		out := g.Out(s.from)
		arc := out[slices.IndexFunc(out, func(a topologies.Arc) bool { return a.To == s.to })]
		r.saw(sighting{header{round: 1}, s.position, agents.Tags(s.tag)}, arc.ID, time.Unix(0, int64(i)))
		r.saw(sighting{header{round: 2}, s.position, agents.Tags(s.tag)}, arc.ID, time.Unix(0, int64(i)))
	}
	r.delivered(header{round: 1}, &socket{node: 3})
	if c.delivered {
		r.delivered(header{round: 1}, dst)
	}
	trace, _ := r.trace(0)
	return trace
}

func TestCapturesAreJoinedIntoAPath(t *testing.T) {
	g, err := topologies.Load("ring:4")
	if err != nil {
		t.Fatal(err)
	}
	type path = []topologies.RouterID
	for name, c := range map[string]traceCase{
		"delivered":      {seen: []seen{at(0, 1, 9, 0), at(1, 2, 8, 0)}, delivered: true, path: path{0, 1, 2}},
		"never left":     {outcome: model.Dropped, path: path{0}},
		"seen, not read": {seen: []seen{at(0, 1, 9, 0), at(1, 2, 8, 0)}, outcome: model.Dropped, path: path{0, 1, 2}},
		"turned back":    {seen: []seen{at(0, 1, 9, 0), at(1, 0, 8, 0), at(0, 3, 7, 0), at(3, 2, 6, 0)}, delivered: true, path: path{0, 1, 0, 3, 2}},
		"another tag":    {seen: []seen{at(0, 1, 9, 0), at(1, 0, 8, 1), at(0, 1, 7, 1), at(1, 2, 6, 1)}, delivered: true, path: path{0, 1, 0, 1, 2}},
		"looped":         {seen: []seen{at(0, 1, 9, 0), at(1, 0, 8, 0), at(0, 1, 7, 0), at(1, 0, 6, 0)}, outcome: model.Looped, path: path{0, 1, 0, 1}, loop: 2},
		"escaped a loop": {seen: []seen{at(0, 1, 9, 0), at(1, 0, 8, 0), at(0, 1, 7, 0), at(1, 2, 6, 0)}, delivered: true, path: path{0, 1, 0, 1, 2}, loop: 2},
		"duplicated":     {seen: []seen{at(0, 1, 9, 0), at(1, 2, 8, 0), at(1, 2, 8, 0)}, delivered: true, path: path{0, 1, 2}, copies: 1},
		"two ways":       {seen: []seen{at(0, 3, 9, 1), at(0, 1, 9, 2), at(3, 2, 8, 0), at(1, 2, 8, 0)}, delivered: true, path: path{0, 3, 2}, copies: 2},
		"a gap":          {seen: []seen{at(0, 1, 9, 0), at(3, 2, 6, 0)}, delivered: true, incomplete: true},
		"unseen":         {delivered: true, incomplete: true},

		"a TTL that ought to fall": {seen: []seen{at(0, 1, 9, 0), at(1, 2, 9, 0)}, delivered: true, incomplete: true},
		"bridged":                  {seen: []seen{at(0, 1, 9, 0), at(1, 2, 9, 0)}, bridged: true, delivered: true, path: path{0, 1, 2}},
		"flooded":                  {seen: []seen{at(0, 1, 9, 0), at(0, 3, 9, 0), at(1, 2, 9, 0)}, bridged: true, delivered: true, path: path{0, 1, 2}, copies: 1},
		"flooded into two tunnels": {
			seen:    []seen{tunnelled(0, 1, 5, 64), tunnelled(0, 1, 7, 64), tunnelled(1, 2, 5, 63)},
			bridged: true, delivered: true, path: path{0, 1, 2}, copies: 1,
		},
		"looped under a tunnel": {
			seen:    []seen{tunnelled(0, 1, 5, 64), tunnelled(1, 0, 5, 63), tunnelled(0, 1, 5, 62), tunnelled(1, 0, 5, 61)},
			bridged: true, outcome: model.Looped, path: path{0, 1, 0, 1}, loop: 2,
		},
	} {
		got := traceOf(g, c)
		took := model.Routers(g, 0, got.Steps)
		sameWay := slices.Equal(took, c.path) && len(got.Loop) == c.loop && len(got.Copies) == c.copies
		if got.Outcome != c.outcome || got.Incomplete != c.incomplete || (!c.incomplete && !sameWay) {
			t.Errorf("%s: %+v along %v", name, got, took)
		}
	}
}
