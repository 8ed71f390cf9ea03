package suites_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	. "github.com/faultline-net/faultline/harness/spec"
	"github.com/faultline-net/faultline/reports"
)

// needRoot is for specs that a user namespace is not enough for.
func needRoot() {
	GinkgoHelper()
	if ids, _ := os.ReadFile("/proc/self/uid_map"); os.Geteuid() != 0 || strings.HasSuffix(strings.TrimSpace(string(ids)), " 1") {
		Lacks("this needs root")
	}
}

// needLabs is for specs that expect an error, or never let a run finish.
func needLabs() {
	GinkgoHelper()
	faultline("run ring:3 --scheme spf --fail none")
}

func asNobody(cmd *exec.Cmd) *exec.Cmd {
	const nobody = 65534
	cmd.Dir, cmd.SysProcAttr = "/", &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	return cmd
}

var _ = Describe("the command line", Label("cli", "netns"), func() {
	It("ends a run with a table for a person", Label("mrc", "spf"), func() {
		Expect(faultline("run ring:5 --scheme mrc --scheme spf --fail link:r0:r1")).To(And(
			MatchRegexp(`(?m)^mrc +6 +6 +0 +0 `), MatchRegexp(`(?m)^spf +6 +0 +6 +0 `), ContainSubstring("HELD")))
	})

	It("keeps the fixed fields of a result, and leaves the measured ones out of a prediction", Label("mrc"), func() {
		type object = map[string]json.RawMessage
		fields := func(verb string) (run, summary, flow object) {
			var result struct{ Runs []object }
			var failures []struct{ Flows []object }
			Expect(json.Unmarshal([]byte(faultline(verb+" ring:3 --scheme mrc --fail link:r0:r1 --json")), &result)).To(Succeed())
			Expect(json.Unmarshal(result.Runs[0]["summary"], &summary)).To(Succeed())
			Expect(json.Unmarshal(result.Runs[0]["failures"], &failures)).To(Succeed())
			return result.Runs[0], summary, failures[0].Flows[0]
		}
		for _, verb := range []string{"run", "verify"} {
			run, summary, flow := fields(verb)
			for _, c := range []struct {
				object         object
				both, measured string
			}{
				{run, "scheme plan summary failures", "runtime dataplane setup_ms"},
				{summary, "failures affected recovered dropped looped unreachable unreachable_looped", "mismatched inconclusive lost reordered duplicated outage_ms"},
				{flow, "src dst reachable outcome path_before path_after", "sent lost outage_ms"},
			} {
				for _, key := range strings.Fields(c.both + " " + c.measured) {
					_, present := c.object[key]
					Expect(present).To(Equal(verb == "run" || !strings.Contains(" "+c.measured+" ", " "+key+" ")), "%s in %s", key, verb)
				}
			}
		}
		Expect(faultline("verify ring:3 --scheme mrc --json --summary")).NotTo(ContainSubstring(`"flows"`))
	})

	It("describes a topology", func() {
		lollipop := write(GinkgoT().TempDir(), "net.txt", "A B\nB C\nC A\nC D\n")
		Expect(faultline("topo info --json", lollipop)).To(MatchJSON(`{"routers":4,"links":4,"components":1,"bridges":1,"cut_routers":1}`))
		Expect(faultline("topo info --json --core", lollipop)).To(MatchJSON(`{"routers":3,"links":3,"components":1,"bridges":0,"cut_routers":0}`))
		converted := filepath.Join(filepath.Dir(lollipop), "net.graphml")
		faultline("topo convert", lollipop, converted)
		Expect(faultline("topo info --json", converted)).To(Equal(faultline("topo info --json", lollipop)))
	})

	It("lists the schemes with their options and guarantees", func() {
		Expect(faultline("schemes")).To(And(ContainSubstring("configs=N"), ContainSubstring("mode=steer|"), ContainSubstring("guarantee: every single link")))
	})

	It("exits 1 when an outage is over the limit", Label("mrc"), func() {
		stdout, _ := finish(start(command("run ring:4 --scheme mrc --fail link:r0:r1 --mode silent --max-outage 5ms")), 1)
		Expect(stdout).To(ContainSubstring("over the limit of 5ms"))
	})

	It("takes a limit of no outage at its word", Label("spf"), func() {
		finish(start(command("verify ring:5 --scheme spf --max-outage 0s")), 1)
	})

	DescribeTable("exits 2 on bad input, and names the cause", func(line, message string) {
		Expect(complaint(2, line)).To(ContainSubstring(message))
	}, EntryDescription("%[1]s%.0[2]s"),
		Entry(nil, "run cost239 --scheme mrc --fail node:Lodon", `no router "Lodon" in cost239 (did you mean "London"?)`),
		Entry(nil, "run cost239 --scheme mrc --fail link:London:Milan", "no link joins London and Milan"),
		Entry(nil, "run cost239 --scheme mrc --fail link:London:Paris:2", "numbered 1 to 1"),
		Entry(nil, "run cost239 --scheme mcr", `no scheme "mcr"`),
		Entry(nil, "run cost239 --scheme mrc:config=3", `no option "config" (did you mean "configs"?)`),
		Entry(nil, "run cost239 --scheme mrc:configs=many", "configs=many"),
		Entry(nil, "run cost239 --scheme rpr", "ring"),
		Entry(nil, "run ring:80 --scheme mrc --dataplane linux", "DSCP carries only 63"),
		Entry(nil, "run cost239", "no scheme given"),
		Entry(nil, "run cost293 --scheme mrc", "cost239"),
		Entry(nil, "run cost239 --scheme mrc --mode quiet", `no failure mode "quiet"`),
		Entry(nil, "run cost239 --scheme mrc --mode kill", "only a container"),
		Entry(nil, "run cost239 --scheme mrc --bfd fast", "3x10ms"),
		Entry(nil, "run cost239 --scheme mrc --link-loss 120%", "between 0 and 1"),
		Entry(nil, "run cost239 --scheme mrc --shard 3/2", "want I/N"),
		Entry(nil, "run cost239 --scheme mrc --max-load 0.5", "no demands"),
		Entry(nil, "run cost239 --scheme mrc --probe-interval 100ms --max-outage 10ms", "cannot check an outage of 10ms"),
		Entry(nil, "run cost239 --scheme mrc --fail none --max-outage 10ms", "leaves no failure"),
		Entry(nil, "run cost239 --scheme mrc --speed 3", "unknown flag"),
		Entry(nil, "verify cost239 --scheme frr-ospf", "no tables to predict from"),
		Entry(nil, "run", "is missing"),
		Entry(nil, "walk", "unknown command"),
	)

	It("names the place in a broken file", func() {
		broken := write(GinkgoT().TempDir(), "net.gml", "graph [\n node [ id 0 ]\n edge [ source 0 target 7 ]\n]\n")
		Expect(complaint(2, "run --scheme mrc", broken)).To(MatchRegexp(`net\.gml.*3`))
	})

	It("writes reports, and a capture and a scenario of each failing trial", Label("lfa"), func() {
		out := GinkgoT().TempDir()
		result := parse(faultline("run ring:4 --scheme lfa --fail link:r0:r1 --json --out", out))
		f := result.Runs[0].Failures[0]
		for _, name := range []string{"result.json", "report.html", "junit.xml", "flows.csv", f.Capture, f.Scenario} {
			Expect(filepath.Join(out, name)).To(BeARegularFile())
		}
		Expect(tshark(filepath.Join(out, f.Capture), "-T", "fields", "-e", "frame.interface_name", "-e", "frame.comment")).To(And(
			ContainSubstring("r0>r1"), ContainSubstring("r1>r0"), ContainSubstring("fail link:r0:r1 (carrier)")))

		Expect(os.Remove(filepath.Join(out, "report.html"))).To(Succeed())
		faultline("report", filepath.Join(out, "result.json"))
		Expect(filepath.Join(out, "report.html")).To(BeARegularFile())
	})

	It("exits 1 on a result that is worse than its baseline", Label("mrc"), func() {
		const line = "run ring:4 --scheme mrc --fail links --mode silent "
		baseline := write(GinkgoT().TempDir(), "baseline.json", faultline(line+"--json"))
		faultline(line+"--baseline", baseline)
		Expect(complaint(1, line+"--bfd 3x50ms --baseline", baseline)).To(ContainSubstring("Worse than the baseline"))
	})

	It("joins shards into the whole sweep, and refuses a missing, repeated or foreign one", Label("mrc"), func() {
		dir := GinkgoT().TempDir()
		const line = "run ring:5 --scheme mrc --timed none --json"
		shard := func(name, flags string) string { return write(dir, name, faultline(line+" "+flags)) }
		one, two, foreign := shard("1", "--shard 1/2"), shard("2", "--shard 2/2"), shard("x", "--shard 2/2 --seed 9")
		Expect(outcomes(parse(faultline("merge --json", two, one)).Runs[0])).To(Equal(outcomes(parse(faultline(line)).Runs[0])))
		for _, shards := range [][]string{{one}, {one, one, two}, {one, foreign}} {
			Expect(complaint(2, "merge", shards...)).To(ContainSubstring("shard"))
		}
	})

	It("resumes after a kill with nothing lost", Label("mrc"), func() {
		needLabs()
		out := GinkgoT().TempDir()
		const line = "run cost239 --scheme mrc --mode silent --json --out"
		journal := func() []string {
			text, _ := os.ReadFile(filepath.Join(out, "journal.jsonl"))
			return strings.Split(string(text), "\n")
		}
		session := start(command(line, out))
		Eventually(func() int { return len(journal()) }).Should(BeNumerically(">", 5))
		session.Kill().Wait()
		var first struct{ Failure reports.Failure }
		Expect(json.Unmarshal([]byte(journal()[1]), &first)).To(Succeed())

		Expect(complaint(2, line, out, "--resume", "--seed", "5")).To(ContainSubstring("other options"))
		result := parse(faultline(line, out, "--resume"))
		Expect(result).To(Recover())
		Expect(result.Runs[0].Failures).To(HaveLen(37))
		Expect(result.Runs[0].Failures[0].OutagesMS).To(Equal(first.Failure.OutagesMS))
		Expect(filepath.Join(out, "journal.jsonl")).NotTo(BeAnExistingFile())
	})

	Describe("without root", Label("mrc"), func() {
		BeforeEach(needRoot)

		It("runs in a user namespace", func() {
			stdout, _ := finish(start(asNobody(command("run ring:4 --scheme mrc --mode silent --link-delay 1ms --json"))), 0)
			Expect(parse(stdout)).To(Recover())
		})

		It("says that it may not load BPF", func() {
			_, stderr := finish(start(asNobody(command("run ring:4 --scheme mrc --dataplane ebpf"))), 3)
			Expect(stderr).To(ContainSubstring("BPF"))
		})

		It("says what to do where user namespaces are forbidden, and still predicts", func() {
			forbidden := func(verb string) *exec.Cmd {
				return exec.Command(program("unshare"), "-Ur", "sh", "-c", `echo 0 >/proc/sys/user/max_user_namespaces &&
					exec setpriv --bounding-set=-all --inh-caps=-all "$0" $1 ring:4 --scheme mrc`, executable, verb)
			}
			_, stderr := finish(start(forbidden("run")), 3)
			Expect(stderr).To(And(ContainSubstring("sudo"), ContainSubstring("user.max_user_namespaces")))
			finish(start(forbidden("verify")), 0)
		})
	})
})

// outcomes lists what became of each affected flow of a run, and by which path.
func outcomes(run reports.Run) (lines []string) {
	for _, failure := range run.Failures {
		for _, f := range failure.Flows {
			if !f.Bystander {
				lines = append(lines, strings.Join(append([]string{failure.Name, f.Dst, string(f.Outcome)}, f.PathAfter...), " "))
			}
		}
	}
	return lines
}
