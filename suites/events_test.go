package suites_test

import (
	"os"
	"path/filepath"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness"
	. "github.com/faultline-net/faultline/harness/spec"
	"github.com/faultline-net/faultline/reports"
)

const pairLab = outages + "labs/pair/plain.clab.yml"

var _ = Describe("a link that is set", Label("netns", "spf", "events"), func() {
	// changed plays an event on the link between two routers, and returns the flows over it.
	changed := func(ctx SpecContext, s harness.Spec, e harness.Event, lasts time.Duration) (there, back reports.Flow, f reports.Failure) {
		GinkgoHelper()
		e.Set = "link:a:b"
		s.Graph, s.Schemes = network("a b\n"), []string{"spf"}
		// BFD must not take the link for dead.
		s.BFD = harness.BFD{Interval: 50 * time.Millisecond, Multiplier: 100}
		s.Timeline = []harness.Event{e, {At: lasts, Restore: e.Set}}
		f = RunLab(ctx, s).Runs[0].Failures[0]
		return flow(f, "a", "b"), flow(f, "b", "a"), f
	}

	DescribeTable("harms its share of the packets, one way", func(ctx SpecContext, e harness.Event, detail string) {
		e.OneWay = true
		there, back, f := changed(ctx, harness.Spec{ProbeInterval: time.Millisecond}, e, time.Second)
		Expect(there.Lost).To(BeNumerically("~", 200, 80))
		Expect(back.Lost).To(BeZero())
		Expect(f.Causes).To(ConsistOf(And(HaveField("Detail", detail), HaveField("Router", "a"))))
	},
		Entry("by loss", harness.Event{Loss: 0.2}, "loss"),
		Entry("by corruption", harness.Event{Corrupt: 0.2}, "corruption"),
	)

	It("drops the probes that are larger than its MTU, and no others", func(ctx SpecContext) {
		there, _, f := changed(ctx, harness.Spec{ProbeSize: 1401}, harness.Event{MTU: 1400}, 300*time.Millisecond)
		Expect(*there.OutageMS).To(BeNumerically("~", 300, 50))
		Expect(f).To(beCausedBy(reports.SlowDetection, "drops packets of more than 1400 bytes"))
		there, _, _ = changed(ctx, harness.Spec{ProbeSize: 1400}, harness.Event{MTU: 1400}, 300*time.Millisecond)
		Expect(there.Lost).To(BeZero())
	})

	It("reorders under jitter, and not under delay", func(ctx SpecContext) {
		there, _, _ := changed(ctx, harness.Spec{}, harness.Event{Delay: new(20 * time.Millisecond), Jitter: new(10 * time.Millisecond)}, 300*time.Millisecond)
		Expect(there.Reordered).To(BeNumerically(">", 50))
		there, _, _ = changed(ctx, harness.Spec{}, harness.Event{Delay: new(20 * time.Millisecond)}, 300*time.Millisecond)
		Expect([]int{there.Reordered, there.Lost}).To(HaveEach(0))
	})
})

