package spec_test

import (
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/types"

	. "github.com/faultline-net/faultline/harness/spec"
	"github.com/faultline-net/faultline/reports"
)

// result holds one flow that recovered after 2 ms, as edit leaves it.
func result(edit func(*reports.Failure, *reports.Flow)) *reports.Result {
	f := reports.Failure{Name: "link:A:C"}
	f.Flows = []reports.Flow{{
		Src: "A", Dst: "C", Reachable: true, Outcome: reports.Recovered, PathBefore: []string{"A", "C"}, PathAfter: []string{"A", "B", "C"},
		Packets: reports.Packets{Sent: 100, Lost: 2, Timed: true, OutageMS: new(2.0), ResolutionMS: 1},
	}}
	edit(&f, &f.Flows[0])
	return &reports.Result{Runs: []reports.Run{{Scheme: "mrc", Failures: []reports.Failure{f}}}}
}

func TestMatchers(t *testing.T) {
	asIs := func(*reports.Failure, *reports.Flow) {}
	dropped := func(_ *reports.Failure, f *reports.Flow) { f.Outcome, f.OutageMS = reports.Dropped, nil }
	inconclusive := func(f *reports.Failure, _ *reports.Flow) { f.Inconclusive = "the machine stalled" }
	for name, c := range map[string]struct {
		matcher         types.GomegaMatcher
		edit            func(*reports.Failure, *reports.Flow)
		failure, cannot string
	}{
		"in time":                  {matcher: RecoverWithin(3 * time.Millisecond), edit: asIs},
		"error bar over the limit": {matcher: RecoverWithin(2 * time.Millisecond), edit: asIs, cannot: "too near the limit"},
		"bystanders not watched": {matcher: RecoverWithin(time.Hour), cannot: "5 flows were not timed",
			edit: func(f *reports.Failure, _ *reports.Flow) { f.Unwatched = 5 }},
		"bystanders watched coarsely": {matcher: RecoverWithin(3 * time.Millisecond), cannot: "10 ms could have gone unseen",
			edit: func(f *reports.Failure, _ *reports.Flow) { f.UnseenMS = 10 }},
		"too slow":      {matcher: RecoverWithin(time.Millisecond), edit: asIs, failure: `(?s)link:A:C under mrc, A to C was out for 2 ms.*A > C.*A > B > C`},
		"never":         {matcher: RecoverWithin(time.Hour), edit: dropped, failure: "did not recover"},
		"dropped":       {matcher: Recover(), edit: dropped, failure: "did not recover"},
		"little loss":   {matcher: LoseAtMost(2), edit: asIs},
		"too much loss": {matcher: LoseAtMost(1), edit: asIs, failure: "lost 2 of 100"},
		"right path":    {matcher: TakePath("A", "B", "C"), edit: asIs},
		"wrong path":    {matcher: TakePath("A", "D", "C"), edit: asIs, failure: "along A > B > C"},
		"other flow":    {matcher: TakePath("B", "C"), edit: asIs, cannot: "lists no flow"},
		"no loop":       {matcher: HaveNoLoops(), edit: asIs},
		"brief loop": {matcher: HaveNoLoops(), failure: "looped through A > B > A",
			edit: func(_ *reports.Failure, f *reports.Flow) { f.LoopedProbes, f.Loop = 1, []string{"A", "B", "A"} }},
		"in order": {matcher: KeepOrder(), edit: asIs},
		"reordered": {matcher: KeepOrder(), failure: "1 of 100 probes reordered",
			edit: func(_ *reports.Failure, f *reports.Flow) { f.Reordered = 1 }},
		"not timed": {matcher: RecoverWithin(time.Hour), cannot: "was not timed",
			edit: func(_ *reports.Failure, f *reports.Flow) { f.Timed, f.OutageMS = false, nil }},
		"too coarse": {matcher: RecoverWithin(500 * time.Microsecond), cannot: "(±1), too near the limit",
			edit: func(_ *reports.Failure, f *reports.Flow) { f.OutageMS = new(0.0) }},
		"was down": {matcher: RecoverWithin(time.Hour),
			edit: func(_ *reports.Failure, f *reports.Flow) {
				f.Timed, f.OutageMS, f.PathBefore = false, nil, []string{"A"}
			}},
		"predicted": {matcher: RecoverWithin(time.Hour), cannot: "prediction",
			edit: func(_ *reports.Failure, f *reports.Flow) { f.Packets = reports.Packets{} }},
		"summary": {matcher: Recover(), cannot: "leave Summary unset",
			edit: func(f *reports.Failure, _ *reports.Flow) { f.Flows = nil }},
		"nothing affected": {matcher: Recover(), cannot: "lists no flow",
			edit: func(f *reports.Failure, _ *reports.Flow) { f.Flows = f.Flows[:0] }},
		"inconclusive":      {matcher: Recover(), edit: inconclusive, cannot: "the machine stalled"},
		"held":              {matcher: Hold(), edit: dropped},
		"hold inconclusive": {matcher: Hold(), edit: inconclusive, cannot: "the machine stalled"},
		"violated": {matcher: Hold(), failure: `(?s)guarantee.*A to C dropped.*A > B > C`,
			edit: func(f *reports.Failure, _ *reports.Flow) {
				f.Violations = []reports.Violation{{Kind: reports.BrokeGuarantee, Flows: 1, Message: "A to C dropped"}}
			}},
	} {
		t.Run(name, func(t *testing.T) {
			g, r := NewWithT(t), result(c.edit)
			for _, actual := range []any{r, *r, r.Runs[0], &r.Runs[0]} {
				ok, err := c.matcher.Match(actual)
				g.Expect(ok).To(Equal(c.failure == "" && c.cannot == ""))
				if c.cannot != "" {
					g.Expect(err).To(MatchError(ContainSubstring(c.cannot)))
					continue
				}
				g.Expect(err).NotTo(HaveOccurred())
				if !ok {
					g.Expect(c.matcher.FailureMessage(actual)).To(MatchRegexp(c.failure))
				}
			}
		})
	}
}

func TestMatchersRefuseOtherValues(t *testing.T) {
	for _, actual := range []any{nil, 7, (*reports.Result)(nil), (*reports.Phase)(nil)} {
		for _, m := range []types.GomegaMatcher{Recover(), Hold()} {
			if _, err := m.Match(actual); err == nil {
				t.Errorf("%T took %#v", m, actual)
			}
		}
	}
}

func TestHoldFollowsTheWholeVerdict(t *testing.T) {
	g := NewWithT(t)
	r := result(func(*reports.Failure, *reports.Flow) {})
	r.Baseline = &reports.Comparison{}
	g.Expect(r).To(And(Hold(), Recover()))

	r.Unfinished = "interrupted"
	for _, m := range []types.GomegaMatcher{Hold(), Recover()} {
		g.Expect(m.Match(r)).Error().To(MatchError(ContainSubstring("interrupted")))
	}
	r.Baseline.Regressions = []reports.Regression{{Scheme: "mrc", Message: "slower"}}
	g.Expect(r).NotTo(Hold())
}
