package harness

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/containers"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/remote"
	"github.com/faultline-net/faultline/internal/userns"
	"github.com/faultline-net/faultline/topologies"
)

var errNoInit = errors.New("containers and outside routing software need a call of harness.Init at the start of main or TestMain")

// checkRuntime says what keeps a runtime from being used.
func checkRuntime(ctx context.Context, runtime string) (version string, err error) {
	switch {
	case !initialised:
		return "", errNoInit
	case userns.Owner() != 0:
		return "", fmt.Errorf("only root can put links into the containers of %s; run with sudo, or use --runtime netns", runtime)
	}
	return containers.Check(ctx, runtime)
}

// checkLaunches fills in the user's templates once, to find their faults early.
func checkLaunches(g *topologies.Graph, s *scheme) error {
	for r := range topologies.RouterID(g.NumRouters()) {
		if s.plan.Daemons == nil {
			break
		}
		launch, err := s.plan.Daemons.Launch(remote.SiteOf(g, r))
		if err == nil && slices.ContainsFunc(launch.Commands, func(c agents.Command) bool { return len(c.Args) == 0 }) {
			err = errors.New("a command is empty")
		}
		if err != nil {
			return badInput("scheme %s, for router %s: %w", s.name, g.RouterName(r), err)
		}
		s.launches = append(s.launches, launch)
	}
	return nil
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

// software lists what must be on this machine for a scheme. The user's own image brings its own.
func (j *job) software(s *scheme) ([]string, error) {
	switch {
	case s.plan.Daemons == nil || j.Image != "":
		return nil, nil
	case !initialised:
		return nil, errNoInit
	}
	return findSoftware(s.plan.Daemons)
}

func (l *Lab) newRuntime(ctx context.Context) (lab.Runtime, error) {
	j, daemons := l.job, l.scheme.plan.Daemons
	l.logs = remote.NewLogs(j.g)
	switch {
	case !j.inContainers() && daemons == nil:
		return lab.Namespaces{}, nil
	case !j.inContainers():
		return remote.Sandboxes{Logs: l.logs}, nil
	}
	software, err := j.software(l.scheme)
	if err != nil {
		return nil, err
	}
	config := containers.Config{
		Runtime: j.Runtime, Graph: j.g, Scheme: l.scheme.name, Image: j.Image, Software: software, Capabilities: l.scheme.driver.Capabilities, Logs: l.logs,
		Warn: j.warn,
	}
	if daemons != nil {
		config.Capabilities = daemons.Capabilities
	}
	runtime, err := containers.Open(ctx, config)
	if errors.Is(err, containers.ErrNoImage) {
		return nil, mark(ErrInput, err)
	} else if err != nil {
		return nil, err
	}
	return runtime, nil
}

// keepLogs writes what each router's daemons printed to Out.
func (s *sweep) keepLogs(l *Lab) error {
	if s.Out == "" || s.plan.Daemons == nil || l == nil {
		return nil
	}
	for r := range topologies.RouterID(s.g.NumRouters()) {
		name := path.Join("logs", s.folder(), fmt.Sprintf("%d-%s.log", r, fileName(s.g.RouterName(r))))
		if _, err := s.writeFile(name, func(w io.Writer) error {
			_, err := io.WriteString(w, l.logs.Of(r).String())
			return err
		}); err != nil {
			return err
		}
	}
	return nil
}

// Dir returns the directory that holds the configuration, sockets and log of a
// router's outside routing software, or "" if it runs none.
func (l *Lab) Dir(router string) (dir string, err error) {
	r, err := l.job.g.Find(router)
	if err != nil || l.scheme.plan.Daemons == nil {
		return "", mark(ErrInput, err)
	}
	err = l.open(func() error {
		dir = l.lab.Router(r).(interface{ Dir() string }).Dir()
		return nil
	})
	return dir, err
}
