package reports_test

import (
	"cmp"
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/reports"
)

// way is what a failure does to one branch of a pair.
type way struct {
	// Fate is one of the constants below.
	Fate     int
	OutageMS float64
	// LateMS is a further outage, which begins two seconds after the failure.
	LateMS float64
}

// The fates of a branch, from the best to the worst.
const (
	avoids = iota
	recovers
	drops
	loops
)

// flow is what a run sees of the branch, if it watches for long or only briefly.
func (w way) flow(pair int, long bool) reports.Flow {
	var f reports.Flow
	switch w.Fate {
	case avoids:
		f = bystander(recovered("A D C", "A D C", timed(0)))
	case recovers:
		f = recovered("A B C", "A D C", timed(w.OutageMS))
	case drops:
		f = lost(reports.Dropped, "A B C", "A")
	case loops:
		f = lost(reports.Looped, "A B C", "A D A")
	}
	f.Src = fmt.Sprint("r", pair)
	if long && w.Fate == recovers && w.LateMS > 0 {
		f.OutageMS = new(max(w.OutageMS, w.LateMS))
		f.Timeline = append(f.Timeline,
			reports.Span{FromMS: 2000, ToMS: 2000 + w.LateMS - 0.5, Fate: reports.ProbeLost},
			reports.Span{FromMS: 2000 + w.LateMS, ToMS: 9000, Fate: reports.ProbeRerouted})
	}
	return f
}

// everyBranch is the result of a run that sees all there is of the pairs.
func everyBranch(pairs [][]way) *reports.Result {
	var flows []reports.Flow
	for i, ways := range pairs {
		byHarm := func(a, b way) int { return cmp.Or(a.Fate-b.Fate, cmp.Compare(a.OutageMS, b.OutageMS)) }
		worst := slices.MaxFunc(ways, byHarm).flow(i, true)
		if len(ways) > 1 {
			best := slices.MinFunc(ways, byHarm).flow(i, true)
			worst.Branches = len(ways)
			worst.BestBranch = &reports.Branch{Bystander: best.Bystander, Outcome: best.Outcome, OutageMS: best.OutageMS}
		}
		if !worst.Bystander {
			flows = append(flows, worst)
		}
	}
	r := square(run("s", failure("link:A:B", flows...)))
	r.Runs[0].Probes.EveryBranch = true
	return r
}

// oneBranch is the result of a run that sees the chosen branch of each pair briefly,
// and times only the first so many.
func oneBranch(pairs [][]way, chosen []int, timedFlows int) *reports.Result {
	var flows []reports.Flow
	for i, ways := range pairs {
		f := ways[chosen[i]].flow(i, false)
		if len(flows) >= timedFlows {
			f.Packets = reports.Packets{Sent: 1}
		}
		if !f.Bystander {
			flows = append(flows, f)
		}
	}
	return square(run("s", failure("link:A:B", flows...)))
}

func TestAnUnchangedNetworkPassesABaselineOfOneBranch(t *testing.T) {
	outages := rapid.SampledFrom([]float64{1, 20, 70, 300})
	rapid.Check(t, func(rt *rapid.T) {
		var pairs [][]way
		var chosen []int
		for range rapid.IntRange(1, 8).Draw(rt, "pairs") {
			late := rapid.SampledFrom([]float64{0, 0, 1000}).Draw(rt, "late")
			var ways []way
			for range rapid.IntRange(1, 2).Draw(rt, "branches") {
				ways = append(ways, way{rapid.IntRange(avoids, loops).Draw(rt, "fate"), outages.Draw(rt, "outage"), late})
			}
			pairs = append(pairs, ways)
			chosen = append(chosen, rapid.IntRange(0, len(ways)-1).Draw(rt, "the hash's choice"))
		}
		baseline := oneBranch(pairs, chosen, rapid.IntRange(1, 8).Draw(rt, "timed"))
		current := everyBranch(pairs)
		if rapid.Bool().Draw(rt, "baseline is a summary") {
			withoutFlows(baseline)
		}
		if rapid.Bool().Draw(rt, "result is a summary") {
			withoutFlows(current)
		}
		found, err := reports.Compare(baseline, current)
		if err != nil || len(found) > 0 {
			rt.Fatal(found, err)
		}
	})
}

func TestARegressionFailsABaselineOfOneBranch(t *testing.T) {
	quick, slow, stuck, around := way{Fate: recovers, OutageMS: 20}, way{Fate: recovers, OutageMS: 90}, way{Fate: drops}, way{Fate: avoids}
	for name, c := range map[string]struct {
		// The baseline saw the first branch of each pair.
		was, now   [][]way
		timedFlows int
		needsFlows bool
		want       string
	}{
		"one flow is slower":               {[][]way{{quick}, {quick}}, [][]way{{quick}, {slow}}, 2, false, "longer worst outage"},
		"every branch is slower":           {[][]way{{quick, quick}}, [][]way{{slow, slow}}, 1, false, "longer worst outage"},
		"the branch that crosses is":       {[][]way{{quick, around}}, [][]way{{slow, around}}, 1, false, "longer worst outage"},
		"all are, and a sample was timed":  {[][]way{{quick}, {quick}}, [][]way{{slow}, {slow}}, 1, false, "longer worst outage"},
		"the one that was timed is slower": {[][]way{{quick}, {quick}}, [][]way{{slow}, {quick}}, 1, true, "longer worst outage"},
		"every branch drops":               {[][]way{{quick, quick}}, [][]way{{stuck, stuck}}, 1, false, "more flows dropped"},
		"a flow loops":                     {[][]way{{stuck}}, [][]way{{{Fate: loops}}}, 1, false, "more flows looped"},
		"a loss behind an unlucky one":     {[][]way{{stuck, around}, {quick}}, [][]way{{stuck, around}, {stuck}}, 2, true, "more flows dropped"},
	} {
		t.Run(name, func(t *testing.T) {
			baseline, current := oneBranch(c.was, make([]int, len(c.was)), c.timedFlows), everyBranch(c.now)
			wantText(t, fmt.Sprint(regressions(t, baseline, current)), c.want)
			if !c.needsFlows {
				wantText(t, fmt.Sprint(regressions(t, withoutFlows(baseline), withoutFlows(current))), c.want)
			}
		})
	}
}

func TestABaselineOfEveryBranchGoesByTheWorst(t *testing.T) {
	quick := way{Fate: recovers, OutageMS: 20}
	baseline := everyBranch([][]way{{quick, quick}})
	for _, worse := range []way{{Fate: drops}, {Fate: recovers, OutageMS: 90}, {Fate: recovers, OutageMS: 21, LateMS: 1000}} {
		if len(regressions(t, baseline, everyBranch([][]way{{quick, worse}}))) == 0 {
			t.Errorf("no regression with a branch %+v", worse)
		}
	}
}

func TestAnOutageAtALaterEventIsNotLate(t *testing.T) {
	baseline := oneBranch([][]way{{{Fate: recovers, OutageMS: 20}}}, []int{0}, 1)
	current := withoutFlows(everyBranch([][]way{{{Fate: recovers, OutageMS: 20, LateMS: 300}}}))
	wantRegressions(t, baseline, current)
	baseline.Runs[0].Failures[0].Events = []reports.Event{{AtMS: 0}, {AtMS: 2000}}
	wantText(t, fmt.Sprint(regressions(t, baseline, current)), "300 ms, was 20.0")
}
