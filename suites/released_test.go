package suites_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// released holds files as commit bc3ed9b wrote them. They must never be edited to suit the code.
//
//	measured.json   run ring:4 --scheme lfa --fail links --json
//	predicted.json  verify ring:4 --scheme lfa --fail links --json
//	topology.yaml   topo convert abilene
//	scenario.yaml   a failing trial, from verify --out
const released = "testdata/released/"

func contentOf(path string) string {
	GinkgoHelper()
	data, err := os.ReadFile(path)
	Expect(err).NotTo(HaveOccurred())
	return string(data)
}

var _ = Describe("files that the release wrote", Label("released", "cli", "lfa"), func() {
	DescribeTable("a result loses nothing in report", func(name string) {
		out := GinkgoT().TempDir()
		Expect(faultline("report", released+name, "--out", out)).To(ContainSubstring("HELD"))
		var rewritten map[string]json.RawMessage
		Expect(json.Unmarshal([]byte(contentOf(filepath.Join(out, "result.json"))), &rewritten)).To(Succeed())
		// Only these are added.
		delete(rewritten, "verdict")
		delete(rewritten, "reason")
		Expect(json.Marshal(rewritten)).To(MatchJSON(contentOf(released + name)))
	}, Entry("measured", "measured.json"), Entry("predicted", "predicted.json"))

	// On a ring of four, opposite routers have two branches, and the release measured one.
	DescribeTable("a baseline passes the same network, and fails a worse one", func(command, name string) {
		const sweep = " --scheme lfa --fail links --baseline " + released
		Expect(faultline(command + " ring:4" + sweep + name)).To(ContainSubstring("No worse than the baseline"))

		line := write(GinkgoT().TempDir(), "line.yaml", "format: 1\nname: ring:4\nlinks: [[r0, r1], [r1, r2], [r2, r3]]\n")
		Expect(complaint(1, command+sweep+name, line)).To(ContainSubstring("more flows unreachable under 3 failures"))
	}, Entry("measured", Label("netns"), "run", "measured.json"), Entry("predicted", "verify", "predicted.json"))

	It("a baseline fails a network that recovers more slowly", Label("netns"), func() {
		// BFD has to find a silent failure, which stands in for a slow repair of the same one.
		slow := faultline("run ring:4 --scheme lfa --fail links --mode silent --bfd 3x30ms --json")
		slow = strings.Replace(slow, `"mode":"silent"`, `"mode":"carrier"`, 1)
		result := write(GinkgoT().TempDir(), "result.json", slow)
		Expect(complaint(1, "report --baseline "+released+"measured.json", result)).To(ContainSubstring("a longer worst outage"))
	})

	It("a scenario means what it did", func(ctx SpecContext) {
		s, err := harness.Load(released + "scenario.yaml")
		Expect(err).NotTo(HaveOccurred())
		Expect(s).To(And(
			HaveField("Name", "two cuts"),
			HaveField("Schemes", []string{"lfa"}),
			HaveField("Seed", uint64(7)),
			HaveField("BFD", harness.BFD{Interval: 20 * time.Millisecond, Multiplier: 4}),
			HaveField("Mode", "silent"),
			HaveField("Attempts", 12),
			HaveField("Flows", []harness.Flow{{Src: "r0", Dst: "r1"}, {Src: "r0", Dst: "r2"}}),
			HaveField("MaxOutage", 300*time.Millisecond),
			HaveField("Expect", []harness.Expectation{{Src: "r0", MaxReordered: new(0), NoLoops: true}}),
			HaveField("Timeline", []harness.Event{
				{Fail: "link:r0:r1"},
				{At: 10 * time.Millisecond, Fail: "link:r2:r3", Mode: "carrier"},
				{At: 30 * time.Millisecond, Restore: "link:r2:r3"},
			}),
		))
		Expect(s.Graph.Links()).To(And(HaveLen(4), HaveEach(HaveField("Delay", time.Millisecond))))
		Expect(s.Graph.Routers()[0].Position).To(Equal(&topologies.Position{Y: 1}))

		result, err := harness.Verify(ctx, s)
		Expect(err).NotTo(HaveOccurred())
		Expect(result.Verdict()).To(Equal(reports.Violated))
		Expect(result.Runs[0].Failures[0].Violations).To(ConsistOf(HaveField("Message", HavePrefix("r0 to r1 did not recover"))))
	})

	It("a topology loses nothing in topo convert", func() {
		Expect(faultline("topo convert", released+"topology.yaml")).To(MatchYAML(contentOf(released + "topology.yaml")))
	})
})
