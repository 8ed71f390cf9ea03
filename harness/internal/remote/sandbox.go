package remote

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/topologies"
)

const groupFile = "/etc/group"

// Sandboxes is the runtime that runs this machine's own routing software in bare
// namespaces. Each router has its own processes, its own /run and /var/tmp, and
// its own copy of /etc/group, so nothing of it is left when it ends.
type Sandboxes struct {
	Graph *topologies.Graph
	Logs  *Logs
}

// Create implements lab.Runtime.
func (s Sandboxes) Create(ctx context.Context, r topologies.RouterID) (lab.Node, error) {
	ns, err := netns.New()
	if err != nil {
		return nil, err
	}
	defer ns.Close()
	token := rand.Text()
	cmd := &exec.Cmd{
		Path: "/proc/self/exe", Args: []string{"faultline-agent"}, Stderr: s.Logs.Of(r),
		Env:         append(os.Environ(), TokenVariable+"="+token, sandboxVariable+"=1"),
		SysProcAttr: &syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWPID | unix.CLONE_NEWNS | unix.CLONE_NEWUTS, Setpgid: true},
	}
	lifeline, err := cmd.StdinPipe()
	if err == nil {
		err = ns.Do(cmd.Start)
	}
	if err != nil {
		return nil, fmt.Errorf("starting an agent: %w", err)
	}
	box := &sandbox{cmd: cmd, lifeline: lifeline}
	if box.Client, err = Connect(ctx, Target{ID: r, Name: s.Graph.RouterName(r), PID: cmd.Process.Pid, Token: token, Log: s.Logs.Of(r)}); err != nil {
		box.end()
		return nil, errors.Join(err, s.Logs.Of(r).Excerpt())
	}
	return box, nil
}

// Close implements lab.Runtime.
func (Sandboxes) Close() error { return nil }

type sandbox struct {
	*Client
	cmd      *exec.Cmd
	lifeline io.Closer
}

func (s *sandbox) Close() error {
	defer s.end()
	return s.Client.Close()
}

// end waits for the agent, and so for every process of its namespace.
func (s *sandbox) end() {
	_ = s.lifeline.Close()
	_ = s.cmd.Wait() // its status tells nothing that the connection has not
}

func enterSandbox() error {
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin) // ends when the harness does
		os.Exit(0)
	}()
	groups, err := os.ReadFile(groupFile)
	if err != nil {
		return err
	}
	const copied = "/run/group"
	for _, step := range []func() error{
		// Without this, the mounts would show on the host.
		func() error { return unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, "") },
		func() error { return unix.Mount("tmpfs", "/run", "tmpfs", 0, "") },
		func() error { return unix.Mount("tmpfs", "/var/tmp", "tmpfs", 0, "") },
		func() error { return os.WriteFile(copied, groups, 0o644) },
		func() error { return unix.Mount(copied, groupFile, "", unix.MS_BIND, "") },
	} {
		if err := step(); err != nil {
			return fmt.Errorf("giving the router its own files: %w", err)
		}
	}
	return nil
}
