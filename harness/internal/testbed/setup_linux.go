package testbed

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/machine"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/harness/internal/remote"
	"github.com/faultline-net/faultline/harness/internal/router/bfd"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/harness/internal/trial"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/reports"
)

const defaultAttempts = 8

var errNotContainers = errkind.Inputf("only a container can be killed or frozen; add --runtime docker or containerd")

// Setup is how the labs of one scheme are built.
type Setup struct {
	Run     *plan.Run
	Scheme  *plan.Scheme
	Network *network.Network
	// BFD is the timers of the agents' sessions, or zero for none.
	BFD bfd.Timers
	// Inputs is whatever decides the result besides the options, for the journal to compare.
	Inputs string

	// Jobs is how many copies of the lab share a sweep.
	Jobs int

	purpose Purpose
	turns   *turns
	kind    kind
	// driver is the agents' data plane, or zero if there are no agents.
	driver  dataplane.Driver
	sysctls lab.Sysctls
	pacing  trial.Pacing
}

// kind is all that differs between the ways in which a lab is routed.
type kind interface {
	timers() routing.Timers
	// checkMachine says what this machine lacks for it.
	checkMachine(context.Context) error
	// start gives the instance its lab and its routing.
	start(context.Context, *instance, *remote.Logs) error
	// brokenByDesign says why the routing cannot work on any kernel, if that is known.
	brokenByDesign() error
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
	described := run.Own
	if described == nil {
		var err error
		if described, err = network.Generate(run.Graph); err != nil {
			return nil, errkind.Input(err)
		}
	}
	if err := CheckModes(run); err != nil {
		return nil, err
	}
	var setups []*Setup
	for _, scheme := range run.Schemes {
		setup := &Setup{Run: run, Scheme: scheme, Network: described, purpose: purpose}
		if err := setup.complete(); err != nil {
			return nil, err
		}
		setups = append(setups, setup)
	}
	if err := checkMachine(ctx, run, setups); err != nil {
		return nil, errkind.Unavailable(err)
	}
	return setups, nil
}

// CheckModes refuses failures that the run's routers cannot suffer.
func CheckModes(run *plan.Run) error {
	for _, t := range run.Trials {
		if err := checkParts(run, t.Touched()); err != nil {
			return err
		}
	}
	return nil
}

func checkParts(run *plan.Run, parts fault.Parts) error {
	attached := run.Options.Attach != ""
	hasTables := func(s *plan.Scheme) bool { return s.Plan.Daemons == nil }
	for _, p := range parts {
		switch {
		case attached && p.NeedsContainers():
			return errkind.Inputf("the nodes of a lab that is attached to are never killed or frozen; use mode carrier or silent")
		case attached && p.Kind != fault.Link && p.Kind != fault.Node:
			return errkind.Inputf("a lab that is attached to is left as it was found, so only its links and nodes can fail; it takes no daemon, command or set")
		case p.NeedsContainers() && !run.Options.InContainers():
			return errNotContainers
		case p.InNode() && slices.ContainsFunc(run.Schemes, hasTables):
			return errkind.Inputf("a scheme with tables runs no daemons or commands; %s needs outside routing software, or a lab of your own", p.Name(run.Graph))
		case p.InNode() && run.Own != nil && run.Own.Nodes[p.Router].Role == network.Segment:
			return errkind.Inputf("%s is a shared segment, where nothing runs", run.Graph.RouterName(p.Router))
		}
	}
	return nil
}

// complete chooses the kind of routing, and what follows from it.
func (s *Setup) complete() error {
	use := s.useBuiltin
	switch {
	case s.Run.Own != nil:
		use = s.useOwn
	case s.Scheme.Plan.Daemons != nil:
		use = s.useDaemons
	}
	if err := use(); err != nil {
		return err
	}
	pacing, err := s.pacingFor(s.Run.Graph)
	if err != nil {
		return err
	}
	s.pacing = pacing
	return s.chooseJobs()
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
	size := machine.Size{
		Routers:    run.Graph.NumRouters(),
		Links:      run.Graph.NumLinks(),
		Flows:      len(run.Pairs),
		Containers: o.InContainers(),
		WithoutBFD: !slices.ContainsFunc(setups, func(s *Setup) bool { return s.BFD.Interval > 0 }),
	}
	for _, s := range setups {
		size.Entries = max(size.Entries, plan.Entries(s.Scheme.Plan))
		size.PlaneFiles = max(size.PlaneFiles, size.Routers*s.driver.FilesPerRouter+2*size.Links*s.driver.FilesPerPort)
		if err := s.kind.checkMachine(ctx); err != nil {
			return err
		}
		if err := s.settleSysctls(); err != nil {
			return err
		}
	}
	for _, s := range setups {
		if err := s.fitJobs(size); err != nil {
			return err
		}
	}
	return nil
}

// settleSysctls leaves the settings that this kernel has, with the user's own.
func (s *Setup) settleSysctls() error {
	present, err := s.sysctls.Present()
	if err != nil {
		return err
	}
	asked := s.Run.Options.Sysctls
	var own lab.Sysctls
	for _, key := range slices.Sorted(maps.Keys(asked)) {
		own = append(own, network.Sysctl{Key: key, Value: asked[key]})
	}
	s.sysctls = present.With(own)
	return nil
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
	if s.Run.Options.Attach != "" {
		run.Runtime = "attached"
	}
	run.Dataplane = cmp.Or(s.driver.Name, options.DataplaneLinux)
	if s.BFD.Interval > 0 {
		run.BFD = &reports.BFD{IntervalMS: measure.MS(s.BFD.Interval), Multiplier: s.BFD.Multiplier, RetryMS: measure.MS(s.BFD.Retry)}
	}
	for _, setting := range s.sysctls {
		run.Sysctls = append(run.Sysctls, reports.Sysctl(setting))
	}
}

// blame finds out whether a lab that does not forward is the scheme's fault or the kernel's.
func (s *Setup) blame(err error) error {
	if broken := s.kind.brokenByDesign(); broken != nil {
		return errkind.Broken(broken)
	}
	if errors.Is(err, lab.ErrEvent) {
		return errkind.Input(err)
	}
	if errors.Is(err, trial.ErrBroken) {
		return errkind.Broken(err)
	}
	return err
}
