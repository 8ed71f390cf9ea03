// Package netns makes and enters network namespaces.
//
// A namespace here has no name and no mount. Only descriptors keep it alive, so
// the kernel removes it, with its links, however its owner ends.
package netns

import (
	"fmt"
	"os"
	"runtime"
	"strings"

	"golang.org/x/sys/unix"
)

// Namespace is a network namespace. It is safe for concurrent use.
type Namespace struct{ file *os.File }

const threadNamespace = "/proc/thread-self/ns/net"

// New makes a namespace.
func New() (*Namespace, error) {
	var ns *Namespace
	err := OnOwnThread(func() (err error) {
		if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
			return fmt.Errorf("making a network namespace: %w", err)
		}
		ns, err = Open(threadNamespace)
		return err
	})
	return ns, err
}

// Own returns the namespace that this process runs in.
func Own() (*Namespace, error) { return Open("/proc/self/ns/net") }

// Of returns the namespace of a process.
func Of(pid int) (*Namespace, error) { return Open(fmt.Sprintf("/proc/%d/ns/net", pid)) }

// Open returns the namespace that a file stands for, such as one under /run/netns.
func Open(path string) (*Namespace, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("opening a network namespace: %w", err)
	}
	return &Namespace{file}, nil
}

// File returns the open namespace, which stays its own, to hand to a child process.
func (ns *Namespace) File() *os.File { return ns.file }

// FD returns the descriptor, which stays the namespace's own.
func (ns *Namespace) FD() int { return int(ns.file.Fd()) }

// Same reports whether both are one namespace.
func (ns *Namespace) Same(other *Namespace) bool {
	a, errA := ns.file.Stat()
	b, errB := other.file.Stat()
	return errA == nil && errB == nil && os.SameFile(a, b)
}

// Close lets go of the namespace. It ends once no socket or process is left in it.
func (ns *Namespace) Close() error { return ns.file.Close() }

// Do calls f inside the namespace. Sockets that f opens and processes that it
// starts stay there; goroutines that it starts run outside. A nil Namespace is
// the caller's own, which an agent in a container could not enter again.
func (ns *Namespace) Do(f func() error) error {
	if ns == nil {
		return f()
	}
	return OnOwnThread(func() error {
		if err := unix.Setns(ns.FD(), unix.CLONE_NEWNET); err != nil {
			return fmt.Errorf("entering a network namespace: %w", err)
		}
		return f()
	})
}

// OnOwnThread calls f on a thread that ends with it, so f may change the thread
// at will. Inside a user namespace there would be no way back to the host's network.
func OnOwnThread(f func() error) error {
	done := make(chan error, 1)
	go func() {
		runtime.LockOSThread()
		if unix.Gettid() == unix.Getpid() {
			// The main thread cannot end. Hold it, so that another takes the job.
			defer runtime.UnlockOSThread()
			done <- OnOwnThread(f)
			return
		}
		done <- f()
	}()
	return <-done
}

// Sysctl sets a key such as "net.ipv4.ip_forward" in the calling thread's
// namespace. Call it only from Do.
func Sysctl(key, value string) error {
	fd, err := unix.Open("/proc/sys/"+strings.ReplaceAll(key, ".", "/"), unix.O_WRONLY|unix.O_CLOEXEC, 0)
	if err == nil {
		_, err = unix.Write(fd, []byte(value))
		_ = unix.Close(fd)
	}
	if err != nil {
		return fmt.Errorf("setting %s: %w", key, err)
	}
	return nil
}
