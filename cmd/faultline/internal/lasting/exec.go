package lasting

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/internal/userns"
)

// placeholder matches "{London}", which stands for that router's address.
var placeholder = regexp.MustCompile(`\{[A-Za-z0-9_.-]+\}`)

// nodeDir is a node's own directory, as a command among its processes sees it.
const nodeDir = "/run/faultline"

// exec runs a program in a node. The lab's process starts it, since a caller without
// root could not enter the lab's user namespace.
func (s *server) exec(ctx context.Context, c *call) (int, error) {
	cmd, err := s.command(c)
	if err != nil {
		return 0, err
	}
	if err := s.lab.Enter(c.What, s.noteNamespace); err != nil {
		return 0, err
	}
	status := 0
	err = s.lab.Inside(c.What, func() error {
		findInside(cmd)
		if err := cmd.Start(); err != nil {
			return badInput("%v", err)
		}
		s.sessions.Store(cmd.Process.Pid, true)
		ended := make(chan struct{})
		go forward(ctx, cmd.Process.Pid, c.signals, ended)
		_ = cmd.Wait() // the status says it all
		close(ended)
		status = userns.ExitStatus(cmd.ProcessState)
		return nil
	})
	return status, err
}

func (s *server) command(c *call) (*exec.Cmd, error) {
	dir, err := s.lab.Dir(c.What)
	if err != nil {
		return nil, err
	}
	attributes := &syscall.SysProcAttr{Setsid: true}
	if dir == "" {
		// The thread that starts the command lives until it ends, so that it is killed if the
		// lab is, and cannot keep a namespace alive. A node with processes ends them itself.
		attributes.Pdeathsig = unix.SIGKILL
	} else {
		dir = nodeDir
	}
	cmd := &exec.Cmd{
		Path:        c.Args[0],
		Dir:         c.Dir,
		Env:         append(c.Env, "FAULTLINE_LAB="+s.info.Name, "FAULTLINE_ROUTER="+c.What, "FAULTLINE_DIR="+dir),
		Stdin:       c.stdin,
		Stdout:      c.stdout,
		Stderr:      c.stderr,
		SysProcAttr: attributes,
	}
	for _, arg := range c.Args[1:] {
		cmd.Args = append(cmd.Args, s.fillInAddresses(arg))
	}
	return cmd, nil
}

// systemDirs are searched for a program that the node does not have where the caller found it.
var systemDirs = []string{"/usr/local/sbin", "/usr/local/bin", "/usr/sbin", "/usr/bin", "/sbin", "/bin"}

// findInside makes do with the files that the calling thread sees, which may be a node's own.
func findInside(cmd *exec.Cmd) {
	if _, err := os.Stat(cmd.Dir); err != nil {
		cmd.Dir = "/"
	}
	name := cmd.Args[0]
	if strings.Contains(name, "/") {
		return
	}
	// The node's own stand-ins, such as systemctl, come before this machine's programs.
	candidates := []string{filepath.Join(nodeDir, "bin", name)}
	if filepath.IsAbs(cmd.Path) {
		candidates = append(candidates, cmd.Path)
	}
	for _, dir := range systemDirs {
		candidates = append(candidates, filepath.Join(dir, name))
	}
	cmd.Err = &exec.Error{Name: name, Err: exec.ErrNotFound}
	for _, candidate := range candidates {
		if _, err := exec.LookPath(candidate); err == nil {
			cmd.Path = candidate
			cmd.Err = nil
			return
		}
	}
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
		_, inside := s.entered.Load(namespace)
		if inside && (s.info.Runtime != attachedRuntime || s.isFromCommand(pid)) {
			_ = unix.Kill(pid, unix.SIGKILL)
		}
	}
}

// isFromCommand tells what a command left in an attached lab from the lab's own processes.
func (s *server) isFromCommand(pid int) bool {
	session, err := unix.Getsid(pid)
	_, started := s.sessions.Load(session)
	return err == nil && started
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
