package lasting

import (
	"context"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/internal/userns"
)

// placeholder matches "{London}", which stands for that router's address.
var placeholder = regexp.MustCompile(`\{[A-Za-z0-9_.-]+\}`)

// exec runs a program of this machine in a router's namespace. The lab's process
// starts it, since a caller without root could not enter the lab's user namespace.
func (s *server) exec(ctx context.Context, c *call) (int, error) {
	dir, err := s.lab.Dir(c.What)
	if err != nil {
		return 0, err
	}
	cmd := &exec.Cmd{
		Path: c.Args[0], Dir: c.Dir, Env: append(c.Env, "FAULTLINE_LAB="+s.info.Name, "FAULTLINE_ROUTER="+c.What, "FAULTLINE_DIR="+dir),
		Stdin: c.stdin, Stdout: c.stdout, Stderr: c.stderr, SysProcAttr: &syscall.SysProcAttr{Setsid: true},
	}
	for _, arg := range c.Args[1:] {
		cmd.Args = append(cmd.Args, s.fillInAddresses(arg))
	}
	status := 0
	// Enter's thread lives until the command ends, so that the command is killed
	// if the lab is, and cannot keep a router's namespace alive.
	cmd.SysProcAttr.Pdeathsig = unix.SIGKILL
	err = s.lab.Enter(c.What, func() error {
		if err := s.noteNamespace(); err != nil {
			return err
		}
		if err := cmd.Start(); err != nil {
			return badInput("%v", err)
		}
		ended := make(chan struct{})
		go forward(ctx, cmd.Process.Pid, c.signals, ended)
		_ = cmd.Wait() // the status says it all
		close(ended)
		status = userns.ExitStatus(cmd.ProcessState)
		return nil
	})
	return status, err
}

// fillInAddresses replaces the placeholders that name a router, and leaves any others.
func (s *server) fillInAddresses(arg string) string {
	return placeholder.ReplaceAllStringFunc(arg, func(match string) string {
		address, err := s.lab.Address(strings.Trim(match, "{}"))
		if err != nil {
			return match
		}
		return address.String()
	})
}

// noteNamespace adds the calling thread's namespace to those that were entered. It
// stays open, so that no other can get its name even if its router is killed.
func (s *server) noteNamespace() error {
	const path = "/proc/thread-self/ns/net"
	name, err := os.Readlink(path)
	if err != nil {
		return err
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	if _, known := s.entered.LoadOrStore(name, file); known {
		return file.Close()
	}
	return nil
}

// killLeftovers kills what commands have left running in the routers, such as a
// server in the background, which would keep a namespace alive for ever.
func (s *server) killLeftovers() {
	processes, _ := os.ReadDir("/proc")
	for _, p := range processes {
		pid, err := strconv.Atoi(p.Name())
		if err != nil || pid == os.Getpid() {
			continue
		}
		namespace, _ := os.Readlink("/proc/" + p.Name() + "/ns/net")
		if _, inside := s.entered.Load(namespace); inside {
			_ = unix.Kill(pid, unix.SIGKILL)
		}
	}
}

// forward passes signals on to a process group, and kills it when ctx is done.
func forward(ctx context.Context, group int, signals <-chan signalMessage, ended <-chan struct{}) {
	for {
		select {
		case s := <-signals:
			_ = unix.Kill(-group, s.Signal)
		case <-ctx.Done():
			_ = unix.Kill(-group, unix.SIGKILL)
			return
		case <-ended:
			return
		}
	}
}
