package reports_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/faultline-net/faultline/reports"
)

func regressions(t *testing.T, baseline, current *reports.Result) []string {
	t.Helper()
	found, err := reports.Compare(baseline, current)
	if err != nil {
		t.Fatal(err)
	}
	var lines []string
	for _, r := range found {
		lines = append(lines, r.String())
	}
	return lines
}

func wantRegressions(t *testing.T, baseline, current *reports.Result, want ...string) {
	t.Helper()
	if got := regressions(t, baseline, current); !slices.Equal(got, want) {
		t.Errorf("regressions %q, want %q", got, want)
	}
}

// carrier has outages of 0 to 1 ms above the base, and a few of 5.
func carrier(random *rand.Rand, trials int, base float64) *reports.Result {
	outages := make([]float64, trials)
	for i := range outages {
		if outages[i] = base + random.Float64(); random.IntN(25) == 0 {
			outages[i] = base + 5
		}
	}
	return sweep(0.25, outages...)
}

// silent has the outages that BFD gives, and up to 1 ms more.
func silent(random *rand.Rand, trials int, bfd reports.BFD) *reports.Result {
	outages := make([]float64, trials)
	for i := range outages {
		outages[i] = (float64(bfd.Multiplier)-random.Float64())*bfd.IntervalMS + random.Float64()
	}
	r := sweep(0.25, outages...)
	r.Options.Mode, r.Runs[0].BFD = "silent", &bfd
	return r
}

func TestNoiseIsNoRegression(t *testing.T) {
	random, bfd := rand.New(rand.NewPCG(1, 2)), reports.BFD{IntervalMS: 10, Multiplier: 3}
	for _, trials := range []int{1, 2, 3, 7, 8, 12, 37} {
		for range 150 {
			wantRegressions(t, carrier(random, trials, 0), carrier(random, trials, 0))
			wantRegressions(t, silent(random, trials, bfd), silent(random, trials, bfd))
		}
	}
}

func TestLongerOutagesAreRegressions(t *testing.T) {
	random, bfd := rand.New(rand.NewPCG(3, 4)), reports.BFD{IntervalMS: 10, Multiplier: 3}
	for range 50 {
		quick := carrier(random, 37, 0)
		quick.Runs[0].BFD = &bfd // which does not blur the loss of carrier
		for _, pair := range [][2]*reports.Result{
			{quick, carrier(random, 37, 2)},
			{carrier(random, 1, 0), carrier(random, 1, 20)},
			{silent(random, 37, bfd), silent(random, 37, reports.BFD{IntervalMS: 20, Multiplier: 3})},
		} {
			if len(regressions(t, pair[0], pair[1])) == 0 {
				t.Fatalf("no regression from %+v to %+v", pair[0].Runs[0].Summary.OutageMS, pair[1].Runs[0].Summary.OutageMS)
			}
			wantRegressions(t, pair[1], pair[0])
		}
	}
	wantRegressions(t, sweep(0.5, 1, 1, 1, 1, 1, 1, 1, 1), sweep(0.5, 1, 30, 1, 200, 1, 1, 1, 1),
		"mrc: a longer worst outage under 2 failures: f3 (200 ms, was 1.00, noise 11.1), f1 (30.0 ms, was 1.00, noise 11.1)")
	wantRegressions(t, sweep(0.5, slices.Repeat([]float64{1}, 8)...), sweep(0.5, slices.Repeat([]float64{3}, 8)...),
		"mrc: a longer median outage (3.00 ms, was 1.00, noise 1.10)")
	wantRegressions(t, sweep(0.5, slices.Repeat([]float64{1}, 8)...), sweep(2, slices.Repeat([]float64{3}, 8)...))
}

// only keeps one scheme of the result, and calls it "s".
func only(r *reports.Result, i int) *reports.Result {
	r.Runs = r.Runs[i : i+1]
	r.Runs[0].Scheme = "s"
	return r
}

func TestLostFlowsAreRegressions(t *testing.T) {
	for _, result := range []func() *reports.Result{measured, predicted, func() *reports.Result { return withoutFlows(measured()) }} {
		wantRegressions(t, result(), result())
		wantRegressions(t, only(result(), 0), only(result(), 1))
		wantRegressions(t, only(result(), 1), only(result(), 0),
			"s: more flows dropped or looped under 2 failures: node:B (2, was 0), link:A:B (1, was 0)",
			"s: more flows looped under 1 failure: node:B (1, was 0)")
	}
}