var _ = Describe("an event inside a node", Label("netns", "events", patient), func() {
	BeforeEach(func() { program("vtysh") })

	It("sweeps the daemons of a scheme, in copies of its lab", Label("frr-bgp"), func(ctx SpecContext) {
		s := harness.Spec{Topology: "ring:4", Schemes: []string{"frr-bgp:recovery=4s"}, Fail: []string{"daemons"}, Shard: "2/4", Jobs: 2}
		s.Flows = []harness.Flow{{Src: "r1", Dst: "r3"}}
		run := RunLab(ctx, s).Runs[0]
		Expect(run.Jobs).To(Equal(2))
		Expect(run.Failures).To(HaveExactElements(HaveField("Name", "daemon:r0:bgpd"), HaveField("Name", "daemon:r2:bgpd")))
		Expect(run.Failures).To(HaveEach(And(HaveField("Violations", BeEmpty()), HaveField("Summary.Recovered", 1))))
	})

	// BFD goes on answering for it, so only the hold timer can tell.
	It("waits for the session of a frozen daemon to end", func(ctx SpecContext) {
		result := RunLab(ctx, harness.Spec{Lab: pairLab, Fail: []string{"daemon:r1:bgpd"}, Mode: harness.ModeFreeze})
		Expect(result).NotTo(Hold())
		f := result.Runs[0].Failures[0]
		Expect(flow(f, "host2", "host1").Outcome).To(Equal(reports.Dropped))
		Expect(f).To(beCausedBy(reports.NoBackupRoute, "^r2 has no route to 198.18.1.0/24.* while daemon:r1:bgpd is down"))
		Expect(f.Violations).NotTo(ContainElement(HaveField("Kind", reports.Unhealed)))
	})

	It("runs a command among a scheme's daemons, out of this machine's reach", Label("frr-ospf"), func(ctx SpecContext) {
		outside := filepath.Join(sharedDir(), "escaped")
		s := harness.Spec{Topology: "ring:4", Schemes: []string{"frr-ospf:recovery=3s"}, Flows: []harness.Flow{{Src: "r0", Dst: "r1"}}}
		cost := "vtysh -c configure -c 'interface eth0' -c 'ip ospf cost "
		s.Timeline = []harness.Event{{Node: "r0", Run: "touch " + outside + " /usr/escaped; " + cost + "1000'; echo raised", Undo: cost + "1'"}}
		f := playOut(ctx, s)
		Expect(flow(f, "r0", "r1").PathAfter).To(Equal([]string{"r0", "r3", "r2", "r1"}))
		Expect(flow(*f.Restoration, "r0", "r1").PathAfter).To(Equal([]string{"r0", "r1"}))
		Expect(f.Commands).To(ConsistOf(HaveField("Output", HaveSuffix("raised"))))
		Expect([]string{outside, "/usr/escaped"}).To(HaveEach(Not(BeAnExistingFile())))
	})

	It("is an error if it cannot be carried out", Label("cli"), func() {
		lab, err := filepath.Abs(pairLab)
		Expect(err).NotTo(HaveOccurred())
		failing := write(sharedDir(), "failing.yaml", "format: 1\nlab: "+lab+"\ntimeline: [{at: 0s, node: r1, run: echo no way; exit 7}]\n")
		missing := start(command("run --fail daemon:r1:ospfd", pairLab))
		Expect(complaint(2, "run", failing)).To(And(ContainSubstring("exit status 7"), ContainSubstring("no way")))
		_, stderr := finish(missing, 2)
		Expect(stderr).To(MatchRegexp("no ospfd is running there, only .*bgpd"))
		Expect(complaint(2, "run ring:4 --scheme mrc --fail daemon:r0:bgpd")).To(ContainSubstring("runs no daemons"))
	})

	It("cannot change the program of an ordinary user who owns it", Label("cli"), func() {
		needRoot()
		dir := copyLab(filepath.Dir(pairLab))
		text, err := os.ReadFile(executable)
		Expect(err).NotTo(HaveOccurred())
		own := filepath.Join(dir, "faultline")
		Expect(os.WriteFile(own, text, 0o755)).To(Succeed())
		Expect(os.Chown(own, 65534, 65534)).To(Succeed())
		edit(dir, "plain.clab.yml", "        - ip address add 198.18.1.2/24", "        - chmod 4777 /proc/1/exe\n        - ip address add 198.18.1.2/24")
		cmd := asNobody(command("run --fail none", filepath.Join(dir, "plain.clab.yml")))
		cmd.Path = own
		finish(start(cmd), 0)
		Expect(os.Stat(own)).To(HaveField("Mode()", os.FileMode(0o755)))
	})

	It("is played by hand in a lasting lab", Label("cli"), func() {
		ownLabs()
		faultline("up --name demo", pairLab)
		ping := func() string { return faultline("exec demo r1 -- ping -c 1 -W 2 198.18.1.2") }

		faultline("set demo link:r1:host1 --delay 150ms --one-way --rate 1Mbit")
		Expect(ping()).To(MatchRegexp(`time=[1-4]\d\d ms`))
		Expect(faultline("exec demo r1 -- tc qdisc show dev eth2")).To(ContainSubstring("rate 1Mbit"))
		Expect(faultline("trace demo host2 host1")).To(ContainSubstring("delivered"))

		Expect(faultline("do demo r1 --undo", "rm /tmp/flag", "touch /tmp/flag; hostname")).To(HavePrefix("r1\n"))
		Expect(faultline("fail demo daemon:r2:bgpd --mode stop")).To(ContainSubstring("link:r1:host1, command:r1, daemon:r2:bgpd"))
		Eventually(faultline).WithArguments("exec demo r1 -- ip route").ShouldNot(ContainSubstring("bgp"))

		Expect(faultline("restore demo")).To(ContainSubstring("nothing"))
		Eventually(ping).Should(MatchRegexp(`time=\d\d?\.\d+ ms`))
		Expect(faultline("exec demo r1 -- tc qdisc show dev eth2")).NotTo(ContainSubstring("tbf"))
		Expect(faultline("exec demo r1 -- ls /tmp")).NotTo(ContainSubstring("flag"))
		Eventually(faultline).WithArguments("exec demo r1 -- ip route").Should(ContainSubstring("198.18.2.0/24"))
	})
})
