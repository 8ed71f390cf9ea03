package suites_test

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness"
	. "github.com/faultline-net/faultline/harness/spec"
	"github.com/faultline-net/faultline/reports"
)

// diamond has two branches from s to d, and a link from d to e that none of their flows needs.
const diamond = "s a\ns b\na d\nb d\nd e\n"

// staticRouter stands in for a routing daemon. It installs every shortest path of the diamond, and again when a link changes.
const staticRouter = `via() { for peer; do case $peer in {{range .Ports}}{{.Peer}}) echo nexthop via {{.PeerAddress}};; {{end}}esac; done; }
route() { to=$1; shift; ip route replace 198.18.0.$to $(via "$@"); }
install() { case {{.Name}} in
s) route 2 a; route 3 b; route 4 a b; route 5 a b;;
a) route 1 s; route 3 s d; route 4 d; route 5 d;;
b) route 1 s; route 2 s d; route 4 d; route 5 d;;
d) route 1 a b; route 2 a; route 3 b; route 5 e;;
e) for to in 1 2 3 4; do route $to d; done;;
esac; }
react() { install; }
install
ip -o monitor link | while read -r event; do react; done
`

// harm is a black hole at one router, for the flow from src to dst.
type harm struct {
	src, dst, at  string
	start, length time.Duration
}

// plant opens the hole by the kernel's clock, which goes on whatever the machine is doing.
func (h harm) plant(lab *harness.Lab) error {
	from := time.Now().Add(h.start)
	src, err := lab.Address(h.src)
	if err != nil {
		return err
	}
	dst, err := lab.Address(h.dst)
	if err != nil {
		return err
	}
	return lab.Enter(h.at, func() error { return blackHole(from, h.length, between(src, dst)...) })
}

// drawHarm picks a flow that has two branches, and a router on one of them.
func drawHarm(r *rand.Rand) harm {
	choices := []harm{
		{src: "s", dst: "d", at: "a"}, {src: "s", dst: "d", at: "b"}, {src: "d", dst: "s", at: "a"}, {src: "d", dst: "s", at: "b"},
		{src: "a", dst: "b", at: "s"}, {src: "a", dst: "b", at: "d"}, {src: "b", dst: "a", at: "s"}, {src: "b", dst: "a", at: "d"},
	}
	h := choices[r.IntN(len(choices))]
	h.start = time.Duration(5+r.IntN(400)) * time.Millisecond
	h.length = time.Duration(55+r.IntN(150)) * time.Millisecond
	return h
}