func TestCompareTakesAnEditedTopologyAndAPartOfTheSweep(t *testing.T) {
	edited := only(predicted(), 1)
	edited.Topology.Links = append(edited.Topology.Links, reports.Link{Name: "A:C", A: "A", B: "C"})
	edited.Runs[0].Failures = append(edited.Runs[0].Failures[1:], failure("link:A:C", lost(reports.Dropped, "A C", "A")))
	edited.Runs[0].Failures[0].Summary.Unreachable = 6
	wantRegressions(t, only(predicted(), 1), summarized(edited),
		"s: more flows dropped or looped under 1 failure: link:A:C (1, was 0)",
		"s: more flows unreachable under 1 failure: link:B:C (6, was 0)")
}

func TestFlowsThatNoLongerWorkAtAllAreRegressions(t *testing.T) {
	lab := func(flows int, neverWorked ...reports.Ends) *reports.Result {
		r := only(measured(), 1)
		r.Runs[0].Scheme = "own"
		r.Runs[0].Probes = &reports.Probes{FlowsAtStart: flows}
		r.Runs[0].NeverWorked = neverWorked
		return r
	}
	ipv4 := reports.Ends{Src: "A", Dst: "B", DstAddress: "198.18.0.2"}
	ipv6 := reports.Ends{Src: "A", Dst: "B", DstAddress: "2001:db8::2"}
	newcomer := reports.Ends{Src: "A", Dst: "new", DstAddress: "198.18.0.9"}
	wantRegressions(t, lab(11, ipv4), lab(11, ipv4, newcomer))
	wantRegressions(t, lab(11, ipv4), lab(12))
	wantRegressions(t, lab(11, ipv4), lab(11, ipv6), "own: 1 flow no longer delivered with nothing failed: A to B (2001:db8::2)")
	wantRegressions(t, lab(12), lab(6), "own: fewer flows work with nothing failed (6, was 12)")
}

func TestAnOutageUnderAFailureThatWasHarmlessIsHeldAgainstTheLongest(t *testing.T) {
	baseline := sweep(0.5, 30, 30)
	baseline.Runs[0].Failures[1].Phase = phase()
	wantRegressions(t, baseline, sweep(0.5, 30, 31))
	wantRegressions(t, baseline, sweep(0.5, 30, 400),
		"mrc: a new outage, longer than any in the baseline, under 1 failure: f1 (400 ms, was 30.0, noise 14.0)")
}

func TestComparePassesOverInconclusiveTrials(t *testing.T) {
	unsure := only(measured(), 0)
	unsure.Runs[0].Failures[2].Phase, unsure.Runs[0].Failures[2].Inconclusive = phase(), "the machine stalled"
	wantRegressions(t, summarized(unsure), only(measured(), 0))
}

func TestCompareRefusesWhatIsNotComparable(t *testing.T) {
	for want, edit := range map[string]func(*reports.Result){
		"it comes from verify, and this result from run": func(r *reports.Result) { *r = *predicted() },
		`its topology is "ring", not "square"`:           func(r *reports.Result) { r.Topology = reports.Topology{Name: "ring"} },
		`its mode is "silent", not "carrier"`:            func(r *reports.Result) { r.Options.Mode = "silent" },
		`its scenario is "duct"`:                         func(r *reports.Result) { r.Options.Scenario = "duct" },
		`no scheme "mrc", only ["lfa"]`:                  func(r *reports.Result) { r.Runs = r.Runs[:1] },
		`no failure "node:B"`:                            func(r *reports.Result) { r.Runs[0].Failures = r.Runs[0].Failures[:2] },
		`all its trials of "lfa" are inconclusive`: func(r *reports.Result) {
			eachFailure(r, func(f *reports.Failure) { f.Inconclusive = "the machine stalled" })
		},
	} {
		baseline := measured()
		edit(baseline)
		_, err := reports.Compare(baseline, measured())
		wantError(t, err, want, "make a new baseline")
	}
}

