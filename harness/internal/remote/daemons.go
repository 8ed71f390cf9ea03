package remote

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/remote/control"
	"github.com/faultline-net/faultline/harness/internal/remote/startup"
)

// readyWithin bounds the wait for a daemon's Ready file, and for the end of the Setup.
const readyWithin = time.Minute

// launch writes the files, starts the daemons and tells the harness how their setup
// went. They end with this process, which is the first of their PID namespace.
func (s *server) launch(l agents.Launch) error {
	if s.jailed {
		if err := startup.LayOutSystem(cmp.Or(l.Hostname, "router")); err != nil {
			return err
		}
	}
	if err := s.prepareFiles(l); err != nil {
		return err
	}
	if !s.sandboxed {
		if err := startup.ForbidMounts(); err != nil {
			return fmt.Errorf("confining the container: %w", err)
		}
	}
	if l.Hostname != "" && (s.sandboxed || s.jailed) {
		if err := unix.Sethostname([]byte(l.Hostname)); err != nil {
			return fmt.Errorf("naming the router: %w", err)
		}
	}
	file, err := os.Create(filepath.Join(Dir, "daemons.log"))
	if err != nil {
		return err
	}
	started := &launched{server: s, launch: l, log: io.MultiWriter(s, file), expected: map[string]*atomic.Bool{}}
	s.control = control.New(started, started.log)
	for _, c := range l.Commands {
		if err := started.startDaemon(c); err != nil {
			return err
		}
	}
	answer := message{Kind: booted}
	if len(l.Setup) > 0 {
		answer.Text, answer.SetupFailed, err = runSetup(Dir, l.Setup)
		if err != nil {
			return err
		}
	}
	s.tell(answer)
	return nil
}

func (s *server) prepareFiles(l agents.Launch) error {
	if err := os.MkdirAll(Dir, 0o755); err != nil {
		return err
	}
	for _, f := range l.Files {
		if err := os.WriteFile(filepath.Join(Dir, f.Name), []byte(f.Content), 0o644); err != nil {
			return err
		}
	}
	for _, dir := range l.Dirs {
		if err := s.aliasDir(dir); err != nil {
			return fmt.Errorf("giving the router its own %s: %w", dir, err)
		}
	}
	return addGroups(l.Groups)
}

// aliasDir makes dir another name for the router's own directory.
func (s *server) aliasDir(dir string) error {
	err := unix.Mount(Dir, dir, "", unix.MS_BIND, "")
	switch {
	case errors.Is(err, fs.ErrNotExist) && s.sandboxed && !strings.HasPrefix(dir, "/run/"):
		// There is nothing to hide, and to make it would change this machine.
		return nil
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, fs.ErrPermission) && !s.sandboxed:
		return linkIfAbsent(dir)
	}
	return err
}

// linkIfAbsent leaves a directory that is there, which is then the container's own.
func linkIfAbsent(dir string) error {
	if err := os.MkdirAll(filepath.Dir(dir), 0o755); err != nil {
		return err
	}
	err := os.Symlink(Dir, dir)
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}

// launched is the daemons of a launch. It is a control.Supervisor.
type launched struct {
	server *server
	launch agents.Launch
	log    io.Writer
	// expected says, by their name, that the end of daemons is no news.
	expected map[string]*atomic.Bool
}

func (l *launched) Release(name string) (restart func() error) {
	if l.expected[name] == nil {
		return nil
	}
	l.expected[name].Store(true)
	delete(l.expected, name)
	return func() error {
		for _, c := range l.launch.Commands {
			if filepath.Base(c.Args[0]) != name {
				continue
			}
			if c.Ready != "" {
				_ = os.Remove(filepath.Join(Dir, c.Ready)) // a daemon that was stopped has done so itself
			}
			if err := l.startDaemon(c); err != nil {
				return err
			}
		}
		return l.Configure(name)
	}
}

// Configure runs the launch's Setup again, whose answer was reviewed at the start.
func (l *launched) Configure(string) error {
	if len(l.launch.Setup) == 0 {
		return nil
	}
	output, failed, err := runSetup(Dir, l.launch.Setup)
	if failed {
		return fmt.Errorf("setting it up again: %s", strings.TrimSpace(output))
	}
	return err
}

// startDaemon returns when the daemon is ready.
func (l *launched) startDaemon(c agents.Command) error {
	name := filepath.Base(c.Args[0])
	cmd := exec.Command(c.Args[0], c.Args[1:]...)
	cmd.Dir = Dir
	cmd.Stdout = l.log
	cmd.Stderr = l.log
	cmd.WaitDelay = 100 * time.Millisecond
	err := cmd.Start()
	if c.Optional && (errors.Is(err, fs.ErrNotExist) || errors.Is(err, exec.ErrNotFound)) {
		return nil
	}
	if err != nil {
		return err
	}
	if l.expected[name] == nil {
		l.expected[name] = new(atomic.Bool)
	}
	expected := l.expected[name]
	ended := make(chan error, 1)
	go func() {
		why := cmd.Wait()
		if why == nil || errors.Is(why, exec.ErrWaitDelay) {
			why = errors.New("it must stay in the foreground")
		}
		err := fmt.Errorf("%s ended: %w", name, why)
		if !expected.Load() {
			l.server.tell(message{Kind: daemonEnded, Daemon: name, Text: err.Error()})
		}
		ended <- err
	}()
	if c.Ready == "" {
		return nil
	}
	deadline := time.Now().Add(readyWithin)
	for {
		_, err := os.Stat(filepath.Join(Dir, c.Ready))
		if err == nil {
			return nil
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("%s did not start: %w", name, err)
		}
		select {
		case err := <-ended:
			return err
		case <-time.After(10 * time.Millisecond):
		}
	}
}

// addGroups makes each name stand for root's group in this router's own /etc/group.
func addGroups(names []string) error {
	if len(names) == 0 {
		return nil
	}
	old, err := os.ReadFile(groupFile)
	if err != nil {
		return err
	}
	lines := slices.DeleteFunc(strings.Split(strings.TrimSpace(string(old)), "\n"), func(line string) bool {
		name, _, _ := strings.Cut(line, ":")
		return slices.Contains(names, name)
	})
	for _, name := range names {
		lines = append(lines, name+":x:0:")
	}
	return os.WriteFile(groupFile, []byte(strings.Join(lines, "\n")+"\n"), 0o644)
}
