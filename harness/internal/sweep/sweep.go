// Package sweep takes each scheme of a run through the trials, on the model or on
// the kernel. It keeps the journal and the evidence, and writes the result.
package sweep

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/journal"
	"github.com/faultline-net/faultline/harness/internal/parallel"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/harness/internal/traffic"
	"github.com/faultline-net/faultline/internal/memory"
	"github.com/faultline-net/faultline/reports"
)

// sweep is one scheme's way through the trials.
type sweep struct {
	run    *plan.Run
	scheme *plan.Scheme
	// index is the scheme's place in the run, and report is its part of the result.
	index    int
	report   *reports.Run
	journal  *journal.Journal
	evidence *evidence
	progress *progress
	// loads is nil without demands.
	loads *traffic.Forecast
	// finished says which of the report's failures have been filled in.
	finished []bool
}

// execute fills in the result's runs, one scheme after another, and writes the
// result to the run's directory. Once a trial has begun it writes the result even
// with an error. inputs is whatever else decides the result, beside its options.
func execute(ctx context.Context, run *plan.Run, result *reports.Result, inputs []string, fill func(*sweep) error) (*reports.Result, error) {
	record, err := openJournal(run, result, inputs)
	if err != nil {
		return nil, errkind.Input(err)
	}
	var sweeps []*sweep
	for i, scheme := range run.Schemes {
		// This comes after the journal's identity, since a sweep may be resumed from another directory.
		if result.Measured {
			result.Runs[i].Command = run.Command(scheme)
		}
		sweeps = append(sweeps, newSweep(run, i, &result.Runs[i], record))
	}
	stopped := fillAll(sweeps, fill)
	if stopped != nil && !slices.ContainsFunc(sweeps, (*sweep).begun) {
		return nil, errors.Join(stopped, record.Close(false))
	}
	for _, s := range sweeps {
		s.summarize()
	}
	result.Unfinished = whyUnfinished(ctx, stopped)
	result.Warnings = run.Reporter.Warnings()
	err = stopped
	if run.Options.Out != "" {
		err = errors.Join(err, reports.WriteDir(run.Options.Out, result))
	}
	err = errors.Join(err, record.Close(err == nil))
	if stopped != nil && ctx.Err() == nil && !slices.ContainsFunc(sweeps, (*sweep).hasTrials) {
		// The error is all there is to tell.
		return nil, err
	}
	return result, err
}

func fillAll(sweeps []*sweep, fill func(*sweep) error) error {
	for _, s := range sweeps {
		if err := fill(s); err != nil {
			return fmt.Errorf("scheme %s: %w", s.scheme.Name, err)
		}
	}
	return nil
}

func whyUnfinished(ctx context.Context, stopped error) string {
	switch {
	case stopped == nil:
		return ""
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		return "the time allowed for it ran out"
	case errors.Is(context.Cause(ctx), memory.ErrExhausted):
		return "it ran out of memory"
	case ctx.Err() != nil:
		return "interrupted"
	}
	return stopped.Error()
}

// openJournal returns nil for a run with no directory. A journal can be resumed
// only by a run whose result starts out the same.
func openJournal(run *plan.Run, result *reports.Result, inputs []string) (*journal.Journal, error) {
	if run.Options.Out == "" {
		return nil, nil
	}
	identity := sha256.New()
	if err := json.NewEncoder(identity).Encode(result); err != nil {
		return nil, err
	}
	fmt.Fprintln(identity, inputs)
	record, err := journal.Open(run.Options.Out, fmt.Sprintf("%x", identity.Sum(nil)), run.Options.Resume)
	if err != nil {
		return nil, err
	}
	if record.SetAside != "" {
		run.Reporter.Warn("starting afresh, without --resume; the unfinished sweep is kept as " + record.SetAside)
	}
	return record, nil
}

// newSweep starts a sweep with the trials that the journal has.
func newSweep(run *plan.Run, index int, report *reports.Run, record *journal.Journal) *sweep {
	scheme := run.Schemes[index]
	s := &sweep{
		run:      run,
		scheme:   scheme,
		index:    index,
		report:   report,
		journal:  record,
		evidence: newEvidence(run, index, report),
		progress: &progress{reporter: run.Reporter, scheme: scheme.Name, total: len(run.Trials)},
		loads:    traffic.NewForecast(run.Offered, scheme.Plan),
		finished: make([]bool, len(run.Trials)),
	}
	report.Load = s.loads.Normal()
	report.Failures = make([]reports.Failure, len(run.Trials))
	for i, t := range run.Trials {
		report.Failures[i], s.finished[i] = record.Done(index, t.Index)
		if s.finished[i] {
			s.progress.resumed++
		}
	}
	return s
}

// begun reports whether a trial has been started, by this run or by the one that it resumes.
func (s *sweep) begun() bool { return s.progress.resumed > 0 || !s.progress.start.IsZero() }

func (s *sweep) hasTrials() bool { return len(s.report.Failures) > 0 }

// each runs the trials that are not finished, width at a time.
func (s *sweep) each(ctx context.Context, width int, try func(fault.Trial) (reports.Failure, error)) error {
	return parallel.Each(ctx, len(s.run.Trials), width, func(i int) error {
		if !s.finished[i] {
			if err := s.runTrial(i, try); err != nil {
				return err
			}
		}
		return s.evidence.keepScenarios(i)
	})
}

func (s *sweep) runTrial(i int, try func(fault.Trial) (reports.Failure, error)) error {
	t := s.run.Trials[i]
	s.progress.started(t.Name)
	f, err := try(t)
	if err != nil {
		return err
	}
	f.Violations = append(f.Violations, s.run.UnmetExpectations(&f)...)
	s.report.Failures[i] = f
	s.finished[i] = true
	if err := s.journal.Add(s.index, f); err != nil {
		return err
	}
	s.progress.finished(&f)
	return nil
}

// summarize leaves only the finished trials in the report, and sums them up.
func (s *sweep) summarize() {
	report := s.report
	kept := report.Failures[:0]
	for i, f := range report.Failures {
		if s.finished[i] {
			kept = append(kept, f)
		}
	}
	report.Failures = kept
	report.Summarize()
	if !s.run.Options.Summary || report.Load == nil {
		return
	}
	for _, f := range report.Failures {
		if f.Load != nil && f.Name != report.Load.WorstFailure {
			f.Load.Links = nil
		}
	}
}
