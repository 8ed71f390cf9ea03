package testbed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/judge"
	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/probe"
	"github.com/faultline-net/faultline/harness/internal/remote"
	"github.com/faultline-net/faultline/harness/internal/routing/own"
	"github.com/faultline-net/faultline/harness/internal/trial"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/reports"
)

// Testbed is a running lab with its trial runner. In a sweep, the lab may be
// replaced by a fresh one.
type Testbed struct {
	Setup *Setup
	// SetupTime runs from the start of planning until the lab forwarded.
	SetupTime time.Duration
	// Logs holds what outside routing software printed, in every lab so far.
	Logs *remote.Logs

	current *instance
	// flows are those that are tested, and neverWorked those of a user's lab that cannot be.
	flows, neverWorked []network.Flow
	// sinks are the local routes that some of the flows need.
	sinks            []own.Sink
	judge            *judge.Judge
	runner           *trial.Runner
	warnedOfDegraded bool
	// capture holds the probes of the latest trial, if they are kept.
	capture *probe.Capture

	mu     sync.Mutex // guards closed, and orders the changes that are made by hand
	closed bool
}

var errClosed = errors.New("the lab is closed")

// Build makes a lab and waits until every flow is delivered. The caller must
// close the testbed even after an error, when its Logs may tell the cause.
func (s *Setup) Build(ctx context.Context) (*Testbed, error) {
	start := precise.Now() - s.Scheme.PlanningTime
	t := &Testbed{Setup: s, Logs: remote.NewLogs(s.Run.Graph), judge: s.Scheme.Judge}
	bed, err := t.build(ctx)
	if err != nil {
		return t, classify(err)
	}
	defer s.Run.Reporter.Step(s.Scheme.Name, "waiting until every flow is delivered")()
	var found time.Time
	if s.Run.Own == nil {
		t.flows = s.Network.Flows(s.Run.Pairs)
	} else if found, err = t.findFlows(ctx); err != nil {
		return t, err
	}
	config := t.trialConfig()
	if config.Connections, err = t.findConnections(ctx); err != nil {
		return t, err
	}
	t.runner = trial.New(bed, config)
	forwarding, err := t.runner.AwaitForwarding(ctx)
	if err != nil {
		return t, s.blame(err)
	}
	if !found.IsZero() {
		forwarding = precise.Now() - time.Since(found)
	}
	t.SetupTime = forwarding - start
	return t, nil
}

// classify marks the errors of a build that are the input's fault.
func classify(err error) error {
	if errors.Is(err, agents.ErrRejected) || errors.Is(err, lab.ErrSysctl) {
		return errkind.Input(err)
	}
	return err
}

func (t *Testbed) trialConfig() trial.Config {
	s := t.Setup
	o := &s.Run.Options
	config := trial.Config{
		Judge:         t.judge,
		Flows:         t.flows,
		Network:       s.Network,
		PromptCarrier: o.Attach == "",
		ProbeSize:     o.ProbeSize,
		Timed:         Timed(o),
		Pacing:        t.current.pacing,
		Attempts:      Attempts(o),
		Seed:          o.Seed,
		Log:           s.Run.Reporter.Log,
	}
	if t.canRebuild() {
		config.Rebuild = t.rebuild
	}
	return config
}

// Attempts is how often a disturbed measurement is made.
func Attempts(o *options.Options) int { return cmp.Or(o.Attempts, defaultAttempts) }

func (t *Testbed) rebuild(ctx context.Context) (trial.Testbed, error) {
	old := t.current
	t.current = nil
	if err := old.close(); err != nil {
		return trial.Testbed{}, err
	}
	bed, err := t.build(ctx)
	if err != nil {
		return bed, err
	}
	return bed, own.AddSinks(t.current.lab, t.sinks)
}

// Probes describes how the lab is probed.
func (t *Testbed) Probes() *reports.Probes { return t.runner.Probes() }

// NeverWorked lists the flows of a user's lab that did not work with nothing failed.
func (t *Testbed) NeverWorked() []reports.Ends {
	var list []reports.Ends
	for _, f := range t.neverWorked {
		g := t.Graph()
		list = append(list, reports.Ends{Src: g.RouterName(f.Src), Dst: g.RouterName(f.Dst), SrcAddress: f.From.String(), DstAddress: f.To.String()})
	}
	return list
}

// Delay reports what the relay has achieved, or nil if the lab has none.
func (t *Testbed) Delay() *reports.Delay {
	if t.current == nil || t.current.monitor == nil || t.current.monitor.relay() == nil {
		return nil
	}
	return t.current.monitor.relay().Achieved()
}

// Measure runs one trial. It calls whileFailed, if set, while the failure is in
// effect. It returns the trial's probes if the run keeps captures.
func (t *Testbed) Measure(ctx context.Context, what fault.Trial, whileFailed func() error) (reports.Failure, *probe.Capture, error) {
	if o := &t.Setup.Run.Options; o.Out != "" && o.Captures != options.CapturesNone {
		t.capture = &probe.Capture{}
	}
	start := time.Now()
	f, err := t.runner.Run(ctx, what, whileFailed)
	if t.current != nil && t.current.prober != nil {
		t.current.prober.Record(nil)
	}
	if err != nil {
		return f, nil, t.Setup.blame(err)
	}
	if f.Degraded != "" && !t.warnedOfDegraded {
		t.warnedOfDegraded = true
		t.Setup.Run.Reporter.Warn(t.degradedWarning(&f))
	}
	f.DurationMS = measure.MS(time.Since(start))
	return f, t.capture, nil
}

func (t *Testbed) degradedWarning(f *reports.Failure) string {
	then := "a fresh lab is built whenever that happens"
	if !t.canRebuild() {
		then = "later failures find the lab like that"
	}
	return fmt.Sprintf("after %s came back, %s, though every flow is delivered; %s (FRR 8.4 loses next hops unless told \"no zebra nexthop kernel enable\")",
		f.Name, f.Degraded, then)
}

func (t *Testbed) canRebuild() bool {
	return t.Setup.purpose == ForSweep && t.Setup.Run.Options.Attach == ""
}

// Close removes the lab. Calling it again, or on nil, does nothing.
func (t *Testbed) Close() error {
	if t == nil {
		return nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return nil
	}
	t.closed = true
	return t.current.close()
}

// whileOpen calls f with the lock held, unless the lab is closed.
func (t *Testbed) whileOpen(f func() error) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed || t.current == nil {
		return errClosed
	}
	return f()
}
