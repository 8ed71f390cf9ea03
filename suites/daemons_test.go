package suites_test

import (
	"os"
	"path/filepath"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness"
	. "github.com/faultline-net/faultline/harness/spec"
)

var _ = Describe("outside routing software", func() {
	It("sets FRR's outage beside MRC's, and keeps each daemon's log", Label("netns", "frr-ospf", "mrc"), func(ctx SpecContext) {
		s := fail("nsfnet", "link:Seattle:PaloAlto")
		s.Out = GinkgoT().TempDir()
		result := measure(ctx, s, "frr-ospf:spf-delay=100ms", "mrc")
		Expect(result).To(RecoverWithin(5 * time.Second))
		Expect(*flow(result.Runs[0], "Seattle", "PaloAlto").OutageMS).To(BeNumerically(">", *flow(result.Runs[1], "Seattle", "PaloAlto").OutageMS))
		Expect(result.Runs[0].Summary.StretchMax).To(BeNumerically("==", 1))
		logs, err := filepath.Glob(filepath.Join(s.Out, "logs", "*", "*.log"))
		Expect(logs, err).To(HaveLen(14))
		Expect(os.ReadFile(logs[0])).To(ContainSubstring("Full"))
	})

	It("shows that BFD shortens FRR's outage on a silent failure", Label("netns", "frr-ospf"), func(ctx SpecContext) {
		s := fail("ring:3", "link:r0:r1")
		s.Mode = "silent"
		runs := measure(ctx, s, "frr-ospf", "frr-ospf:bfd=50ms").Runs
		// Three hellos a second apart against three BFD packets 50 ms apart.
		Expect(runs[0].Summary.OutageMS.P50).To(BeNumerically(">", 1900))
		Expect(runs[1].Summary.OutageMS.Max).To(And(BeNumerically(">", 90), BeNumerically("<", 1000)))
	})

	It("routes IS-IS by the topology's weights, with the user's own lines", Label("netns", "frr-isis", patient), func(ctx SpecContext) {
		lines := write(GinkgoT().TempDir(), "more.conf", "{{range .Ports}}interface {{.Interface}}\n description toward-{{.Peer}}\nexit\n{{end}}")
		lab := StartLab(ctx, harness.Spec{
			Graph: network("A B 1.5\nB C 1\nA C 4\n"), Schemes: []string{"frr-isis:lfa=true,bfd=100ms,config=" + lines},
		})
		result, err := lab.Measure(ctx, "link:A:B")
		Expect(result, err).To(And(Hold(), TakePath("A", "C", "B")))
		Expect(flow(result, "A", "C").PathBefore).To(Equal([]string{"A", "B", "C"}))
		dir, err := lab.Dir("A")
		Expect(err).NotTo(HaveOccurred())
		Expect(output("vtysh", "--vty_socket", dir, "-d", "isisd", "-c", "show running-config")).To(And(
			ContainSubstring("description toward-B"), ContainSubstring("isis fast-reroute lfa"), ContainSubstring("isis bfd")))
	})

	It("routes by BGP, and notices a silent failure at the hold time", Label("netns", "frr-bgp", patient), func(ctx SpecContext) {
		s := fail("ring:3", "link:r0:r1")
		s.Mode = "silent"
		result := measure(ctx, s, "frr-bgp")
		Expect(result).To(And(Hold(), TakePath("r0", "r2", "r1")))
		Expect(result.Runs[0].Summary.OutageMS.Max).To(BeNumerically("~", 2700, 900))
	})

	DescribeTable("names a line that only the running daemons refuse", Label("netns", "frr-ospf"), func(ctx SpecContext, lines, message string) {
		needLabs()
		program("vtysh")
		file := write(GinkgoT().TempDir(), "more.conf", lines)
		_, err := harness.Run(ctx, harness.Spec{Topology: "ring:3", Schemes: []string{"frr-ospf:config=" + file}})
		Expect(err).To(And(MatchError(harness.ErrInput), MatchError(ContainSubstring(message))))
	},
		Entry("though vtysh succeeds", "router ospf\n area 0 stub\n", `more.conf:2: FRR rejected "area 0 stub"`),
		Entry("for a daemon that does not run", "ip route 198.19.255.0/24 blackhole\nrouter rip\n", "ripd is not running"),
	)

	It("starts daemons that take no file and no --bfdctl, after their mgmtd, as FRR 10's are", Label("netns", "frr-ospf"), func(ctx SpecContext) {
		program("vtysh")
		dir := GinkgoT().TempDir()
		scripts := map[string]string{"mgmtd": "touch mgmtd.vty /var/run/frr/mgmtd_be.sock\nexec sleep 600"}
		for _, name := range []string{"zebra", "bfdd", "ospfd"} {
			scripts[name] = `case " $* " in *" -f "* | *" --bfdctl "*) exit 1 ;; esac
				test -e /var/run/frr/mgmtd_be.sock && exec /usr/lib/frr/` + name + ` "$@"`
		}
		for name, script := range scripts {
			Expect(os.Chmod(write(dir, name, "#!/bin/sh\n"+script+"\n"), 0o755)).To(Succeed())
		}
		StartLab(ctx, harness.Spec{Topology: "ring:3", Schemes: []string{"frr-ospf:bfd=300ms,dir=" + dir}})
	})

	DescribeTable("runs FRR in containers", Label(patient), func(ctx SpecContext, runtime, scheme, failure, mode string) {
		needRuntime(runtime)
		s := fail("ring:4", failure)
		s.Runtime, s.Mode = runtime, mode
		Expect(measure(ctx, s, scheme).Runs[0].Failures[0].Restoration).To(Recover())
	},
		Entry("of docker, and brings back a killed one", Label("docker", "frr-ospf"), "docker", "frr-ospf", "node:r1", "kill"),
		Entry("of containerd", Label("containerd", "frr-isis"), "containerd", "frr-isis", "link:r0:r1", "carrier"),
	)

	It("runs BIRD from the example's template", Label("netns", "command", patient), func(ctx SpecContext) {
		scheme := "command:run=" + program("bird") + " -f -c config -s bird.ctl,config=../examples/bird/bird.conf"
		Expect(measure(ctx, fail("ring:3", "link:r0:r1"), scheme)).To(TakePath("r0", "r2", "r1"))
	})

	DescribeTable("says why a command does not route", Label("netns", "command"), func(ctx SpecContext, options, message string) {
		needLabs()
		_, err := harness.Run(ctx, harness.Spec{Topology: "ring:3", Schemes: []string{"command:" + options}})
		Expect(err).To(MatchError(MatchRegexp(message)))
	},
		Entry("when it ends", "run=ls /absent-{{.Name}}", `(?s)ls ended: exit status 2.*absent-r\d`),
		Entry("when time runs out", "run=sleep 60,start=300ms", `is still dropped along r\d after 300ms`),
		Entry("when it is not installed", "run=no-such-daemon", "no-such-daemon is not installed"),
		Entry("when its template is wrong", "run=true {{.Colour}}", "for router r0.*Colour"),
	)
})
