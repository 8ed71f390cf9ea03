package testbed

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/machine"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/harness/internal/router/bfd"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planes"
	"github.com/faultline-net/faultline/harness/internal/trial"
	"github.com/faultline-net/faultline/harness/internal/units"
	"github.com/faultline-net/faultline/internal/addr"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/reports"
)

const (
	defaultAttempts = 8
	// BFD runs at bfdStep for up to bfdLinks links, and a step slower for each
	// as many more. That keeps it to some 12,000 packets a second.
	bfdStep       = 10 * time.Millisecond
	bfdLinks      = 64
	bfdMultiplier = 3
)

var errNotContainers = errkind.Inputf("only a container can be killed or frozen; add --runtime docker or containerd")

// Setup is how the labs of one scheme are built.
type Setup struct {
	Run    *plan.Run
	Scheme *plan.Scheme
	Driver dataplane.Driver
	// Timers are those of the agents' BFD sessions, or zero for none.
	Timers bfd.Timers
	// Launches is what outside routing software runs on each router.
	Launches []agents.Launch
}

// Purpose is what a lab is built for.
type Purpose int

// The purposes.
const (
	ForSweep Purpose = iota
	// ByHand is for a lab that may meet any failure, and has no sweep to hurry for.
	ByHand
)

// Prepare returns a setup for each of the run's schemes. It finds, before anything
// is built, what would keep them from running: first the faults of the input, and
// then those of the machine.
func Prepare(ctx context.Context, run *plan.Run, purpose Purpose) ([]*Setup, error) {
	g := run.Graph
	if g.NumRouters() > addr.MaxRouters || g.NumLinks() > addr.MaxLinks {
		return nil, errkind.Inputf("a lab has addresses for %d routers and %d links, and %s has %d and %d",
			addr.MaxRouters, addr.MaxLinks, g.Name(), g.NumRouters(), g.NumLinks())
	}
	if err := CheckModes(run); err != nil {
		return nil, err
	}
	var setups []*Setup
	for _, scheme := range run.Schemes {
		setup, err := newSetup(run, scheme, purpose)
		if err != nil {
			return nil, err
		}
		setups = append(setups, setup)
	}
	if err := checkMachine(ctx, run, setups); err != nil {
		return nil, errkind.Unavailable(err)
	}
	for _, scheme := range run.Schemes {
		if scheme.Plan.Daemons != nil && len(g.Demands()) > 0 {
			run.Reporter.Warn("scheme " + scheme.Name + " has no tables to predict a load from, so it is sent no demands")
		}
	}
	return setups, nil
}

// CheckModes refuses failures that the run's routers cannot suffer.
func CheckModes(run *plan.Run) error {
	if !run.Options.InContainers() && run.AnyFailure(fault.Mode.StopsContainer) {
		return errNotContainers
	}
	return nil
}

func newSetup(run *plan.Run, scheme *plan.Scheme, purpose Purpose) (*Setup, error) {
	o := &run.Options
	if scheme.Unregistered && scheme.Plan.Daemons == nil && o.InContainers() {
		return nil, errkind.Inputf("a router in a container computes its own table, so scheme %s must be registered with catalog.Register", scheme.Name)
	}
	driver, err := chooseDataplane(o.Dataplane, scheme)
	if err != nil {
		return nil, err
	}
	launches, err := launchesOf(run.Graph, scheme)
	if err != nil {
		return nil, err
	}
	interval := trial.Interval(run.Graph, scheme.Plan, o.ProbeInterval)
	finest := o.FinestLimit()
	if finest > 0 && interval >= finest {
		return nil, errkind.Inputf("probes that are %v apart cannot check an outage of %v; give a shorter --probe-interval", interval, finest)
	}
	return &Setup{Run: run, Scheme: scheme, Driver: driver, Timers: timersOf(run, scheme, purpose), Launches: launches}, nil
}

