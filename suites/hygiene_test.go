package suites_test

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gexec"

	"github.com/faultline-net/faultline/harness"
	. "github.com/faultline-net/faultline/harness/spec"
)

// links returns what the symbolic links that match the patterns point to.
func links(patterns ...string) (targets []string) {
	for _, pattern := range patterns {
		names, _ := filepath.Glob(pattern)
		for _, name := range names {
			if target, err := os.Readlink(name); err == nil {
				targets = append(targets, target)
			}
		}
	}
	return targets
}

// namespaces counts the network namespaces that any descriptor, thread or mount holds.
func namespaces() int {
	held := map[string]bool{}
	mounts, _ := os.ReadFile("/proc/self/mountinfo")
	for _, target := range append(links("/proc/[0-9]*/fd/*", "/proc/[0-9]*/task/*/ns/net"), strings.Fields(string(mounts))...) {
		if strings.HasPrefix(target, "net:[") {
			held[target] = true
		}
	}
	return len(held)
}

// hostNetwork is what a lab must leave as it is.
func hostNetwork() string {
	var state strings.Builder
	for _, what := range []string{"-brief address", "route show table all", "rule"} {
		state.WriteString(output("ip", strings.Fields(what)...))
	}
	for _, key := range []string{"ip_forward", "conf/all/rp_filter", "conf/default/accept_local", "fib_multipath_hash_policy"} {
		value, _ := os.ReadFile("/proc/sys/net/ipv4/" + key)
		state.Write(value)
	}
	return state.String()
}

var _ = Describe("hygiene", Label("netns", "mrc"), func() {
	DescribeTable("leaves nothing behind when it is stopped at any moment", Serial, func(scheme string, signal syscall.Signal) {
		network, before := hostNetwork(), namespaces()
		faultline("run ring:3 --fail none --scheme " + scheme)
		for _, after := range []time.Duration{30, 60, 100, 150, 250, 600} {
			session := start(command("run grid:5x5 --mode silent --link-delay 1ms --scheme " + scheme))
			time.Sleep(after * time.Millisecond)
			Expect(hostNetwork()).To(Equal(network))
			Expect(session.Signal(signal).Wait().ExitCode()).To(Equal(128 + int(signal)))
			Eventually(namespaces).Should(BeNumerically("<=", before))
		}
		Expect(hostNetwork()).To(Equal(network))
	},
		Entry("by Ctrl-C", "mrc", syscall.SIGINT),
		Entry("by SIGKILL", "mrc", syscall.SIGKILL),
		Entry("by SIGKILL, with FRR", Label("frr-ospf"), "frr-ospf", syscall.SIGKILL),
	)

	It("leaks nothing over 200 labs in one process", Serial, Label("ebpf"), func(ctx SpecContext) {
		cycle := func(i int) {
			s := harness.Spec{Topology: "ring:3", Schemes: []string{"mrc"}}
			switch i % 4 {
			case 1:
				s.Dataplane = "ebpf"
			case 2:
				s.Links.Delay, s.Schemes = new(time.Millisecond), []string{"reconverge"}
			}
			lab := StartLab(ctx, s)
			Expect(lab.Fail(ctx, "link:r0:r1", "silent")).To(Succeed())
			Expect(lab.Close()).To(Succeed())
		}
		// Descriptors hold every socket, namespace and BPF object, and mappings the rings.
		held := func() []int {
			maps, _ := os.ReadFile("/proc/self/maps")
			return []int{len(links("/proc/self/fd/*")), runtime.NumGoroutine(), namespaces(), strings.Count(string(maps), "socket:") + strings.Count(string(maps), "bpf")}
		}
		// With no collector, no finalizer can close what the lab forgot.
		defer debug.SetGCPercent(debug.SetGCPercent(-1))
		for i := range 4 {
			cycle(i)
		}
		before := held()
		for i := range 200 {
			cycle(i)
		}
		Eventually(held).Should(HaveExactElements(
			BeNumerically("<=", before[0]), BeNumerically("<=", before[1]), BeNumerically("<=", before[2]), BeNumerically("<=", before[3])))
	})

	It("runs four labs at once without their touching", Label("docker"), func() {
		needRuntime("docker")
		var sessions []*gexec.Session
		for i, runtime := range []string{"netns", "docker", "netns", "docker"} {
			sessions = append(sessions, start(command(fmt.Sprintf("run ring:%d --scheme mrc --timed none --json --runtime %s", 3+i, runtime))))
		}
		for i, session := range sessions {
			stdout, _ := finish(session, 0)
			Expect(parse(stdout)).To(And(Recover(), HaveField("Runs", ConsistOf(HaveField("Summary.Failures", 2*(3+i))))))
		}
	})

	DescribeTable("takes a stall for neither an outage nor a dead link", Serial, func(mode string, longest float64) {
		needRoot() // or the signals would stop only the process that waits for the real one
		session := start(command("run cost239 --scheme mrc --fail nodes --attempts 3 --json --mode " + mode))
		for session.ExitCode() < 0 {
			session.Signal(syscall.SIGSTOP)
			time.Sleep(120 * time.Millisecond)
			session.Signal(syscall.SIGCONT)
			time.Sleep(60 * time.Millisecond)
		}
		Expect(session.ExitCode()).To(BeElementOf(0, 3))
		s := parse(string(session.Out.Contents())).Runs[0].Summary
		Expect(s.Repeated).To(BeNumerically(">", 0))
		Expect([]int{s.Violated, s.Dropped, s.Looped, s.Mismatched}).To(HaveEach(0))
		Expect(s.OutageMS).To(Or(BeNil(), HaveField("Max", BeNumerically("<", longest))))
	}, Entry("on carrier loss", "carrier", 60.0), Entry("under BFD", "silent", 100.0))
})
