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

// Sandboxes is the runtime that runs a scheme's routing software in bare namespaces,
// among this machine's files. Each router has its own processes, its own /run and
// /var/tmp, and its own copy of /etc/group, so nothing of it is left when it ends.
type Sandboxes struct {
	Graph *topologies.Graph
	Logs  *Logs
}

// Create implements lab.Runtime.
func (s Sandboxes) Create(ctx context.Context, id topologies.RouterID) (lab.Node, error) {
	ns, err := netns.New()
	if err != nil {
		return nil, err
	}
	defer ns.Close()
	token := rand.Text()
	cmd := &exec.Cmd{
		Path:        "/proc/self/exe",
		Args:        []string{"faultline-agent"},
		Env:         append(os.Environ(), TokenVariable+"="+token, sandboxVariable+"="+inSandbox),
		Stderr:      s.Logs.Of(id),
		SysProcAttr: &syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWPID | unix.CLONE_NEWNS | unix.CLONE_NEWUTS, Setpgid: true},
	}
	target := Target{ID: id, Name: s.Graph.RouterName(id), Token: token, Log: s.Logs.Of(id), OwnFiles: true}
	return startSandbox(ctx, cmd, target, func() error { return ns.Do(cmd.Start) })
}

// Close implements lab.Runtime.
func (Sandboxes) Close() error { return nil }

// sandbox is a node whose agent is a child of this process.
type sandbox struct {
	*Client
	cmd *exec.Cmd
	// The agent ends when its lifeline is closed.
	lifeline io.Closer
}

// startSandbox has start start the agent, and connects to it.
func startSandbox(ctx context.Context, cmd *exec.Cmd, target Target, start func() error) (lab.Node, error) {
	lifeline, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	if err := start(); err != nil {
		return nil, fmt.Errorf("starting %s: %w", target.Name, err)
	}
	box := &sandbox{cmd: cmd, lifeline: lifeline}
	target.PID = cmd.Process.Pid
	box.Client, err = Connect(ctx, target)
	if err != nil {
		box.end()
		return nil, errors.Join(err, target.Log.Excerpt())
	}
	return box, nil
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

// endWithHarness makes this process end when its lifeline is closed.
func endWithHarness() {
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		os.Exit(0)
	}()
}

// enterSandbox is the agent's part, inside the router's namespaces.
func enterSandbox() error {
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
	// This only makes ps agree with the pid files, so a machine that refuses it does no harm.
	_ = unix.Mount("proc", "/proc", "proc", unix.MS_NOSUID|unix.MS_NODEV|unix.MS_NOEXEC, "")
	return nil
}
