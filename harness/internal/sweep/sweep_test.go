package sweep

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/reports"
)

var errLab = errors.New("the lab fell over")

// attempt is a sweep of two schemes over eight failures, on a lab that is not there.
type attempt struct {
	options options.Options
	// trial, if set, is called in each trial, with the number of those before it.
	trial  func(before int) error
	trials int
}

func newAttempt(out string) *attempt {
	return &attempt{options: options.Options{Topology: "ring:4", Schemes: []string{"spf", "lfa"}, Out: out}}
}

func (a *attempt) stopAt(n int, stop func() error) *attempt {
	a.trial = func(before int) error {
		if before == n {
			return stop()
		}
		return nil
	}
	return a
}

func (a *attempt) run(ctx context.Context, g Gomega) (*reports.Result, error) {
	run, err := plan.Resolve(ctx, a.options, "test")
	g.Expect(err).NotTo(HaveOccurred())
	result, err := run.NewResult()
	g.Expect(err).NotTo(HaveOccurred())
	return execute(ctx, run, result, nil, func(s *sweep) error {
		return s.each(ctx, 1, func(t fault.Trial) (reports.Failure, error) {
			if a.trial != nil {
				if err := a.trial(a.trials); err != nil {
					return reports.Failure{}, err
				}
			}
			a.trials++
			return reports.Failure{Name: t.Name, Index: t.Index}, nil
		})
	})
}

func stored(g Gomega, dir string) *reports.Result {
	file, err := os.Open(filepath.Join(dir, "result.json"))
	g.Expect(err).NotTo(HaveOccurred())
	defer file.Close()
	result, err := reports.Read(file)
	g.Expect(err).NotTo(HaveOccurred())
	return result
}

func failures(r *reports.Result) int { return len(r.Runs[0].Failures) + len(r.Runs[1].Failures) }

func TestASweepThatStopsAnywhereLeavesAResultAndResumes(t *testing.T) {
	g := NewWithT(t)
	whole, err := newAttempt("").run(t.Context(), g)
	g.Expect(err).NotTo(HaveOccurred())
	for n := range failures(whole) {
		out := t.TempDir()
		first := newAttempt(out).stopAt(n, func() error { return errLab })
		result, err := first.run(t.Context(), g)
		g.Expect(err).To(MatchError(errLab))
		results := []*reports.Result{stored(g, out)}
		g.Expect(result == nil).To(Equal(n == 0), "a result is returned once a trial has finished")
		if result != nil {
			results = append(results, result)
		}
		for _, r := range results {
			g.Expect(r.Unfinished).To(HaveSuffix(errLab.Error()))
			g.Expect(failures(r)).To(Equal(n))
			g.Expect(r.Runs[0].Summary.Failures + r.Runs[1].Summary.Failures).To(Equal(n))
		}

		second := newAttempt(out)
		second.options.Resume = true
		g.Expect(second.run(t.Context(), g)).To(Equal(whole))
		g.Expect(second.trials).To(Equal(failures(whole) - n))
		g.Expect(stored(g, out).Unfinished).To(BeEmpty())
		g.Expect(filepath.Join(out, "journal.jsonl")).NotTo(BeAnExistingFile())
	}
}

func TestAnInterruptedShardIsNotMerged(t *testing.T) {
	g := NewWithT(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	// Even its last trial ends, so only Unfinished tells it from a whole shard.
	a := newAttempt("").stopAt(15, func() error {
		cancel()
		return nil
	})
	a.options.Shard = "1/1"
	result, err := a.run(ctx, g)
	g.Expect(err).To(MatchError(context.Canceled))
	g.Expect(failures(result)).To(Equal(16))
	g.Expect(reports.Merge(result)).Error().To(MatchError(ContainSubstring("is unfinished (interrupted)")))
}

func TestASweepThatNeverBeganLeavesAnEarlierResultAlone(t *testing.T) {
	g := NewWithT(t)
	a := newAttempt(t.TempDir())
	g.Expect(a.run(t.Context(), g)).Error().NotTo(HaveOccurred())
	run, err := plan.Resolve(t.Context(), a.options, "test")
	g.Expect(err).NotTo(HaveOccurred())
	result, err := run.NewResult()
	g.Expect(err).NotTo(HaveOccurred())
	result, err = execute(t.Context(), run, result, nil, func(*sweep) error { return errLab })
	g.Expect(err).To(MatchError(errLab))
	g.Expect(result).To(BeNil())
	g.Expect(failures(stored(g, a.options.Out))).To(Equal(16))
}

func TestWarningsAreInTheResultAndSurviveAMerge(t *testing.T) {
	g := NewWithT(t)
	var shards []*reports.Result
	for _, share := range []string{"1/2", "2/2"} {
		a := newAttempt(t.TempDir())
		a.options.Shard = share
		a.options.Origin.Warnings = []string{"both", share}
		g.Expect(a.run(t.Context(), g)).Error().NotTo(HaveOccurred())
		shards = append(shards, stored(g, a.options.Out))
	}
	whole, err := reports.Merge(shards...)
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(whole.Warnings).To(Equal([]string{"both", "1/2", "2/2"}))
}

func TestTheTimeLeftIgnoresResumedTrials(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var last options.Progress
		reporter := plan.NewReporter(&options.Options{Progress: func(p options.Progress) { last = p }})
		p := &progress{reporter: reporter, total: 10, resumed: 5}
		for _, takes := range []time.Duration{time.Second, 3 * time.Second} {
			p.started("link:a:b")
			time.Sleep(takes)
			p.finished(&reports.Failure{Name: "link:a:b"})
		}
		NewWithT(t).Expect(last).To(Equal(options.Progress{Doing: "link:a:b", Done: 7, Total: 10, Left: 6 * time.Second}))
	})
}
