package suites_test

import (
	"path/filepath"
	"slices"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/types"

	"github.com/faultline-net/faultline/harness"
	. "github.com/faultline-net/faultline/harness/spec"
	"github.com/faultline-net/faultline/reports"
)

const outages = "../scenarios/outages/"

func loadOutage(name string) harness.Spec {
	GinkgoHelper()
	s, err := harness.Load(outages + name + ".yaml")
	Expect(err).NotTo(HaveOccurred())
	return s
}

// playOut runs a scenario of one trial, which must hold.
func playOut(ctx SpecContext, s harness.Spec) reports.Failure {
	GinkgoHelper()
	result := RunLab(ctx, s)
	Expect(result).To(Hold())
	return result.Runs[0].Failures[0]
}

// beCausedBy matches a trial whose first cause is of a kind, and has a message that fits a pattern.
func beCausedBy(kind reports.CauseKind, pattern string) types.GomegaMatcher {
	first := func(f reports.Failure) []reports.Cause { return f.Causes[:min(len(f.Causes), 1)] }
	return WithTransform(first, ConsistOf(And(HaveField("Kind", kind), HaveField("Message", MatchRegexp(pattern)))))
}

// beBetween matches a time in milliseconds.
func beBetween(least, most time.Duration) types.GomegaMatcher {
	return And(BeNumerically(">=", least.Milliseconds()), BeNumerically("<=", most.Milliseconds()))
}

