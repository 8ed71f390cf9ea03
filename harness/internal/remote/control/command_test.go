package control

import (
	"strings"
	"testing"

	. "github.com/onsi/gomega"
)

func TestACommandsOutputIsKeptAndBounded(t *testing.T) {
	g := NewWithT(t)
	var log strings.Builder
	g.Expect(run("echo out; echo err >&2", &log)).To(Equal("out\nerr"))
	g.Expect(log.String()).To(ContainSubstring("$ echo out"))

	output, err := run("echo why; exit 3", &log)
	g.Expect(output).To(Equal("why"))
	g.Expect(err).To(MatchError("exit status 3"))

	output, err = run("yes", &log)
	g.Expect(len(output)).To(BeNumerically("~", mostOutput, 1))
	g.Expect(err).To(MatchError(ContainSubstring("exit status")))
}
