package testbed

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/predict"
	"github.com/faultline-net/faultline/harness/internal/probe"
	"github.com/faultline-net/faultline/harness/internal/remote"
	"github.com/faultline-net/faultline/harness/internal/trial"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// Testbed is a running lab with its trial runner.
type Testbed struct {
	Setup *Setup
	// SetupTime runs from the start of planning until the lab forwarded.
	SetupTime time.Duration
	// Logs holds what outside routing software printed.
	Logs   *remote.Logs
	Lab    *lab.Lab
	Runner *trial.Runner

	mu     sync.Mutex // guards closed, and orders the changes that are made by hand
	closed bool
}

var errClosed = errors.New("the lab is closed")

// Build makes a lab and waits until every flow is delivered. The caller must
// close the testbed even after an error, when its Logs may tell the cause.
func (s *Setup) Build(ctx context.Context) (*Testbed, error) {
	start := time.Now().Add(-s.Scheme.PlanningTime)
	t := &Testbed{Setup: s, Logs: remote.NewLogs(s.Run.Graph)}
	runtime, err := s.newRuntime(ctx, t.Logs)
	if err != nil {
		return t, err
	}
	if err := t.build(ctx, runtime); err != nil {
		return t, err
	}
	defer s.Run.Reporter.Step(s.Scheme.Name, "waiting until every flow is delivered")()
	forwarding, err := t.Runner.AwaitForwarding(ctx)
	if err != nil {
		return t, s.blame(err)
	}
	t.SetupTime = forwarding.Sub(start)
	return t, nil
}

func (t *Testbed) build(ctx context.Context, runtime lab.Runtime) error {
	s := t.Setup
	o := &s.Run.Options
	defer s.Run.Reporter.Step(s.Scheme.Name, "building the lab")()
	var err error
	t.Lab, err = lab.Build(ctx, lab.Config{Graph: s.Run.Graph, Plan: s.Scheme.Plan, Driver: s.Driver, Runtime: runtime, BFD: s.Timers, Seed: o.Seed})
	if err != nil {
		return markRejected(err)
	}
	config := trial.Config{
		Lab:      t.Lab,
		Judge:    s.Scheme.Judge,
		Flows:    s.Run.Pairs,
		Timed:    Timed(o),
		Interval: o.ProbeInterval,
		Attempts: cmp.Or(o.Attempts, defaultAttempts),
		Finest:   o.FinestLimit(),
		CutOff:   slices.ContainsFunc(o.Expect, options.Expectation.AboutLoops),
	}
	if o.Out != "" && o.Captures != options.CapturesNone {
		config.Tape = &probe.Tape{}
	}
	t.Runner, err = trial.Start(ctx, config)
	return err
}

// Measure runs one trial. It calls during, if set, while the failure is in effect.
func (t *Testbed) Measure(ctx context.Context, what fault.Trial, during func() error) (reports.Failure, error) {
	f, err := t.Runner.Run(ctx, what, during)
	if err != nil {
		return f, t.Setup.blame(err)
	}
	return f, nil
}

// blame finds out whether a lab that does not forward is the scheme's fault or the kernel's.
func (s *Setup) blame(err error) error {
	if s.Scheme.Plan.Daemons == nil {
		intact := model.New(s.Run.Graph, s.Scheme.Plan, topologies.Damage{})
		for _, pair := range s.Run.Pairs {
			if broken := predict.Delivers(s.Run.Graph, intact, pair); broken != nil {
				return errkind.Broken(broken)
			}
		}
	}
	if errors.Is(err, trial.ErrBroken) {
		return errkind.Broken(err)
	}
	return err
}

// Close removes the lab. Calling it again, or on nil, does nothing.
func (t *Testbed) Close() error {
	if t == nil || t.Lab == nil {
		return nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return nil
	}
	t.closed = true
	// Both mostly wait for the kernel, and can wait together.
	taps := make(chan error, 1)
	go func() { taps <- t.Runner.Close() }()
	return errors.Join(t.Lab.Close(), <-taps)
}

// whileOpen calls f with the lock held, unless the lab is closed.
func (t *Testbed) whileOpen(f func() error) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return errClosed
	}
	return f()
}