// chooseDataplane returns only a name for outside routing software, which installs its own routes.
func chooseDataplane(name string, s *plan.Scheme) (dataplane.Driver, error) {
	if s.Plan.Daemons != nil {
		if name == options.DataplaneEBPF {
			return dataplane.Driver{}, errkind.Inputf("scheme %s installs its own routes, so it cannot use the ebpf data plane", s.Name)
		}
		return dataplane.Driver{Name: options.DataplaneLinux}, nil
	}
	driver, err := planes.Choose(name, s.Plan.Tables)
	if err != nil && name == options.DataplaneLinux {
		err = fmt.Errorf("%w (try --dataplane ebpf)", err)
	}
	if err != nil {
		return driver, errkind.Inputf("scheme %s: %w", s.Name, err)
	}
	return driver, nil
}

func checkDataplane(name string, s *plan.Scheme) error {
	_, err := chooseDataplane(name, s)
	return err
}

// checkMachine says what this machine lacks for the setups.
func checkMachine(ctx context.Context, run *plan.Run, setups []*Setup) error {
	if err := machine.CanMakeLabs(); err != nil {
		return err
	}
	o := &run.Options
	if o.InContainers() {
		done := run.Reporter.Step("", "asking "+o.Runtime+" for its version")
		_, err := CheckRuntime(ctx, o.Runtime)
		done()
		if err != nil {
			return err
		}
	}
	size := machine.Size{Routers: run.Graph.NumRouters(), Links: run.Graph.NumLinks(), Flows: len(run.Pairs), Containers: o.InContainers()}
	for _, s := range setups {
		size.Entries = max(size.Entries, plan.Entries(s.Scheme.Plan))
		size.PlaneFiles = max(size.PlaneFiles, size.Routers*s.Driver.FilesPerRouter+2*size.Links*s.Driver.FilesPerPort)
		if _, err := Software(run, s.Scheme); err != nil {
			return fmt.Errorf("scheme %s: %w", s.Scheme.Name, err)
		}
		if s.Scheme.Plan.Daemons != nil {
			if err := checkSoftware(ctx, run, s.Scheme); err != nil {
				return err
			}
			continue
		}
		if err := s.Driver.Usable(); err != nil {
			return fmt.Errorf("scheme %s on the %s data plane: %w", s.Scheme.Name, s.Driver.Name, err)
		}
	}
	return machine.Fits(size)
}

// timersOf returns the agents' BFD timers, or none if nothing needs them.
func timersOf(run *plan.Run, s *plan.Scheme, purpose Purpose) bfd.Timers {
	asked := run.Options.BFD
	needed := asked.Interval > 0 || purpose == ByHand || run.AnyFailure(fault.Mode.KeepsCarrier)
	if s.Plan.Daemons != nil || !needed {
		return bfd.Timers{}
	}
	steps := 1 + (run.Graph.NumLinks()-1)/bfdLinks
	interval := cmp.Or(asked.Interval, bfdStep*time.Duration(steps))
	retry := interval
	if purpose == ByHand {
		retry = max(interval, bfd.SlowInterval)
	}
	return bfd.Timers{Interval: interval, Multiplier: cmp.Or(asked.Multiplier, bfdMultiplier), Retry: cmp.Or(asked.Retry, retry)}
}

// Timed says which of a run's flows are timed.
func Timed(o *options.Options) trial.Timed {
	switch {
	case o.Timed != "" && o.Timed != options.TimedAuto:
		return trial.Timed(o.Timed)
	case len(o.Flows) > 0:
		return trial.TimeAll
	case o.NeedsTiming():
		return trial.TimeAffected
	}
	return trial.TimeAuto
}

// Describe fills in what is known of a scheme's run before its lab is built.
func (s *Setup) Describe(run *reports.Run) {
	run.Runtime = cmp.Or(s.Run.Options.Runtime, options.RuntimeNetns)
	run.Dataplane = s.Driver.Name
	if s.Timers.Interval > 0 {
		run.BFD = &reports.BFD{IntervalMS: units.MS(s.Timers.Interval), Multiplier: s.Timers.Multiplier, RetryMS: units.MS(s.Timers.Retry)}
	}
}
