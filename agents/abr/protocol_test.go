package abr_test

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/simnet"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

// lab sends demands as a fluid through the tables that the routers install. Like
// a real lab it scales the rates down, and a link sends no more than its rate.
type lab struct {
	*simnet.Network
	g      *topologies.Graph
	damage topologies.Damage
	sent   []float64 // bytes, by arc
}

func newLab(g *topologies.Graph, p *agents.Plan) *lab {
	return &lab{Network: simnet.New(g, p, simnet.Config{}), g: g, sent: make([]float64, len(g.Arcs()))}
}

func (l *lab) fail(d topologies.Damage) {
	l.damage = d
	l.SetDamage(d)
}

// carry sends the demands for a while, and returns the bit/s offered at the end.
func (l *lab) carry(demands []topologies.Demand, lasting time.Duration) (bps []float64) {
	const step, scale = 50 * time.Millisecond, 0.1
	for range lasting / step {
		bps = model.Over(l.g, l.Tables(), l.damage).Spread(demands)
		for _, arc := range l.g.Arcs() {
			rate := scale * l.g.Links()[arc.Link].Capacity
			l.sent[arc.ID] += min(scale*bps[arc.ID], rate) * step.Seconds() / 8
			l.SetLoad(arc.From, arc.Port, agents.PortLoad{SentBytes: uint64(l.sent[arc.ID]), Rate: rate})
		}
		l.Run(step)
	}
	return bps
}

func offer(bps float64) []topologies.Demand { return []topologies.Demand{{Src: 0, Dst: 1, Rate: bps}} }

func TestHomeostasisFollowsMeasuredLoad(t *testing.T) {
	// The plan knows of no traffic.
	g := fan(0, path{1, 10e6}, path{2, 10e6}, path{3, 10e6})
	l := newLab(g, plan(t, "scheme=r2,split=m4", g))
	checkFan(t, "light", l.carry(offer(5e6), 2*time.Second), 5e4, 5e6, 0, 0)
	checkFan(t, "heavy", l.carry(offer(16e6), 2*time.Second), 2e5, 7e6, 7e6, 2e6)
	l.fail(without(0))
	checkFan(t, "failed", l.carry(offer(12e6), 2*time.Second), 2e5, 0, 7e6, 5e6)
	l.fail(without())
	checkFan(t, "restored", l.carry(offer(5e6), 2*time.Second), 5e4, 5e6, 0, 0)
	installs := l.Installs
	if l.carry(offer(5e6), time.Second); l.Installs != installs || l.Messages != 0 {
		t.Errorf("%d installs at rest, and %d messages", l.Installs-installs, l.Messages)
	}
}

func TestBackupsFollowMeasuredLoadUntilUsed(t *testing.T) {
	g := detours()
	for options, want := range map[string][]float64{"reroute=s2": {0, 1e6, 2e6, 5e6}, "reroute=s4": {0, 3.5e6, 2e6, 2.5e6}} {
		l := newLab(g, plan(t, options, g))
		demands := append(offer(5e6), topologies.Demand{Src: 0, Dst: 2, Rate: 1e6}, topologies.Demand{Src: 0, Dst: 3, Rate: 2e6})
		l.carry(demands, time.Second)
		l.fail(without(0))
		for range 5 {
			checkFan(t, options, l.carry(demands, 100*time.Millisecond), 5e4, want...)
		}
	}
}

func TestNothingIsInstalledWithoutLoad(t *testing.T) {
	g := detours()
	l := newLab(g, plan(t, "split=m4,reroute=s2", g))
	l.fail(without(0))
	if l.Run(time.Second); l.Installs != 0 {
		t.Errorf("%d installs", l.Installs)
	}
}

// Whatever the loads were, and whatever fails next, the model allows what a router does.
func TestInstalledTablesStayWithinThePlan(t *testing.T) {
	solutions := []string{"scheme=r2,split=m4", "split=m4", "split=m4,reroute=s2", "reroute=s2", "reroute=s4"}
	rapid.Check(t, func(t *rapid.T) {
		g := loaded(t)
		p := plan(t, rapid.SampledFrom(solutions).Draw(t, "options"), g)
		l := newLab(g, p)
		for range 3 {
			l.fail(modeltest.Damages(g, 3).Draw(t, "earlier"))
			l.carry(g.Demands(), 300*time.Millisecond)
			d := modeltest.Damages(g, 3).Draw(t, "next")
			predicted, actual := model.New(g, p, d), model.Over(g, l.Tables(), d)
			for dst := range topologies.RouterID(g.NumRouters()) {
				for src := range topologies.RouterID(g.NumRouters()) {
					if outcome, steps := actual.Walk(src, dst); !predicted.Allows(src, dst, steps, outcome) {
						t.Fatalf("%d to %d is %v along %v", src, dst, outcome, model.Routers(g, src, steps))
					}
				}
			}
			for r, table := range l.Tables() {
				for key, want := range p.Tables[r].All() {
					if got, _ := table.Get(key); !slices.Equal(ports(t, got), ports(t, want)) {
						t.Fatalf("router %d, %+v: installed %v, planned %v", r, key, got, want)
					}
				}
			}
		}
	})
}
