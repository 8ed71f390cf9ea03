package harness

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/machine"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/predict"
	"github.com/faultline-net/faultline/harness/internal/probe"
	"github.com/faultline-net/faultline/harness/internal/router/bfd"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planes"
	"github.com/faultline-net/faultline/harness/internal/trial"
	"github.com/faultline-net/faultline/harness/internal/units"
	"github.com/faultline-net/faultline/internal/addr"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

const (
	defaultAttempts = 8
	// BFD runs at bfdStep for up to bfdLinks links, and a step slower for each
	// as many more. That keeps it to some 12,000 packets a second.
	bfdStep       = 10 * time.Millisecond
	bfdLinks      = 64
	bfdMultiplier = 3
)

// planeDriver keeps package dataplane, which only Linux has, out of the portable files.
type planeDriver = dataplane.Driver

var errNotContainers = badInput("only a container can be killed or frozen; add --runtime docker or containerd")

// chooseDataplane returns only a name for outside routing software, which installs its own routes.
func chooseDataplane(name string, s *scheme) (dataplane.Driver, error) {
	if s.plan.Daemons != nil {
		if name == "ebpf" {
			return dataplane.Driver{}, badInput("scheme %s installs its own routes, so it cannot use the ebpf data plane", s.name)
		}
		return dataplane.Driver{Name: "linux"}, nil
	}
	driver, err := planes.Choose(name, s.plan.Tables)
	if err != nil && name == "linux" {
		err = fmt.Errorf("%w (try --dataplane ebpf)", err)
	}
	if err != nil {
		return driver, badInput("scheme %s: %w", s.name, err)
	}
	return driver, nil
}

// checkDataplane holds a prediction to a data plane's limits, if the user named one.
func checkDataplane(name string, s *scheme) error {
	if name == "" || name == "auto" {
		return nil
	}
	_, err := chooseDataplane(name, s)
	return err
}

// checkKernel finds, before anything is built, what would keep the job from
// running: first the faults of the input, and then those of the machine.
func (j *job) checkKernel(ctx context.Context) error {
	switch {
	case j.g.NumRouters() > addr.MaxRouters || j.g.NumLinks() > addr.MaxLinks:
		return badInput("a lab has addresses for %d routers and %d links, and %s has %d and %d",
			addr.MaxRouters, addr.MaxLinks, j.g.Name(), j.g.NumRouters(), j.g.NumLinks())
	case !j.inContainers() && j.anyFailure(fault.Mode.StopsContainer):
		return errNotContainers
	}
	size := machine.Size{Routers: j.g.NumRouters(), Links: j.g.NumLinks(), Flows: len(j.flows), Containers: j.inContainers()}
	for _, s := range j.schemes {
		var err error
		if s.driver, err = chooseDataplane(j.Dataplane, s); err != nil {
			return err
		}
		if err := checkLaunches(j.g, s); err != nil {
			return err
		}
		if interval, finest := trial.Interval(j.g, s.plan, j.ProbeInterval), j.finestLimit(); finest > 0 && interval >= finest {
			return badInput("probes that are %v apart cannot check an outage of %v; give a shorter --probe-interval", interval, finest)
		}
		size.Entries = max(size.Entries, entries(s.plan))
		size.PlaneFiles = max(size.PlaneFiles, size.Routers*s.driver.FilesPerRouter+2*size.Links*s.driver.FilesPerPort)
	}
	if err := machine.CanMakeLabs(); err != nil {
		return mark(ErrUnavailable, err)
	}
	if j.inContainers() {
		if _, err := checkRuntime(ctx, j.Runtime); err != nil {
			return mark(ErrUnavailable, err)
		}
	}
	for _, s := range j.schemes {
		if _, err := j.software(s); err != nil {
			return mark(ErrUnavailable, fmt.Errorf("scheme %s: %w", s.name, err))
		}
		if s.plan.Daemons != nil {
			if len(j.g.Demands()) > 0 {
				j.warn("scheme " + s.name + " has no tables to predict a load from, so it is sent no demands")
			}
			continue
		}
		if err := s.driver.Usable(); err != nil {
			return mark(ErrUnavailable, fmt.Errorf("scheme %s on the %s data plane: %w", s.name, s.driver.Name, err))
		}
	}
	return mark(ErrUnavailable, machine.Fits(size))
}

