package suites_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness"
	. "github.com/faultline-net/faultline/harness/spec"
	"github.com/faultline-net/faultline/reports"
)

// twoHosts is a lab of the hosts a and b on one link. It takes more keys for a, and more commands.
const twoHosts = `name: pair
topology:
  nodes:
    a:
      kind: linux
      %s
      exec:
        - ip address add 198.18.0.1/24 dev port7
        %s
    b:
      kind: linux
      exec: [ip address add 198.18.0.2/24 dev eth1]
  links:
    - endpoints: ["a:port7", "b:eth1"]
`

func writeTwoHosts(dir, keys string, commands ...string) string {
	var lines strings.Builder
	for _, command := range commands {
		fmt.Fprintf(&lines, "- %q\n        ", command)
	}
	return write(dir, "pair.clab.yml", fmt.Sprintf(twoHosts, keys, lines.String()))
}

var _ = Describe("a node of a team's own lab", Label("labs", patient), func() {
	for _, runtime := range []string{"netns", "docker", "containerd"} {
		It("cannot change this machine on "+runtime, Label(runtime), func() {
			needRuntime(runtime)
			dir := sharedDir()
			bound := write(dir, "bound.txt", "original")
			beside := write(dir, "beside.txt", "original")
			bystander := start(exec.Command("sleep", "120"))
			network := hostNetwork()
			hostname, err := os.Hostname()
			Expect(err).NotTo(HaveOccurred())
			file := writeTwoHosts(dir, "binds: [bound.txt:/data/bound.txt]",
				"sh -c 'echo changed >/data/bound.txt && grep -q changed /data/bound.txt'",
				"sh -c 'echo changed >"+beside+"'",
				"touch "+filepath.Join(dir, "new.txt"),
				fmt.Sprintf("sh -c 'kill %d'", bystander.Command.Process.Pid),
				"sysctl -w net.ipv4.fib_multipath_hash_policy=2",
				"ip link add mine type bridge",
			)
			result := parse(faultline("run --fail none --json --runtime "+runtime, file))
			Expect(result.Warnings).NotTo(ContainElement(Or(ContainSubstring("/data/bound.txt"), ContainSubstring("ip link add"))))
			Expect(result.Warnings).To(ContainElement(ContainSubstring("kill")))
			Expect(os.ReadFile(bound)).To(BeEquivalentTo("original"))
			Expect(os.ReadFile(beside)).To(BeEquivalentTo("original"))
			Expect(filepath.Join(dir, "new.txt")).NotTo(BeAnExistingFile())
			Expect(bystander.ExitCode()).To(Equal(-1), "the process has ended")
			Expect(hostNetwork()).To(Equal(network))
			Expect(os.Hostname()).To(Equal(hostname))
		})
	}

	for _, runtime := range []string{"docker", "containerd"} {
		It("runs FRR in a stand-in for an image that "+runtime+" lacks", Label(runtime), func(ctx SpecContext) {
			needRuntime(runtime)
			program("vtysh")
			dir := copyLab(exampleLabs + "evpn")
			edit(dir, "evpn.clab.yml", "frrouting/frr:v8.4.1", "faultline.invalid/frr:absent")
			edit(dir, "evpn.clab.yml", "alpine:3", "faultline.invalid/host:absent")
			result := RunLab(ctx, harness.Spec{Lab: dir, Runtime: runtime, Fail: []string{"link:spine1:leaf1"}})
			Expect(result).To(And(Hold(), Recover()))
			Expect(result.Runs[0].Summary.Affected).To(Equal(4))
			Expect(result.Warnings).To(ContainElement(ContainSubstring("faultline.invalid/frr:absent")))
			Expect(containersOf(runtime, os.Getpid())).To(BeEmpty())
		})
	}

	It("runs its own image and entry point where the engine has them", Label("docker"), func() {
		needRuntime("docker")
		image := loadImageWithIP("address", "add", "198.18.0.3/24", "dev", "eth1")
		file := write(sharedDir(), "image.clab.yml", `name: image
topology:
  nodes:
    a: {kind: linux, exec: [ip address add 198.18.0.1/24 dev eth1]}
    b: {kind: linux, image: "`+image+`"}
  links:
    - endpoints: ["a:eth1", "b:eth1"]
`)
		result := parse(faultline("run --json --fail links --runtime docker", file))
		Expect(flow(result, "a", "b").DstAddress).To(Equal("198.18.0.3"))
		Expect(result.Warnings).NotTo(ContainElement(ContainSubstring(image)))
	})

	It("starts although a command fails or hangs, and says so", Label("netns"), func() {
		file := writeTwoHosts(sharedDir(), "", "no-such-program", "ip route add nonsense", "sleep 60")
		Expect(parse(faultline("run --fail none --json", file)).Warnings).To(ContainElements(
			MatchRegexp(`^a: "no-such-program" failed`),
			MatchRegexp(`^a: "ip route add nonsense" failed: .*nonsense`),
			MatchRegexp(`^a: "sleep 60" has not ended`)))
	})

	It("is named when nothing reaches anything", Label("netns"), func() {
		needLabs()
		file := writeTwoHosts(sharedDir(), "", "ip address flush dev port7")
		Expect(complaint(2, "run", file)).To(And(ContainSubstring("nothing in the lab reaches"), ContainSubstring("no address on a")))
	})
})

