package reports

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// Merge joins the shards of one sweep, given in any order, into the result of the
// whole. It refuses missing, repeated, unfinished and foreign shards. Its errors
// count the results from 1. The results are left as they are.
func Merge(results ...*Result) (*Result, error) {
	if len(results) == 0 {
		return nil, errors.New("no results to merge")
	}
	given := map[int]int{} // a shard's index to its place in results
	for i, r := range results {
		if r.Shard == nil {
			return nil, fmt.Errorf("result %d is not a shard: merge takes the results of --shard I/N", i+1)
		}
		name := fmt.Sprintf("result %d (shard %d/%d)", i+1, r.Shard.Index, r.Shard.Count)
		if r.Unfinished != "" {
			return nil, fmt.Errorf("%s is unfinished (%s): finish it with --resume", name, printable(r.Unfinished))
		}
		if err := checkShare(r); err != nil {
			return nil, fmt.Errorf("%s %w: run that shard again", name, err)
		}
		if diff := difference(results[0], r); diff != "" {
			return nil, fmt.Errorf("%s is from another sweep than result 1: %s", name, diff)
		}
		if earlier, repeated := given[r.Shard.Index]; repeated {
			return nil, fmt.Errorf("%s repeats result %d: give each shard once", name, earlier+1)
		}
		given[r.Shard.Index] = i
	}
	if err := checkComplete(given, results[0].Shard.Count); err != nil {
		return nil, err
	}

	shards := slices.SortedFunc(slices.Values(results), func(a, b *Result) int { return a.Shard.Index - b.Shard.Index })
	whole := *shards[0]
	whole.Shard, whole.Runs = nil, make([]Run, len(whole.Runs))
	var kernels []string
	for _, shard := range shards {
		if shard.Kernel != "" && !slices.Contains(kernels, shard.Kernel) {
			kernels = append(kernels, shard.Kernel)
		}
	}
	whole.Kernel = strings.Join(kernels, ", ")
	whole.Warnings = joinWarnings(shards)
	whole.Baseline = joinComparisons(shards)
	for i := range whole.Runs {
		whole.Runs[i] = joinRuns(shards, i)
	}
	return &whole, nil
}

// joinWarnings keeps each warning once.
func joinWarnings(shards []*Result) []string {
	var warnings []string
	for _, shard := range shards {
		for _, warning := range shard.Warnings {
			if !slices.Contains(warnings, warning) {
				warnings = append(warnings, warning)
			}
		}
	}
	return warnings
}

// joinComparisons keeps what the shards found against their baselines, so that a
// regression in one is not lost. The whole counts as no worse only if every shard was compared.
func joinComparisons(shards []*Result) *Comparison {
	var joined Comparison
	compared := 0
	for _, shard := range shards {
		c := shard.Baseline
		if c == nil {
			continue
		}
		compared++
		joined.Regressions = append(joined.Regressions, c.Regressions...)
		joined.Changes = append(joined.Changes, c.Changes...)
		joined.Skipped += c.Skipped
		joined.OneBranch = joined.OneBranch || c.OneBranch
		joined.Error = cmp.Or(joined.Error, c.Error)
	}
	if compared < len(shards) && len(joined.Regressions) == 0 && joined.Error == "" {
		return nil
	}
	return &joined
}

// checkShare checks that every run holds exactly the shard's share of the failures.
func checkShare(r *Result) error {
	s := r.Shard
	if s.Index < 1 || s.Index > s.Count {
		return errors.New("has an impossible number")
	}
	if r.Unfinished != "" {
		return fmt.Errorf("is unfinished (%s)", printable(r.Unfinished))
	}
	share := 0
	if s.Failures >= s.Index {
		share = (s.Failures-s.Index)/s.Count + 1
	}
	for i := range r.Runs {
		run := &r.Runs[i]
		if len(run.Failures) != share {
			return fmt.Errorf("has %s for %q where its share is %d", count(len(run.Failures), "failure"), run.Scheme, share)
		}
		for j := range run.Failures {
			if f, want := &run.Failures[j], s.Index-1+j*s.Count; f.Index != want {
				return fmt.Errorf("has failure %d (%q) where failure %d belongs", f.Index, f.Name, want)
			}
		}
	}
	return nil
}

func checkComplete(given map[int]int, shards int) error {
	const listed = 8
	var missing []string
	for i := 1; i <= shards && len(missing) < listed; i++ {
		if _, ok := given[i]; !ok {
			missing = append(missing, strconv.Itoa(i)+"/"+strconv.Itoa(shards))
		}
	}
	absent := shards - len(given)
	if absent == 0 {
		return nil
	}
	if absent > listed {
		missing = append(missing, "...")
	}
	return fmt.Errorf("%s missing (%s): give the result of every shard", count(absent, "shard"), strings.Join(missing, ", "))
}

