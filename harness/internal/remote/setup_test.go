package remote

import (
	"os"
	"testing"

	. "github.com/onsi/gomega"
)

func TestASetupsOutputIsWholeThoughAChildHoldsItOpen(t *testing.T) {
	for status, wantFailed := range map[string]bool{"0": false, "2": true} {
		g := NewWithT(t)
		dir := t.TempDir()
		output, failed, err := runSetup(dir, []string{"sh", "-c", "echo taken; echo rejected >&2; sleep 1 & exit " + status})
		g.Expect(err).NotTo(HaveOccurred())
		g.Expect(output).To(Equal("taken\nrejected\n"))
		g.Expect(failed).To(Equal(wantFailed))
		g.Expect(os.ReadDir(dir)).To(BeEmpty())
	}
}

func TestASetupThatIsKilledHasNotRunToItsEnd(t *testing.T) {
	_, failed, err := runSetup(t.TempDir(), []string{"sh", "-c", "kill -KILL $$"})
	g := NewWithT(t)
	g.Expect(err).To(MatchError(ContainSubstring("killed")))
	g.Expect(failed).To(BeFalse())
}
