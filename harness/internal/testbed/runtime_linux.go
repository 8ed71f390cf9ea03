package testbed

import (
	"context"
	"errors"
	"fmt"

	"github.com/faultline-net/faultline/harness/internal/containers"
	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/remote"
	"github.com/faultline-net/faultline/internal/userns"
)

// initialised is set once the program has shown that a copy of it would do its part.
var initialised bool

var errNoInit = errors.New("containers, outside routing software and a user's own lab need a call of harness.Init at the start of main or TestMain")

// Init does the work of harness.Init.
func Init() {
	remote.ServeIfAsked()
	containers.SweepIfAsked()
	lab.KeepIfAsked()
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

// openEngine completes the config, and connects to the run's container engine.
func (s *Setup) openEngine(ctx context.Context, config containers.Config) (lab.Runtime, error) {
	defer s.Run.Reporter.Step(s.Scheme.Name, "preparing the routers' image")()
	o := &s.Run.Options
	config.Runtime = o.Runtime
	config.Image = o.Image
	config.Graph = s.Run.Graph
	config.Scheme = s.Scheme.Name
	config.Warn = func(message string) { s.Run.Reporter.Warn(message) }
	runtime, err := containers.Open(ctx, config)
	if errors.Is(err, containers.ErrNoImage) {
		return nil, errkind.Input(err)
	}
	if err != nil {
		return nil, err
	}
	return runtime, nil
}
