package rpr_test

import (
	"fmt"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents/internal/simnet"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

// change streams probes between all routers, one a millisecond, from before the
// damage becomes d until the ring has had the given time to react.
func change(n *simnet.Network, d topologies.Damage, watch time.Duration) []*simnet.Flow {
	const lead = 16*ms + ms/2
	flows := n.StreamAll(ms, lead+watch)
	n.Run(lead)
	n.SetDamage(d)
	n.Run(watch + time.Second)
	return flows
}

// total sums the flows that d leaves connected, with the shortest of their outages.
// It fails the test if any flow looped, or one of those did not come back.
func total(t *testing.T, flows []*simnet.Flow, d topologies.Damage) simnet.Tally {
	sum := simnet.Tally{Outage: time.Hour}
	for _, f := range flows {
		tally := f.Tally()
		if tally.Looped > 0 {
			t.Errorf("flow %d to %d looped", f.Src, f.Dst)
		}
		sum.Reordered += tally.Reordered
		if d.Dead(f.Src) || d.Dead(f.Dst) {
			continue
		}
		if !f.Probes[len(f.Probes)-1].Delivered {
			t.Errorf("flow %d to %d did not come back", f.Src, f.Dst)
		}
		sum.Lost, sum.Outage = sum.Lost+tally.Lost, min(sum.Outage, tally.Outage)
	}
	return sum
}

func TestThesisClaims(t *testing.T) {
	g := load(t, "ring:16", oneMillisecond)
	sluggish := simnet.Rough(2)
	sluggish.Lateness, sluggish.Processing = 3*ms, 3*ms
	for _, c := range []struct {
		name   string
		config simnet.Config
		watch  time.Duration
	}{{"prompt", simnet.Config{Detection: 3 * ms}, 65 * ms}, {"sluggish", sluggish, 115 * ms}} {
		for _, d := range []topologies.Damage{{Links: g.Between(3, 4)}, {Routers: []topologies.RouterID{9}}} {
			t.Run(fmt.Sprintf("%s/links=%d,routers=%d", c.name, len(d.Links), len(d.Routers)), func(t *testing.T) {
				failure := map[string]simnet.Tally{}
				for _, options := range variants {
					n := simnet.New(g, planFor(t, options, g), c.config)
					down := total(t, change(n, d, c.watch), d)
					up := total(t, change(n, topologies.Damage{}, c.watch), d)
					t.Logf("%-16s failure: %5d lost, %3d reordered; restoration: %5d lost, %3d reordered", options, down.Lost, down.Reordered, up.Lost, up.Reordered)
					failure[options] = down
					if reorders := options == "mode=wrap-steer"; (down.Reordered > 0) != reorders {
						t.Errorf("%s reordered %d on failure", options, down.Reordered)
					}
					if reorders := options[:4] == "mode"; (up.Reordered > 0) != reorders {
						t.Errorf("%s reordered %d on restoration", options, up.Reordered)
					}
				}
				if got := failure["order=strict"].Outage; got < 40*ms {
					t.Errorf("strict has an outage of only %v", got)
				}
				for _, pair := range [][2]string{{"automatic", "strict"}, {"receiver", "automatic"}, {"selective", "automatic"}} {
					if less, more := failure["order="+pair[0]].Lost, failure["order="+pair[1]].Lost; 3*less > 2*more {
						t.Errorf("%s lost %d and %s %d, want at least a third fewer", pair[0], less, pair[1], more)
					}
				}
			})
		}
	}
}

// The delays are uneven, so the new path can be the faster one after a failure too.
func TestOrderHoldsOnAnyRing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g, config := rings(5).Draw(t, "ring"), simnet.Rough(rapid.Uint64().Draw(t, "seed"))
		config.Lateness, config.Processing = 10*ms, 10*ms
		config.Loss = rapid.SampledFrom([]float64{0, 0.2}).Draw(t, "loss")
		d := modeltest.Damages(g, 2).Draw(t, "damage")
		for _, options := range ordered {
			n := simnet.New(g, planFor(t, options+",mode=wrap-steer", g), config)
			for _, d := range []topologies.Damage{d, {}} {
				flows := n.StreamAll(3*ms, 200*ms)
				n.Run(50 * ms)
				n.SetDamage(d)
				n.Run(time.Minute)
				checkOrder(t, options, flows)
			}
		}
	})
}

func checkOrder(t modeltest.T, options string, flows []*simnet.Flow) {
	for _, f := range flows {
		if tally := f.Tally(); tally.Reordered > 0 {
			t.Fatalf("%s reordered %d from %d to %d", options, tally.Reordered, f.Src, f.Dst)
		}
	}
}

// The link fails again while packets from its first failure are still on the long way round.
func TestOrderHoldsWhenALinkFlaps(t *testing.T) {
	g := load(t, "ring:16", oneMillisecond)
	d := topologies.Damage{Links: g.Between(0, 1)}
	for _, options := range ordered {
		for up := ms; up < 16*ms; up += 2 * ms {
			n := simnet.New(g, planFor(t, options, g), simnet.Config{})
			n.SetDamage(d)
			n.Run(time.Second)
			flow := n.Stream(0, 1, ms/4, 150*ms)
			n.Run(20 * ms)
			n.SetDamage(topologies.Damage{})
			n.Run(up)
			n.SetDamage(d)
			n.Run(time.Second)
			checkOrder(t, options, []*simnet.Flow{flow})
		}
	}
}

func TestSelectiveSparesWhatReceiverDiscards(t *testing.T) {
	g := load(t, "ring:8", oneMillisecond)
	lost := func(options string) int {
		n := simnet.New(g, planFor(t, options, g), simnet.Config{})
		n.SetDamage(topologies.Damage{Links: g.Between(0, 1)})
		n.Run(time.Second)
		return total(t, change(n, topologies.Damage{}, 50*ms), topologies.Damage{}).Lost
	}
	if selective, receiver := lost("order=selective"), lost("order=receiver"); selective >= receiver {
		t.Errorf("on restoration selective lost %d and receiver %d", selective, receiver)
	}
}

func TestEstimateMatchesDisruption(t *testing.T) {
	g := load(t, "ring:9", oneMillisecond)
	for _, options := range []string{"mode=steer", "mode=wrap", "mode=wrap-steer,holdoff=10ms", "order=selective", "order=strict"} {
		for _, d := range []topologies.Damage{{Links: g.Between(3, 4)}, {Routers: []topologies.RouterID{5}}} {
			plan := planFor(t, options, g)
			for _, f := range change(simnet.New(g, plan, simnet.Config{Detection: 3 * ms}), d, 70*ms) {
				estimate, ok := plan.Signalling.Estimate(d, f.Src, f.Dst, 3*ms)
				tally, slack := f.Tally(), ms
				if options == "order=strict" {
					// Routers beyond the source end their containment later than it does.
					slack = 9 * ms
				} else if affected := tally.Lost > 0 && !d.Dead(f.Src) && !d.Dead(f.Dst); ok != affected {
					t.Errorf("%s: flow %d to %d has an estimate: %t, is affected: %t", options, f.Src, f.Dst, ok, affected)
				}
				if ok && (tally.Disruption < estimate-ms || tally.Disruption > estimate+slack) {
					t.Errorf("%s: flow %d to %d was disrupted for %v, estimate %v", options, f.Src, f.Dst, tally.Disruption, estimate)
				}
			}
		}
	}
}
