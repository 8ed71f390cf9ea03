package lasting

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/internal/userns"
)

const backgroundVariable = "FAULTLINE_BACKGROUND"

// The background process inherits two pipes: it writes to the first when its lab
// is up, and sees the second close when the command that started it has ended.
const (
	readyFD = 3 + iota
	starterFD
)

// InBackground reports whether this is the process that Background started.
func InBackground() bool { return os.Getenv(backgroundVariable) != "" }

// Background runs this same command again, in a session of its own, and waits
// until that calls the function from Attached or ends. It returns the exit status.
func Background(ctx context.Context) (int, error) {
	ready, readyEnd, err := os.Pipe()
	if err != nil {
		return 0, err
	}
	defer ready.Close()
	starterEnd, starter, err := os.Pipe()
	if err != nil {
		return 0, errors.Join(err, readyEnd.Close())
	}
	defer starter.Close()
	cmd := &exec.Cmd{
		Path: "/proc/self/exe", Args: os.Args, Env: append(os.Environ(), backgroundVariable+"=1"),
		Stdout: os.Stdout, Stderr: os.Stderr, ExtraFiles: []*os.File{readyEnd, starterEnd}, SysProcAttr: &syscall.SysProcAttr{Setsid: true},
	}
	if err := errors.Join(cmd.Start(), readyEnd.Close(), starterEnd.Close()); err != nil {
		return 0, fmt.Errorf("starting the lab's process: %w", err)
	}
	stopWatching := context.AfterFunc(ctx, func() { _ = starter.Close() })
	defer stopWatching()
	if n, _ := ready.Read(make([]byte, 1)); n > 0 {
		return 0, cmd.Process.Release()
	}
	_ = cmd.Wait() // it has said why itself
	return userns.ExitStatus(cmd.ProcessState), nil
}

// Attached returns a context that ends with the command that started this
// process, until detach is called. So an interrupted "up" leaves nothing behind.
func Attached(ctx context.Context) (attached context.Context, detach func()) {
	unix.CloseOnExec(readyFD)
	unix.CloseOnExec(starterFD)
	ctx, cancel := context.WithCancel(ctx)
	detached := make(chan struct{})
	go func() {
		_, _ = io.Copy(io.Discard, os.NewFile(starterFD, "starter"))
		select {
		case <-detached:
		default:
			cancel()
		}
	}()
	return ctx, func() {
		close(detached)
		// Let go of the terminal, or of the pipes that a script is waiting on.
		if null, err := os.OpenFile(os.DevNull, os.O_WRONLY, 0); err == nil {
			_ = unix.Dup3(int(null.Fd()), unix.Stdout, 0)
			_ = unix.Dup3(int(null.Fd()), unix.Stderr, 0)
			_ = null.Close()
		}
		_, _ = unix.Write(readyFD, []byte{0})
	}
}
