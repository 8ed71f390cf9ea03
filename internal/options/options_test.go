package options_test

import (
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"github.com/spf13/pflag"
	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/internal/testenv"
	_ "github.com/faultline-net/faultline/internal/testenv/seeded"
)

func TestEveryOptionCanBeGiven(t *testing.T) {
	g := NewWithT(t)
	all := slices.Concat(new(options.Options).All(), options.Fields(&options.Event{}), options.Fields(&options.Expectation{}))
	groups := []options.Group{options.GroupNetwork, options.GroupLab, options.GroupProbes, options.GroupSweep}
	scopes := []options.Scope{options.ScopeResult, options.ScopeGraph, options.ScopeScenario, options.ScopeLocal}
	for _, f := range all {
		g.Expect(f.Key+f.Flag).NotTo(BeEmpty(), `%s needs a key, a flag or scope:"go"`, f.Name)
		g.Expect(f.Help).NotTo(BeEmpty(), "%s needs help", f.Name)
		g.Expect(f.Kind).NotTo(BeEmpty(), "%s needs a kind", f.Name)
		g.Expect(scopes).To(ContainElement(f.Scope), "the scope of %s", f.Name)
		if f.Flag != "" {
			g.Expect(groups).To(ContainElement(f.Group), "no command takes --%s", f.Flag)
		}
	}
}

func TestEveryChoiceHasAConstant(t *testing.T) {
	g := NewWithT(t)
	constants, err := os.ReadFile("choices.go")
	g.Expect(err).NotTo(HaveOccurred())
	all := slices.Concat(new(options.Options).All(), options.Fields(&options.Event{}), options.Fields(&options.Expectation{}))
	for _, f := range all {
		if f.Value.Type() != reflect.TypeFor[string]() {
			continue // its own package has the constants
		}
		for _, choice := range f.Choices {
			g.Expect(string(constants)).To(MatchRegexp(`\t%s\w+ += %q`, f.Name, choice))
		}
	}
}

func TestEveryOptionIsInTheManual(t *testing.T) {
	g := NewWithT(t)
	page := func(name string) string {
		text, err := os.ReadFile(filepath.Join(testenv.Root(), "docs", name))
		g.Expect(err).NotTo(HaveOccurred())
		return string(text)
	}
	commands := page("commands.md")
	for _, f := range new(options.Options).All() {
		if f.Flag != "" && !regexp.MustCompile("`--"+f.Flag+"[` ]").MatchString(commands) {
			t.Errorf("docs/commands.md lacks --%s", f.Flag)
		}
	}
	scenarios := page("scenarios.md")
	for _, f := range slices.Concat(options.Fields(&options.Options{}), options.Fields(&options.Expectation{})) {
		if f.Key != "" && !regexp.MustCompile("`"+f.Key+"[`:]").MatchString(scenarios) {
			t.Errorf("docs/scenarios.md lacks the key %s", f.Key)
		}
	}
}

// apply gives o the flags of a command line.
func apply(o *options.Options, line string) error {
	set := pflag.NewFlagSet("test", pflag.ContinueOnError)
	flags := options.NewFlags(set)
	for _, f := range new(options.Options).All() {
		if f.Flag != "" {
			flags.Define(f)
		}
	}
	if err := set.Parse(strings.Fields(line)); err != nil {
		return err
	}
	return flags.Apply(o)
}

func TestEveryFlagSetsItsOwnOption(t *testing.T) {
	for _, flagged := range new(options.Options).All() {
		if flagged.Flag == "" {
			continue
		}
		var o options.Options
		for _, value := range []string{"1", "1s", "a=b"} {
			o = options.Options{}
			if apply(&o, "--"+flagged.Flag+"="+value) == nil {
				break
			}
		}
		var changed []string
		for _, f := range o.All() {
			parent := slices.ContainsFunc(f.Nested(), func(n options.Field) bool { return n.Flag == flagged.Flag })
			if f.Flag != "" && !parent && !f.Value.IsZero() {
				changed = append(changed, f.Flag)
			}
		}
		NewWithT(t).Expect(changed).To(ConsistOf(flagged.Flag))
	}
}

