package suites_test

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness"
	. "github.com/faultline-net/faultline/harness/spec"
)

// "make race" runs these under the race detector. They put every thread of the
// harness to work at once, at a pace that the detector can keep.
var _ = Describe("everything at once", Label("race"), func() {
	slowly := func(s harness.Spec) harness.Spec {
		s.ProbeInterval, s.BFD.Interval = 10*time.Millisecond, 100*time.Millisecond
		return s
	}

	It("has BFD, a protocol, the relay and captures", Label("netns", "reconverge", "mrc"), func(ctx SpecContext) {
		s := slowly(fail("ring:4", "link:r0:r1", "node:r2"))
		s.Mode, s.Links.Delay, s.Out, s.Captures = "silent", new(time.Millisecond), GinkgoT().TempDir(), "all"
		Expect(measure(ctx, s, "mrc:then=reconverge")).To(RecoverWithin(time.Second))
	})

	It("has captures from several cores", Label("netns", "ss-node"), func(ctx SpecContext) {
		s := fail("grid:8x8", "node:r27")
		s.Timed = "none"
		Expect(measure(ctx, s, "ss-node")).To(Recover())
	})

	It("has a container that is killed and comes back in mid-stream", Label("docker", "mrc"), func(ctx SpecContext) {
		needRuntime("docker")
		s := slowly(harness.Spec{Topology: "ring:4", Runtime: "docker", Flows: []harness.Flow{{Src: "r0", Dst: "r2"}, {Src: "r0", Dst: "r1"}}})
		s.Timeline = []harness.Event{{Fail: "node:r1", Mode: "kill"}, {At: 500 * time.Millisecond, Restore: "node:r1"}}
		result := measure(ctx, s, "mrc")
		Expect(result).To(TakePath("r0", "r1"))
		Expect(*flow(result, "r0", "r1").OutageMS).To(BeNumerically(">", 480))
	})

	It("has a lab that is used from several goroutines", Label("netns", "lfa"), func(ctx SpecContext) {
		lab := StartLab(ctx, slowly(harness.Spec{Topology: "ring:3", Schemes: []string{"lfa"}}))
		done := make(chan struct{})
		go func() {
			defer GinkgoRecover()
			defer close(done)
			for range 5 {
				Expect(lab.Fail(ctx, "link:r0:r1", "")).To(Succeed())
				Expect(lab.Restore(ctx, "")).To(Succeed())
			}
		}()
		for range 20 {
			Expect(lab.Trace(ctx)).To(HaveLen(6))
			Expect(lab.Table(ctx, "r0")).To(HaveField("Len()", 2))
		}
		<-done
	})
})
