package rpr_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/simnet"
	"github.com/faultline-net/faultline/agents/rpr"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

const ms = time.Millisecond

var (
	ordered  = []string{"order=strict", "order=automatic", "order=receiver", "order=selective"}
	variants = append([]string{"mode=steer", "mode=wrap", "mode=wrap-steer"}, ordered...)
)

func planFor(t modeltest.T, options string, g *topologies.Graph) *agents.Plan {
	t.Helper()
	return modeltest.Plan(t, rpr.Schemes(), "rpr", options, g)
}

func load(t *testing.T, spec string, edit func(*topologies.Link)) *topologies.Graph {
	g, err := modeltest.Load(t, spec).WithLinks(func(_ topologies.LinkID, l *topologies.Link) { edit(l) })
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func oneMillisecond(l *topologies.Link) { l.Delay = ms }

// rings draws rings with routers and links in any order, and very uneven delays.
func rings(most int) *rapid.Generator[*topologies.Graph] {
	return rapid.Custom(func(t *rapid.T) *topologies.Graph {
		ids := make([]topologies.RouterID, rapid.IntRange(2, most).Draw(t, "routers"))
		for i := range ids {
			ids[i] = topologies.RouterID(i)
		}
		ids = rapid.Permutation(ids).Draw(t, "order")
		var links []topologies.Link
		for i, id := range ids {
			l := topologies.Link{A: id, B: ids[(i+1)%len(ids)], Delay: rapid.SampledFrom([]time.Duration{0, ms, 3 * ms, 25 * ms}).Draw(t, "delay")}
			if rapid.Bool().Draw(t, "flip") {
				l.A, l.B = l.B, l.A
			}
			links = append(links, l)
		}
		g, err := topologies.New("ring", make([]topologies.Router, len(ids)), rapid.Permutation(links).Draw(t, "links"))
		if err != nil {
			t.Fatal(err)
		}
		return g
	})
}

func TestKeepsGuaranteeAndSettles(t *testing.T) {
	for _, options := range variants {
		t.Run(options, rapid.MakeCheck(func(t *rapid.T) {
			g, config := rings(8).Draw(t, "ring"), simnet.Rough(rapid.Uint64().Draw(t, "seed"))
			plan := planFor(t, options+rapid.SampledFrom([]string{"", ",holdoff=50ms"}).Draw(t, "holdoff"), g)
			damages := rapid.SliceOfN(modeltest.Damages(g, 3), 1, 3).Draw(t, "damages")
			modeltest.Check(t, g, plan, plan.Guarantee, damages...)

			n := simnet.New(g, plan, config)
			for _, d := range append(damages, topologies.Damage{}) {
				want := plan.Tables
				if d.Size() > 0 {
					want = plan.Signalling.Settled(d)
				}
				n.SetDamage(d)
				n.Run(config.Recovery + config.RecoverySpread + plan.Signalling.SettleTime)
				if diff := n.Diff(want); diff != "" {
					t.Fatalf("under %+v: %s", d, diff)
				}
			}
		}))
	}
}

// The changes come at any pace here, and messages are lost.
func TestComesBackToRest(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g, config := rings(8).Draw(t, "ring"), simnet.Rough(rapid.Uint64().Draw(t, "seed"))
		config.Loss = 0.3
		plan := planFor(t, rapid.SampledFrom(variants).Draw(t, "options"), g)
		n := simnet.New(g, plan, config)
		for _, d := range append(rapid.SliceOfN(modeltest.Damages(g, 3), 1, 8).Draw(t, "damages"), topologies.Damage{}) {
			n.SetDamage(d)
			n.Run(time.Duration(rapid.IntRange(0, 60).Draw(t, "pause")) * ms)
		}
		n.Run(time.Minute)
		if diff := n.Diff(plan.Tables); diff != "" || !n.Idle() {
			t.Fatalf("idle: %t; %s", n.Idle(), diff)
		}
	})
}

func TestWrappedPathGoesRoundAndBack(t *testing.T) {
	g := load(t, "ring:8", oneMillisecond)
	for dst, want := range map[topologies.RouterID][]topologies.RouterID{
		2: {0, 1, 0, 7, 6, 5, 4, 3, 2},
		3: {0, 1, 0, 7, 6, 5, 4, 3, 2, 3},
	} {
		modeltest.Expect(t, g, planFor(t, "mode=wrap", g), topologies.Damage{Links: g.Between(1, 2)}, dst, model.Delivered, want...)
	}
}

func TestTagsFitOneDSCPValue(t *testing.T) {
	g := load(t, "ring:255", oneMillisecond)
	for _, table := range planFor(t, "mode=wrap-steer", g).Signalling.Settled(topologies.Damage{Routers: []topologies.RouterID{1}})[:4] {
		for key, action := range table.All() {
			for _, hop := range slices.Concat(action.Groups...) {
				if key.Dst == agents.AnyRouter || key.Tag > 2 || hop.Tags.Depth() > 1 || hop.Tags.Top() > 2 {
					t.Fatalf("%+v: %+v", key, action)
				}
			}
		}
	}
}

func TestHoldOffHidesAGlitch(t *testing.T) {
	g := load(t, "ring:4", oneMillisecond)
	for down, reacts := range map[time.Duration]bool{19 * ms: false, 21 * ms: true} {
		n := simnet.New(g, planFor(t, "mode=wrap-steer,holdoff=20ms", g), simnet.Config{})
		n.SetDamage(topologies.Damage{Links: g.Between(0, 1)})
		n.Run(down)
		n.SetDamage(topologies.Damage{})
		n.Run(time.Second)
		if (n.Messages > 0) != reacts || (n.Installs > 0) != reacts {
			t.Errorf("down for %v: %d messages and %d installs", down, n.Messages, n.Installs)
		}
	}
}

func TestAutomaticTimer(t *testing.T) {
	for _, c := range []struct {
		options    string
		rate, want float64
	}{
		{"", 0, 3.2}, // the thesis's example
		{"", 1e8, 32},
		{",stq=100000,reserved=0.5", 1e10, 0.2},
	} {
		g := load(t, "ring:4", func(l *topologies.Link) { l.Rate = c.rate })
		if got := planFor(t, "order=automatic"+c.options, g).Figures.More[0].Value; got != c.want {
			t.Errorf("%+v: got %g ms", c, got)
		}
	}
}

func TestRefusals(t *testing.T) {
	ring := load(t, "ring:4", oneMillisecond)
	two, err := topologies.New("two", make([]topologies.Router, 4), []topologies.Link{{A: 0, B: 1}, {A: 0, B: 1}, {A: 2, B: 3}, {A: 2, B: 3}})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		g             *topologies.Graph
		options, want string
	}{
		{load(t, "grid:3x3", oneMillisecond), "", "not a ring: every router needs 2 links, and r1 has 3"},
		{two, "", "not a ring but several"},
		{ring, "mode=wrap,order=strict", "never wrapped"},
		{ring, "order=automatic,containment=10ms", "containment has no effect"},
		{ring, "order=strict,stq=1000", "stq and reserved have no effect"},
	} {
		if _, err := modeltest.TryPlan(t, rpr.Schemes(), "rpr", c.options, c.g); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s with %q: got error %v, want %q", c.g.Name(), c.options, err, c.want)
		}
	}
}