func ExampleCompare() {
	found, _ := reports.Compare(sweep(0.5, 1), sweep(0.5, 40))
	fmt.Println(found[0].Failures, found[0])
	// Output: [f0] mrc: a longer worst outage under 1 failure: f0 (40.0 ms, was 1.00, noise 11.1)
}

// restored is a sweep of so many trials, each with these flows in its restoration.
func restored(trials int, flows ...reports.Flow) *reports.Result {
	r := sweep(0.5, slices.Repeat([]float64{1}, trials)...)
	r.Runs[0].Probes.EveryBranch = true
	return withoutFlows(eachFailure(r, func(f *reports.Failure) { f.Restoration = new(phase(flows...)) }))
}

func TestRestorationsAreComparedWhereTheBaselineHasThem(t *testing.T) {
	back := func(outage float64) reports.Flow { return recovered("A D C B", "A B", timed(outage)) }
	wantRegressions(t, restored(1, back(1)), restored(1, back(5)))
	wantRegressions(t, sweep(0.5, 1), restored(1, back(400)))
	for _, slow := range []reports.Flow{back(60), bystander(back(60))} {
		wantRegressions(t, restored(1, back(1)), restored(1, back(1), slow),
			"mrc: a longer worst outage on restoration under 1 failure: f0 (60.0 ms, was 1.00, noise 11.1)")
	}
	wantRegressions(t, restored(1, back(1)), restored(1, lost(reports.Dropped, "A B", "A")),
		"mrc: more flows dropped or looped on restoration under 1 failure: f0 (1, was 0)")
	wantRegressions(t, restored(1, wasDown(back(100))), restored(1, wasDown(back(900))))
	wantRegressions(t, restored(8, wasDown(back(100))), restored(8, wasDown(back(900))),
		"mrc: a longer median time to return (900 ms, was 100, noise 11.0)")

	// Daemons lose a race now and then, but not in every trial.
	daemons := func(r *reports.Result) *reports.Result {
		r.Runs[0].Plan.Entries = 0
		return r
	}
	wantRegressions(t, daemons(restored(1, back(0))), daemons(restored(1, back(50))))
	wantRegressions(t, daemons(restored(8, back(0))), daemons(restored(8, back(50))),
		"mrc: a longer median outage on restoration (50.0 ms, was 0.00, noise 1.00)")
}

func TestBystandersAreComparedWhereTheBaselineWatchedThem(t *testing.T) {
	with := func(flows ...reports.Flow) *reports.Result {
		r := square(run("mrc", failure("link:A:B", append(flows, recovered("A B", "A D C B", timed(1)))...)))
		r.Runs[0].Probes.EveryBranch = true
		return r
	}
	slow := with(bystander(recovered("D C", "D C", timed(300))))
	dropped := with(bystander(lost(reports.Dropped, "D C", "D")))
	wantRegressions(t, slow, slow)
	wantRegressions(t, with(), slow, "mrc: a longer worst outage of bystanders under 1 failure: link:A:B (300 ms, was 0.00, noise 10.5)")
	wantRegressions(t, with(), dropped, "mrc: more bystanders dropped or looped under 1 failure: link:A:B (1, was 0)")

	unwatched := with()
	unwatched.Runs[0].Failures[0].Unwatched = 5
	wantRegressions(t, unwatched, slow)

	// Such a baseline timed only some bystanders, but checked the outcome of all.
	old := with()
	old.Runs[0].Probes.EveryBranch = false
	old.Runs[0].Failures[0].Summary.Checked = 2
	wantRegressions(t, old, slow)
	wantRegressions(t, old, dropped, "mrc: more bystanders dropped or looped under 1 failure: link:A:B (1, was 0)")
}

func TestCompareWithReplacesAnEarlierComparison(t *testing.T) {
	r := sweep(0.5, 40)
	for _, c := range []struct {
		baseline *reports.Result
		want     reports.Verdict
	}{{sweep(0.5, 1), reports.Violated}, {predicted(), reports.Inconclusive}, {sweep(0.5, 40), reports.Held}} {
		err := r.CompareWith(c.baseline)
		if r.Verdict() != c.want || (err != nil) != (c.want == reports.Inconclusive) {
			t.Errorf("%s with error %v, want %s", r.Verdict(), err, c.want)
		}
	}
}
