package mpls_test

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents/internal/simnet"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

func TestHeadEndsSettleAndRevert(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := modeltest.Graphs(10).Draw(t, "graph")
		p := plan(t, "protection=1:1", g)
		config := simnet.Rough(rapid.Uint64().Draw(t, "seed"))
		config.Loss = 0
		noticed := max(config.Detection+config.DetectionSpread, config.Recovery+config.RecoverySpread)
		network := simnet.New(g, p, config)
		for _, d := range append(rapid.SliceOfN(modeltest.Damages(g, 3), 1, 3).Draw(t, "damages"), topologies.Damage{}) {
			network.SetDamage(d)
			network.Run(noticed + p.Signalling.SettleTime)
			if diff := network.Diff(p.Signalling.Settled(d)); diff != "" {
				t.Fatalf("under %+v: %s", d, diff)
			}
		}
		if diff := network.Diff(p.Tables); diff != "" {
			t.Fatalf("after restoration: %s", diff)
		}
	})
}

// The link that fails is three links from the head end. With 1:1, probes are lost
// from the time they are three links short of it until the fault message is back.
func TestOutage(t *testing.T) {
	const delay, interval = 5 * time.Millisecond, time.Millisecond
	g, err := modeltest.Load(t, "ring:9").WithLinks(func(_ topologies.LinkID, l *topologies.Link) { l.Delay = delay })
	if err != nil {
		t.Fatal(err)
	}
	for protection, want := range map[string]time.Duration{"1:1": 6 * delay, "1+1": 0, "detour": 0, "facility": 0, "reverse": 0} {
		network := simnet.New(g, plan(t, "protection="+protection, g), simnet.Config{Drain: true})
		flow := network.Stream(0, 4, interval, 300*time.Millisecond)
		network.Run(100*time.Millisecond + interval/2)
		network.SetDamage(topologies.Damage{Links: g.Between(3, 4)})
		network.Run(100 * time.Millisecond)
		network.SetDamage(topologies.Damage{})
		network.Run(time.Second)
		if got := flow.Tally(); got.Lost != int(want/interval) || got.Looped != 0 {
			t.Errorf("%s: %+v, want an outage of %v", protection, got, want)
		}
		if last := flow.Probes[len(flow.Probes)-1]; len(last.Steps) != 4 {
			t.Errorf("%s: not back on the working path: %v", protection, last.Steps)
		}
	}
}
