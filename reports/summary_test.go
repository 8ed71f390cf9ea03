package reports_test

import (
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/reports"
)

func TestCountSortsFlowsByTheTerms(t *testing.T) {
	bystander := recovered("C D", "C D", timed(4))
	bystander.Bystander = true
	cutOff := lost(reports.Looped, "A B", "A D A")
	cutOff.Reachable = false
	transient := recovered("A B C", "A D C", timed(3))
	transient.LoopedProbes, transient.Reordered, transient.Duplicated = 2, 1, 5
	transient.Stretch, transient.ExtraHops, transient.ResolutionMS = 2, 1, 0.75
	checked := recovered("C B A", "C D A", reports.Packets{Sent: 3, Mismatch: "another path"})

	r := square(run("lfa", failure("node:B", bystander, cutOff, transient, checked,
		lost(reports.Dropped, "A B C", "A"), lost(reports.Looped, "D A B C", "D A D"))))
	want := reports.Summary{
		Failures: 1, Affected: 4, Recovered: 2, Dropped: 1, Looped: 1, Unreachable: 1, UnreachableLooped: 1,
		StretchMean: 1.5, StretchMax: 2, ExtraHopsMean: 0.5,
		Measurements: reports.Measurements{
			Measured: true, Checked: 6, Timed: 3, Mismatched: 1, TransientLoops: 1,
			Lost: 8 + 6 + 40 + 40, Reordered: 1, Duplicated: 5, OutageMS: &reports.Percentiles{P50: 3, P99: 3, Max: 3},
			Bystanders: reports.Bystanders{Harmed: 1, Lost: 8, OutageMS: &reports.Percentiles{P50: 4, P99: 4, Max: 4}},
		},
	}
	if diff := cmp.Diff(want, r.Runs[0].Summary); diff != "" {
		t.Error(diff)
	}
	if got := r.Runs[0].Failures[0].ResolutionMS; got != 0.75 {
		t.Errorf("resolution %v, want 0.75", got)
	}
}

func TestPercentilesAreByNearestRank(t *testing.T) {
	for n, want := range map[int]reports.Percentiles{
		1: {P50: 1, P99: 1, Max: 1}, 2: {P50: 1, P99: 2, Max: 2}, 100: {P50: 50, P99: 99, Max: 100}, 201: {P50: 101, P99: 199, Max: 201},
	} {
		var outages []float64
		for i := n; i > 0; i-- {
			outages = append(outages, float64(i))
		}
		if got := *sweep(0.5, outages...).Runs[0].Summary.OutageMS; got != want {
			t.Errorf("1 to %d: %+v, want %+v", n, got, want)
		}
	}
}

func TestMeansAreOverFlowsNotFailures(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var failures []reports.Failure
		var sum, flows float64
		for _, stretches := range rapid.SliceOfN(rapid.SliceOfN(rapid.Float64Range(1, 9), 1, 9), 1, 9).Draw(t, "stretches") {
			var list []reports.Flow
			for _, stretch := range stretches {
				f := recovered("A B", "A D C B", timed(1))
				f.Stretch = stretch
				list, sum, flows = append(list, f), sum+stretch, flows+1
			}
			failures = append(failures, failure("link:A:B", list...))
		}
		r := square(run("mrc", failures...))
		once := r.Runs[0].Summary
		if math.Abs(once.StretchMean-sum/flows) > 1.1e-4 {
			t.Fatalf("mean stretch %v, want %v", once.StretchMean, sum/flows)
		}
		if diff := cmp.Diff(once, summarized(r).Runs[0].Summary); diff != "" {
			t.Fatalf("summarizing again changed it:\n%s", diff)
		}
	})
}

func TestSummarizeFindsTheWorstLoadAndTheRestoration(t *testing.T) {
	mrc := troubled().Runs[1]
	if l := mrc.Load; l.WorstFailure != "link:A:B" || l.WorstMax != 1.2 || l.WorstCost != 40 || l.Links[5].Worst != 1.2 {
		t.Errorf("load %+v", l)
	}
	if s := mrc.Restoration; s.Failures != 1 || s.Recovered != 1 || s.OutageMS.Max != 1 {
		t.Errorf("restoration %+v", s)
	}
	if s := mrc.Summary; s.Inconclusive != 1 || s.Repeated != 2 {
		t.Errorf("summary %+v", s)
	}
}

func TestVerdict(t *testing.T) {
	unsure, reversed := troubled(), troubled()
	unsure.Runs = unsure.Runs[1:]
	reversed.Runs[0], reversed.Runs[1] = reversed.Runs[1], reversed.Runs[0]
	for r, want := range map[*reports.Result]reports.Verdict{
		measured(): reports.Held, unsure: reports.Inconclusive, troubled(): reports.Violated, reversed: reports.Violated,
	} {
		if got := r.Verdict(); got != want {
			t.Errorf("verdict %s, want %s", got, want)
		}
	}
}
