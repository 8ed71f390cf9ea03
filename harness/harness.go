// Package harness builds a network of Linux routers, breaks it, and tells from
// captured packets what was lost, what looped and how long recovery took.
//
// [Run] measures on the kernel, [Verify] predicts from the forwarding tables, and
// [Start] gives a [Lab] to work with by hand. All three take a [Spec]. Package
// spec wraps them for Ginkgo and adds Gomega matchers.
package harness

import (
	"context"

	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/harness/internal/scenario"
	"github.com/faultline-net/faultline/harness/internal/sweep"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/reports"
)

//go:generate go run ./internal/generate ..

// An error matches at most one of these by errors.Is. Any other means that this
// machine could not finish the measurement.
var (
	// ErrInput marks a fault in the Spec or its files. Nothing was measured.
	ErrInput = errkind.ErrInput
	// ErrUnavailable marks something that this machine or this user lacks.
	ErrUnavailable = errkind.ErrUnavailable
	// ErrBroken marks tables that do not work even with nothing failed, or a
	// kernel that departs from them then.
	ErrBroken = errkind.ErrBroken
)

// Load returns the Spec of a scenario file, or Spec{Topology: source} for
// anything else. A topology that a scenario holds or gives by path, or that comes
// through a pipe, is in the Spec's Graph. Errors match [ErrInput] and name the
// file and the line.
func Load(source string) (Spec, error) {
	o, err := scenario.Load(source)
	if err != nil {
		return Spec{}, errkind.Input(err)
	}
	spec := Spec{origin: o.Origin}
	options.Copy(&spec, &o)
	return spec, nil
}

// Verify predicts each flow's outcome and path from the tables. It needs no
// privileges. A guarantee or an expectation that does not hold is no error: see
// the result's Verdict.
//
// If ctx ends during the trials, or an error comes after the first, it returns the error
// together with a result of the finished trials, whose Unfinished says why.
func Verify(ctx context.Context, spec Spec) (*reports.Result, error) {
	run, err := plan.Resolve(ctx, spec.options(nil), Version())
	if err != nil {
		return nil, err
	}
	return sweep.Predict(ctx, run)
}

// options returns the spec in its internal form. The timeline's own actions get
// the lab that current returns when they are called.
func (s *Spec) options(current func() *Lab) options.Options {
	o := options.Options{Origin: s.origin}
	options.Copy(&o, s)
	for i, e := range s.Timeline {
		if e.Do != nil {
			o.Timeline[i].Do = func() error { return e.Do(current()) }
		}
	}
	if report := s.Progress; report != nil {
		o.Progress = func(p options.Progress) { report(Progress(p)) }
	}
	return o
}

func (s *Spec) numSchemes() int { return len(s.Schemes) + len(s.CustomSchemes) }
