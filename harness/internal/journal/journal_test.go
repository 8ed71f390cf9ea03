package journal_test

import (
	"os"
	"path/filepath"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/journal"
	"github.com/faultline-net/faultline/reports"
)

func TestJournalSurvivesAKillAtAnyByte(t *testing.T) {
	g, dir := NewWithT(t), t.TempDir()
	path := filepath.Join(dir, "journal.jsonl")
	open := func(resume bool) *journal.Journal {
		j, err := journal.Open(dir, "sweep", resume)
		g.Expect(err).NotTo(HaveOccurred())
		return j
	}
	j := open(false)
	g.Expect(journal.Open(dir, "sweep", true)).Error().To(MatchError(ContainSubstring("another run")))
	g.Expect(j.Add(0, reports.Failure{Name: "first"})).To(Succeed())
	first, _ := os.ReadFile(path)
	g.Expect(j.Add(0, reports.Failure{Index: 1, Inconclusive: "a stall"})).To(Succeed())
	g.Expect(j.Close(false)).To(Succeed())
	whole, _ := os.ReadFile(path)

	for size := range len(whole) + 1 {
		g.Expect(os.WriteFile(path, whole[:size], 0o644)).To(Succeed())
		j := open(true)
		g.Expect(j.Add(1, reports.Failure{Name: "later"})).To(Succeed())
		g.Expect(j.Close(false)).To(Succeed())

		j = open(true)
		_, hasFirst := j.Done(0, 0)
		_, hasInconclusive := j.Done(0, 1)
		later, _ := j.Done(1, 0)
		g.Expect([]bool{hasFirst, hasInconclusive, later.Name == "later"}).To(Equal([]bool{size >= len(first), false, true}), "cut at %d", size)
		g.Expect(j.Close(false)).To(Succeed())
	}

	g.Expect(journal.Open(dir, "another sweep", true)).Error().To(MatchError(ContainSubstring("other options")))
	j = open(false)
	g.Expect(os.ReadFile(j.SetAside)).To(HavePrefix(string(whole)))
	g.Expect(j.Close(true)).To(Succeed())
	g.Expect(path).NotTo(BeAnExistingFile())
}
