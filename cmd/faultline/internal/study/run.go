package study

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/faultline-net/faultline/harness"
)

// Options says how to run a study.
type Options struct {
	// Out is the directory for the journal and the report.
	Out string
	// Resume takes from the journal the cases that an earlier run finished.
	Resume bool
	// Progress, if set, is called by one goroutine at a time.
	Progress func(harness.Progress)
}

// runner takes a study through its cases.
type runner struct {
	*Study
	Options
	journal *journal
	keys    []string

	mu   sync.Mutex // guards done, and orders the calls of Progress
	done int
}

// Run runs the cases that Expand listed: the predictions on every core, and then
// the measurements one at a time, so that nothing disturbs them. A case that is
// refused, violated or inconclusive is no error: see the report.
func (s *Study) Run(ctx context.Context, o Options) (_ *Report, err error) {
	r := &runner{Study: s, Options: o}
	r.keys, err = s.keys()
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(o.Out, 0o755); err != nil {
		return nil, badInput(err)
	}
	r.journal, err = openJournal(filepath.Join(o.Out, "study.journal"))
	if err != nil {
		return nil, badInput(err)
	}
	defer func() { err = errors.Join(err, r.journal.close()) }()

	var predicted, measured []int
	for i, c := range s.cases {
		outcome, known := r.journal.known[r.keys[i]]
		switch {
		case known && o.Resume:
			c.Outcome = outcome
			r.done++
		case c.sweep.measured:
			measured = append(measured, i)
		default:
			predicted = append(predicted, i)
		}
	}
	resumed := r.done
	if err := r.runAll(ctx, predicted, runtime.GOMAXPROCS(0)); err != nil {
		return nil, err
	}
	if err := r.runAll(ctx, measured, 1); err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(s.cases, func(c *Case) bool { return c.Refused == "" }) {
		return nil, badInput(fmt.Errorf("every run was refused; the first: %s", s.cases[0].Refused))
	}
	return s.report(resumed), nil
}

// runAll runs the cases with these indexes, width at a time. Each network is
// prepared once, and forgotten when its last case ends.
func (r *runner) runAll(ctx context.Context, indexes []int, width int) error {
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(width)
	// Preparing can take far longer than the cases that follow, which would wait for
	// it idly. So the cases of width networks take turns.
	for batch := range slices.Chunk(r.byNetwork(indexes), width) {
		for _, t := range r.takeTurns(groupCtx, batch) {
			if groupCtx.Err() != nil {
				break
			}
			group.Go(func() error { return r.runOne(groupCtx, t) })
		}
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return context.Cause(ctx)
}

// task is a case by its index, with the way to get its network.
type task struct {
	index   int
	prepare func() (*prepared, error)
}

func (r *runner) byNetwork(indexes []int) [][]int {
	var groups [][]int
	var last *network
	for _, i := range indexes {
		if r.cases[i].network != last {
			last = r.cases[i].network
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], i)
	}
	return groups
}

// takeTurns lists the first case of each network, then the second of each, and so on.
func (r *runner) takeTurns(ctx context.Context, networks [][]int) []task {
	var rounds [][]task
	for _, indexes := range networks {
		net := r.cases[indexes[0]].network
		prepare := sync.OnceValues(func() (*prepared, error) { return r.prepare(ctx, net) })
		for round, i := range indexes {
			if round == len(rounds) {
				rounds = append(rounds, nil)
			}
			rounds[round] = append(rounds[round], task{index: i, prepare: prepare})
		}
	}
	return slices.Concat(rounds...)
}

func (r *runner) runOne(ctx context.Context, t task) error {
	c, key := r.cases[t.index], r.keys[t.index]
	r.step(c, 0)
	net, err := t.prepare()
	if err != nil {
		return err
	}
	files, err := r.schemeFiles(c)
	if err != nil {
		return badInput(err)
	}
	outcome, err := net.evaluate(ctx, c, files, filepath.Join(r.Out, "runs", key))
	if err != nil {
		return fmt.Errorf("%s: %w", c, err)
	}
	c.Outcome = outcome
	// What could not be measured is tried again when the study is resumed.
	if outcome.Inconclusive == "" {
		if err := r.journal.add(key, outcome); err != nil {
			return err
		}
	}
	r.step(c, 1)
	return nil
}

func (r *runner) step(c *Case, finished int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.done += finished
	if r.Progress != nil {
		r.Progress(harness.Progress{Doing: c.String(), Done: r.done, Total: len(r.cases)})
	}
}