// staticRing is a ring of the routers r1, r2 and r3, with a host on r1 and on r2. Each of
// those two has a spare route by r3. The hosts' networks are 198.18.1.0/24 and 198.18.2.0/24.
var staticRing = labPlan{
	links: [][2]string{{"r1:eth1", "r2:eth1"}, {"r1:eth2", "r3:eth1"}, {"r2:eth2", "r3:eth2"}, {"r1:eth3", "h1:eth1"}, {"r2:eth3", "h2:eth1"}},
	commands: map[string][]string{
		"h1": {"ip address add 198.18.1.2/24 dev eth1", "ip route add 198.18.0.0/16 via 198.18.1.1"},
		"h2": {"ip address add 198.18.2.2/24 dev eth1", "ip route add 198.18.0.0/16 via 198.18.2.1"},
		"r1": {
			"sysctl -w net.ipv4.ip_forward=1 net.ipv4.conf.all.ignore_routes_with_linkdown=1",
			"ip address add 198.19.12.1/24 dev eth1", "ip address add 198.19.13.1/24 dev eth2", "ip address add 198.18.1.1/24 dev eth3",
			"ip address add 2001:db8:12::1/64 dev eth1 nodad", "ip route add 2001:db8:2::/64 via 2001:db8:12::2",
			"ip route add 198.18.2.0/24 via 198.19.12.2 metric 1", "ip route add 198.18.2.0/24 via 198.19.13.3 metric 2",
		},
		"r2": {
			"sysctl -w net.ipv4.ip_forward=1 net.ipv4.conf.all.ignore_routes_with_linkdown=1",
			"ip address add 198.19.12.2/24 dev eth1", "ip address add 198.19.23.2/24 dev eth2", "ip address add 198.18.2.1/24 dev eth3",
			"ip address add 2001:db8:12::2/64 dev eth1 nodad", "ip route add 2001:db8:1::/64 via 2001:db8:12::1",
			"ip route add 198.18.1.0/24 via 198.19.12.1 metric 1", "ip route add 198.18.1.0/24 via 198.19.23.3 metric 2",
		},
		"r3": {
			"sysctl -w net.ipv4.ip_forward=1",
			"ip address add 198.19.13.3/24 dev eth1", "ip address add 198.19.23.3/24 dev eth2",
			"ip route add 198.18.1.0/24 via 198.19.13.1", "ip route add 198.18.2.0/24 via 198.19.23.2",
		},
	},
}

var _ = Describe("the tools around a team's own lab", Label("netns", "labs", "cli"), func() {
	It("shards it, compares it with a baseline, and writes a scenario that fails again", func() {
		dir := sharedDir()
		file := staticRing.writeFile(dir)
		out := func(name string) string { return filepath.Join(dir, name) }
		const sweep = "run --fail link:r1:r2 --fail node:r3 --strict --wait 2s --out"
		faultline(sweep, out("first"), "--shard", "1/2", file)
		faultline(sweep, out("second"), "--shard", "2/2", file)
		whole := write(dir, "whole.json", faultline("merge --json", out("first/result.json"), out("second/result.json")))
		Expect(os.ReadFile(whole)).To(And(ContainSubstring(`"wait"`), ContainSubstring(`"strict"`)))
		Expect(out("first/report.html")).To(BeAnExistingFile())
		Expect(os.ReadFile(out("first/junit.xml"))).To(ContainSubstring("link:r1:r2"))
		faultline(sweep, out("same"), "--baseline", whole, file)

		By("taking a spare route away")
		edit(dir, filepath.Base(file), "198.18.2.0/24 via 198.19.13.3", "198.18.9.0/24 via 198.19.13.3")
		stdout, _ := finish(start(command(sweep, out("worse"), "--json", "--baseline", whole, file)), 1)
		worse := parse(stdout)
		Expect(worse.Baseline.Regressions).NotTo(BeEmpty())
		scenario := filepath.Join(out("worse"), worse.Runs[0].Failures[0].Scenario)
		Expect(os.ReadFile(scenario)).To(And(ContainSubstring("lab:"), ContainSubstring("wait: 2s")))
		stdout, _ = finish(start(command("run --json", scenario)), 1)
		Expect(flow(parse(stdout), "h1", "h2").Outcome).To(Equal(reports.Dropped))
	})
})