var _ = Describe("an outage that is no cut cable", Label("netns", "outages", patient), func() {
	BeforeEach(func() { program("vtysh") })

	It("is none when bgpd restarts gracefully", SpecPriority(1), func(ctx SpecContext) {
		f := playOut(ctx, loadOutage("restart-graceful"))
		Expect(f.Summary).To(And(HaveField("Timed", 2), HaveField("Lost", 0)))
		Expect(f.Causes).To(BeEmpty())
		Expect(f.Connections).To(ConsistOf(And(HaveField("Survived", true), HaveField("StallMS", BeNumerically("<", 1000)))))
		By("showing that the session did go down, and came back")
		Expect(f.Activity).To(ContainElements(
			HaveField("What", "BGP goodbye from r1"),
			And(HaveField("What", "BGP update from r1"), HaveField("FromMS", BeNumerically(">", 2000)))))
	})

	It("lasts as long as the restart without that", func(ctx SpecContext) {
		f := playOut(ctx, loadOutage("restart-plain"))
		Expect(f.OutagesMS).To(HaveEach(beBetween(2*time.Second, 15*time.Second)))
		Expect(f).To(beCausedBy(reports.NoBackupRoute, "until daemon:r1:bgpd was back"))
		Expect(f.Connections).To(ConsistOf(And(HaveField("Survived", true), HaveField("StallMS", BeNumerically(">=", slices.Min(f.OutagesMS)-50)))))
	})

	It("costs a drained router a tenth at most", func(ctx SpecContext) {
		undrained := playOut(ctx, loadOutage("shutdown-undrained"))
		Expect(undrained.Summary.OutageMS.Max).To(beBetween(1900*time.Millisecond, 4*time.Second))
		Expect(undrained).To(beCausedBy(reports.SlowDetection, `^leaf\d sent into the dead link .* BGP hold timer ran out. That session has no BFD.$`))
		drained := playOut(ctx, loadOutage("shutdown-drained"))
		Expect(drained.Summary.Timed).To(Equal(undrained.Summary.Timed))
		Expect(drained.Summary.Lost).To(BeNumerically("<=", undrained.Summary.Lost/10))
		Expect(drained.Causes).NotTo(ContainElement(HaveField("Kind", reports.SlowDetection)))
		Expect(drained.Restoration.Commands).To(ConsistOf(HaveField("Run", ContainSubstring("no bgp graceful-shutdown"))))
	})

	It("follows from a latency spike that makes BFD flap", func(ctx SpecContext) {
		s := loadOutage("latency-spike")
		s.Out, s.Captures = GinkgoT().TempDir(), harness.CapturesAll
		f := playOut(ctx, s)
		Expect(f.OutagesMS).To(HaveEach(beBetween(500*time.Millisecond, 15*time.Second)))
		Expect(f).To(beCausedBy(reports.NoBackupRoute, "BFD had taken link r1:r2 for dead, though it still carried packets"))
		By("keeping the control packets beside the probes")
		for _, filter := range []string{"bfd.diag == 1", "bgp.type == 2", "udp.dstport == 18001"} {
			Expect(tshark(filepath.Join(s.Out, f.Capture), "-Y", filter)).NotTo(BeEmpty(), filter)
		}
	})

	It("moves an anycast address to the other server", func(ctx SpecContext) {
		f := playOut(ctx, loadOutage("anycast"))
		Expect(flow(f, "client", "198.18.53.53")).To(And(HaveField("AnsweredBefore", "east"), HaveField("AnsweredAfter", "west")))
		Expect(f.OutagesMS).To(ConsistOf(beBetween(1900*time.Millisecond, 4*time.Second)))
		Expect(f).To(beCausedBy(reports.SlowDetection, "^edge .* BGP hold timer"))
		Expect(f.Causes[0].RoutesBefore).To(HavePrefix("198.18.53.53/32 via 198.19.1.2"))
		Expect(f.Causes[0].RoutesAfter).To(HavePrefix("198.18.53.53/32 via 198.19.2.2"))
		parts := f.Breakdown
		Expect(parts.DetectionMS + parts.PropagationMS + parts.RouteChangeMS).To(BeNumerically("~", f.OutagesMS[0], 20))
		Expect(parts.DetectionMS).To(BeNumerically(">", 1900))
		Expect(f.Connections).To(ConsistOf(And(HaveField("Survived", false), HaveField("Error", Not(BeEmpty())))))
	})

	It("moves a VRRP gateway on a shared segment", func(ctx SpecContext) {
		program("keepalived")
		f := playOut(ctx, loadOutage("vrrp"))
		Expect(flow(f, "pc", "198.18.1.1")).To(And(HaveField("AnsweredBefore", "gw1"), HaveField("AnsweredAfter", "gw2")))
		// Three intervals and a skew of 0.6 s, less the time since the last advertisement.
		Expect(f.OutagesMS).To(And(HaveLen(2), HaveEach(beBetween(2500*time.Millisecond, 4500*time.Millisecond))))
		Expect(f).To(beCausedBy(reports.SlowDetection, `^gw2 took over 198\.18\.\d\.1 .* VRRP`))
		Expect(f.Connections).To(ConsistOf(HaveField("Survived", true)))
	})

	It("is violated if the other gateway does not take over", func(ctx SpecContext) {
		program("keepalived")
		s := loadOutage("vrrp")
		s.TCP, s.Wait = nil, 5*time.Second
		s.Timeline = []harness.Event{{Fail: "daemon:gw2:keepalived"}, {Fail: "node:gw1"}}
		result := RunLab(ctx, s)
		Expect(result).NotTo(Hold())
		Expect(flow(result.Runs[0].Failures[0], "pc", "198.18.1.1")).To(And(HaveField("Reachable", true), HaveField("Outcome", reports.Dropped)))
		By("starting a daemon again that the lab's own script had started")
		Expect(result.Runs[0].Failures[0].Violations).NotTo(ContainElement(HaveField("Kind", reports.Unhealed)))
	})

	It("moves the last of 10,000 routes later than the first", func(ctx SpecContext) {
		s := loadOutage("large-table")
		s.Expect = nil
		f := playOut(ctx, s)
		Expect(f.Prefixes).To(ConsistOf(And(HaveField("Routes", 10_000), HaveField("Sampled", 100), HaveField("Timed", 100))))
		p := f.Prefixes[0]
		Expect(p.LastMS - p.FirstMS).To(BeNumerically(">", 2*p.ResolutionMS))
		Expect(p.MedianMS).To(And(BeNumerically(">=", p.FirstMS), BeNumerically("<=", p.LastMS)))
		Expect(f).To(beCausedBy(reports.SlowConvergence, "^edge "))
	})

	It("names the two routers of a micro-loop", func(ctx SpecContext) {
		f := playOut(ctx, loadOutage("unequal-spf"))
		Expect(f.OutagesMS).To(ConsistOf(beBetween(450*time.Millisecond, 2*time.Second)))
		Expect(f).To(beCausedBy(reports.MicroLoop, "between (r0 and r4|r4 and r0) "))
		Expect(f.Causes[0].Router).To(Equal("r4"))
		Expect(f.Breakdown.RouteChangeMS).To(BeNumerically(">", 450))
	})

	It("reports FRR's lost next hops as routes that were not installed", func(ctx SpecContext) {
		lost := func(f reports.Failure) bool { return f.Summary.Dropped > 0 || f.Restoration.Summary.Dropped > 0 }
		s := loadOutage("lost-nexthop")
		s.Fail = s.Fail[:3]
		for _, dst := range []string{"Houston", "SaltLakeCity", "Seattle", "Ithaca", "Princeton"} {
			s.Flows = append(s.Flows, harness.Flow{Src: "AnnArbor", Dst: dst})
		}
		failures := RunLab(ctx, s).Runs[0].Failures
		at := slices.IndexFunc(failures, lost)
		if at < 0 {
			Skip("FRR lost no next hop this time")
		}
		Expect(failures[at].Violations).NotTo(BeEmpty())
		Expect(failures[at]).To(beCausedBy(reports.RouteNotInstalled, "kernel has no"))
		Expect(strings.Split(failures[at].Causes[0].RoutesBefore, "\n")[0]).To(ContainSubstring("proto ospf"))
	})
})
