package shell_test

import (
	"os/exec"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/internal/shell"
)

func TestAShellReadsAQuotedWordBack(t *testing.T) {
	g := NewWithT(t)
	for _, word := range []string{"link:a:b+node:c", "", "two words", "it's", "$HOME `date` \"*\" \\", "Zürich", "a\nb"} {
		out, err := exec.Command("sh", "-c", "printf %s "+shell.Quote(word)).Output()
		g.Expect(string(out), err).To(Equal(word))
	}
	g.Expect(shell.Quote("frr-ospf:bfd=10ms,spf=0")).NotTo(ContainSubstring("'"))
}
