package plan_test

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/internal/options"
	_ "github.com/faultline-net/faultline/internal/testenv/seeded"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

func ring(size int) options.Options {
	return options.Options{Topology: fmt.Sprintf("ring:%d", size), Schemes: []string{"spf"}}
}

func resolve(t *testing.T, o options.Options) *plan.Run {
	t.Helper()
	run, err := plan.Resolve(t.Context(), o, "test")
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	return run
}

func TestShardsShareOutEveryTrialOnce(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		o := ring(rapid.IntRange(3, 6).Draw(r, "routers"))
		whole := resolve(t, o).Trials
		count := rapid.IntRange(1, 14).Draw(r, "shards")
		first := rapid.IntRange(0, 1).Draw(r, "first")
		var joined []fault.Trial
		for i := range count {
			o.Shard = fmt.Sprintf("%d/%d", first+i, count)
			joined = append(joined, resolve(t, o).Trials...)
		}
		slices.SortFunc(joined, func(a, b fault.Trial) int { return a.Index - b.Index })
		NewWithT(r).Expect(joined).To(Equal(whole))
	})
}

func TestOtherFailuresLeaveTheRunAlone(t *testing.T) {
	g := NewWithT(t)
	run := resolve(t, ring(4))
	other, err := run.WithFailures([]string{"node:r1"})
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(other.Trials).To(HaveLen(1))
	g.Expect(run.Trials).To(HaveLen(8))
	g.Expect(run.Options.Fail).To(BeEmpty())
	g.Expect(run.WithFailures([]string{"node:r9"})).Error().To(MatchError(errkind.ErrInput))
}

func TestBadInputIsMarkedAndNamed(t *testing.T) {
	nothing := func(context.Context, *topologies.Graph) (*agents.Plan, error) { return nil, nil }
	for want, spoil := range map[string]func(*options.Options){
		"no topology given":         func(o *options.Options) { o.Topology = "" },
		"no scheme given":           func(o *options.Options) { o.Schemes = nil },
		"scheme spf is given twice": func(o *options.Options) { o.CustomSchemes = []options.Scheme{{Name: "spf"}} },
		"needs a Name":              func(o *options.Options) { o.CustomSchemes = []options.Scheme{{Planner: nothing}} },
		"it returned no plan":       func(o *options.Options) { o.CustomSchemes = []options.Scheme{{Name: "mine", Planner: nothing}} },
		"flow 1: a flow from r0 to": func(o *options.Options) { o.Flows = []options.Flow{{Src: "r0", Dst: "r0"}} },
		`no phase "later"`:          func(o *options.Options) { o.Expect = []options.Expectation{{Recover: true, Phase: "later"}} },
		"it expects nothing":        func(o *options.Options) { o.Expect = []options.Expectation{{Phase: options.PhaseBoth}} },
		"a limit is negative":       func(o *options.Options) { o.Expect = []options.Expectation{{MaxLoss: new(-1)}} },
		"its path must run from":    func(o *options.Options) { o.Expect = []options.Expectation{{Src: "r1", Path: []string{"r0", "r1"}}} },
		"is before the start":       func(o *options.Options) { o.Timeline = []options.Event{{At: -1}} },
		"leaves no failure": func(o *options.Options) {
			o.Fail = []string{"none"}
			o.MaxRestoreOutage = time.Second
		},
	} {
		o := ring(3)
		spoil(&o)
		_, err := plan.Resolve(t.Context(), o, "test")
		NewWithT(t).Expect(err).To(And(MatchError(errkind.ErrInput), MatchError(ContainSubstring(want))))
	}
}

func TestEveryModeOfTheOptionsIsAFailureMode(t *testing.T) {
	for _, f := range slices.Concat(options.Fields(&options.Options{}), options.Fields(&options.Event{})) {
		if f.Key != "mode" {
			continue
		}
		for _, mode := range f.Choices {
			NewWithT(t).Expect(fault.ParseMode(mode)).To(BeEquivalentTo(mode))
		}
	}
}

func TestReorderingNeedsDelay(t *testing.T) {
	g := NewWithT(t)
	o := ring(3)
	g.Expect(resolve(t, o).Reporter.Warnings()).To(BeEmpty())
	o.Expect = []options.Expectation{{MaxReordered: new(0)}}
	g.Expect(resolve(t, o).Reporter.Warnings()).To(ConsistOf(ContainSubstring("no link has delay or jitter")))
	o.Links.Delay = new(time.Millisecond)
	g.Expect(resolve(t, o).Reporter.Warnings()).To(BeEmpty())
}

func TestAResultTellsOneFileFromAnotherWithoutShowingIt(t *testing.T) {
	g := NewWithT(t)
	settings := func(text string) []reports.Setting {
		o := options.Options{Topology: "ring:3", Schemes: []string{"command:run=daemon,config=c"}, Files: map[string]string{"c": text}}
		result, err := resolve(t, o).NewResult()
		g.Expect(err).NotTo(HaveOccurred())
		return result.Options.Settings
	}
	g.Expect(settings("password one")).To(Equal(settings("password one")))
	g.Expect(settings("password one")).NotTo(Equal(settings("password two")))
	g.Expect(fmt.Sprint(settings("password one"))).NotTo(ContainSubstring("password"))
}
