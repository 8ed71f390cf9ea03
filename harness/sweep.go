package harness

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"sync"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/journal"
	"github.com/faultline-net/faultline/harness/internal/parallel"
	"github.com/faultline-net/faultline/harness/internal/traffic"
	"github.com/faultline-net/faultline/reports"
)

// sweep is one scheme's way through the trials, on the model or on the kernel.
type sweep struct {
	*job
	*scheme
	index   int
	run     *reports.Run
	journal *journal.Journal
	// loads is nil without demands.
	loads *traffic.Forecast

	mu   sync.Mutex // guards the rest, and orders the calls of Progress and Warn
	done int
	evidence
}

// execute fills in each of the result's runs with fill, and writes the result to Out.
func (j *job) execute(result *reports.Result, fill func(*sweep) error) (_ *reports.Result, err error) {
	log, err := j.openJournal(result)
	if err != nil {
		return nil, mark(ErrInput, err)
	}
	defer func() { err = errors.Join(err, log.Close(err == nil)) }()
	for i, s := range j.schemes {
		sw := &sweep{job: j, scheme: s, index: i, run: &result.Runs[i], journal: log, loads: traffic.NewForecast(j.g, s.plan)}
		sw.run.Load = sw.loads.Normal()
		if err := fill(sw); err != nil {
			return nil, fmt.Errorf("scheme %s: %w", s.name, err)
		}
		sw.run.Summarize()
		for i := range sw.run.Failures {
			if f := &sw.run.Failures[i]; j.Summary && f.Load != nil && f.Name != sw.run.Load.WorstFailure {
				f.Load.Links = nil
			}
		}
	}
	if j.Out != "" {
		return result, reports.WriteDir(j.Out, result)
	}
	return result, nil
}

func (j *job) openJournal(result *reports.Result) (*journal.Journal, error) {
	if j.Out == "" {
		return nil, nil
	}
	sweep := sha256.New()
	for _, e := range j.Timeline {
		fmt.Fprintln(sweep, e.At, e.Fail, e.Restore, e.Mode, e.Loss)
	}
	for _, s := range j.schemes {
		fmt.Fprintln(sweep, s.launches)
	}
	if err := json.NewEncoder(sweep).Encode(struct {
		*reports.Result
		Flows    []Flow
		Expect   []Expectation
		Interval int64
		Image    string
	}{result, j.Flows, j.Expect, int64(j.ProbeInterval), j.Image}); err != nil {
		return nil, err
	}
	log, err := journal.Open(j.Out, fmt.Sprintf("%x", sweep.Sum(nil)), j.Resume)
	if err == nil && log.SetAside != "" {
		j.warn("starting afresh, without --resume; the unfinished sweep is kept as " + log.SetAside)
	}
	return log, err
}

// each runs the trials that the journal does not have, width at a time.
func (s *sweep) each(ctx context.Context, width int, run func(fault.Trial) (reports.Failure, error)) error {
	s.run.Failures = make([]reports.Failure, len(s.trials))
	return parallel.Each(ctx, len(s.trials), width, func(i int) (err error) {
		t := s.trials[i]
		f, done := s.journal.Done(s.index, t.Index)
		if !done {
			s.step(t.Name, 0)
			if f, err = run(t); err != nil {
				return err
			}
			s.checkSomeFlow(&f)
			if err := s.journal.Add(s.index, f); err != nil {
				return err
			}
		}
		s.run.Failures[i] = f
		s.step(t.Name, 1)
		return s.keepScenarios(i)
	})
}

func (s *sweep) step(doing string, finished int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.done += finished
	s.progress(Progress{Scheme: s.name, Doing: doing, Done: s.done, Total: len(s.trials)})
}
