package suites_test

import (
	"os"
	"path/filepath"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"

	"github.com/faultline-net/faultline/reports"
)

var _ = Describe("the options of a run", Label("cli", "netns", "mrc"), func() {
	It("brings up the lab of a scenario that has limits", func() {
		ownLabs()
		const text = "format: 1\ntopology: ring:3\nschemes: mrc\nfail: links\nmax_outage: 50ms\nmax_restore_outage: 50ms\nexpect: {loops: none}\n"
		Expect(faultline("up", write(GinkgoT().TempDir(), "limits.yaml", text))).To(ContainSubstring("Lab lab is up"))
	})

	It("reports the finished trials after Ctrl-C, and resumes", func() {
		needLabs()
		out := GinkgoT().TempDir()
		const line = "run ring:5 --scheme mrc --scheme lfa --mode silent --timed none --json --out"
		session := start(command(line, out, "--verbose"))
		Eventually(session.Err).Should(gbytes.Say(`step="waiting until every flow is delivered"`))
		Eventually(session.Err).Should(gbytes.Say("trial ended"))
		stdout, stderr := finish(session.Interrupt(), 130)
		Expect(stderr).To(ContainSubstring("--resume"))

		stored, err := os.ReadFile(filepath.Join(out, "result.json"))
		Expect(err).NotTo(HaveOccurred())
		partial := parse(stdout)
		Expect(parse(string(stored))).To(Equal(partial))
		Expect(partial.Unfinished).To(Equal("interrupted"))
		Expect(partial.Verdict()).To(Equal(reports.Inconclusive))
		Expect(partial.Runs[0].Failures).NotTo(BeEmpty())
		Expect(filepath.Join(out, "report.html")).To(BeARegularFile())

		whole := parse(faultline(line, out, "--resume"))
		Expect(whole.Unfinished).To(BeEmpty())
		Expect(whole.Runs[1].Failures).To(HaveLen(10))
	})
})
