package flood_test

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/flood"
	"github.com/faultline-net/faultline/agents/internal/simnet"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

const ms = time.Millisecond

// lab floods on every router and notes what each has been told.
type lab struct {
	*simnet.Network
	g        *topologies.Graph
	flooders []*flood.Flooder
	down     [][]topologies.LinkID
	told     [][]time.Duration
}

func newLab(g *topologies.Graph, delay time.Duration, config simnet.Config) *lab {
	l := &lab{g: g, down: make([][]topologies.LinkID, g.NumRouters()), told: make([][]time.Duration, g.NumRouters())}
	start := func(h agents.Host) agents.Protocol {
		f := flood.New(h, g, delay, func(down []topologies.LinkID) {
			l.down[h.Self()], l.told[h.Self()] = down, append(l.told[h.Self()], l.Now())
		})
		l.flooders = append(l.flooders, f)
		return f
	}
	l.Network = simnet.New(g, &agents.Plan{Tables: agents.NewTables(g), Signalling: &agents.Signalling{Start: start}}, config)
	return l
}

// check requires each router to know the state of the links that touch its component.
func (l *lab) check(t modeltest.T, d topologies.Damage) {
	t.Helper()
	component, down := l.g.Components(d), l.g.DownLinks(d)
	for r, known := range l.down {
		for _, arc := range l.g.Arcs() {
			if component[arc.From] != component[r] {
				continue
			}
			if slices.Contains(known, arc.Link) != down[arc.Link] {
				t.Fatalf("under %+v router %d believes that %v are down", d, r, known)
			}
			if l.flooders[r].Checksum() != l.flooders[arc.From].Checksum() {
				t.Fatalf("under %+v routers %d and %d have different checksums", d, r, arc.From)
			}
		}
	}
}

func TestNewsArrivesWithinBound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g, config := modeltest.Graphs(10).Draw(t, "graph"), simnet.Rough(rapid.Uint64().Draw(t, "seed"))
		delay := rapid.SampledFrom([]time.Duration{0, 5 * ms}).Draw(t, "delay")
		l := newLab(g, delay, config)
		for _, d := range append(rapid.SliceOfN(modeltest.Damages(g, 4), 1, 5).Draw(t, "damages"), topologies.Damage{}) {
			l.SetDamage(d)
			l.Run(config.Recovery + config.RecoverySpread + flood.Bound(g, delay))
			l.check(t, d)
		}
	})
}

func TestSurvivesLossAndFlapping(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g, config := modeltest.Graphs(10).Draw(t, "graph"), simnet.Rough(rapid.Uint64().Draw(t, "seed"))
		config.Loss = 0.3
		l := newLab(g, rapid.SampledFrom([]time.Duration{0, 5 * ms}).Draw(t, "delay"), config)
		var d topologies.Damage
		for _, d = range rapid.SliceOfN(modeltest.Damages(g, 4), 1, 12).Draw(t, "damages") {
			l.SetDamage(d)
			l.Run(time.Duration(rapid.IntRange(0, 40).Draw(t, "pause")) * ms)
		}
		l.Run(time.Minute)
		l.check(t, d)
		if !l.Idle() {
			t.Fatalf("still busy after a minute")
		}
	})
}

func TestEachHopWaitsAndHearsOnce(t *testing.T) {
	g := modeltest.Graph(t, topologies.Link{A: 0, B: 1}, topologies.Link{A: 0, B: 1, Delay: ms},
		topologies.Link{A: 1, B: 2, Delay: ms}, topologies.Link{A: 2, B: 3, Delay: ms})
	l := newLab(g, 5*ms, simnet.Config{Detection: 3 * ms})
	if !l.Idle() {
		t.Error("busy before anything changed")
	}
	l.SetDamage(topologies.Damage{Links: []topologies.LinkID{0}})
	l.Run(time.Second)
	if want := [][]time.Duration{{3 * ms}, {3 * ms}, {9 * ms}, {15 * ms}}; !slices.EqualFunc(l.told, want, slices.Equal) {
		t.Errorf("told at %v, want %v", l.told, want)
	}
}

func TestDatabaseLargerThanOneMessage(t *testing.T) {
	g := modeltest.Graph(t, append(slices.Repeat([]topologies.Link{{A: 0, B: 1}}, 200), topologies.Link{A: 1, B: 2})...)
	var d topologies.Damage
	for link := range topologies.LinkID(200) {
		d.Links = append(d.Links, link)
	}
	l := newLab(g, ms, simnet.Config{})
	l.SetDamage(topologies.Damage{Routers: []topologies.RouterID{2}})
	l.Run(time.Second)
	l.SetDamage(topologies.Damage{Links: d.Links, Routers: []topologies.RouterID{2}})
	l.Run(time.Second)
	l.SetDamage(d)
	l.Run(time.Second)
	l.check(t, d)
}

func TestIgnoresMalformedMessages(t *testing.T) {
	l := newLab(modeltest.Graph(t, topologies.Link{A: 0, B: 1}), 0, simnet.Config{})
	for _, message := range [][]byte{nil, {1}, {0xf0, 0, 0}, {0xf0, 0, 0, 0, 1, 0, 0, 0, 1}, {0xf0, 255, 0, 0, 0, 0, 0, 0, 1}} {
		l.flooders[0].Receive(0, message)
	}
	if len(l.told[0]) > 0 || l.Messages > 0 {
		t.Errorf("told at %v, and sent %d messages", l.told[0], l.Messages)
	}
}
