package main

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/reports"
)

// inEmptyFolder moves the test to a folder of its own, with the command's output in the file "terminal".
func inEmptyFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	terminal, err := os.Create("terminal")
	if err != nil {
		t.Fatal(err)
	}
	stdout, stderr, args := os.Stdout, os.Stderr, os.Args
	os.Stdout, os.Stderr = terminal, terminal
	t.Cleanup(func() {
		os.Stdout, os.Stderr, os.Args = stdout, stderr, args
		terminal.Close()
	})
}

// runLine runs a command line, and leaves only its output in the file "terminal".
func runLine(t *testing.T, line string) int {
	if err := os.Stdout.Truncate(0); err != nil {
		t.Fatal(err)
	}
	if _, err := os.Stdout.Seek(0, 0); err != nil {
		t.Fatal(err)
	}
	os.Args = strings.Fields("faultline " + line)
	return execute(t.Context())
}

// wantVerdict checks the terminal and every report in dir.
func wantVerdict(t *testing.T, dir string, verdict reports.Verdict) {
	t.Helper()
	g := NewWithT(t)
	for file, want := range map[string]string{
		"terminal":                        "\n" + strings.ToUpper(string(verdict)) + ": ",
		filepath.Join(dir, "result.json"): `"verdict":"` + string(verdict),
		filepath.Join(dir, "junit.xml"):   `name="verdict" value="` + string(verdict),
		filepath.Join(dir, "summary.md"):  "## Faultline: " + string(verdict),
		filepath.Join(dir, "report.html"): `class="verdict ` + string(verdict),
	} {
		g.Expect(os.ReadFile(file)).To(ContainSubstring(want), file)
	}
}

func TestABaselineDecidesTheStatusAndEveryReport(t *testing.T) {
	g := NewWithT(t)
	inEmptyFolder(t)
	// Loop-free alternates cover a triangle, until one of its links is too dear.
	const sweep = "verify net.txt --scheme lfa --fail links "
	g.Expect(os.WriteFile("net.txt", []byte("a b 1\nb c 1\nc a 1\n"), 0o644)).To(Succeed())
	g.Expect(runLine(t, sweep+"--out good")).To(Equal(0))
	g.Expect(runLine(t, sweep+"--out same --baseline good")).To(Equal(0))
	wantVerdict(t, "same", reports.Held)

	g.Expect(os.WriteFile("net.txt", []byte("a b 1\nb c 1\nc a 5\n"), 0o644)).To(Succeed())
	g.Expect(runLine(t, sweep+"--out worse --baseline good")).To(Equal(exitViolated))
	wantVerdict(t, "worse", reports.Violated)
	g.Expect(runLine(t, "report worse --out again")).To(Equal(exitViolated))
	wantVerdict(t, "again", reports.Violated)
	g.Expect(runLine(t, "report again --baseline worse")).To(Equal(0))
	wantVerdict(t, "again", reports.Held)

	g.Expect(runLine(t, sweep+"--shard 1/2 --out one")).To(Equal(0))
	g.Expect(runLine(t, sweep+"--shard 2/2 --out two")).To(Equal(0))
	g.Expect(runLine(t, "merge one two --out whole --baseline good")).To(Equal(exitViolated))
	wantVerdict(t, "whole", reports.Violated)

	g.Expect(runLine(t, "verify ring:4 --scheme mrc --out foreign --baseline good")).To(Equal(exitBadInput))
	wantVerdict(t, "foreign", reports.Inconclusive)
	g.Expect(runLine(t, "report good --baseline foreign")).To(Equal(exitBadInput))
	g.Expect(runLine(t, "report good")).To(Equal(0), "a baseline that does not fit must not spoil a stored result")
}

func TestASweepThatStoppedKeepsItsViolation(t *testing.T) {
	g := NewWithT(t)
	inEmptyFolder(t)
	stopped := errors.New("the lab could not be built again")
	result := &reports.Result{Unfinished: stopped.Error(), Runs: []reports.Run{{Scheme: "own"}}}
	g.Expect(new(output).show(result)).To(Equal(exit(exitUnmeasured)))
	g.Expect(new(output).finishSweep(t.Context(), result, "", stopped)).To(MatchError(stopped))

	result.Runs[0].Summary.Violated = 1
	g.Expect(new(output).finishSweep(t.Context(), result, "", stopped)).To(Equal(exit(exitViolated)))
}
