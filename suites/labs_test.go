package suites_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gexec"

	"github.com/faultline-net/faultline/harness"
	. "github.com/faultline-net/faultline/harness/spec"
	"github.com/faultline-net/faultline/reports"
)

const exampleLabs = "../examples/labs/"

// sharedDir returns a directory that any user may read and write.
func sharedDir() string {
	GinkgoHelper()
	dir, err := os.MkdirTemp("", "lab")
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(os.RemoveAll, dir)
	Expect(os.Chmod(dir, 0o777)).To(Succeed())
	return dir
}

// copyLab copies a lab's folder, so that a spec may edit it.
func copyLab(folder string) string {
	GinkgoHelper()
	dir := sharedDir()
	Expect(os.CopyFS(dir, os.DirFS(folder))).To(Succeed())
	return dir
}

// edit replaces text, which must be there, in a file.
func edit(dir, name, old, replacement string) {
	GinkgoHelper()
	text, err := os.ReadFile(filepath.Join(dir, name))
	Expect(err).NotTo(HaveOccurred())
	Expect(string(text)).To(ContainSubstring(old))
	write(dir, name, strings.ReplaceAll(string(text), old, replacement))
}

// longestOutage is that of any flow between two nodes, either way, in the family of an address.
func longestOutage(f reports.Failure, a, b, address string) (longest float64) {
	for _, flow := range f.Flows {
		between := (flow.Src == a && flow.Dst == b) || (flow.Src == b && flow.Dst == a)
		sameFamily := strings.Contains(flow.DstAddress, ":") == strings.Contains(address, ":")
		if between && sameFamily && flow.OutageMS != nil {
			longest = max(longest, *flow.OutageMS)
		}
	}
	return longest
}