func TestFlagsOverrideAScenarioAndKeepTheRest(t *testing.T) {
	g := NewWithT(t)
	sysctls := map[string]string{"net.a": "1", "net.b": "1"}
	o := options.Options{
		Seed: 7, Core: true, MaxRestoreOutage: time.Second, Sysctls: sysctls,
		BFD: options.BFD{Retry: time.Second}, Timeline: []options.Event{{Fail: "node:a"}},
	}
	g.Expect(apply(&o, "--core=false --fail links --bfd 5x20ms --link-loss 2% --sysctl net.b=2 --sysctl net.c=3 --max-restore-outage 0s")).To(Succeed())
	g.Expect(o).To(Equal(options.Options{
		Seed:    7,
		Fail:    []string{"links"},
		BFD:     options.BFD{Interval: 20 * time.Millisecond, Multiplier: 5, Retry: time.Second},
		Links:   options.Links{Loss: new(0.02)},
		Sysctls: map[string]string{"net.a": "1", "net.b": "2", "net.c": "3"},
		Expect:  []options.Expectation{{MaxOutage: new(time.Duration), Phase: options.PhaseRestoration}},
	}))
	g.Expect(sysctls).To(HaveLen(2))
}

func TestBadOptionsNameTheirCause(t *testing.T) {
	for line, want := range map[string]string{
		"--bfd 0x10ms":                         "--bfd: want a multiplier and an interval",
		"--link-loss some":                     "--link-loss: want a share",
		"--max-restore-outage 5":               "--max-restore-outage: time: missing unit",
		"--max-restore-outage -1s":             "is negative",
		"--max-restore-outage 1s --timed none": "cannot be checked with --timed none",
		"--sysctl net.ipv4.ip_forward":         "--sysctl: want KEY=VALUE",
		"--sysctl net.ipv4.ip_forward=":        "needs a value",
		"--sysctl vm.swappiness=1":             "is not under net.",
		"--sysctl network.a=1":                 "is not under net.",
		"--sysctl net./../vm/swappiness=1":     "must be words joined by dots",
		"--dataplane epbf":                     `no data plane "epbf"`,
		"--image mine":                         "needs --runtime",
		"--resume":                             "needs the --out directory",
		"--probe-interval 1us":                 "must lie between 20µs and a minute",
	} {
		var o options.Options
		err := apply(&o, line)
		if err == nil {
			err = o.Check()
		}
		NewWithT(t).Expect(err).To(MatchError(ContainSubstring(want)), line)
	}
}

func TestTheFinestLimitCoversBothPhases(t *testing.T) {
	g := NewWithT(t)
	o := options.Options{Expect: []options.Expectation{{MaxOutage: new(time.Duration)}}}
	g.Expect(o.FinestLimit()).To(BeZero())
	o.MaxOutage = time.Second
	g.Expect(o.FinestLimit()).To(Equal(time.Second))
	o.MaxRestoreOutage = time.Millisecond
	g.Expect(o.FinestLimit()).To(Equal(time.Millisecond))
}

func TestASchemesValuesMayHaveCommas(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		values := rapid.MapOfN(rapid.StringMatching(`[a-c]`), rapid.StringMatching(`[x,=:]{1,5}`), 1, 3).Draw(t, "values")
		_, text, _ := strings.Cut(options.Scheme{Name: "s", Options: values}.String(), ":")
		parsed := agents.ParseOptions(text)
		for key, want := range values {
			if got := parsed.Text(key, "", ""); got != want {
				t.Fatalf("%q gives %s=%q", text, key, got)
			}
		}
		if err := parsed.Err(); err != nil {
			t.Fatal(err)
		}
	})
}
