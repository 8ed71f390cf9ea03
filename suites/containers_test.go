package suites_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	goruntime "runtime"
	"slices"
	"time"

	"github.com/google/go-containerregistry/pkg/name"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/random"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/harness"
	. "github.com/faultline-net/faultline/harness/spec"
	"github.com/faultline-net/faultline/topologies"
)

// A user's own scheme, which the agents in containers must know too: any port
// that is up will do, the destination's own first.
func init() {
	catalog.Register(agents.Scheme{Name: "mesh", Configure: func(*agents.Options) agents.Planner {
		return func(_ context.Context, g *topologies.Graph) (*agents.Plan, error) {
			tables := agents.NewTables(g)
			for _, arc := range g.Arcs() {
				tables[arc.From].Set(agents.To(arc.To), agents.Group{{Port: arc.Port}}, agents.Group{{Port: 1 - arc.Port}})
			}
			return &agents.Plan{Tables: tables, Guarantee: agents.AnySingleLink()}, nil
		}
	}})
}

var _ = Describe("containers", func() {
	for _, runtime := range []string{"docker", "containerd"} {
		Describe("of "+runtime, Label(runtime), func() {
			BeforeEach(func() { needRuntime(runtime) })
			AfterEach(func() { Expect(containersOf(runtime, os.Getpid())).To(BeEmpty()) })
			in := func(s harness.Spec) harness.Spec {
				s.Runtime = runtime
				return s
			}

			It("give the outcomes that namespaces give on COST239", Label("mrc"), func(ctx SpecContext) {
				s := harness.Spec{Topology: "cost239"}
				run := measure(ctx, in(s), "mrc").Runs[0]
				Expect(run).To(RecoverWithin(100 * time.Millisecond))
				Expect(run.Runtime).To(Equal(runtime))
				Expect(outcomes(run)).To(Equal(outcomes(measure(ctx, s, "mrc").Runs[0])))
			})

			DescribeTable("recover from silent failures with", func(ctx SpecContext, topology, scheme string) {
				s := in(fail(topology, "link:r1:r2", "node:r0"))
				s.Mode, s.BFD.Interval = "silent", 30*time.Millisecond
				Expect(measure(ctx, s, scheme)).To(RecoverWithin(500 * time.Millisecond))
			}, EntryDescription("%.0[1]s%[2]s"),
				Entry(nil, Label("jnhor"), "ring:3", "jnhor"),
				Entry(nil, Label("ss-node"), "ring:5", "ss-node"),
				Entry(nil, Label("rpr"), "ring:5", "rpr:mode=wrap-steer"),
			)

			DescribeTable("come back with their links after", Label("mrc"), func(ctx SpecContext, mode string) {
				s := in(fail("ring:4", "node:r1", "link:r0:r3"))
				s.Mode, s.BFD.Interval = mode, 30*time.Millisecond
				run := measure(ctx, s, "mrc").Runs[0]
				Expect(run).To(RecoverWithin(500 * time.Millisecond))
				Expect(run.Failures[0].Restoration).To(Recover())
				// The second failure is repaired through the router that came back.
				Expect(run.Failures[1]).To(TakePath("r0", "r1", "r2", "r3"))
			}, Entry("a kill", "kill"), Entry("a freeze", "freeze"))

			It("run a user's own scheme in a user's own image", func(ctx SpecContext) {
				s := in(fail("ring:3", "links"))
				s.Image = loadBareImage(runtime)
				Expect(measure(ctx, s, "mesh")).To(Recover())

				s.Image, s.Schemes = "faultline.invalid/absent:1", []string{"mesh"}
				Expect(harness.Run(ctx, s)).Error().To(And(MatchError(harness.ErrInput), MatchError(ContainSubstring("pull or load it"))))
			})

			It("forward by eBPF", Label("ti-lfa", "ebpf"), func(ctx SpecContext) {
				Expect(measure(ctx, in(fail("ring:5", "link:r0:r1")), "ti-lfa")).To(Recover())
			})

			It("end by themselves when the run is killed, at any stage", Label("mrc"), func() {
				for _, stage := range []struct {
					containers int
					then       time.Duration
				}{{1, 0}, {4, 2 * time.Second}} {
					session := start(command("run ring:4 --scheme mrc --mode freeze --fail nodes --bfd 3x1s --runtime " + runtime))
					made := func() []string { return containersOf(runtime, session.Command.Process.Pid) }
					Eventually(func() int { return len(made()) }).Should(BeNumerically(">=", stage.containers))
					time.Sleep(stage.then)
					session.Kill().Wait()
					Eventually(made).Should(BeEmpty())
					Consistently(made, time.Second, 300*time.Millisecond).Should(BeEmpty())
				}
				faultline("run ring:3 --scheme mrc --fail link:r0:r1 --timed none --runtime " + runtime)
			})
		})
	}

	It("are really killed, and have only a loopback, their links and one capability", Label("docker", "mrc"), func(ctx SpecContext) {
		needRuntime("docker")
		lab := StartLab(ctx, harness.Spec{Topology: "ring:3", Schemes: []string{"mrc"}, Runtime: "docker"})
		before := containersOf("docker", os.Getpid())
		var pid int
		Expect(fmt.Sscan(output("docker", "inspect", "--format", "{{.State.Pid}}", before[0]), &pid)).To(Equal(1))
		Expect(os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))).To(ContainSubstring("CapEff:\t0000000000001000"))
		links := inside(lab, "r1", "ip", "-brief", "address", "show", "up")
		Expect(links).To(MatchRegexp(`^lo .*\neth0@.*\neth1@.*\n$`))

		Expect(lab.Fail(ctx, "node:r1", "kill")).To(Succeed())
		Expect(containersOf("docker", os.Getpid())).To(HaveLen(2))
		Expect(lab.Restore(ctx, "")).To(Succeed())
		after := containersOf("docker", os.Getpid())
		Expect(slices.DeleteFunc(after, func(name string) bool { return slices.Contains(before, name) })).To(ConsistOf(HaveSuffix("-r1")))
		Expect(inside(lab, "r1", "ip", "-brief", "address", "show", "up")).To(MatchRegexp(`198.19.0.1/31.*\n.*198.19.0.2/31`))
	})

	DescribeTable("exit 3 with what to do when the engine is out of reach", func(runtime, variable, prefix string) {
		needRoot()
		GinkgoT().Setenv(variable, prefix+filepath.Join(GinkgoT().TempDir(), "none.sock"))
		Expect(complaint(3, "run ring:3 --scheme mrc --runtime "+runtime)).To(And(ContainSubstring("none.sock"), ContainSubstring("set "+variable)))
	}, Entry("docker", Label("docker"), "docker", "DOCKER_HOST", "unix://"), Entry("containerd", Label("containerd"), "containerd", "CONTAINERD_ADDRESS", ""))
})

// loadBareImage gives the engine an image that holds no program at all.
func loadBareImage(runtime string) string {
	GinkgoHelper()
	image, err := random.Image(64, 1)
	Expect(err).NotTo(HaveOccurred())
	config, err := image.ConfigFile()
	Expect(err).NotTo(HaveOccurred())
	config.OS, config.Architecture = "linux", goruntime.GOARCH
	image, err = mutate.ConfigFile(image, config)
	Expect(err).NotTo(HaveOccurred())
	tag, err := name.NewTag(fmt.Sprintf("faultline.invalid/bare:%d", os.Getpid()))
	Expect(err).NotTo(HaveOccurred())
	file := filepath.Join(GinkgoT().TempDir(), "image.tar")
	Expect(tarball.WriteToFile(file, tag, image)).To(Succeed())
	if runtime == "docker" {
		output("docker", "load", "--input", file)
		DeferCleanup(func() { output("docker", "rmi", tag.String()) })
	} else {
		output("ctr", "--namespace", "faultline", "images", "import", "--no-unpack", file)
		DeferCleanup(func() { output("ctr", "--namespace", "faultline", "images", "rm", tag.String()) })
	}
	return tag.String()
}
