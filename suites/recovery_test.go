package suites_test

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness"
	. "github.com/faultline-net/faultline/harness/spec"
	"github.com/faultline-net/faultline/reports"
)

var _ = Describe("recovery", Label("netns"), func() {
	for _, scheme := range []string{"mrc", "ss-node"} {
		Describe(scheme+" on COST239", Label(scheme), func() {
			It("repairs all 37 failures in the kernel", func(ctx SpecContext) {
				run := measure(ctx, harness.Spec{Topology: "cost239"}, scheme).Runs[0]
				Expect(run).To(RecoverWithin(50 * time.Millisecond))
				Expect(run.BFD).To(BeNil())
				s := run.Summary
				Expect([]int{s.Failures, s.Recovered, s.Timed, s.Checked, s.Unreachable}).To(Equal([]int{37, s.Affected, s.Affected, 37 * 110, 11 * 20}))
				Expect(s.OutageMS.P50).To(BeNumerically("<=", 2))
				for _, f := range run.Failures {
					// Every link carries the flows between its ends; a router may carry none in transit.
					Expect(f.Summary.Affected).To(BeNumerically(">=", 2*len(f.Links)), f.Name)
					Expect(f.Restoration).To(Recover())
				}
				for _, f := range FlowsOf(run) {
					if f.Reachable {
						Expect(f).To(HaveNoLoops())
						Expect(f.Bystander || f.Stretch >= 1).To(BeTrue())
					}
				}
			})

			It("finds silent failures by BFD", func(ctx SpecContext) {
				run := measure(ctx, harness.Spec{Topology: "cost239", Mode: "silent"}, scheme).Runs[0]
				Expect(run).To(RecoverWithin(200 * time.Millisecond))
				Expect(run.BFD).To(And(HaveField("IntervalMS", 10.0), HaveField("Multiplier", 3)))
				Expect(run.Summary.OutageMS.P50).To(And(BeNumerically(">=", 15), BeNumerically("<=", 50)))
			})
		})
	}

	It("follows the BFD timers that it is given", Label("mrc"), func(ctx SpecContext) {
		s := fail("ring:4", "link:r0:r1")
		s.Mode, s.BFD = "silent", harness.BFD{Interval: 40 * time.Millisecond, Multiplier: 5}
		Expect(*flow(measure(ctx, s, "mrc"), "r0", "r1").OutageMS).To(And(BeNumerically(">", 155), BeNumerically("<", 300)))
	})

	It("loses only one direction of a one-way cut, and takes both off the link", Label("mrc"), func(ctx SpecContext) {
		s := fail("ring:4", "link:r1:r0")
		s.Mode = "one-way"
		result := measure(ctx, s, "mrc")
		Expect(*flow(result, "r1", "r0").OutageMS).To(BeNumerically(">", 15))
		Expect(flow(result, "r0", "r1")).To(And(LoseAtMost(0), TakePath("r0", "r3", "r2", "r1")))
	})

	DescribeTable("reports spf as dropping", Label("spf"), func(ctx SpecContext, mode string) {
		s := fail("ring:5", "link:r0:r1")
		s.Mode = mode
		result := measure(ctx, s, "spf")
		Expect(result).NotTo(Recover())
		Expect(result.Runs[0].Summary).To(And(HaveField("Affected", 6), HaveField("Dropped", 6)))
		lost := flow(result, "r4", "r1")
		Expect(lost.PathAfter).To(Equal([]string{"r4", "r0"}))
		Expect(lost.Lost).To(BeNumerically(">", 20))
		Expect(lost.OutageMS).To(BeNil())
	}, Entry("on carrier loss", "carrier"), Entry("on silence", "silent"))

	It("sees ss-node loop toward a dead destination", Label("ss-node"), func(ctx SpecContext) {
		result := measure(ctx, fail("cost239", "node:Paris"), "ss-node")
		Expect(result).NotTo(HaveNoLoops())
		Expect(result.Runs[0].Summary).To(And(HaveField("Looped", 0), HaveField("UnreachableLooped", BeNumerically(">", 0))))
		looping := flow(result, "London", "Paris")
		Expect(looping).To(And(HaveField("Outcome", reports.Looped), HaveField("Reachable", false), HaveField("LoopedProbes", BeNumerically(">", 0))))
		Expect(looping.Loop[0]).To(Equal(looping.Loop[len(looping.Loop)-1]))
	})

	It("sees lfa loop in figure 2 of RFC 5286", Label("lfa"), func(ctx SpecContext) {
		result := measure(ctx, harness.Spec{Graph: network("S N 5\nS E 5\nN E 4\nE D 10\n"), Fail: []string{"node:E"}}, "lfa")
		Expect(flow(result, "S", "D")).To(And(
			HaveField("Outcome", reports.Looped), HaveField("Loop", []string{"S", "N", "S"}), HaveField("LoopedProbes", BeNumerically(">", 0))))
	})

	It("does not take a packet that turns back through its source for a loop", Label("ss-node"), func(ctx SpecContext) {
		Expect(measure(ctx, fail("ring:5", "link:r1:r2"), "ss-node")).To(And(HaveNoLoops(), TakePath("r0", "r1", "r0", "r4", "r3", "r2")))
	})

	It("protects what can be protected of GÉANT, which is not biconnected", Label("mrc"), func(ctx SpecContext) {
		result := measure(ctx, harness.Spec{Topology: corpus("zoo-graphml/Geant2012.graphml"), Timed: "none"}, "mrc")
		Expect(result).To(And(Recover(), HaveNoLoops()))
		Expect(result.Runs[0].Failures).To(And(HaveLen(101), ContainElement(And(
			HaveField("Links", HaveLen(1)), HaveField("Summary.Unreachable", BeNumerically(">", 0))))))
	})

	DescribeTable("keeps the guarantee of", func(ctx SpecContext, scheme string, loopFree bool) {
		result := measure(ctx, harness.Spec{Topology: "nsfnet", Timed: "none"}, scheme)
		spf := VerifyModel(ctx, harness.Spec{Topology: "nsfnet", Schemes: []string{"spf"}}).Runs[0].Summary
		s := result.Runs[0].Summary
		Expect(float64(s.Recovered) / float64(s.Affected)).To(BeNumerically(">", float64(spf.Recovered)/float64(spf.Affected)))
		if loopFree {
			Expect(result).To(HaveNoLoops())
		}
	},
		Entry("ss-link", Label("ss-link"), "ss-link", false),
		Entry("anhor", Label("anhor"), "anhor", true),
		Entry("anhor-sp", Label("anhor-sp"), "anhor-sp", true),
		Entry("jnhor", Label("jnhor"), "jnhor", true),
		Entry("jnhor-sp", Label("jnhor-sp"), "jnhor-sp", true),
		Entry("ainhor", Label("ainhor"), "ainhor", true),
	)

	DescribeTable("repairs every link failure with", Label("rrl"), func(ctx SpecContext, layers string) {
		Expect(measure(ctx, harness.Spec{Topology: "nsfnet", Fail: []string{"links"}, Timed: "none"}, "rrl:layers="+layers)).To(Recover())
	}, EntryDescription("rrl:layers=%s"), Entry(nil, "minimum"), Entry(nil, "rich"), Entry(nil, "sparse"), Entry(nil, "nodes"))

	// A grid has more equal paths than any other network of its size.
	It("finds every affected flow's worst branch in a lab that pools its search", Label("spf", "mrc"), func(ctx SpecContext) {
		spec := fail("grid:4x13", "link:r18:r19", "node:r19")
		spec.Schemes = []string{"spf", "mrc"}
		predicted := VerifyModel(ctx, spec)
		for i, run := range measure(ctx, spec, spec.Schemes...).Runs {
			Expect(run.Probes.Pooled).To(BeTrue())
			want := predicted.Runs[i].Summary
			Expect(want.Affected).To(BeNumerically(">", 1000))
			// A branch that few choices of ports take can go unseen.
			Expect(run.Summary.Affected).To(BeNumerically("~", want.Affected, want.Affected/20))
			Expect(run.Summary.Dropped).To(BeNumerically("~", want.Dropped, want.Dropped/20))
		}
	})

	It("agrees with the model under every pair of link failures", Label("ss-node", "jnhor"), func(ctx SpecContext) {
		result := measure(ctx, harness.Spec{Topology: "grid:3x3", Fail: []string{"link-pairs"}, Timed: "none"}, "ss-node", "jnhor")
		Expect(result.Runs[0].Summary).To(And(HaveField("Failures", 66), HaveField("Looped", BeNumerically(">", 0))))
		Expect(result.Runs[1]).To(HaveNoLoops())
	})
})

