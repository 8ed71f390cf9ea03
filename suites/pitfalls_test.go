package suites_test

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"

	"github.com/faultline-net/faultline/harness"
	. "github.com/faultline-net/faultline/harness/spec"
)

// Each of these has gone wrong for the users of other emulators. Four more are
// elsewhere: a stranded veth, labs that collide and a loaded machine in
// hygiene_test.go, and a restarted container in containers_test.go.
var _ = Describe("known pitfalls", Label("netns", "mrc"), func() {
	ring := func() harness.Spec {
		return harness.Spec{Topology: "ring:4", Schemes: []string{"mrc"}, BFD: harness.BFD{Interval: 200 * time.Millisecond}}
	}

	It("removes a lab whose topology file is gone", Label("cli"), func() {
		ownLabs()
		file := write(GinkgoT().TempDir(), "net.txt", "A B\nB C\nC A\n")
		faultline("up --scheme mrc --name orphan", file)
		pid := labs()[0].PID
		Expect(os.Remove(file)).To(Succeed())
		faultline("down orphan")
		Eventually(alive).WithArguments(pid).Should(BeFalse())
	})

	It("takes long router names", func(ctx SpecContext) {
		long := strings.Repeat("Llanfairpwllgwyngyll", 15)
		g := network(fmt.Sprintf("%[1]s1 %[1]s2\n%[1]s2 %[1]s3\n%[1]s3 %[1]s1\n", long))
		Expect(measure(ctx, harness.Spec{Graph: g, Timed: "none", Out: GinkgoT().TempDir(), Captures: "all"}, "mrc")).To(Recover())
	})

	It("carries TCP through the relay, and through a failure", func(ctx SpecContext) {
		s := ring()
		s.Links.Delay = new(time.Millisecond)
		lab := StartLab(ctx, s)
		transfer(lab, "r0", "r1", 8<<20, func() { Expect(lab.Fail(ctx, "link:r0:r1", "")).To(Succeed()) })
	})

	It("keeps out of the neighbour table's shared limit, and brings a link back whole", func(ctx SpecContext) {
		lab := StartLab(ctx, ring())
		state := func() string {
			return inside(lab, "r0", "ip", "-brief", "address") + inside(lab, "r0", "ip", "route", "show", "table", "all") + inside(lab, "r0", "ip", "neigh")
		}
		before := state()
		for _, what := range []string{"link:r0:r1", "link:r1:r0", "node:r0"} {
			Expect(lab.Fail(ctx, what, "")).To(Succeed())
			Eventually(state).ShouldNot(Equal(before))
			Expect(lab.Restore(ctx, what)).To(Succeed())
			Eventually(func() []string { return strings.Split(state(), "\n") }).Should(ConsistOf(strings.Split(before, "\n")))
		}
		Expect(strings.Split(strings.TrimSpace(inside(lab, "r0", "ip", "neigh")), "\n")).To(And(HaveLen(2), HaveEach(ContainSubstring("PERMANENT"))))
	})

	It("refuses a lab that would run out of descriptors, and says so", Label("cli"), func() {
		needLabs()
		_, stderr := finish(start(exec.Command("sh", "-c", `ulimit -n 256 && exec "$0" run grid:8x8 --scheme spf`, executable)), 3)
		Expect(stderr).To(And(ContainSubstring("the limit is 256"), ContainSubstring("ulimit -n")))
	})

	It("does not pass a failure that never took effect", func(ctx SpecContext) {
		s, nft := ring(), program("nft")
		undo := func(lab *harness.Lab) error {
			return lab.Enter("r0", exec.Command(nft, "flush", "table", "netdev", "faultline_links").Run)
		}
		s.Timeline = []harness.Event{{Fail: "link:r0:r1", Mode: "silent", Do: undo}}
		Expect(StartLab(ctx, s).Measure(ctx)).Error().To(MatchError(ContainSubstring("did not take effect: link r0:r1 still carries packets")))
	})

	It("keeps IPv6 and ARP off a link that comes up", func(ctx SpecContext) {
		lab, frames := StartLab(ctx, ring()), gbytes.NewBuffer()
		listening, stop := context.WithCancel(ctx)
		done := make(chan error, 1)
		go func() { done <- lab.Capture(listening, "link:r0:r1", frames) }()
		Eventually(frames.Contents).ShouldNot(BeEmpty())
		Expect(lab.Fail(ctx, "link:r0:r1", "")).To(Succeed())
		Expect(lab.Restore(ctx, "")).To(Succeed())
		time.Sleep(time.Second)
		stop()
		Expect(<-done).To(Succeed())
		file := write(GinkgoT().TempDir(), "link.pcapng", string(frames.Contents()))
		Expect(strings.Fields(tshark(file, "-T", "fields", "-e", "frame.protocols"))).To(HaveEach("eth:ethertype:ip:udp:bfd"))
	})

	It("takes Debian's version of Docker as it comes", Label("cli"), func() {
		needRoot()
		socket := filepath.Join(GinkgoT().TempDir(), "docker.sock")
		listener, err := net.Listen("unix", socket)
		Expect(err).NotTo(HaveOccurred())
		server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Api-Version", "1.41")
			_, _ = fmt.Fprint(w, `{"Version": "20.10.5+dfsg1", "ApiVersion": "1.41"}`)
		})}
		go func() { _ = server.Serve(listener) }()
		DeferCleanup(server.Close)
		GinkgoT().Setenv("DOCKER_HOST", "unix://"+socket)
		Expect(faultline("doctor")).To(And(MatchRegexp(`yes +labs`), MatchRegexp(`yes +--runtime docker +Docker 20\.10\.5\+dfsg1`)))
	})

	It("builds parallel links, and fails one at a time", func(ctx SpecContext) {
		g := network("links:\n- {a: A, b: B, weight: 2}\n- {a: A, b: B, weight: 1}\n")
		run := measure(ctx, harness.Spec{Graph: g, Fail: []string{"link:A:B", "link:A:B:2"}}, "mrc").Runs[0]
		Expect(run.Failures[0].Summary.Affected).To(BeZero())
		Expect(run.Failures[1]).To(And(TakePath("A", "B"), HaveField("Summary.Recovered", 2)))
	})

	It("reports the second of two simultaneous failures as soon as the first", Label("lfa"), func(ctx SpecContext) {
		g := network("A B\nB C\nC A\nC D\nD E\nE C\n")
		result := measure(ctx, harness.Spec{Graph: g, Fail: []string{"link:A:B+link:D:E"}}, "lfa")
		Expect(result).To(And(RecoverWithin(100*time.Millisecond), TakePath("B", "C", "A"), TakePath("E", "C", "D")))
	})
})
