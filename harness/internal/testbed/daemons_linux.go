package testbed

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/containers"
	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/remote"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/harness/internal/routing/daemons"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/internal/site"
	"github.com/faultline-net/faultline/topologies"
)

// daemonsKind is a generated lab whose routers run a scheme's outside software.
type daemonsKind struct {
	setup  *Setup
	config daemons.Config
}

// useDaemons fills in the user's templates at once, to find their faults early.
func (s *Setup) useDaemons() error {
	g := s.Run.Graph
	if s.Run.Options.Dataplane == options.DataplaneEBPF {
		return errkind.Inputf("scheme %s installs its own routes, so it cannot use the ebpf data plane", s.Scheme.Name)
	}
	config := daemons.Config{Daemons: s.Scheme.Plan.Daemons}
	for id := range topologies.RouterID(g.NumRouters()) {
		router := site.Of(g, id)
		launch, err := config.Daemons.Launch(router)
		if err == nil && slices.ContainsFunc(launch.Commands, func(c agents.Command) bool { return len(c.Args) == 0 }) {
			err = errors.New("a command is empty")
		}
		if err != nil {
			return errkind.Inputf("scheme %s, for router %s: %w", s.Scheme.Name, g.RouterName(id), err)
		}
		config.Sites = append(config.Sites, router)
		config.Launches = append(config.Launches, launch)
	}
	if len(g.Demands()) > 0 {
		s.Run.Reporter.Warn("scheme " + s.Scheme.Name + " has no tables to predict a load from, so it is sent no demands")
	}
	s.Inputs = fmt.Sprint(config.Launches)
	s.sysctls = lab.RouterSysctls(config.Daemons.IPv6)
	s.kind = daemonsKind{s, config}
	return nil
}

func (k daemonsKind) timers() routing.Timers { return k.config.Timers() }
func (k daemonsKind) brokenByDesign() error  { return nil }

// checkMachine has nothing to check in the user's own image, which brings the software.
func (k daemonsKind) checkMachine(ctx context.Context) error {
	if k.setup.Run.Options.Image != "" {
		return nil
	}
	d := k.config.Daemons
	_, err := FindSoftware(d)
	if err == nil && d.Check != nil {
		var warnings []string
		warnings, err = d.Check(ctx)
		for _, warning := range warnings {
			k.setup.Run.Reporter.Warn("scheme " + k.setup.Scheme.Name + ": " + warning)
		}
	}
	if err != nil {
		return classify(fmt.Errorf("scheme %s: %w", k.setup.Scheme.Name, err))
	}
	return nil
}

func (k daemonsKind) start(ctx context.Context, in *instance, logs *remote.Logs) error {
	runtime, err := k.newRuntime(ctx, logs)
	if err != nil {
		return err
	}
	software := daemons.New(k.config)
	in.routing = software
	return k.setup.buildLab(ctx, in, runtime, software)
}

func (k daemonsKind) newRuntime(ctx context.Context, logs *remote.Logs) (lab.Runtime, error) {
	o := &k.setup.Run.Options
	runsCommands := k.setup.Run.AnyFailure(func(p fault.Part) bool { return p.Kind == fault.Command })
	if !o.InContainers() && runsCommands {
		return remote.Jails{Graph: k.setup.Run.Graph, Logs: logs}, nil
	}
	if !o.InContainers() {
		return remote.Sandboxes{Graph: k.setup.Run.Graph, Logs: logs}, nil
	}
	config := containers.Config{Capabilities: k.config.Daemons.Capabilities, Logs: logs}
	if o.Image == "" {
		var err error
		config.Software, err = FindSoftware(k.config.Daemons)
		if err != nil {
			return nil, err
		}
	}
	return k.setup.openEngine(ctx, config)
}

// FindSoftware returns the paths of what outside routing software needs.
func FindSoftware(d *agents.Daemons) ([]string, error) {
	if !initialised {
		return nil, errNoInit
	}
	paths := make([]string, len(d.Needs))
	for i, need := range d.Needs {
		found, err := findProgram(need)
		if err != nil && d.Install != "" {
			return nil, fmt.Errorf("%s is not installed (%s)", need, d.Install)
		}
		if err != nil {
			return nil, fmt.Errorf("%s is not installed", need)
		}
		paths[i] = found
	}
	return paths, nil
}

// findProgram also finds a directory.
func findProgram(name string) (string, error) {
	if found, err := exec.LookPath(name); err == nil {
		return filepath.Abs(found)
	}
	if _, err := os.Stat(name); err != nil {
		return "", err
	}
	return filepath.Abs(name)
}
