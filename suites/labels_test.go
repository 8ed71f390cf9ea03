package suites_test

import (
	"path/filepath"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness"
	. "github.com/faultline-net/faultline/harness/spec"
)

var _ = Describe("the data planes", Label("netns", "ebpf"), func() {
	for _, topology := range []string{"cost239", "nsfnet"} {
		// measure fails on any flow whose path or outcome is none that the model allows.
		sweep := func(dataplane string, failures ...string) harness.Spec {
			s := fail(topology, failures...)
			s.Dataplane, s.Timed = dataplane, "none"
			return s
		}

		for _, scheme := range strings.Fields("spf lfa mrc ss-link ss-node anhor anhor-sp jnhor jnhor-sp ainhor rrl rrl:layers=nodes abr") {
			name, _, _ := strings.Cut(scheme, ":")
			It("agree with each other and the model on "+scheme+" over "+topology, Label(name), func(ctx SpecContext) {
				predicted := VerifyModel(ctx, harness.Spec{Topology: topology, Schemes: []string{scheme}}).Runs[0].Summary
				for _, dataplane := range []string{"linux", "ebpf"} {
					run := measure(ctx, sweep(dataplane), scheme).Runs[0]
					Expect(run.Dataplane).To(Equal(dataplane))
					s := run.Summary
					Expect([]int{s.Failures, s.Unreachable, s.Mismatched}).To(Equal([]int{predicted.Failures, predicted.Unreachable, 0}))
					// The model reports the worst branch of a flow, and the kernel takes one.
					Expect(s.Dropped + s.Looped).To(BeNumerically("<=", predicted.Dropped+predicted.Looped))
				}
			})
		}

		DescribeTable("repair "+topology+" by labels with", func(ctx SpecContext, scheme, failures string) {
			run := measure(ctx, sweep("auto", failures), scheme).Runs[0]
			Expect(run).To(Recover())
			Expect(run.Dataplane).To(Equal("ebpf"))
		}, EntryDescription("%s under %s"),
			Entry(nil, Label("ti-lfa"), "ti-lfa", "all"),
			Entry(nil, Label("mpls"), "mpls:protection=detour", "all"),
			Entry(nil, Label("mpls"), "mpls:protection=1:1", "links"),
			Entry(nil, Label("mpls"), "mpls:protection=facility", "links"),
			Entry(nil, Label("mpls"), "mpls:protection=reverse", "links"),
			Entry(nil, Label("p-cycles"), "p-cycles", "links"),
			Entry(nil, Label("p-cycles"), "p-cycles:size=large,exit=early", "links"),
		)

		It("lose and duplicate nothing with 1+1 on "+topology, Label("mpls"), func(ctx SpecContext) {
			s := fail(topology, "links")
			s.Timed = "affected"
			run := measure(ctx, s, "mpls:protection=1+1").Runs[0]
			Expect(run).To(LoseAtMost(0))
			Expect([]int{run.Summary.Duplicated, run.Restoration.Lost, run.Restoration.Duplicated}).To(HaveEach(0))
		})
	}

	It("go past DSCP's limit by themselves", Label("mrc"), func(ctx SpecContext) {
		run := measure(ctx, fail("ring:80", "link:r0:r1"), "mrc").Runs[0]
		Expect(run).To(And(Recover(), HaveField("Dataplane", "ebpf"), HaveField("Plan.Configurations", 80)))
	})

	It("switch over on silence, with labels that Wireshark decodes", Label("mpls"), func(ctx SpecContext) {
		s := fail("ring:6", "link:r1:r2")
		s.Mode, s.Out, s.Captures = "silent", GinkgoT().TempDir(), "all"
		result := measure(ctx, s, "mpls:protection=facility")
		Expect(result).To(RecoverWithin(200 * time.Millisecond))
		Expect(tshark(filepath.Join(s.Out, result.Runs[0].Failures[0].Capture), "-T", "fields", "-e", "mpls.label", "-e", "udp.dstport")).To(
			MatchRegexp(`(?m)^\d+,\d+\t18001$`))
	})

	DescribeTable("carry the routers' own TCP through a failure with", func(ctx SpecContext, scheme string) {
		lab := StartLab(ctx, harness.Spec{Topology: "ring:5", Schemes: []string{scheme}, BFD: harness.BFD{Interval: 200 * time.Millisecond}})
		transfer(lab, "r0", "r2", 8<<20, func() { Expect(lab.Fail(ctx, "link:r1:r2", "")).To(Succeed()) })
		Expect(inside(lab, "r0", "ping", "-c", "1", address(lab, "r2"))).To(And(ContainSubstring("1 received"), Not(ContainSubstring("DUP"))))
	}, EntryDescription("%s"), Entry(nil, Label("ti-lfa"), "ti-lfa"), Entry(nil, Label("mpls"), "mpls:protection=1+1"))
})
