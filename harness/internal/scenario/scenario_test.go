package scenario_test

import (
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/harness/internal/scenario"
	"github.com/faultline-net/faultline/internal/options"
	_ "github.com/faultline-net/faultline/internal/testenv/seeded"
)

func save(t *testing.T, path, text string) string {
	t.Helper()
	NewWithT(t).Expect(os.WriteFile(path, []byte(text), 0o666)).To(Succeed())
	return path
}

func resolve(t *testing.T, o options.Options) *plan.Run {
	t.Helper()
	run, err := plan.Resolve(t.Context(), o, "test")
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	return run
}

func load(t *testing.T, path string) options.Options {
	t.Helper()
	o, err := scenario.Load(path)
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	return o
}

// rewrite writes a run's first trial to a new folder, and loads it from there.
func rewrite(t *testing.T, run *plan.Run) options.Options {
	t.Helper()
	writer := scenario.NewWriter(run, run.Schemes[0])
	text, err := writer.Text("A test.", writer.Repeat(run.Trials[0]))
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	return load(t, save(t, filepath.Join(t.TempDir(), "written.yaml"), string(text)))
}

// launchOf returns what the run's scheme starts on a router.
func launchOf(t *testing.T, run *plan.Run) agents.Launch {
	t.Helper()
	launch, err := run.Schemes[0].Plan.Daemons.Launch(agents.Site{})
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	return launch
}

func TestASchemesFilesAreFoundBesideTheScenarioAndCarriedOn(t *testing.T) {
	g := NewWithT(t)
	dir := t.TempDir()
	t.Chdir(t.TempDir())
	save(t, "own.conf", "in the working directory\n")
	save(t, filepath.Join(dir, "own.conf"), "beside\n")
	program := save(t, filepath.Join(dir, "daemon"), "")
	path := save(t, filepath.Join(dir, "s.yaml"), "format: 1\ntopology: ring:3\nschemes: 'command:run=./daemon,config=own.conf'\n")

	run := resolve(t, load(t, path))
	g.Expect(launchOf(t, run).Files[0].Content).To(Equal("beside\n"))
	g.Expect(launchOf(t, run).Commands[0].Args).To(Equal([]string{program}))
	g.Expect(launchOf(t, resolve(t, rewrite(t, run))).Files[0].Content).To(Equal("beside\n"))

	fromFlag := load(t, path)
	fromFlag.Schemes = []string{"command:run=daemon,config=own.conf"}
	g.Expect(launchOf(t, resolve(t, fromFlag)).Files[0].Content).To(Equal("in the working directory\n"))

	g.Expect(os.Remove(filepath.Join(dir, "own.conf"))).To(Succeed())
	g.Expect(launchOf(t, resolve(t, load(t, path))).Files[0].Content).To(Equal("in the working directory\n"))
}

func TestACarriedFileKeepsEveryByte(t *testing.T) {
	carry := func(text string) map[string]string {
		files := map[string]string{"own.conf": text}
		run := resolve(t, options.Options{Topology: "ring:3", Schemes: []string{"command:run=daemon,config=own.conf"}, Files: files})
		return rewrite(t, run).Files
	}
	const indented = "\tfirst\nsecond\n"
	NewWithT(t).Expect(carry(indented)).To(HaveKeyWithValue("own.conf", indented))

	pieces := []string{"a", " ", "\n", "\r\n", "\t", "#", ": ", "- ", "---", "'", "\"", "null", "1", "\xfc", "ü", "\x00", "\u2028", "\uFEFF"}
	rapid.Check(t, func(r *rapid.T) {
		text := strings.Join(rapid.SliceOfN(rapid.SampledFrom(pieces), 0, 8).Draw(r, "pieces"), "")
		if got := carry(text); !maps.Equal(got, map[string]string{"own.conf": text}) {
			r.Fatalf("%q came back as %q", text, got)
		}
	})
}

func TestAFlapIsSpeltOut(t *testing.T) {
	const text = "format: 1\ntopology: ring:3\ntimeline: {at: 1s, flap: node:r0, mode: silent, down: 1s, up: 2s, times: 2}\n"
	o := load(t, save(t, filepath.Join(t.TempDir(), "s.yaml"), text))
	NewWithT(t).Expect(o.Timeline).To(Equal([]options.Event{
		{At: 1 * time.Second, Fail: "node:r0", Mode: "silent"},
		{At: 2 * time.Second, Restore: "node:r0"},
		{At: 4 * time.Second, Fail: "node:r0", Mode: "silent"},
		{At: 5 * time.Second, Restore: "node:r0"},
	}))
}