var _ = Describe("a team's own lab", Label("netns", "labs", patient), func() {
	BeforeEach(func() { program("vtysh") })

	It("fails a link and a node of each example, as an ordinary user", func() {
		needRoot()
		sessions := map[string]*gexec.Session{}
		for name, failures := range map[string]string{
			"fabric": "--fail link:spine1:leaf1 --fail node:spine2",
			"evpn":   "--fail link:spine1:leaf1 --fail node:leaf2",
			"campus": "--fail link:north:backbone --fail node:backbone",
		} {
			sessions[name] = start(asNobody(command("run --json --strict --max-outage 10s "+failures, copyLab(exampleLabs+name))))
		}
		runs := map[string]reports.Run{}
		for name, session := range sessions {
			stdout, _ := finish(session, 0)
			runs[name] = parse(stdout).Runs[0]
			Expect(runs[name]).To(Recover(), name)
			Expect(runs[name].NeverWorked).To(BeEmpty(), name)
			Expect(runs[name].Failures).To(HaveEach(HaveField("Restoration", Not(BeNil()))), name)
		}

		By("probing both spines, in both families")
		Expect(runs["fabric"].Failures).To(HaveEach(HaveField("Unprobed", BeEmpty())))
		Expect(runs["fabric"].Failures[0].Summary.Affected).To(Equal(2 * 4))

		By("following a probe through VXLAN, and across a shared segment")
		Expect(runs["evpn"].Failures[0].Flows).To(ContainElement(And(
			HaveField("PathBefore", []string{"host1", "leaf1", "spine1", "leaf2", "host2"}),
			HaveField("PathAfter", []string{"host1", "leaf1", "spine2", "leaf2", "host2"}))))
		Expect(flow(runs["campus"].Failures[0], "pc_north", "server")).To(And(
			HaveField("PathBefore", []string{"pc_north", "north", "backbone", "library", "server"}),
			HaveField("PathAfter", []string{"pc_north", "north", "library", "server"})))
	})

	// A silent failure lasts until a timer runs out, which is long enough for ping to time.
	DescribeTable("measures the outage that a ping beside it sees", func(ctx SpecContext, name, src, dst, address string, prepare func(dir string), failure string) {
		dir := copyLab(exampleLabs + name)
		prepare(dir)
		lab := StartLab(ctx, harness.Spec{Lab: dir, Mode: harness.ModeSilent, Fail: []string{failure}})
		ping := startPing(lab, src, address)
		result, err := lab.Measure(ctx)
		Expect(err).NotTo(HaveOccurred())
		gap := ping.longestGap()
		Expect(result).To(And(Hold(), Recover()))
		f := result.Runs[0].Failures[0]
		outage := longestOutage(f, src, dst, address)
		AddReportEntry("outage", fmt.Sprintf("%s: %.0f ms measured, %.0f ms by ping", name, outage, gap))
		Expect(outage).To(BeNumerically(">", 1900))
		if len(f.Repeats) > 0 {
			// The ping also saw the attempts that were thrown away, which met the timer at another phase.
			Expect(outage).To(BeNumerically("~", gap, 1200))
			return
		}
		Expect(outage).To(BeNumerically("~", gap, 150))
	},
		Entry("in the fabric, in IPv6", "fabric", "host1", "host2", "2001:db8:2::2", preferSpine1, "link:spine1:leaf1"),
		Entry("in the overlay", "evpn", "host1", "host2", "198.19.10.2", preferSpine1, "link:spine1:leaf1"),
		Entry("on the campus", "campus", "pc_north", "server", "198.18.3.2", func(string) {}, "link:north:backbone"),
	)

	It("is violated where a policy leaves no backup, for the flows that ping loses", func(ctx SpecContext) {
		dir := copyLab(exampleLabs + "fabric")
		// leaf3 tells spine2 nothing of its IPv4 network, and hears of no IPv4 network from it.
		edit(dir, "leaf3.conf", "  network 198.18.3.0/24\n", "  network 198.18.3.0/24\n  neighbor eth2 route-map nothing out\n  neighbor eth2 route-map nothing in\n")
		edit(dir, "leaf3.conf", "router bgp", "route-map nothing deny 10\nexit\nrouter bgp")
		lab := StartLab(ctx, harness.Spec{Lab: dir, Fail: []string{"link:spine1:leaf3", "link:spine2:leaf3"}})
		result, err := lab.Measure(ctx)
		Expect(err).NotTo(HaveOccurred())
		Expect(result).NotTo(Hold())
		Expect(result.Runs[0].Failures[1].Violations).To(BeEmpty())
		var dropped []string
		for _, f := range result.Runs[0].Failures[0].Flows {
			if f.Outcome != reports.Recovered {
				dropped = append(dropped, f.Src+" "+f.DstAddress)
			}
		}

		Expect(lab.Fail(ctx, "link:spine1:leaf3", harness.ModeCarrier)).To(Succeed())
		Eventually(answers).WithArguments(lab, "host1", "2001:db8:3::2").Should(BeTrue())
		var unanswered []string
		for src := 1; src <= 3; src++ {
			for dst := 1; dst <= 3; dst++ {
				for _, address := range []string{fmt.Sprintf("198.18.%d.2", dst), fmt.Sprintf("2001:db8:%d::2", dst)} {
					if host := fmt.Sprint("host", src); !answers(lab, host, address) {
						unanswered = append(unanswered, host+" "+address)
					}
				}
			}
		}
		Expect(dropped).To(And(HaveLen(4), ConsistOf(unanswered)))
	})

	It("lists the lines that FRR rejects, and stops at them with --strict", func() {
		dir := copyLab(exampleLabs + "evpn")
		edit(dir, "spine2.conf", " timers bgp 1 3\n", " timers bgp 1 3\n no such setting\n")
		const rejected = `spine2: frr.conf:\d+: FRR rejected "no such setting"`
		Expect(parse(faultline("run --fail none --json", dir)).Warnings).To(ContainElement(MatchRegexp(rejected)))
		Expect(complaint(2, "run --fail none --strict", dir)).To(MatchRegexp(rejected))
	})

	It("lasts, and gives a command the node's own daemons", Label("cli"), func() {
		ownLabs()
		faultline("up --name demo", exampleLabs+"fabric")
		Expect(faultline("exec demo leaf1 -- vtysh -c", "show bgp summary")).To(ContainSubstring("local AS number 65001"))
		Expect(faultline("trace demo host1 host2")).To(MatchRegexp(`(?s)leaf1 > spine.*delivered`))

		By("pulling a cable")
		faultline("fail demo link:spine1:leaf1")
		for _, node := range []string{"spine1", "leaf1"} {
			Expect(faultline("exec demo " + node + " -- ip address show eth1")).To(And(ContainSubstring("NO-CARRIER"), ContainSubstring(",UP"), ContainSubstring("fe80::")))
		}
		faultline("restore demo")

		By("ending a daemon by its pid file")
		faultline("exec demo spine2 -- sh -c", "kill -KILL $(cat /run/frr/bgpd.pid)")
		Eventually(faultline).WithArguments("ls demo").Should(And(MatchRegexp(`spine2.*bgpd`), ContainSubstring("2001:db8:1::2/64")))
	})

	It("runs BIRD where a node has its configuration", func(ctx SpecContext) {
		program("bird")
		dir := sharedDir()
		write(dir, "lab.conf", "a[0]=ab\na[1]=spare\nb[0]=ab\nb[1]=spare\n")
		for i, node := range []string{"a", "b"} {
			Expect(os.MkdirAll(filepath.Join(dir, node, "etc/bird"), 0o755)).To(Succeed())
			write(dir, node+"/etc/bird/bird.conf", fmt.Sprintf(birdOSPF, i+1))
			write(dir, node+".startup", fmt.Sprintf(birdStartup, i+1))
		}
		result := RunLab(ctx, harness.Spec{Lab: dir, Fail: []string{"link:a:b"}, Wait: 20 * time.Second})
		Expect(result).To(And(Hold(), Recover()))
		Expect(flow(result, "a", "b").DstAddress).To(Equal("198.18.0.2"))
	})

	It("starts each of the public labs unedited, as an ordinary user", Label("corpus"), SpecPriority(1), func() {
		needRoot()
		// Their default timers make each failure take minutes.
		sessions := map[string]*gexec.Session{}
		for _, file := range []string{
			"bgp-dc/bgp-frr.clab.yml", "frr01/frr01.clab.yml", "ospf-basics/topology.clab.yml",
			"ospf-ring/vxlan-ring.clab.yaml", "ospf-triangle/topology/git-lab.clab.yml",
		} {
			path, err := filepath.Abs(corpus("labs/" + file))
			Expect(err).NotTo(HaveOccurred())
			sessions[file] = start(asNobody(command("run --json --fail none", path)))
		}
		for file, session := range sessions {
			stdout, _ := finish(session, 0)
			run := parse(stdout).Runs[0]
			Expect(run.SetupMS).To(BeNumerically(">", 0), file)
			// The ring's hosts need a tunnel that its author makes by hand.
			neverWork := map[string]int{"ospf-ring/vxlan-ring.clab.yaml": 6}
			Expect(run.NeverWorked).To(HaveLen(neverWork[file]), file)
		}
	})
})

// preferSpine1 makes the way by spine2 longer, so that a ping cannot take another branch than the worst.
func preferSpine1(dir string) {
	GinkgoHelper()
	edit(dir, "spine2.conf", "router bgp", "route-map longer permit 10\n set as-path prepend 65000\nexit\nrouter bgp")
	edit(dir, "spine2.conf", " !\n address-family", `
 address-family ipv4 unicast
  neighbor leaves route-map longer out
 exit-address-family
 address-family ipv6 unicast
  neighbor leaves route-map longer out
 exit-address-family
 address-family`)
}

const (
	birdStartup = `ip address add 198.18.0.%[1]d/32 dev lo
ip address add 198.19.0.%[1]d/30 dev eth0
ip address add 198.19.1.%[1]d/30 dev eth1
systemctl start bird
`
	birdOSPF = `router id 198.18.0.%d;
protocol device { }
protocol kernel { ipv4 { export all; }; }
protocol ospf {
	area 0 {
		interface "eth0" { type ptp; hello 1; dead 3; retransmit 2; cost 10; };
		interface "eth1" { type ptp; hello 1; dead 3; retransmit 2; cost 20; };
		interface "lo" { stub; };
	};
}
`
)
