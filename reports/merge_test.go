package reports_test

import (
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/faultline-net/faultline/reports"
)

// split gives the shards that the sweep would have been run as, the last first.
func split(whole func() *reports.Result, n int) []*reports.Result {
	var shards []*reports.Result
	for index := n; index > 0; index-- {
		r := whole()
		r.Shard = &reports.Shard{Index: index, Count: n, Failures: len(r.Runs[0].Failures)}
		for i := range r.Runs {
			run := &r.Runs[i]
			run.Failures = slices.DeleteFunc(run.Failures, func(f reports.Failure) bool { return f.Index%n != index-1 })
			if index > 1 {
				run.Delay = nil
			}
			if run.Load != nil {
				run.Load.WorstFailure, run.Load.WorstMax = "", 0
			}
		}
		shards = append(shards, summarized(r))
	}
	return shards
}

func TestMergeGivesTheWholeSweep(t *testing.T) {
	for _, whole := range []func() *reports.Result{troubled, predicted, func() *reports.Result { return withoutFlows(troubled()) }} {
		for n := 1; n <= 5; n++ {
			shards := split(whole, n)
			got, err := reports.Merge(shards...)
			if err != nil {
				t.Fatal(err)
			}
			if diff := cmp.Diff(whole(), got); diff != "" {
				t.Errorf("%d shards (-whole +merged):\n%s", n, diff)
			}
			if diff := cmp.Diff(split(whole, n), shards); diff != "" {
				t.Errorf("Merge changed its %d shards:\n%s", n, diff)
			}
		}
	}
}

func TestMergeJoinsWhatDiffersBetweenMachines(t *testing.T) {
	shards := split(func() *reports.Result { return withoutFlows(troubled()) }, 2)
	shards[0].Kernel = "6.8.0"
	second := &shards[0].Runs[1]
	second.SetupMS, second.Probes.IntervalMS = 99, 2
	second.Delay = &reports.Delay{Frames: 100, WantedMS: 12, AchievedMS: 12.1, LateMS: reports.Percentiles{P50: 0.05, P99: 0.2, Max: 3}}
	second.Failures[0].Load = &reports.FailureLoad{Max: 0.7, Links: make([]float64, 8)}
	whole, err := reports.Merge(shards...)
	if err != nil {
		t.Fatal(err)
	}
	run := whole.Runs[1]
	if whole.Kernel != "6.1.0, 6.8.0" || run.SetupMS != 99 || run.Probes.IntervalMS != 2 {
		t.Errorf("kernel %q, set-up %v, probes %+v", whole.Kernel, run.SetupMS, run.Probes)
	}
	if d := run.Delay; d.Frames != 1000 || d.WantedMS != 3 || d.LateMS != (reports.Percentiles{P50: 0.1, P99: 0.3, Max: 3}) {
		t.Errorf("delay %+v", d)
	}
	if run.Failures[0].Load.Links == nil || run.Failures[1].Load.Links != nil {
		t.Error("a summary keeps the link loads of the worst failure, and of no other")
	}
}

func TestMergeRefuses(t *testing.T) {
	shards := split(troubled, 3)
	for want, given := range map[string][]*reports.Result{
		"no results":                            nil,
		"2 shards missing (1/3, 3/3)":           shards[1:2],
		"result 4 (shard 2/3) repeats result 2": append(shards[:3:3], shards[1]),
		"result 2 is not a shard":               {shards[0], troubled()},
		"the number of shards is 2, not 3":      {shards[0], split(troubled, 2)[0]},
	} {
		_, err := reports.Merge(given...)
		wantError(t, err, want)
	}
	for want, edit := range map[string]func(*reports.Result){
		"the version is v2, not v1.0.0":               func(r *reports.Result) { r.Version = "v2" },
		"measured is false":                           func(r *reports.Result) { r.Measured = false },
		"the topology is ring, not square":            func(r *reports.Result) { r.Topology.Name = "ring" },
		"same name but other routers, links":          func(r *reports.Result) { r.Topology.Links[1].Weight = 7 },
		"schemes is [lfa], not [lfa mrc]":             func(r *reports.Result) { r.Runs = r.Runs[:1] },
		"--mode is silent, not carrier":               func(r *reports.Result) { r.Options.Mode = "silent" },
		"Seed:7":                                      func(r *reports.Result) { r.Options.Seed = 7 },
		"the runtime is docker, not netns":            func(r *reports.Result) { r.Runs[1].Runtime = "docker" },
		"the data plane is ebpf, not linux":           func(r *reports.Result) { r.Runs[0].Dataplane = "ebpf" },
		"the plan of mrc":                             func(r *reports.Result) { r.Runs[1].Plan.Entries++ },
		"BFD is 3 × 50 ms, not 3 × 10 ms":             func(r *reports.Result) { r.Runs[1].BFD.IntervalMS = 50 },
		`0 failures for "mrc" where its share is 1`:   func(r *reports.Result) { r.Runs[1].Failures = nil },
		`failure 9 ("link:B:C") where failure 1 belo`: func(r *reports.Result) { r.Runs[0].Failures[0].Index = 9 },
		"impossible number":                           func(r *reports.Result) { r.Shard.Count = 0 },
	} {
		shards := split(troubled, 3)
		edit(shards[1])
		_, err := reports.Merge(shards...)
		wantError(t, err, "result 2 (shard 2/", want)
	}
}

func TestMergeLosesNoWarningOrRegression(t *testing.T) {
	shards := split(measured, 2)
	shards[0].Warnings = []string{"in both", "in the second"}
	shards[1].Warnings = []string{"in both"}
	shards[0].Baseline = &reports.Comparison{Regressions: []reports.Regression{{Scheme: "mrc", Message: "slower"}}}
	whole, err := reports.Merge(shards...)
	if err != nil {
		t.Fatal(err)
	}
	if whole.Verdict() != reports.Violated || !slices.Equal(whole.Warnings, shards[0].Warnings) {
		t.Errorf("%s, with warnings %q", whole.Verdict(), whole.Warnings)
	}

	shards[0].Unfinished = "interrupted"
	_, err = reports.Merge(shards...)
	wantError(t, err, "result 1 (shard 2/2) is unfinished (interrupted)")
}