var _ = Describe("reconvergence", Label("netns", "reconverge"), func() {
	It("recovers every flow of NSFNET", func(ctx SpecContext) {
		Expect(measure(ctx, harness.Spec{Topology: "nsfnet", Timed: "none"}, "reconverge")).To(Recover())
	})

	It("takes as long as its timers say", func(ctx SpecContext) {
		// r0 needs no neighbour to change: r2 already reaches r1 directly.
		result := measure(ctx, fail("ring:3", "link:r0:r1"), "reconverge:spf=20ms,install=10ms", "reconverge:spf=100ms,install=50ms")
		Expect(*flow(result.Runs[0], "r0", "r1").OutageMS).To(And(BeNumerically(">=", 28), BeNumerically("<", 100)))
		Expect(*flow(result.Runs[1], "r0", "r1").OutageMS).To(And(BeNumerically(">=", 148), BeNumerically("<", 250)))
	})

	It("catches a real micro-loop", func(ctx SpecContext) {
		result := measure(ctx, fail("ring:5", "link:r0:r1"), "reconverge:flood=60ms")
		Expect(result).To(And(Recover(), Not(HaveNoLoops())))
		Expect(flow(result, "r0", "r1")).To(And(
			HaveField("Loop", []string{"r0", "r4", "r0"}), HaveField("PathAfter", []string{"r0", "r4", "r3", "r2", "r1"}),
			HaveField("Timeline", ContainElement(HaveField("Fate", reports.ProbeLooped)))))
	})

	It("catches one toward a dead router too, when loops are forbidden", func(ctx SpecContext) {
		s := fail("ring:6", "node:r0")
		s.Schemes, s.Expect = []string{"reconverge:flood=60ms"}, []harness.Expectation{{Dst: "r0", NoLoops: true}}
		result := RunLab(ctx, s)
		Expect(result).NotTo(Hold())
		Expect(flow(result, "r2", "r0")).To(And(HaveField("Outcome", reports.Dropped), HaveField("Loop", Not(BeEmpty()))))
	})

	It("repairs at once and takes the best path after, with then=reconverge", Label("mrc"), func(ctx SpecContext) {
		result := measure(ctx, fail("cost239", "link:London:Paris"), "mrc", "mrc:then=reconverge,spf=150ms")
		Expect(result).To(RecoverWithin(100 * time.Millisecond))
		Expect(result.Runs[0].Summary.StretchMax).To(BeNumerically(">", 1))
		Expect(result.Runs[1].Summary.StretchMax).To(BeNumerically("==", 1))
	})
})
