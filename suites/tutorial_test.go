package suites_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/internal/testenv"
)

// In the tutorial, a "console" block has commands after "$ ", each followed by its
// output. Any other block is a file, which its first line names in a comment.
var (
	fencedBlock = regexp.MustCompile("(?ms)^```(\\w+)\n(.*?)^```$")
	prompt      = regexp.MustCompile(`(?m)^\$ `)
)

// shownOutput matches output that has the shown lines, in which "..." stands for anything.
func shownOutput(shown string) string {
	parts := strings.Split(shown, "...")
	for i, part := range parts {
		parts[i] = regexp.QuoteMeta(strings.TrimSpace(part))
	}
	return "(?s)" + strings.Join(parts, ".*")
}

var _ = It("does what the tutorial says", Label("tutorial", "cli", "netns", "mrc"), func() {
	needLabs()
	page, err := os.ReadFile(filepath.Join(testenv.Root(), "docs", "tutorial.md"))
	Expect(err).NotTo(HaveOccurred())
	bin, folder := GinkgoT().TempDir(), GinkgoT().TempDir()
	GinkgoT().Setenv("GOBIN", bin)
	GinkgoT().Setenv("PATH", bin+":"+os.Getenv("PATH"))

	// The reader starts in the checkout, and has left it by the first file.
	dir := testenv.Root()
	commands := 0
	for _, block := range fencedBlock.FindAllStringSubmatch(string(page), -1) {
		language, text := block[1], block[2]
		if language != "console" {
			dir = folder
			firstLine, _, _ := strings.Cut(text, "\n")
			Expect(firstLine).To(HavePrefix("# "))
			name := strings.TrimPrefix(firstLine, "# ")
			Expect(os.MkdirAll(filepath.Join(dir, filepath.Dir(name)), 0o755)).To(Succeed())
			write(dir, name, text)
			continue
		}
		for _, step := range prompt.Split(text, -1)[1:] {
			line, shown, _ := strings.Cut(step, "\n")
			By(line)
			cmd := exec.Command("sh", "-c", line)
			cmd.Dir = dir
			stdout, _ := finish(start(cmd), 0)
			Expect(stdout).To(MatchRegexp(shownOutput(shown)))
			commands++
		}
	}
	Expect(commands).To(Equal(len(prompt.FindAll(page, -1))), "a command stands outside a console block")
	Expect(filepath.Join(folder, "results", "measured", "junit.xml")).To(BeARegularFile())
})