// difference names the first thing that keeps r from being in the same sweep as first.
func difference(first, r *Result) string {
	diff := cmp.Or(
		differs("the version", first.Version, r.Version),
		differs("measured", first.Measured, r.Measured),
		differs("the topology", first.Topology.Name, r.Topology.Name),
		differs("the list of schemes", first.schemes(), r.schemes()),
		differs("the scenario", first.Options.Scenario, r.Options.Scenario),
		differs("--fail", first.Options.Fail, r.Options.Fail),
		differs("--mode", first.Options.Mode, r.Options.Mode),
		differentSetting(first.Options.Settings, r.Options.Settings),
		differs("the set of options", first.Options, r.Options),
		differs("the number of shards", first.Shard.Count, r.Shard.Count),
		differs("the number of failures", first.Shard.Failures, r.Shard.Failures),
	)
	if diff != "" {
		return diff
	}
	if !reflect.DeepEqual(first.Topology, r.Topology) {
		return "the topology has the same name but other routers, links or demands"
	}
	for i := range r.Runs {
		a, b := &first.Runs[i], &r.Runs[i]
		diff = cmp.Or(diff,
			differs("the runtime", a.Runtime, b.Runtime),
			differs("the data plane", a.Dataplane, b.Dataplane),
			differs("the plan of "+printable(a.Scheme), a.Plan, b.Plan),
			differs("the list of flows that never worked", a.NeverWorked, b.NeverWorked),
		)
		if a.BFD != nil && b.BFD != nil {
			diff = cmp.Or(diff, differs("BFD", a.bfdNote(), b.bfdNote()))
		}
	}
	return diff
}

// differentSetting names the first option that has another value in other than in first.
func differentSetting(first, other []Setting) string {
	valueIn := func(settings []Setting, key string) string {
		for _, s := range settings {
			if s.Key == key {
				return s.Value
			}
		}
		return "the default"
	}
	for _, s := range slices.Concat(first, other) {
		diff := differs("the option "+s.Key, valueIn(first, s.Key), valueIn(other, s.Key))
		if diff != "" {
			return diff
		}
	}
	return ""
}

func differs[T any](what string, first, other T) string {
	if reflect.DeepEqual(first, other) {
		return ""
	}
	return printable(fmt.Sprintf("%s is %+v, not %+v", what, other, first))
}

// joinRuns joins run i of the shards, which are complete and in order.
func joinRuns(shards []*Result, i int) Run {
	run := shards[0].Runs[i]
	run.Failures = make([]Failure, shards[0].Shard.Failures)
	run.Delay = nil
	for _, shard := range shards {
		part := &shard.Runs[i]
		for _, f := range part.Failures {
			if f.Restoration != nil {
				f.Restoration = new(*f.Restoration)
			}
			run.Failures[f.Index] = f
		}
		run.SetupMS = max(run.SetupMS, part.SetupMS)
		run.BFD = cmp.Or(run.BFD, part.BFD)
		if run.Probes == nil || (part.Probes != nil && part.Probes.IntervalMS > run.Probes.IntervalMS) {
			run.Probes = part.Probes
		}
		run.Delay = joinDelays(run.Delay, part.Delay)
	}
	if run.Load != nil {
		run.Load = new(*run.Load)
		run.Load.Links = slices.Clone(run.Load.Links)
		for _, shard := range shards {
			run.joinPeakLoads(shard.Runs[i].Load)
		}
	}
	run.Summarize()
	if shards[0].Options.Summary && run.Load != nil {
		run.keepWorstLoadOnly()
	}
	return run
}

// keepWorstLoadOnly drops the link loads of the failures that were the worst only in their shard.
func (r *Run) keepWorstLoadOnly() {
	for i := range r.Failures {
		if f := &r.Failures[i]; f.Load != nil && f.Name != r.Load.WorstFailure {
			f.Load = new(*f.Load)
			f.Load.Links = nil
		}
	}
}

// joinDelays weighs the means by frames. Percentiles cannot be joined, so it
// takes the greater of each, which bounds the true one.
func joinDelays(a, b *Delay) *Delay {
	if a == nil || b == nil || b.Frames == 0 {
		return cmp.Or(a, b)
	}
	frames := a.Frames + b.Frames
	mean := func(x, y float64) float64 { return (x*float64(a.Frames) + y*float64(b.Frames)) / float64(frames) }
	return &Delay{
		Frames: frames, WantedMS: mean(a.WantedMS, b.WantedMS), AchievedMS: mean(a.AchievedMS, b.AchievedMS),
		LateMS: Percentiles{max(a.LateMS.P50, b.LateMS.P50), max(a.LateMS.P99, b.LateMS.P99), max(a.LateMS.Max, b.LateMS.Max)},
	}
}
