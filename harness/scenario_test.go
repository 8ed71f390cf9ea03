package harness_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/internal/testenv"
	"github.com/faultline-net/faultline/reports"
)

func saveAs(t testing.TB, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func loadScenario(t *testing.T, path string) harness.Spec {
	t.Helper()
	spec, err := harness.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

func predicted(t *testing.T, spec harness.Spec) *reports.Result {
	t.Helper()
	result, err := harness.Verify(t.Context(), spec)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func shippedScenarios(t testing.TB) []string {
	paths, err := filepath.Glob(filepath.Join(testenv.Root(), "scenarios", "*.yaml"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no shipped scenarios: %v", err)
	}
	return paths
}

// everyKey is a stored file of format 1. It must mean the same in every release.
const everyKey = `format: 1
name: Zürich
description: Every key.
topology: ring:6
core: true
links: {delay: 1ms, jitter: 100us, loss: 1%, rate: 10Mbit}
demands: gravity
max_load: 60%
optimize_weights: true
seed: 7
schemes: [mrc, "reconverge:flood=1ms,spf=2ms"]
runtime: docker
image: router:1
dataplane: linux
bfd: {interval: 20ms, multiplier: 4, retry: 1s}
mode: silent
timed: all
probe_interval: 2 ms
attempts: 3
flows: [[r0, r2], {src: r2, dst: r0}]
groups:
  duct: [link:r0:r1, link:r2:r1]
  site: group:duct+node:r1
timeline:
  - {at: 0, fail: [group:site, link:r1:r0], mode: carrier, for: 25ms}
  - {at: 10ms, flap: link:r3:r4, down: 10ms, up: 20ms, times: 2}
  - {at: 60ms, fail: node:r5, loss: 0.25}
  - {at: 70ms, restore: node:r5, fail: link:r1:r0, mode: one-way}
  - at: 1s
max_outage: 1s
expect:
  - {src: r0, dst: r2, outcome: recovered, recover: true, max_outage: 0, max_loss: 3, max_reordered: 0, loops: none}
  - {path: [r2, r3, r4, r5, r0], loops: transient}
`

func TestScenarioWithEveryKey(t *testing.T) {
	const ms, site = time.Millisecond, "link:r0:r1+link:r2:r1+node:r1"
	want := harness.Spec{
		Name: "Zürich", Topology: "ring:6", Core: true,
		Links:   harness.Links{Delay: new(ms), Jitter: new(ms / 10), Loss: new(0.01), Rate: new(1e7)},
		Demands: "gravity", MaxLoad: 0.6, OptimizeWeights: true, Seed: 7,
		Schemes: []string{"mrc", "reconverge:flood=1ms,spf=2ms"},
		Runtime: "docker", Image: "router:1", Dataplane: "linux", BFD: harness.BFD{Interval: 20 * ms, Multiplier: 4, Retry: time.Second},
		Mode: "silent", Timed: "all", ProbeInterval: 2 * ms, Attempts: 3,
		Flows: []harness.Flow{{Src: "r0", Dst: "r2"}, {Src: "r2", Dst: "r0"}},
		Timeline: []harness.Event{
			{Fail: site, Mode: "carrier"},
			{At: 10 * ms, Fail: "link:r3:r4"},
			{At: 20 * ms, Restore: "link:r3:r4"},
			{At: 25 * ms, Restore: site},
			{At: 40 * ms, Fail: "link:r3:r4"},
			{At: 50 * ms, Restore: "link:r3:r4"},
			{At: 60 * ms, Fail: "node:r5", Loss: 0.25},
			{At: 70 * ms, Restore: "node:r5", Fail: "link:r1:r0", Mode: "one-way"},
			{At: time.Second},
		},
		MaxOutage: time.Second,
		Expect: []harness.Expectation{
			{Src: "r0", Dst: "r2", Outcome: reports.Recovered, Recover: true, MaxOutage: new(0 * ms), MaxLoss: new(3), MaxReordered: new(0), NoLoops: true},
			{Path: []string{"r2", "r3", "r4", "r5", "r0"}, TransientLoop: true},
		},
	}
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(everyKey)
	latin1, _ := charmap.ISO8859_1.NewEncoder().String(everyKey)
	for name, text := range map[string]string{
		"plain": everyKey, "BOM": "\uFEFF" + everyKey, "CRLF": strings.ReplaceAll(everyKey, "\n", "\r\n"), "UTF-16": utf16, "Latin-1": latin1,
	} {
		if diff := cmp.Diff(want, loadScenario(t, saveAs(t, t.TempDir(), "s.yaml", text)), cmpopts.IgnoreUnexported(want)); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
	if err := checkSchema(t, everyKey); err != nil {
		t.Error(err)
	}
}

func TestScenarioWarnsOfAGuessedEncoding(t *testing.T) {
	var warnings []string
	spec := loadScenario(t, saveAs(t, t.TempDir(), "s.yaml", "format: 1\nname: Z\xfcrich\ntopology: ring:3\nschemes: lfa\n"))
	spec.Warn = func(w string) { warnings = append(warnings, w) }
	if predicted(t, spec); len(warnings) != 1 || !strings.Contains(warnings[0], "Windows-1252") {
		t.Errorf("warnings: %q", warnings)
	}
}

func TestLoadLeavesTopologiesAlone(t *testing.T) {
	dir := t.TempDir()
	for _, source := range []string{
		"cost239", "ring:8", "missing.yaml", dir,
		saveAs(t, dir, "edges.txt", "# topology: mine\na b\nb c\n"),
		saveAs(t, dir, "net.yaml", "format: 1\nlinks: [[a, b]]\n"),
		saveAs(t, dir, "net.clab.yml", "name: n\ntopology:\n  nodes: {a: {}, b: {}}\n  links:\n    - endpoints: [\"a:e1\", \"b:e1\"]\n"),
	} {
		if diff := cmp.Diff(harness.Spec{Topology: source}, loadScenario(t, source), cmp.AllowUnexported(harness.Spec{})); diff != "" {
			t.Errorf("%s:\n%s", source, diff)
		}
	}
}

func TestLoadReadsAPipeOnce(t *testing.T) {
	for _, text := range []string{"a b\nb c\n", "format: 1\ntopology: {links: [[a, b], [b, c]]}\n"} {
		r, w, err := os.Pipe()
		if err != nil {
			t.Fatal(err)
		}
		if _, err := w.WriteString(text); errors.Join(err, w.Close()) != nil {
			t.Fatal(err)
		}
		if g := loadScenario(t, fmt.Sprintf("/dev/fd/%d", r.Fd())).Graph; g == nil || g.NumLinks() != 2 {
			t.Errorf("%q gave the graph %v", text, g)
		}
		r.Close()
	}
}

func TestScenarioPathsStartAtTheFile(t *testing.T) {
	dir, elsewhere := t.TempDir(), t.TempDir()
	saveAs(t, dir, "net", "a b\nb c\nc a\n")
	saveAs(t, dir, "traffic.csv", "src,dst,rate\na,b,1Mbit\n")
	saveAs(t, elsewhere, "other", "x y\n")
	t.Chdir(elsewhere)
	const text = "format: 1\ntopology: net\ndemands: traffic.csv\nschemes: lfa\ngroups: {g: [link:a:b, link:b:c]}\nfail: [nodes, group:g]\n"
	spec := loadScenario(t, saveAs(t, dir, "outage.yaml", text))
	result := predicted(t, spec)
	if f := result.Runs[0].Failures; spec.Name != "outage" || len(result.Topology.Demands) != 1 || len(f) != 4 || f[3].Name != "link:a:b+link:b:c" {
		t.Errorf("name %q, demands %v, failures %v", spec.Name, result.Topology.Demands, f)
	}
	if _, err := harness.Load(saveAs(t, dir, "s.yaml", "format: 1\ntopology: other\n")); !errors.Is(err, harness.ErrInput) {
		t.Errorf("a file in the working directory was taken for one beside the scenario: %v", err)
	}
}

func TestShippedScenariosHoldInTheModel(t *testing.T) {
	for _, path := range shippedScenarios(t) {
		result := predicted(t, loadScenario(t, path))
		if result.Verdict() != reports.Held || result.Runs[0].Summary.Affected == 0 {
			t.Errorf("%s: %+v", path, result.Runs[0].Failures)
		}
		checkFileSchema(t, path)
	}
}

func TestScenarioErrors(t *testing.T) {
	const ring = "format: 1\ntopology: ring:4\n"
	event := func(text string) string { return ring + "timeline:\n  - {at: 0ms, fail: node:r3}\n  - " + text }
	expect := func(text string) string { return ring + "expect:\n  - " + text }
	bomb := ring + "a0: &a0 [x, x]\n"
	for i := range 40 {
		bomb += fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d]\n", i+1, i)
	}
	// The schema must refuse the first list too. The second needs the topology, or arithmetic.
	structural := map[string]string{
		"topology: ring:4":                                                    `1: a scenario needs the line "format: 1"`,
		"format: 2\ntopology: ring:4\nnovelty: 1":                             "1: the scenario has format 2, and this version reads up to format 1",
		"format: one\ntopology: ring:4":                                       "1: format must be a whole number",
		"format: 1\nschemes: [mrc]":                                           "1: a scenario needs a topology",
		"format: 1\ntopolgy: ring:4\nschemes: [mrc]":                          `2: unknown key "topolgy" in a scenario (did you mean "topology"?)`,
		"format: 1\ntopology: [a, b]":                                         "2: topology must be a name, a path or a mapping",
		"format: 1\ntopology:\n  lnks: [[a, b]]":                              `3: unknown key "lnks" in a topology (did you mean "links"?)`,
		ring + "Schemes: [mrc]":                                               `3: unknown key "Schemes" in a scenario (did you mean "schemes"?)`,
		ring + "schemes:":                                                     "3: schemes is empty",
		ring + "schemes: [{mrc: 1}]":                                          "3: an item of schemes must be text",
		ring + "flows: []":                                                    "3: flows is empty",
		ring + "flows: [r0, r1]":                                              "3: a flow needs two routers",
		ring + "flows: [{src: r0}]":                                           "3: a flow needs two routers",
		ring + "core: maybe":                                                  "3: core must be true or false",
		ring + "seed: -1":                                                     "3: seed must be a whole number",
		ring + "mode: silnet":                                                 `3: no failure mode "silnet" (did you mean "silent"?)`,
		ring + "runtime: dockre":                                              `3: no runtime "dockre"`,
		ring + "links: [[r0, r1]]":                                            `3: links here sets the delay`,
		ring + "links: {loss: 5}":                                             "3: loss must be a share from 0 to 1",
		ring + "bfd: 3x10ms":                                                  "3: bfd must be a mapping with keys such as interval",
		ring + "bfd: {multiplier: 300}":                                       "3: BFD's multiplier",
		ring + "max_outage: 50":                                               "3: max_outage must be a time above 0",
		ring + "max_outage: 0ms":                                              "3: max_outage must be a time above 0",
		ring + "groups: [link:r0:r1]":                                         "3: groups must give each group a name",
		ring + "groups: {a b: node:r0}":                                       "3: the name of a group",
		ring + "groups: {a: []}":                                              "3: group a is empty",
		ring + "groups: {a: node:r0}\nfail: a":                                "4: write the group as group:a",
		ring + "fail: lniks":                                                  `3: failure "lniks"`,
		ring + "fail: all\ntimeline: [{at: 0}]":                               "4: a scenario has either fail or a timeline",
		event("{fail: node:r0}"):                                              "5: an event needs a time",
		event("{at: -1ms}"):                                                   "5: at must be a time",
		event("{at: 1ms, fial: node:r0}"):                                     `5: unknown key "fial" in an event`,
		event("{at: 1ms, fail: links}"):                                       "5: want link:A:B, node:A or group:NAME",
		event("{at: 1ms, flap: node:r0}"):                                     "5: a flap needs down, up and times",
		event("{at: 1ms, fail: node:r0, up: 1s}"):                             "5: down, up and times belong to a flap",
		event("{at: 1ms, restore: node:r3, for: 1s}"):                         "5: mode, loss and for need something to fail",
		event("{at: 1ms, fail: node:r0, loss: 0%}"):                           "5: loss must be above 0",
		event("{at: 0, fail: node:r0, loss: 1, mode: silent}"):                "5: a loss needs something to fail, and takes no mode",
		event("{at: 0, flap: node:r0, down: 1ms, up: 1ms, times: 999999999}"): "5: the timeline goes past the limit",
		expect("{src: r0}"):                                                   "4: expectation 1: it expects nothing",
		expect("{max_loss: 1%}"):                                              "4: max_loss must be a whole number of probes",
		expect("{loops: true}"):                                               "4: loops must be none or transient",
		expect("{outcome: lost}"):                                             `4: no outcome "lost"`,
		expect("{recover: true, phase: restore}"):                             `4: no phase "restore"`,
		ring + "sysctls:\n  net.ipv4.ip_forward: 1\n  kernel.panic: 1":        `5: sysctl "kernel.panic" is not under net.`,
		ring + "sysctls: [net.ipv4.ip_forward=1]":                             "3: sysctls must be a mapping",
		ring + "files: {a: [b]}":                                              `3: "a" in files must be text`,
		ring + "max_restore_outage: 50":                                       "3: max_restore_outage must be a time above 0",
		expect("{path: r0}"):                                                  "4: path must be a list",
	}
	others := map[string]string{
		bomb:                                                         "the document goes past the limit",
		ring + "schemes: [mrc":                                       "broken YAML",
		ring + "seed: 1\nseed: 2":                                    `4: key "seed" is repeated`,
		"format: 1\ntopology: cost293":                               `2: no topology or file "cost293" (did you mean "cost239"?)`,
		"format: 1\ntopology: ring:999999999":                        `2: topology "ring:999999999"`,
		ring + "demands: gravty":                                     `(did you mean "gravity"?)`,
		ring + "schemes:\n  - mrc\n  - ss-nod":                       `5: no scheme "ss-nod" (did you mean "ss-node"?)`,
		ring + "schemes: [reconverge:flood=1ms,spf=1ms]":             "3: \"spf=1ms\" is an option, not a scheme",
		ring + "flows:\n  - [r0, r9]":                                `4: no router "r9"`,
		ring + "fail:\n  - all\n  - link:r0:r2":                      `5: failure "link:r0:r2": no link joins r0 and r2`,
		ring + "groups: {duct: node:r0}\nfail: group:dcut":           "4: no group \"dcut\"",
		ring + "timed: none\nexpect: {loops: transient}":             "4: a limit on outage",
		ring + "flows: [[r0, r1]]\nexpect: {src: r1, recover: true}": "4: expectation 1: it is about no flow",
		event("{at: 1ms, restore: node:r0}\n  - {at: 2ms}"):          "5: the timeline restores node:r0 at 1ms, when it has not failed",
		event("{at: 3m}"):                                            "5: the timeline lasts 3m0s",
		event("{at: 2000000h, fail: node:r0, for: 2000000h}"):        "5: 2000000h0m0s is too long",
		expect("path:\n    - r0\n    - R1"):                          `6: no router "R1" in ring:4 (did you mean "r1"?)`,
	}
	dir := t.TempDir()
	for i, cases := range []map[string]string{structural, others} {
		for text, want := range cases {
			_, err := harness.Load(saveAs(t, dir, "s.yaml", text+"\n"))
			if want[0] >= '0' && want[0] <= '9' {
				want = "s.yaml:" + want
			}
			if !errors.Is(err, harness.ErrInput) || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "s.yaml:") {
				t.Errorf("%.200s\ngave %v\nwant %s", text, err, want)
			}
			if i == 0 && checkSchema(t, text) == nil {
				t.Errorf("the schema accepts\n%s", text)
			}
		}
	}
}

func FuzzScenario(f *testing.F) {
	f.Add(everyKey)
	for _, path := range shippedScenarios(f) {
		text, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(string(text))
	}
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "/") {
			t.Skip("it could name any file of this machine")
		}
		if _, err := harness.Load(saveAs(t, dir, "s.yaml", text)); err != nil && !errors.Is(err, harness.ErrInput) {
			t.Errorf("%v is not marked as bad input", err)
		}
	})
}
