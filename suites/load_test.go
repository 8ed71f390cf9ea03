package suites_test

import (
	"os"
	"regexp"
	"strconv"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness"
	. "github.com/faultline-net/faultline/harness/spec"
	"github.com/faultline-net/faultline/reports"
)

var _ = Describe("recovery under load", Serial, Label("netns"), func() {
	const plain, balanced = "mrc:configs=5", "mrc:configs=5,balance=load"
	loaded := func(most float64, failures ...string) harness.Spec {
		return harness.Spec{Topology: "cost239", Demands: "gravity", MaxLoad: most, Seed: 1, Fail: failures, Timed: "none"}
	}
	predict := func(ctx SpecContext, s harness.Spec, schemes ...string) *reports.Result {
		s.Schemes, s.Timed = schemes, ""
		return VerifyModel(ctx, s)
	}

	It("lowers the worst load by balancing MRC, and still recovers everything", Label("mrc"), func(ctx SpecContext) {
		result := predict(ctx, loaded(0.66), plain, balanced)
		Expect(result).To(And(Hold(), Recover()))
		Expect(result.Runs[0].Load.NormalMax).To(BeNumerically("~", 0.66, 1e-4))
		Expect(result.Runs[1].Load.WorstMax).To(BeNumerically("<", result.Runs[0].Load.WorstMax))
	})

	It("measures the predicted loads, and less congestion under the balanced MRC", Label("mrc"), func(ctx SpecContext) {
		worst := predict(ctx, loaded(0.72), plain).Runs[0].Load
		Expect(worst.WorstMax).To(BeNumerically(">", 1.05))
		runs := measure(ctx, loaded(0.72, worst.WorstFailure), plain, balanced).Runs
		for _, run := range runs {
			Expect(run.Load.Traffic).To(And(HaveField("Error", BeNumerically("<=", 0.05)), HaveField("FailureLost", 0)))
			load := run.Failures[0].Load
			for arc, predicted := range load.Links {
				Expect(load.Traffic.Links[arc]).To(BeNumerically("~", predicted, 0.05), "%s: %+v", run.Scheme, run.Load.Links[arc])
			}
		}
		congested := runs[0].Failures[0].Load.Traffic.CongestionLost
		Expect(congested).To(BeNumerically(">", 50))
		Expect(runs[1].Failures[0].Load.Traffic.CongestionLost).To(BeNumerically("<", congested/2))
	})

	It("tells loss to the failure from loss to congestion", Label("spf"), func(ctx SpecContext) {
		s := harness.Spec{Topology: "ring:3", Demands: "uniform", MaxLoad: 0.5, Fail: []string{"link:r0:r1"}, Timed: "none"}
		traffic := measure(ctx, s, "spf").Runs[0].Failures[0].Load.Traffic
		Expect(traffic.CongestionLost).To(BeZero())
		Expect(float64(traffic.FailureLost) / float64(traffic.Sent)).To(BeNumerically("~", 2.0/6, 0.01))
	})

	DescribeTable("sends the demands while the outage is timed only if asked:", Label("mrc"), func(ctx SpecContext, traffic string, sent bool) {
		// No probe goes to r0, so the UDP sent by r2 is the demand's.
		var counts []int
		count := func(l *harness.Lab) error {
			return l.Enter("r2", func() error {
				snmp, err := os.ReadFile("/proc/thread-self/net/snmp")
				if err != nil {
					return err
				}
				outDatagrams := regexp.MustCompile(`(?m)^Udp: \d+ \d+ \d+ (\d+)`).FindSubmatch(snmp)[1]
				n, err := strconv.Atoi(string(outDatagrams))
				counts = append(counts, n)
				return err
			})
		}
		s := harness.Spec{
			Topology: "ring:3", Flows: []harness.Flow{{Src: "r0", Dst: "r1"}}, Traffic: traffic, Seed: 1,
			Demands:  write(GinkgoT().TempDir(), "demands.csv", "src,dst,rate\nr2,r0,8Mbit\n"),
			Timeline: []harness.Event{{Do: count}, {At: 100 * time.Millisecond, Fail: "link:r0:r1"}, {At: 400 * time.Millisecond, Do: count}},
		}
		Expect(measure(ctx, s, "mrc")).To(And(Hold(), Recover()))
		packets := counts[len(counts)-1] - counts[len(counts)-2]
		Expect(packets > 100).To(Equal(sent), "r2 sent %d packets during the timeline", packets)
	}, EntryDescription("%s %v"),
		Entry(nil, harness.TrafficAfter, false),
		Entry(nil, harness.TrafficEven, true),
		Entry(nil, harness.TrafficBursts, true),
	)

	DescribeTable("carries the load as predicted with", func(ctx SpecContext, scheme string) {
		load := measure(ctx, loaded(0.66, "none"), scheme).Runs[0].Load
		Expect(load.NormalMax).To(BeNumerically("<=", 0.66))
		Expect(load.Traffic.Error).To(BeNumerically("<=", 0.05))
	}, EntryDescription("%s"),
		Entry(nil, Label("mt-global"), "mt-global"),
		Entry(nil, Label("mpls-te", "ebpf"), "mpls-te:nu=40,sigma=1"),
	)

	DescribeTable("loses fewer packets than spf at a hot spot with", Label("spf"), func(ctx SpecContext, scheme string) {
		demands := write(GinkgoT().TempDir(), "demands.csv", "src,dst,rate\nr0,r1,1Gbit\n")
		runs := measure(ctx, harness.Spec{Topology: "ring:3", Demands: demands, MaxLoad: 1.5, Fail: []string{"none"}}, "spf", scheme).Runs
		spf := runs[0].Load.Traffic
		Expect(float64(spf.CongestionLost) / float64(spf.Sent)).To(BeNumerically("~", 1.0/3, 0.05))
		own := runs[1].Load.Traffic
		Expect(float64(own.CongestionLost+own.FailureLost) / float64(own.Sent)).To(BeNumerically("<", 0.25))
	}, EntryDescription("%s"),
		Entry(nil, Label("mt-local"), "mt-local"),
		Entry(nil, Label("abr"), "abr:scheme=r2,split=m4"),
	)
})
