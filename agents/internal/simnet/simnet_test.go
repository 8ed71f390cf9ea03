package simnet_test

import (
	"reflect"
	"testing"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/simnet"
	"github.com/faultline-net/faultline/topologies"
)

const ms = time.Millisecond

var (
	slow = agents.Group{{Port: 0}}
	fast = agents.Group{{Port: 1}}
)

// pair is two routers joined by a slow link and a fast one, and a table for each.
func pair(t *testing.T) (*topologies.Graph, []*agents.Table) {
	g, err := topologies.New("pair", make([]topologies.Router, 2), []topologies.Link{{A: 0, B: 1, Delay: 5 * ms}, {A: 0, B: 1, Delay: ms}})
	if err != nil {
		t.Fatal(err)
	}
	return g, agents.NewTables(g)
}

type deaf struct{}

func (deaf) PortChanged(topologies.Port, bool) {}
func (deaf) Receive(topologies.Port, []byte)   {}

// onFirst is a plan whose only signalling is that router 0 runs f at the start.
func onFirst(tables []*agents.Table, f func(agents.Host)) *agents.Plan {
	return &agents.Plan{Tables: tables, Signalling: &agents.Signalling{Start: func(h agents.Host) agents.Protocol {
		if h.Self() == 0 {
			f(h)
		}
		return deaf{}
	}}}
}

func stream(n *simnet.Network) *simnet.Flow {
	f := n.Stream(0, 1, ms, 30*ms)
	n.Run(time.Second)
	return f
}

func TestLossUntilDetection(t *testing.T) {
	g, tables := pair(t)
	tables[0].Set(agents.To(1), slow, fast)
	for drain, lost := range map[bool]int{false: 8, true: 3} {
		n := simnet.New(g, &agents.Plan{Tables: tables}, simnet.Config{Detection: 3 * ms, Drain: drain})
		n.After(10*ms+ms/2, func() { n.SetDamage(topologies.Damage{Links: []topologies.LinkID{0}}) })
		if got := stream(n).Tally(); got.Lost != lost || got.Outage != time.Duration(lost)*ms {
			t.Errorf("drain %t: got %+v, want %d lost", drain, got, lost)
		}
	}
}

func TestDiscards(t *testing.T) {
	for _, c := range []struct {
		discards        []agents.Discard
		lost, reordered int
	}{
		{nil, 0, 3},
		{[]agents.Discard{{Src: 1, In: 0}}, 0, 3},
		{[]agents.Discard{{Src: agents.AnyRouter, In: 0}}, 11, 0},
		{[]agents.Discard{{Src: 0, In: 0, Overtaken: true}}, 3, 0},
	} {
		g, tables := pair(t)
		moved := agents.NewTable(g)
		moved.Set(agents.To(1), fast)
		tables[0].Set(agents.To(1), slow)
		tables[1].Discards = c.discards
		n := simnet.New(g, onFirst(tables, func(h agents.Host) { h.After(10*ms+ms/2, func() { h.Install(moved) }) }), simnet.Config{})
		if got := stream(n).Tally(); got.Lost != c.lost || got.Reordered != c.reordered {
			t.Errorf("%+v: got %+v, want %d lost and %d reordered", c.discards, got, c.lost, c.reordered)
		}
		if n.Diff(tables) == "" || n.Diff([]*agents.Table{moved.Clone(), tables[1]}) != "" {
			t.Error("Diff does not follow Install")
		}
	}
}

func TestLoopsAreSeen(t *testing.T) {
	g, tables := pair(t)
	tagged := agents.Group{{Port: 1, Tags: agents.Tags(1)}}
	tables[0].Set(agents.To(1), tagged)
	for _, table := range tables {
		table.Set(agents.Key{In: agents.AnyPort, Tag: 1, Dst: 1}, tagged)
	}
	n := simnet.New(g, &agents.Plan{Tables: tables}, simnet.Config{})
	if got := stream(n).Tally(); got.Looped != 30 || got.Lost != 30 || !n.Idle() {
		t.Errorf("got %+v, want all 30 looped and gone", got)
	}
}

func TestInstallTakesTime(t *testing.T) {
	g, tables := pair(t)
	routed := agents.NewTable(g)
	routed.Set(agents.To(1), fast)
	var fired time.Duration
	n := simnet.New(g, onFirst(tables, func(h agents.Host) {
		start := h.Now()
		h.After(ms, func() { fired = h.Now().Sub(start) })
		h.After(ms, func() { t.Error("a stopped timer fired") })()
		h.Install(routed)
	}), simnet.Config{EntryCost: 4 * ms})
	if got := stream(n).Tally(); got.Lost != 4 || fired != 4*ms {
		t.Errorf("lost %d, and the timer fired at %v: want both to wait 4ms", got.Lost, fired)
	}
}

func TestSameSeedSameRun(t *testing.T) {
	run := func(seed uint64) []*simnet.Probe {
		g, tables := pair(t)
		tables[0].Set(agents.To(1), slow, fast)
		n := simnet.New(g, &agents.Plan{Tables: tables}, simnet.Config{Seed: seed, DetectionSpread: 30 * ms})
		n.SetDamage(topologies.Damage{Links: []topologies.LinkID{0}})
		return stream(n).Probes
	}
	if !reflect.DeepEqual(run(1), run(1)) || reflect.DeepEqual(run(1), run(2)) {
		t.Error("the run does not follow the seed")
	}
}
