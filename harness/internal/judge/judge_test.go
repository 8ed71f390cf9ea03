package judge

import (
	"slices"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/model"
	_ "github.com/faultline-net/faultline/internal/model/modeltest" // seeds rapid
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

func load(t *testing.T, name string) *topologies.Graph {
	t.Helper()
	g, err := topologies.Load(name)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func steps(g *topologies.Graph, routers ...topologies.RouterID) []model.Step {
	var path []model.Step
	for i, from := range routers[:len(routers)-1] {
		out := g.Out(from)
		arc := out[slices.IndexFunc(out, func(a topologies.Arc) bool { return a.To == routers[i+1] })]
		path = append(path, model.Step{Arc: arc.ID})
	}
	return path
}

func timedAt(outage, resolution float64) reports.Packets {
	return reports.Packets{Timed: true, Sent: 100, OutageMS: &outage, ResolutionMS: resolution}
}

var (
	diagonal  = network.Flow{Pair: network.Pair{Src: 0, Dst: 2}}
	firstLink = topologies.Damage{Links: []topologies.LinkID{0}}
)

func TestTheWorstBranchDecides(t *testing.T) {
	g, ring := NewWithT(t), load(t, "ring:4")
	var f reports.Failure
	New(Config{Graph: ring, Guarantee: agents.AnySingleLink()}).Failure(&f, firstLink).Add(diagonal,
		Branch{Bystander: true, Before: steps(ring, 0, 3, 2), After: steps(ring, 0, 3, 2), Packets: timedAt(0, 1)},
		Branch{Outcome: model.Dropped, Before: steps(ring, 0, 1, 2)})

	g.Expect(f.Summary.Affected).To(Equal(1))
	g.Expect(f.Summary.Dropped).To(Equal(1))
	g.Expect(f.Flows[0].Branches).To(Equal(2))
	g.Expect(f.Flows[0].BestBranch).To(Equal(&reports.Branch{Bystander: true, Outcome: reports.Recovered, OutageMS: new(0.0)}))
	g.Expect(f.Violations).To(ConsistOf(reports.Violation{Kind: reports.BrokeGuarantee, Flows: 1, Message: "r0 to r2 dropped along r0"}))
}

// A check that fails on any one branch must not pass on the flow that stands for them all.
func TestNoBranchHidesBehindAnother(t *testing.T) {
	ring := load(t, "ring:4")
	checks := []expect.Check{expect.Within(20 * time.Millisecond), expect.LossAtMost(5), expect.NoLoop, expect.ReorderingAtMost(1)}
	branch := rapid.Custom(func(t *rapid.T) Branch {
		b := Branch{Bystander: rapid.Bool().Draw(t, "bystander"), After: steps(ring, 0, 3, 2)}
		b.Packets = timedAt(float64(rapid.IntRange(0, 25).Draw(t, "outage")), float64(rapid.IntRange(1, 10).Draw(t, "resolution")))
		b.Packets.Lost = rapid.IntRange(0, 6).Draw(t, "lost")
		b.Packets.LoopedProbes = rapid.IntRange(0, 1).Draw(t, "looped")
		b.Packets.Reordered = rapid.IntRange(0, 2).Draw(t, "reordered")
		return b
	})
	rapid.Check(t, func(t *rapid.T) {
		j := New(Config{Graph: ring, Expect: []expect.Rule{{Is: checks[rapid.IntRange(0, len(checks)-1).Draw(t, "check")]}}})
		holds := func(branches ...Branch) bool {
			var f reports.Failure
			j.Failure(&f, firstLink).Add(diagonal, branches...)
			return len(f.Violations) == 0 && f.Inconclusive == ""
		}
		branches := rapid.SliceOfN(branch, 2, 4).Draw(t, "branches")
		eachHolds := !slices.ContainsFunc(branches, func(b Branch) bool { return !holds(b) })
		if holds(branches...) != eachHolds {
			t.Fatalf("each branch holds: %t; the flow does otherwise", eachHolds)
		}
	})
}

func TestRulesApplyInTheirOwnPhase(t *testing.T) {
	g, ring := NewWithT(t), load(t, "ring:4")
	j := New(Config{Graph: ring, Expect: []expect.Rule{{Phase: expect.Restoration, Is: expect.Within(time.Millisecond)}}})
	slow := Branch{After: steps(ring, 0, 3, 2), Packets: timedAt(9, 1)}
	var f reports.Failure
	j.Failure(&f, firstLink).Add(diagonal, slow)
	g.Expect(f.Violations).To(BeEmpty())
	j.Restoration(&f).Add(diagonal, slow)
	g.Expect(f.Violations).To(ConsistOf(HaveField("Message", HavePrefix("on restoration, r0 to r2 was out for 9 ms"))))
	g.Expect(j.Needs(diagonal, expect.Failure).Timing()).To(BeFalse())
	g.Expect(j.Needs(diagonal, expect.Restoration).Outages).To(ConsistOf(time.Millisecond))
}

func TestNoPathLeadsThroughAHost(t *testing.T) {
	g, ring := NewWithT(t), load(t, "ring:4")
	var f reports.Failure
	j := New(Config{Graph: ring, Ends: &network.Ends{IsHost: []bool{true, false, false, true}}, Guarantee: agents.AnyFailures()})
	j.Failure(&f, firstLink).Add(diagonal, Branch{Outcome: model.Dropped})
	g.Expect(f.Summary.Unreachable).To(Equal(1))
	g.Expect(f.Violations).To(BeEmpty())
}

func TestDistancesUnderDamageMatchAFreshSearch(t *testing.T) {
	g := load(t, "waxman:20,links=35,seed=3")
	weights := newMetric(g, g.Costs())
	rapid.Check(t, func(t *rapid.T) {
		var d topologies.Damage
		for _, link := range rapid.SliceOfN(rapid.IntRange(0, g.NumLinks()-1), 0, 6).Draw(t, "links") {
			d.Links = append(d.Links, topologies.LinkID(link))
		}
		dst := topologies.RouterID(rapid.IntRange(0, g.NumRouters()-1).Draw(t, "dst"))
		left := weights.under(g.DownLinks(d))
		for src, want := range g.DistancesTo(dst, g.CostsWithout(d)) {
			if got := left.distance(topologies.RouterID(src), dst); min(got, topologies.Infinite) != want {
				t.Fatalf("from %d: %d, want %d", src, got, want)
			}
		}
	})
}
