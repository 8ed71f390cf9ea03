package suites_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness"
	. "github.com/faultline-net/faultline/harness/spec"
	"github.com/faultline-net/faultline/reports"
)

// fates lists what became of each flow, in words that do not depend on the order of the nodes.
func fates(result *reports.Result) []string {
	var lines []string
	for _, failure := range result.Runs[0].Failures {
		name := strings.Split(failure.Name, ":")
		slices.Sort(name)
		for _, f := range failure.Flows {
			if !f.Bystander {
				lines = append(lines, fmt.Sprint(name, f.Src, f.DstAddress, f.Reachable, f.Outcome))
			}
		}
	}
	slices.Sort(lines)
	return lines
}

// fabric is the example of that name, less its routers' configuration.
func fabric() labPlan {
	router := []string{"sysctl -w net.ipv4.fib_multipath_hash_policy=1"}
	p := labPlan{commands: map[string][]string{"spine1": router, "spine2": router}}
	for i := 1; i <= 3; i++ {
		leaf, host := fmt.Sprint("leaf", i), fmt.Sprint("host", i)
		p.links = append(p.links,
			[2]string{fmt.Sprint("spine1:eth", i), leaf + ":eth1"},
			[2]string{fmt.Sprint("spine2:eth", i), leaf + ":eth2"},
			[2]string{leaf + ":eth3", host + ":eth1"})
		p.commands[leaf] = router
		p.commands[host] = []string{
			fmt.Sprintf("ip address add 198.18.%d.2/24 dev eth1", i),
			fmt.Sprintf("ip address add 2001:db8:%d::2/64 dev eth1", i),
			fmt.Sprintf("ip route add 198.18.0.0/15 via 198.18.%d.1", i),
			fmt.Sprintf("ip -6 route add 2001:db8::/32 via 2001:db8:%d::1", i),
		}
	}
	return p
}

var _ = Describe("a lab that something else started", Label("attach", "labs", patient), func() {
	DescribeTable("gives the outcomes of the same lab built from its file, and is left as it was", func(ctx SpecContext, place func([]string) *deployment) {
		d := place(staticRing.nodes())
		d.deploy(staticRing)
		Eventually(d.in).WithArguments("h2", "ip address show tentative").Should(BeEmpty())
		Eventually(d.in).WithArguments("r1", "ip address show tentative").Should(BeEmpty())
		before := d.state()
		failures := []string{"link:r1:r2", "link:r1:r3", "node:r2"}
		attached := RunLab(ctx, harness.Spec{Attach: d.source, Fail: failures})
		Expect(attached).To(And(Hold(), Recover()))
		Expect(attached.Runs[0].Runtime).To(Equal("attached"))
		Expect(attached.Runs[0].Failures[0]).To(TakePath("h1", "r1", "r3", "r2", "h2"))
		Eventually(d.state).Should(Equal(before))

		built := RunLab(ctx, harness.Spec{Lab: staticRing.writeFile(sharedDir()), Fail: failures})
		Expect(fates(attached)).To(And(HaveLen(4), Equal(fates(built))))
	},
		Entry("in named namespaces", Label("netns"), inNamespaces),
		Entry("in Docker's containers", Label("docker"), inContainers),
	)

	It("has its timers read from its running FRR", Label("netns"), func(ctx SpecContext) {
		plan := fabric()
		d := inNamespaces(plan.nodes())
		d.deploy(plan)
		for _, router := range []string{"spine1", "spine2", "leaf1", "leaf2", "leaf3"} {
			config, err := filepath.Abs(exampleLabs + "fabric/" + router + ".conf")
			Expect(err).NotTo(HaveOccurred())
			d.startFRR(router, config)
		}
		s := harness.Spec{Attach: d.source, Mode: harness.ModeSilent, Fail: []string{"link:spine1:leaf1", "node:spine2"}}
		attached := RunLab(ctx, s)
		Expect(attached).To(And(Hold(), Recover()))
		Expect(attached.Warnings).NotTo(ContainElement(ContainSubstring("cannot be read")))
		Expect(attached.Runs[0].Summary.OutageMS.Max).To(BeNumerically("~", 3000, 1100))

		s.Attach, s.Lab = "", exampleLabs+"fabric"
		Expect(fates(attached)).To(And(HaveLen(8+12), Equal(fates(RunLab(ctx, s)))))
	})

	It("sends no probe by a management port when a route is withdrawn", Label("netns"), func(ctx SpecContext) {
		d := inNamespaces(staticRing.nodes())
		d.deploy(staticRing)
		d.namespaces["outside"] = addNamespace(uniqueName() + "outside")
		d.join([2]string{"r1:eth0", "outside:eth0"})
		d.in("outside", "ip address add 198.19.99.1/24 dev eth0")
		d.in("r1", "ip address add 198.19.99.2/24 dev eth0")
		d.in("r1", "ip route add default via 198.19.99.1")
		d.in("r1", "ip route del 198.18.2.0/24 metric 2")
		d.in("outside", "nft", `add table netdev seen; add chain netdev seen in { type filter hook ingress device eth0 priority 0; };
			add rule netdev seen in udp dport 18001-18016 counter; add rule netdev seen in icmp type echo-request counter`)

		result := RunLab(ctx, harness.Spec{Attach: d.source, Fail: []string{"link:r1:r2"}})
		Expect(flow(result, "h1", "h2").Outcome).To(Equal(reports.Dropped))
		Expect(result.Warnings).To(ContainElement(ContainSubstring("r1:eth0")))

		By("showing that the port does carry other packets")
		d.in("r1", "ping -c 1 198.19.99.1")
		Expect(d.in("outside", "nft list table netdev seen")).To(And(
			ContainSubstring("18001-18016 counter packets 0 "), ContainSubstring("echo-request counter packets 1 ")))
	})

	DescribeTable("is put back when Faultline is killed in mid-failure", Label("netns"), func(mode, query, sign string) {
		d := inNamespaces(staticRing.nodes())
		d.deploy(staticRing)
		for _, node := range staticRing.nodes() {
			Eventually(d.in).WithArguments(node, "ip address show tentative").Should(BeEmpty())
		}
		before := d.state()
		scenario := write(sharedDir(), "long.yaml", fmt.Sprintf("format: 1\nattach: %q\nmode: %s\ntimeline: [{at: 0s, fail: node:r1}, {at: 60s}]\n", d.source, mode))
		session := start(command("run", scenario))
		Eventually(d.in).WithArguments("r1", query).Should(MatchRegexp(sign))
		session.Kill().Wait()
		Eventually(d.state).Should(Equal(before))
		d.in("h1", "ping -c 1 -w 5 198.18.2.2")
	},
		Entry("of carrier", "carrier", "ip -brief link show eth1", "DOWN"),
		Entry("in silence", "silent", "nft list ruleset", `(?s)eth1.*drop`),
	)

	It("says when there is none", Label("netns"), func() {
		needRoot()
		Expect(complaint(2, "run --attach netns:"+uniqueName())).To(ContainSubstring("no running lab matches"))
	})
})