// timers returns the agents' BFD timers, or none if nothing needs them. A lab
// that is worked by hand may meet any failure, and has no sweep to hurry for.
func (j *job) timers(s *scheme, byHand bool) bfd.Timers {
	if s.plan.Daemons != nil || (j.BFD.Interval == 0 && !byHand && !j.anyFailure(fault.Mode.KeepsCarrier)) {
		return bfd.Timers{}
	}
	t := bfd.Timers{
		Interval:   cmp.Or(j.BFD.Interval, bfdStep*time.Duration(1+(j.g.NumLinks()-1)/bfdLinks)),
		Multiplier: cmp.Or(j.BFD.Multiplier, bfdMultiplier),
	}
	if t.Retry = cmp.Or(j.BFD.Retry, t.Interval); byHand {
		t.Retry = cmp.Or(j.BFD.Retry, max(t.Interval, bfd.SlowInterval))
	}
	return t
}

// finestLimit returns the tightest limit on an outage, or 0. A limit of 0 itself
// only asks that no probe be lost.
func (j *job) finestLimit() time.Duration {
	finest := j.MaxOutage
	for _, e := range j.Expect {
		if e.MaxOutage != nil && *e.MaxOutage > 0 && (finest == 0 || *e.MaxOutage < finest) {
			finest = *e.MaxOutage
		}
	}
	return finest
}

func (j *job) timed() trial.Timed {
	switch timed := trial.Timed(cmp.Or(j.Timed, "auto")); {
	case timed != trial.TimeAuto:
		return timed
	case len(j.Flows) > 0:
		return trial.TimeAll
	case j.needsTiming():
		return trial.TimeAffected
	}
	return trial.TimeAuto
}

// describeLab fills in what is known of a run before its lab is built.
func (j *job) describeLab(run *reports.Run, s *scheme, timers bfd.Timers) {
	run.Runtime, run.Dataplane = cmp.Or(j.Runtime, "netns"), s.driver.Name
	if timers.Interval > 0 {
		run.BFD = &reports.BFD{IntervalMS: units.MS(timers.Interval), Multiplier: timers.Multiplier, RetryMS: units.MS(timers.Retry)}
	}
}

// build makes a scheme's lab and waits until every flow is delivered.
func (j *job) build(ctx context.Context, s *scheme, timers bfd.Timers) (_ *Lab, err error) {
	start := time.Now().Add(-s.planning)
	j.progress(Progress{Scheme: s.name, Doing: "building the lab"})
	l := &Lab{job: j, scheme: s, timers: timers}
	runtime, err := l.newRuntime(ctx)
	if err != nil {
		return nil, err
	}
	if l.lab, err = lab.Build(ctx, lab.Config{Graph: j.g, Plan: s.plan, Driver: s.driver, Runtime: runtime, BFD: timers, Seed: j.Seed}); err != nil {
		return l, err
	}
	config := trial.Config{
		Lab: l.lab, Judge: s.judge, Flows: j.flows, Timed: j.timed(), Interval: j.ProbeInterval, Attempts: cmp.Or(j.Attempts, defaultAttempts),
		Finest: j.finestLimit(), CutOff: slices.ContainsFunc(j.Expect, func(e Expectation) bool { return e.NoLoops || e.TransientLoop }),
	}
	if j.Out != "" && j.Captures != "none" {
		config.Tape = &probe.Tape{}
	}
	if l.runner, err = trial.Start(ctx, config); err != nil {
		return l, err
	}
	j.progress(Progress{Scheme: s.name, Doing: "checking that every flow is delivered"})
	forwarding, err := l.runner.AwaitForwarding(ctx)
	if err != nil {
		return l, j.blame(s, err)
	}
	l.setup, j.lab = forwarding.Sub(start), l
	return l, nil
}

// blame finds out whether a lab that does not forward is the scheme's fault or the kernel's.
func (j *job) blame(s *scheme, err error) error {
	if s.plan.Daemons == nil {
		intact := model.New(j.g, s.plan, topologies.Damage{})
		for _, f := range j.flows {
			if broken := predict.Delivers(j.g, intact, f); broken != nil {
				return mark(ErrBroken, broken)
			}
		}
	}
	if errors.Is(err, trial.ErrBroken) {
		return mark(ErrBroken, err)
	}
	return err
}
