package control

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path"
	"slices"
	"strconv"
	"syscall"
	"time"

	"github.com/prometheus/procfs"
	"golang.org/x/sys/unix"
)

// process is one that was running in the node.
type process struct {
	procfs.Proc
	name   string
	parent int
	// program is the name in its first argument, which the kernel has not cut short.
	program string
}

type processes []process

// listProcesses leaves out this one, and those that have ended.
func listProcesses() (processes, error) {
	if self, err := os.Readlink("/proc/self"); err != nil || self != strconv.Itoa(os.Getpid()) {
		return nil, errors.New("the node has no /proc of its own")
	}
	all, err := procfs.AllProcs()
	if err != nil {
		return nil, err
	}
	var list processes
	for _, p := range all {
		stat, err := p.Stat()
		if err != nil || p.PID == os.Getpid() || stat.State == zombie {
			continue
		}
		found := process{Proc: p, name: stat.Comm, parent: stat.PPID}
		if args, err := p.CmdLine(); err == nil && len(args) > 0 {
			found.program = path.Base(args[0])
		}
		list = append(list, found)
	}
	return list, nil
}

// The states of a process that matter here, as /proc gives them.
const (
	zombie  = "Z"
	stopped = "T"
)

func (ps processes) named(name string) processes {
	return slices.DeleteFunc(slices.Clone(ps), func(p process) bool { return p.name != name && p.program != name })
}

// roots leaves out those that another of them started.
func (ps processes) roots() processes {
	return slices.DeleteFunc(slices.Clone(ps), func(p process) bool {
		return slices.ContainsFunc(ps, func(parent process) bool { return parent.PID == p.parent })
	})
}

func (ps processes) signal(signal unix.Signal) error {
	for _, p := range ps {
		if err := unix.Kill(p.PID, signal); err != nil && !errors.Is(err, unix.ESRCH) {
			return fmt.Errorf("sending %s to %s: %w", unix.SignalName(signal), p.name, err)
		}
	}
	return nil
}

func (ps processes) freeze() error {
	if err := ps.signal(unix.SIGSTOP); err != nil {
		return err
	}
	return ps.await(stopped, "stopped")
}

// awaitEnd also reaps the orphans among them. A daemon that finds its old process ID
// still taken refuses to start.
func (ps processes) awaitEnd() error {
	if err := ps.await(zombie, "ended"); err != nil {
		return err
	}
	for _, p := range ps {
		_, _ = unix.Wait4(p.PID, nil, unix.WNOHANG, nil) // it may be reaped already, or another's child
	}
	return nil
}

// await waits until each is in a state, or gone.
func (ps processes) await(state, meaning string) error {
	deadline := time.Now().Add(endWithin)
	for _, p := range ps {
		for {
			stat, err := p.Stat()
			if err != nil || stat.State == state {
				break
			}
			if time.Now().After(deadline) {
				return fmt.Errorf("%s has not %s after %v", p.name, meaning, endWithin)
			}
			time.Sleep(time.Millisecond)
		}
	}
	return nil
}

// launch is how a process was started.
type launch struct {
	program, dir string
	args, env    []string
}

func launchOf(p process) (launch, error) {
	args, err := p.CmdLine()
	if err != nil {
		return launch{}, err
	}
	if len(args) == 0 {
		return launch{}, errors.New("it has no command line")
	}
	l := launch{program: args[0], args: args}
	// A process of another user's keeps the rest to itself, and gets this one's.
	if program, err := p.Executable(); err == nil && program != "" {
		l.program = program
	}
	l.dir, _ = p.Cwd()
	l.env, _ = p.Environ()
	return l, nil
}

func (l launch) start(log io.Writer) error {
	cmd := exec.Command(l.program)
	cmd.Args = l.args
	cmd.Dir = l.dir
	cmd.Env = l.env
	cmd.Stdout = log
	cmd.Stderr = log
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	if err := cmd.Start(); err != nil {
		return err
	}
	go func() { _ = cmd.Wait() }() // one that goes into the background ends at once
	return nil
}
