package harness_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/reports"
)

// samples gives a value for each option whose kind does not suggest one, as a
// scenario has it. Each must differ from the default, and from plainScenario's.
var samples = map[string]string{
	"topology":     "ring:6",
	"demands":      "uniform",
	"test_demands": "vary:0.3",
	"schemes":      "[spf, lfa]",
	"image":        "router:1",
	"sysctls":      "{net.ipv4.fib_multipath_hash_policy: 1}",
	"probe_size":   "1400",
	"dataplane":    "linux",
	"flows":        "[[r0, r1]]",
	"fail":         "link:r0:r1",
	"timeline":     "[{at: 0s, fail: link:r0:r1}]",
	"expect":       "[{recover: true, phase: both}]",
}

var samplesByKind = map[options.Kind]string{
	options.KindText: "word", options.KindLabel: "word", options.KindBool: "true", options.KindTextMap: "{a: b}",
	options.KindSpan: "20ms", options.KindTime: "2ms", options.KindShare: "0.01", options.KindLoad: "0.5", options.KindRate: "10Mbit",
	options.KindCount: "4", options.KindSeed: "4", options.KindMultiplier: "4",
}

// needs gives the lines without which an option is refused or does nothing.
var needs = map[string]string{
	"image":            "runtime: docker",
	"max_load":         "demands: gravity",
	"tuned_load":       "demands: gravity",
	"test_demands":     "demands: gravity",
	"test_scale":       "demands: gravity",
	"optimize_weights": "demands: gravity\nmax_load: 0.95",
}

// ownLabKeys are for a user's own lab or for real packets, which cannot be predicted. The suites take
// them through a run, its result and a written scenario.
var ownLabKeys = []string{"lab", "attach", "strict", "wait", "tcp"}

// optionCase is a scenario with and without one option.
type optionCase struct {
	field         options.Field
	without, with string
}

func sampleOf(t *testing.T, f options.Field) string {
	sample := cmp.Or(samples[f.Key], samplesByKind[f.Kind])
	if len(f.Choices) > 0 && samples[f.Key] == "" {
		sample = f.Choices[1]
	}
	if sample == "" {
		t.Fatalf("add a sample of the option %s", f.Key)
	}
	return sample
}

// plainScenario returns a scenario whose trials fail, with some lines added or replaced.
func plainScenario(lines ...string) string {
	// The ring has a tail for the option core to remove.
	values := map[string]string{"format": "1", "schemes": "spf", "topology": "{name: net, links: [[r0, r1], [r1, r2], [r2, r3], [r3, r4], [r4, r0], [r0, r2], [r4, r5]]}"}
	for line := range strings.SplitSeq(strings.Join(lines, "\n"), "\n") {
		key, value, found := strings.Cut(line, ": ")
		if found {
			values[key] = value
		}
	}
	var text strings.Builder
	for _, key := range slices.Sorted(maps.Keys(values)) {
		fmt.Fprintf(&text, "%s: %s\n", key, values[key])
	}
	return text.String()
}

// optionCases has a case for each key of a scenario, those within links and bfd included.
func optionCases(t *testing.T) map[string]optionCase {
	cases := map[string]optionCase{}
	for _, f := range options.Fields(&options.Options{}) {
		without := plainScenario(needs[f.Key])
		for _, nested := range f.Nested() {
			line := fmt.Sprintf("%s: {%s: %s}", f.Key, nested.Key, sampleOf(t, nested))
			cases[f.Key+"."+nested.Key] = optionCase{f, without, plainScenario(line)}
		}
		if f.Key != "" && f.Kind != options.KindNested && !slices.Contains(ownLabKeys, f.Key) {
			cases[f.Key] = optionCase{f, without, plainScenario(needs[f.Key], f.Key+": "+sampleOf(t, f))}
		}
	}
	return cases
}

func loadText(t *testing.T, text string) harness.Spec {
	t.Helper()
	return loadScenario(t, saveAs(t, t.TempDir(), "s.yaml", text))
}

func valueOf(spec harness.Spec, f options.Field) any {
	return reflect.ValueOf(spec).FieldByName(f.Name).Interface()
}