var _ = Describe("a verdict", Label("netns", "verdicts"), func() {
	It("never passes planted harm, whatever its flow, branch, start and length", Label("command", "calibration"), func(ctx SpecContext) {
		const draws = 36
		const limit = 50 * time.Millisecond
		var planted *harm
		plant := func(lab *harness.Lab) error {
			if planted == nil {
				return nil
			}
			return planted.plant(lab)
		}
		lab := StartLab(ctx, harness.Spec{
			Graph: network(diamond), Files: map[string]string{"routes": staticRouter},
			Schemes:  []string{"command:run=sh config,config=routes,quiet=100ms,settle=600ms,recovery=3s"},
			Timeline: []harness.Event{{Do: plant}}, MaxOutage: limit,
		})
		r := rand.New(rand.NewPCG(1, 2))
		violated := 0
		for draw := range draws {
			planted = nil
			if draw%6 != 0 {
				planted = new(drawHarm(r))
			}
			result, err := lab.Measure(ctx)
			Expect(err).NotTo(HaveOccurred())
			if planted == nil {
				Expect(result.Verdict()).NotTo(Equal(reports.Violated), "draw %d had no harm", draw)
				continue
			}
			Expect(result.Verdict()).NotTo(Equal(reports.Held), "draw %d: %+v", draw, *planted)
			if result.Verdict() == reports.Violated {
				violated++
				Expect(flow(result, planted.src, planted.dst).Lost).To(BeNumerically(">", 0))
			}
		}
		Expect(violated).To(BeNumerically(">=", 25), "too many were inconclusive")
	})

	It("probes every branch of a flow, and counts flows as verify does", Label("lfa"), func(ctx SpecContext) {
		s := harness.Spec{Topology: "ring:6", Schemes: []string{"lfa"}, Flows: []harness.Flow{{Src: "r0", Dst: "r3"}}, MaxOutage: time.Second}
		s.Fail = []string{"link:r2:r3", "link:r3:r4"}
		result := RunLab(ctx, s)
		Expect(result.Runs[0].Failures).To(HaveEach(HaveField("Violations", Not(BeEmpty()))))
		Expect(result.Runs[0].Summary.Dropped).To(And(Equal(2), Equal(VerifyModel(ctx, s).Runs[0].Summary.Dropped)))
	})

	It("says when no probe crossed a failed link", Label("spf"), func(ctx SpecContext) {
		s := harness.Spec{Topology: "ring:5", Flows: []harness.Flow{{Src: "r0", Dst: "r1"}}, Fail: []string{"link:r2:r3"}}
		Expect(measure(ctx, s, "spf").Runs[0].Failures[0].Unprobed).To(ConsistOf("r2:r3"))
	})

	It("does not pass an outage that lies within the error bar", Label("mrc"), func(ctx SpecContext) {
		s := fail("ring:4", "link:r0:r1")
		s.Schemes, s.Mode, s.BFD.Interval = []string{"mrc"}, harness.ModeSilent, 40*time.Millisecond
		s.MaxOutage, s.ProbeInterval = 75*time.Millisecond, 70*time.Millisecond
		for range 3 {
			Expect(RunLab(ctx, s)).NotTo(Hold())
		}
	})

	It("keeps a loop that any attempt captured", Label("mrc"), func(ctx SpecContext) {
		s := fail("nsfnet", "links")
		s.Shard = "1/5"
		s.Schemes, s.Expect = []string{"mrc:then=reconverge,flood=0s"}, []harness.Expectation{{NoLoops: true}}
		for _, f := range RunLab(ctx, s).Runs[0].Failures {
			looped := f.Summary.TransientLoops+f.Summary.Looped > 0
			Expect(len(f.Violations) > 0).To(Equal(looped), f.Name)
		}
	})

	It("mentions a slow restoration, and fails it under a limit of its own", Label("frr-ospf", "cli", patient), func() {
		dir := sharedDir()
		topology := write(dir, "detour.txt", "s x 1\nx d 1\ns y 3\ny d 3\n")
		// When x comes back, its neighbours use it long before it has computed its own routes.
		slow := write(dir, "slow.conf", "router ospf\n{{if eq .Name \"x\"}} timers throttle spf 2000 2000 2000{{end}}\nexit\n")
		sweep := fmt.Sprintf("run %s --scheme frr-ospf:config=%s --fail node:x ", topology, slow)
		lenient := start(command(sweep + "--max-outage 200ms"))
		strict := start(command(sweep + "--max-restore-outage 200ms"))
		stdout, _ := finish(lenient, 0)
		Expect(stdout).To(MatchRegexp(`(?s)HELD.*restoration`))
		stdout, _ = finish(strict, 1)
		Expect(stdout).To(ContainSubstring("on restoration"))
	})

	It("lists the sysctls that it rests on, and follows the user's", Label("command"), func(ctx SpecContext) {
		const key = "net.ipv4.conf.all.ignore_routes_with_linkdown"
		s := harness.Spec{
			Graph: network(diamond), Files: map[string]string{"routes": staticRouter}, Fail: []string{"link:a:d"},
			Flows:   []harness.Flow{{Src: "d", Dst: "s"}},
			Schemes: []string{"command:run=sh config,config=routes,quiet=100ms,recovery=1s"},
		}
		helped := RunLab(ctx, s)
		Expect(helped).To(And(Hold(), Recover()))
		Expect(helped.Runs[0].Sysctls).To(ContainElement(reports.Sysctl{Key: key, Value: "1"}))
		s.Sysctls = map[string]string{key: "0", strings.Replace(key, "all", "default", 1): "0"}
		Expect(RunLab(ctx, s)).NotTo(Hold())
	})

	DescribeTable("records a network that does not heal, and goes on in a fresh lab", Label("command", "cli"), func(reaction, message string) {
		dir := sharedDir()
		// The router d breaks down at the first news of its link to e.
		breakdown := `react() { case "{{.Name}} $event" in d*eth2*) echo giving up; ` + reaction + `;; *) install;; esac; }`
		routes := write(dir, "routes", strings.Replace(staticRouter, "react() { install; }", breakdown, 1))
		out := filepath.Join(dir, "out")
		stdout, _ := finish(start(command("run --json --fail link:d:e --fail link:a:d --out", out, write(dir, "diamond.txt", diamond),
			"--scheme", "command:run=sh config,quiet=200ms,recovery=1s,start=3s,config="+routes)), 1)
		failures := parse(stdout).Runs[0].Failures
		Expect(failures).To(HaveLen(2))
		Expect(failures[0].Violations).To(ContainElement(And(
			HaveField("Kind", reports.Unhealed), HaveField("Router", "d"), HaveField("Message", ContainSubstring(message)),
			HaveField("Routes", Not(BeEmpty())), HaveField("Log", ContainSubstring("giving up")))))
		Expect(failures[1].Summary.Affected).To(BeNumerically(">", 0))
		Expect(failures[1].Violations).NotTo(ContainElement(HaveField("Kind", reports.Unhealed)))
		Expect(filepath.Join(out, "report.html")).To(BeAnExistingFile())
	},
		Entry("when a route stays away", "sleep 1000", "dropped"),
		Entry("when a daemon ends", "kill -KILL $$", "killed"),
	)
})
