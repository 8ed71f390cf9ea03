package suites_test

import (
	"bytes"
	"crypto/rand"
	"io"
	"net"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness"
	. "github.com/faultline-net/faultline/harness/spec"
	"github.com/faultline-net/faultline/reports"
)

// transfer sends random bytes over TCP, checks that they arrive, and returns how
// long that took. It calls midway, if given, when half have been written.
func transfer(lab *harness.Lab, from, to string, size int, midway func()) time.Duration {
	GinkgoHelper()
	var (
		listener net.Listener
		sender   net.Conn
	)
	server := address(lab, to) + ":0"
	Expect(lab.Enter(to, func() (err error) {
		listener, err = net.Listen("tcp4", server)
		return err
	})).To(Succeed())
	defer listener.Close()
	Expect(lab.Enter(from, func() (err error) {
		sender, err = net.DialTimeout("tcp4", listener.Addr().String(), 10*time.Second)
		return err
	})).To(Succeed())
	receiver, err := listener.Accept()
	Expect(err).NotTo(HaveOccurred())
	defer receiver.Close()

	data, start := make([]byte, size), time.Now()
	Expect(rand.Read(data)).To(Equal(size))
	go func() {
		defer GinkgoRecover()
		defer sender.Close()
		Expect(sender.Write(data[:size/2])).To(Equal(size / 2))
		if midway != nil {
			midway()
		}
		Expect(sender.Write(data[size/2:])).To(Equal(size - size/2))
	}()
	Expect(receiver.SetDeadline(start.Add(time.Minute))).To(Succeed())
	got, err := io.ReadAll(receiver)
	Expect(err).NotTo(HaveOccurred())
	Expect(bytes.Equal(got, data)).To(BeTrue(), "the bytes that arrived differ")
	return time.Since(start)
}

var _ = Describe("links", Label("netns", "spf"), func() {
	// steady probes A to B for a while, with nothing failing.
	steady := func(ctx SpecContext, links harness.Links) reports.Run {
		GinkgoHelper()
		return measure(ctx, harness.Spec{
			Graph: network("A B\n"), Links: links, Flows: []harness.Flow{{Src: "A", Dst: "B"}}, ProbeInterval: 500 * time.Microsecond,
			Timeline: []harness.Event{{}, {At: 500 * time.Millisecond}},
		}, "spf").Runs[0]
	}

	It("delays frames, keeps their order, and says what it achieved", func(ctx SpecContext) {
		run := steady(ctx, harness.Links{Delay: new(5 * time.Millisecond)})
		Expect(run).To(And(KeepOrder(), LoseAtMost(0)))
		Expect(run.Delay).To(And(HaveField("WantedMS", 5.0), HaveField("AchievedMS", And(BeNumerically(">=", 5), BeNumerically("<", 8)))))
	})

	It("delays only the links that ask for it, as ping sees", func(ctx SpecContext) {
		lab := StartLab(ctx, harness.Spec{Graph: network("links:\n- {a: A, b: B, delay: 40ms}\n- [B, C]\n"), Schemes: []string{"spf"}})
		ping := func(to string) string { return inside(lab, "B", "ping", "-c", "3", "-i", "0.1", address(lab, to)) }
		Expect(ping("A")).To(MatchRegexp(`mdev = 8\d\.`))
		Expect(ping("C")).To(MatchRegexp(`mdev = \d\.`))
	})

	It("reorders under jitter", func(ctx SpecContext) {
		Expect(steady(ctx, harness.Links{Delay: new(5 * time.Millisecond), Jitter: new(3 * time.Millisecond)})).To(And(Not(KeepOrder()), LoseAtMost(0)))
	})

	It("loses the share that it is told to", func(ctx SpecContext) {
		f := flow(steady(ctx, harness.Links{Loss: new(0.2)}), "A", "B")
		Expect(f.Outcome).To(Equal(reports.Recovered))
		// Over six standard deviations.
		Expect(float64(f.Lost) / float64(f.Sent)).To(BeNumerically("~", 0.2, 0.09))
	})

	It("limits the rate", func(ctx SpecContext) {
		lab := StartLab(ctx, harness.Spec{Graph: network("A B\n"), Schemes: []string{"spf"}, Links: harness.Links{Rate: new(8e6)}, BFD: harness.BFD{Interval: time.Second}})
		Expect(transfer(lab, "A", "B", 1e6, nil)).To(And(BeNumerically(">", time.Second), BeNumerically("<", 5*time.Second)))
	})
})

var _ = Describe("rpr on 16 stations 1 ms apart", Serial, Label("netns", "rpr"), func() {
	ring := func(ctx SpecContext, timed string, schemes ...string) []reports.Run {
		GinkgoHelper()
		s := fail("ring:16", "link:r0:r1")
		s.Links.Delay, s.Timed = new(time.Millisecond), timed
		return measure(ctx, s, schemes...).Runs
	}

	It("keeps order when it wraps, and not when it goes on to steer", func(ctx SpecContext) {
		runs := ring(ctx, "affected", "rpr:mode=wrap", "rpr:mode=wrap-steer")
		Expect(runs[0]).To(And(Recover(), KeepOrder(), HaveNoLoops()))
		Expect(runs[1]).To(And(Recover(), Not(KeepOrder())))
	})

	It("keeps order in all four ordered modes, each losing less than the last", func(ctx SpecContext) {
		runs := ring(ctx, "all", "rpr:order=strict", "rpr:order=automatic", "rpr:order=receiver", "rpr:order=selective")
		// As time without delivery, since a repeated batch may have been probed more slowly.
		lost := make([]float64, len(runs))
		for i, run := range runs {
			Expect(run).To(And(Recover(), KeepOrder()))
			Expect(run.Restoration.Reordered).To(BeZero())
			for _, f := range FlowsOf(run) {
				lost[i] += *f.LossOutageMS
			}
		}
		for _, f := range FlowsOf(runs[0]) {
			Expect(*f.OutageMS + f.ResolutionMS).To(BeNumerically(">=", 40))
		}
		Expect(lost[1]).To(BeNumerically("<", lost[0]))
		Expect(lost[2:]).To(HaveEach(BeNumerically("<", lost[1])))
		Expect(flow(runs[2], "r15", "r2")).To(And(HaveField("EstimateMS", Not(BeNil())), HaveField("DisruptionMS", Not(BeNil()))))
	})

	It("survives a dead station that only keep-alives reveal", func(ctx SpecContext) {
		s := fail("ring:8", "node:r3")
		s.Mode = "silent"
		result := measure(ctx, s, "rpr:mode=steer", "rpr:mode=wrap")
		Expect(result).To(And(RecoverWithin(300*time.Millisecond), HaveNoLoops()))
	})
})
