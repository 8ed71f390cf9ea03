package harness_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

func hostileRing(t *testing.T) *topologies.Graph {
	labels := []string{"a\nschemes: [x]", "null", "1e3", "*x &y !!z #", "\x00\x1b[2J\u2028", "../../etc", "true", "2001-01-01", "0x1F", `"'`, "~", "NO"}
	var routers []topologies.Router
	var links []topologies.Link
	for i, label := range labels {
		routers = append(routers, topologies.Router{Label: label})
		links = append(links, topologies.Link{A: topologies.RouterID(i), B: topologies.RouterID((i + 1) % len(labels)), ReverseWeight: 1.1})
	}
	g, err := topologies.New("--- ../: #x", routers, append(links, topologies.Link{A: 1, B: 0, Weight: 3}))
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func TestFailingTrialsAreRepeated(t *testing.T) {
	timeline := loadScenario(t, saveAs(t, t.TempDir(), "s.yaml", everyKey))
	timeline.Schemes, timeline.Name = []string{"spf"}, " ../a\n\tb: \x07"
	for name, spec := range map[string]harness.Spec{
		"built-in": {Topology: "abilene", Schemes: []string{"lfa", "spf"}, Fail: []string{"links"}, Mode: "one-way", MaxOutage: time.Second},
		"changed":  {Topology: "glp:12", Core: true, Demands: "gravity", MaxLoad: 0.7, Seed: 3, Links: harness.Links{Delay: new(1500 * time.Microsecond)}, Schemes: []string{"spf"}, Fail: []string{"nodes"}},
		"file":     {Topology: saveAs(t, t.TempDir(), "net.txt", "a b\nb c\nc a\n"), Schemes: []string{"spf"}},
		"timeline": timeline,
		"hostile": {
			Graph: hostileRing(t), Schemes: []string{"spf"},
			Flows:  []harness.Flow{{Src: "null", Dst: "true"}, {Src: "2001-01-01", Dst: "1e3"}, {Src: "NO", Dst: "0x1F"}},
			Expect: []harness.Expectation{{Src: "null", Dst: "true", Recover: true}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			spec.Out = t.TempDir()
			result, kept := predicted(t, spec), 0
			for _, run := range result.Runs {
				for _, f := range run.Failures {
					if failed := f.Summary.Dropped+f.Summary.Looped+f.Summary.UnreachableLooped+len(f.Violations) > 0; failed != (f.Scenario != "") {
						t.Errorf("%s: failed is %v, and its scenario is %q", f.Name, failed, f.Scenario)
					}
					if f.Scenario == "" {
						continue
					}
					kept++
					path := filepath.Join(spec.Out, f.Scenario)
					checkFileSchema(t, path)
					again := loadScenario(t, path)
					if named := again.Topology != ""; named != (name == "built-in") {
						t.Errorf("%s names the topology %q", f.Scenario, again.Topology)
					}
					inGraph := cmpopts.IgnoreFields(harness.Spec{}, "Topology", "Graph", "Core", "Links", "Demands", "MaxLoad", "OptimizeWeights", "Schemes", "Fail", "Name", "Out")
					repeat := predicted(t, again)
					diff := cmp.Diff(spec, again, inGraph, cmpopts.IgnoreUnexported(spec)) + cmp.Diff(result.Topology, repeat.Topology) + cmp.Diff(run.Scheme, repeat.Runs[0].Scheme) +
						cmp.Diff([]reports.Failure{f}, repeat.Runs[0].Failures, cmpopts.IgnoreFields(f, "Index", "Scenario"))
					if diff != "" {
						t.Fatalf("%s (-first +again):\n%s", f.Scenario, diff)
					}
				}
			}
			if kept == 0 {
				t.Error("no trial failed")
			}
		})
	}
}

func TestOnlyTheFirstFailingTrialsAreKept(t *testing.T) {
	var warnings []string
	spec := harness.Spec{
		Topology: "nsfnet", Schemes: []string{"spf"}, Fail: []string{"link-pairs"}, Summary: true,
		Out: t.TempDir(), Warn: func(w string) { warnings = append(warnings, w) },
	}
	failed := 0
	for _, f := range predicted(t, spec).Runs[0].Failures {
		if f.Summary.Dropped > 0 {
			if failed++; (failed <= 100) != (f.Scenario != "") {
				t.Errorf("failing trial %d has the scenario %q", failed, f.Scenario)
			}
		}
	}
	files, err := os.ReadDir(filepath.Join(spec.Out, "scenarios", "1-spf"))
	if err != nil || failed <= 100 || len(files) != 100 || len(warnings) != 1 || !strings.Contains(warnings[0], "first 100") {
		t.Errorf("%d failing trials, %d files (%v), warnings %q", failed, len(files), err, warnings)
	}
}

func TestNoScenarioRepeatsAnAction(t *testing.T) {
	var warnings []string
	result := predicted(t, harness.Spec{
		Topology: "ring:3", Schemes: []string{"spf"}, Timeline: []harness.Event{{Fail: "link:r0:r1", Do: func(*harness.Lab) error { return nil }}},
		Out: t.TempDir(), Warn: func(w string) { warnings = append(warnings, w) },
	})
	if file := result.Runs[0].Failures[0].Scenario; file != "" || len(warnings) != 1 {
		t.Errorf("scenario %q, warnings %q", file, warnings)
	}
}