func TestEveryOptionIsReadAndWrittenBack(t *testing.T) {
	for name, c := range optionCases(t) {
		t.Run(name, func(t *testing.T) {
			g := NewWithT(t)
			g.Expect(checkSchema(t, c.with)).To(Succeed())
			spec := loadText(t, c.with)
			g.Expect(valueOf(spec, c.field)).NotTo(Equal(valueOf(loadText(t, c.without), c.field)))

			spec.Out = t.TempDir()
			result := predicted(t, spec)
			failures := result.Runs[0].Failures
			kept := slices.IndexFunc(failures, func(f reports.Failure) bool { return f.Scenario != "" })
			g.Expect(kept).To(BeNumerically(">=", 0))
			written := filepath.Join(spec.Out, failures[kept].Scenario)
			checkFileSchema(t, written)
			again := loadScenario(t, written)
			g.Expect(predicted(t, again).Topology).To(Equal(result.Topology))
			// A written scenario has one trial's name, one scheme, and only the files that it read.
			narrowed := slices.Contains([]string{"name", "schemes", "files"}, name)
			if c.field.Scope != options.ScopeGraph && !narrowed {
				g.Expect(valueOf(again, c.field)).To(Equal(valueOf(spec, c.field)))
			}
		})
	}
}

func TestEveryOptionKeepsSweepsApart(t *testing.T) {
	for name, c := range optionCases(t) {
		t.Run(name, func(t *testing.T) {
			mergeErr, resumeErr := join(t, loadText(t, c.without), loadText(t, c.with))
			g := NewWithT(t)
			if c.field.Scope == options.ScopeScenario {
				g.Expect(errors.Join(mergeErr, resumeErr)).To(Succeed())
				return
			}
			g.Expect(mergeErr).To(MatchError(ContainSubstring("another sweep")))
			g.Expect(resumeErr).To(MatchError(ContainSubstring("other options")))
		})
	}
}

// join merges a shard of each spec, and resumes a sweep of the first with the second.
func join(t *testing.T, first, second harness.Spec) (mergeErr, resumeErr error) {
	shard := func(spec harness.Spec, share string) *reports.Result {
		spec.Shard = share
		return predicted(t, spec)
	}
	_, mergeErr = reports.Merge(shard(first, "1/2"), shard(second, "2/2"))

	first.Out = t.TempDir()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	first.Progress = func(p harness.Progress) {
		if p.Done > 0 {
			cancel()
		}
	}
	if _, err := harness.Verify(ctx, first); !errors.Is(err, context.Canceled) {
		t.Fatalf("the first sweep was not cut short: %v", err)
	}
	second.Out = first.Out
	second.Resume = true
	_, resumeErr = harness.Verify(t.Context(), second)
	return mergeErr, resumeErr
}

func TestMergeNamesTheOptionThatDiffers(t *testing.T) {
	all := harness.Spec{Topology: "ring:4", Schemes: []string{"spf"}, Fail: []string{"links"}}
	one := loadText(t, "format: 1\ntopology: ring:4\nschemes: spf\nfail: links\nflows: [[r0, r1]]\n")
	err, _ := join(t, all, one)
	NewWithT(t).Expect(err).To(MatchError(ContainSubstring("the option flows is [{src: r0, dst: r1}], not the default")))
}

func TestADefaultThatIsSpeltOutIsTheSameSweep(t *testing.T) {
	plain := harness.Spec{Topology: "ring:4", Schemes: []string{"spf"}}
	spelt := plain
	spelt.Fail = []string{"all"}
	spelt.Mode = harness.ModeCarrier
	spelt.Runtime = harness.RuntimeNetns
	spelt.Sysctls = map[string]string{}
	mergeErr, resumeErr := join(t, plain, spelt)
	NewWithT(t).Expect(errors.Join(mergeErr, resumeErr)).To(Succeed())
}

func TestASchemeNeedsNoRegistration(t *testing.T) {
	g := NewWithT(t)
	spf, err := catalog.Parse("spf")
	g.Expect(err).NotTo(HaveOccurred())
	result := predicted(t, harness.Spec{
		Topology: "ring:5",
		Out:      t.TempDir(),
		CustomSchemes: []harness.Scheme{
			{Name: "mine, at last", Planner: spf},
			{Name: "mrc", Options: map[string]string{"configs": "5"}},
		},
	})
	g.Expect(result.Runs[0].Scheme).To(Equal("mine, at last"))
	g.Expect(result.Runs[0].Summary.Dropped).To(BeNumerically(">", 0))
	g.Expect(result.Warnings).To(ConsistOf(ContainSubstring("its scheme is a function written in Go")))
	g.Expect(result.Runs[1].Scheme).To(Equal("mrc:configs=5"))
	g.Expect(result.Runs[1].Plan.Configurations).To(Equal(5))
}
