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
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/harness/internal/remote"
	"github.com/faultline-net/faultline/internal/userns"
	"github.com/faultline-net/faultline/topologies"
)

// initialised is set once the program has shown that a copy of it would do its part.
var initialised bool

var errNoInit = errors.New("containers and outside routing software need a call of harness.Init at the start of main or TestMain")

// Init does the work of harness.Init.
func Init() {
	remote.ServeIfAsked()
	containers.SweepIfAsked()
	userns.Enter()
	initialised = true
}

// CheckRuntime says what keeps a container runtime from being used.
func CheckRuntime(ctx context.Context, runtime string) (version string, err error) {
	switch {
	case !initialised:
		return "", errNoInit
	case userns.Owner() != 0:
		return "", fmt.Errorf("only root can put links into the containers of %s; run with sudo, or use --runtime netns", runtime)
	}
	return containers.Check(ctx, runtime)
}

// launchesOf fills in the user's templates once, to find their faults early.
func launchesOf(g *topologies.Graph, s *plan.Scheme) ([]agents.Launch, error) {
	if s.Plan.Daemons == nil {
		return nil, nil
	}
	var launches []agents.Launch
	for r := range topologies.RouterID(g.NumRouters()) {
		launch, err := s.Plan.Daemons.Launch(remote.SiteOf(g, r))
		if err == nil && slices.ContainsFunc(launch.Commands, func(c agents.Command) bool { return len(c.Args) == 0 }) {
			err = errors.New("a command is empty")
		}
		if err != nil {
			return nil, errkind.Inputf("scheme %s, for router %s: %w", s.Name, g.RouterName(r), err)
		}
		launches = append(launches, launch)
	}
	return launches, nil
}

// findSoftware returns the paths of what outside routing software needs.
func findSoftware(d *agents.Daemons) ([]string, error) {
	paths := make([]string, len(d.Needs))
	for i, need := range d.Needs {
		found, err := exec.LookPath(need)
		if _, statErr := os.Stat(need); err != nil && statErr == nil {
			found, err = need, nil
		}
		if err != nil && d.Install != "" {
			return nil, fmt.Errorf("%s is not installed (%s)", need, d.Install)
		} else if err != nil {
			return nil, fmt.Errorf("%s is not installed", need)
		}
		if paths[i], err = filepath.Abs(found); err != nil {
			return nil, err
		}
	}
	return paths, nil
}

// Software lists what must be on this machine for a scheme. The user's own image brings its own.
func Software(run *plan.Run, s *plan.Scheme) ([]string, error) {
	switch {
	case s.Plan.Daemons == nil || run.Options.Image != "":
		return nil, nil
	case !initialised:
		return nil, errNoInit
	}
	return findSoftware(s.Plan.Daemons)
}

func (s *Setup) newRuntime(ctx context.Context, logs *remote.Logs) (lab.Runtime, error) {
	o := &s.Run.Options
	daemons := s.Scheme.Plan.Daemons
	switch {
	case !o.InContainers() && daemons == nil:
		return lab.Namespaces{}, nil
	case !o.InContainers():
		return remote.Sandboxes{Logs: logs}, nil
	}
	defer s.Run.Reporter.Step(s.Scheme.Name, "preparing the routers' image")()
	software, err := Software(s.Run, s.Scheme)
	if err != nil {
		return nil, err
	}
	config := containers.Config{
		Runtime:      o.Runtime,
		Graph:        s.Run.Graph,
		Scheme:       s.Scheme.Name,
		Image:        o.Image,
		Software:     software,
		Capabilities: s.Driver.Capabilities,
		Logs:         logs,
		Warn:         func(message string) { s.Run.Reporter.Warn(message) },
	}
	if daemons != nil {
		config.Capabilities = daemons.Capabilities
	}
	runtime, err := containers.Open(ctx, config)
	if errors.Is(err, containers.ErrNoImage) {
		return nil, errkind.Input(err)
	}
	if err != nil {
		return nil, err
	}
	return runtime, nil
}

// checkSoftware lets a scheme examine this machine's routing software.
func checkSoftware(ctx context.Context, run *plan.Run, s *plan.Scheme) error {
	if s.Plan.Daemons.Check == nil || run.Options.Image != "" {
		return nil
	}
	warnings, err := s.Plan.Daemons.Check(ctx)
	for _, warning := range warnings {
		run.Reporter.Warn("scheme " + s.Name + ": " + warning)
	}
	if err != nil {
		return markRejected(fmt.Errorf("scheme %s: %w", s.Name, err))
	}
	return nil
}

// markRejected makes a configuration that the routing software rejects the user's fault.
func markRejected(err error) error {
	if errors.Is(err, agents.ErrRejected) {
		return errkind.Input(err)
	}
	return err
}
