package testbed

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/containers"
	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/harness/internal/predict"
	"github.com/faultline-net/faultline/harness/internal/remote"
	"github.com/faultline-net/faultline/harness/internal/router/bfd"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planes"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/harness/internal/routing/builtin"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/topologies"
)

// BFD runs at bfdStep for up to bfdLinks links, and a step slower for each as many
// more. That keeps it to some 12,000 packets a second.
const (
	bfdStep       = 10 * time.Millisecond
	bfdLinks      = 64
	bfdMultiplier = 3
)

// builtinKind is a lab whose agents install a scheme's tables.
type builtinKind struct {
	setup  *Setup
	config builtin.Config
}

func (s *Setup) useBuiltin() (err error) {
	o := &s.Run.Options
	if s.Scheme.Unregistered && o.InContainers() {
		return errkind.Inputf("a router in a container computes its own table, so scheme %s must be registered with catalog.Register", s.Scheme.Name)
	}
	s.driver, err = chooseDataplane(o.Dataplane, s.Scheme)
	if err != nil {
		return err
	}
	s.BFD = s.bfdTimers()
	s.sysctls = lab.RouterSysctls(false)
	s.kind = builtinKind{s, builtin.Config{Network: s.Network, Plan: s.Scheme.Plan, Driver: s.driver, BFD: s.BFD}}
	return nil
}

func (k builtinKind) timers() routing.Timers { return k.config.Timers() }

func (k builtinKind) checkMachine(context.Context) error {
	driver := k.config.Driver
	if err := driver.Usable(); err != nil {
		return fmt.Errorf("scheme %s on the %s data plane: %w", k.setup.Scheme.Name, driver.Name, err)
	}
	return nil
}

func (k builtinKind) start(ctx context.Context, in *instance, logs *remote.Logs) (err error) {
	var runtime lab.Runtime = lab.Namespaces{}
	if k.setup.Run.Options.InContainers() {
		runtime, err = k.setup.openEngine(ctx, containers.Config{Capabilities: k.config.Driver.Capabilities, Logs: logs})
		if err != nil {
			return err
		}
	}
	in.agents = builtin.New(k.config)
	in.routing = in.agents
	return k.setup.buildLab(ctx, in, runtime, in.agents)
}

// brokenByDesign finds a flow that the tables do not deliver even with nothing failed.
func (k builtinKind) brokenByDesign() error {
	run := k.setup.Run
	intact := model.New(run.Graph, k.config.Plan, topologies.Damage{})
	for _, pair := range run.Pairs {
		if err := predict.Delivers(run.Graph, intact, pair); err != nil {
			return err
		}
	}
	return nil
}

func chooseDataplane(name string, s *plan.Scheme) (dataplane.Driver, error) {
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

// bfdTimers returns the agents' BFD timers, or none if nothing needs them.
func (s *Setup) bfdTimers() bfd.Timers {
	asked := s.Run.Options.BFD
	if asked.Interval == 0 && s.purpose != ByHand && !s.Run.AnyFailure(fault.Part.IsSilent) {
		return bfd.Timers{}
	}
	steps := 1 + (s.Run.Graph.NumLinks()-1)/bfdLinks
	interval := cmp.Or(asked.Interval, bfdStep*time.Duration(steps))
	retry := interval
	if s.purpose == ByHand {
		retry = max(interval, bfd.SlowInterval)
	}
	return bfd.Timers{Interval: interval, Multiplier: cmp.Or(asked.Multiplier, bfdMultiplier), Retry: cmp.Or(asked.Retry, retry)}
}

// replicates reports whether any table sends several copies of a packet.
func replicates(p *agents.Plan) bool {
	for _, table := range p.Tables {
		for _, action := range table.All() {
			if action.Replicate {
				return true
			}
		}
	}
	return false
}
