// Package userns gets a program the privileges to build labs without root.
package userns

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

// ownerVariable holds the real user's ID in the copy that runs in a user namespace.
const ownerVariable = "FAULTLINE_ROOTLESS_UID"

// errRefused is why there is no user namespace: it starts as never having been asked for.
var errRefused = errors.New("the program did not call harness.Init")

// Refusal says why Enter did not give this process its privileges.
func Refusal() error { return errRefused }

// Inside reports whether this process is root only inside a user namespace of Faultline's.
func Inside() bool { return os.Getenv(ownerVariable) != "" }

// Owner returns the ID that this user has on the host.
func Owner() int {
	if uid, err := strconv.Atoi(os.Getenv(ownerVariable)); err == nil {
		return uid
	}
	return os.Geteuid()
}

func privileged() bool {
	var caps [2]unix.CapUserData
	const needed = 1<<unix.CAP_SYS_ADMIN | 1<<unix.CAP_NET_ADMIN | 1<<unix.CAP_NET_RAW
	return unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &caps[0]) == nil && caps[0].Effective&needed == needed
}

// Enter runs the program again in a user namespace and exits as that
// copy does. A running Go program has threads, so it cannot enter one itself. It
// returns if there is no need or no way; Refusal then has the reason.
func Enter() {
	errRefused = errors.New("a user namespace has no privileges here")
	if privileged() || Inside() {
		return
	}
	// The copy is killed when the thread that started it ends.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	cmd := &exec.Cmd{
		Path: "/proc/self/exe", Args: os.Args, Env: append(os.Environ(), fmt.Sprintf("%s=%d", ownerVariable, os.Geteuid())),
		Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr,
		SysProcAttr: &syscall.SysProcAttr{
			Cloneflags:  unix.CLONE_NEWUSER,
			UidMappings: []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}},
			GidMappings: []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}},
			Pdeathsig:   unix.SIGKILL,
		},
	}
	signals := make(chan os.Signal, 4)
	signal.Notify(signals, unix.SIGINT, unix.SIGTERM, unix.SIGHUP)
	defer signal.Stop(signals)
	if err := cmd.Start(); err != nil {
		errRefused = fmt.Errorf("user namespaces are not allowed (%w)", errors.Unwrap(err))
		return
	}
	go func() {
		for s := range signals {
			// A terminal sends its interrupt to the copy too, and a second one means "give up" to Ginkgo.
			if group, err := unix.IoctlGetInt(0, unix.TIOCGPGRP); s != unix.SIGINT || err != nil || group != unix.Getpgrp() {
				_ = cmd.Process.Signal(s)
			}
		}
	}()
	_ = cmd.Wait()
	os.Exit(ExitStatus(cmd.ProcessState))
}

// ExitStatus is a process's status as a shell gives it.
func ExitStatus(state *os.ProcessState) int {
	if status := state.Sys().(syscall.WaitStatus); status.Signaled() {
		return 128 + int(status.Signal())
	}
	return state.ExitCode()
}
