package lasting

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/reports"
)

// Lab is a lasting lab, by name.
type Lab string

func (l Lab) dial() (*net.UnixConn, error) {
	p, err := filesOf(string(l))
	if err != nil {
		return nil, err
	}
	conn, err := net.DialUnix("unix", nil, &net.UnixAddr{Net: "unix", Name: p.socket})
	if err == nil {
		return conn, nil
	}
	if _, err := os.Stat(p.lock); err != nil {
		return nil, noSuchLab(p.name)
	}
	if p.holder() != 0 {
		return nil, fmt.Errorf("lab %s is starting or stopping", l)
	}
	return nil, fmt.Errorf("lab %s has crashed; \"faultline down %[1]s\" clears it", l)
}

// ask sends a request and waits for the reply. When ctx is done it asks the lab
// to stop, and with signals it passes those on instead.
func (l Lab) ask(ctx context.Context, req request, signals <-chan os.Signal) (reply, error) {
	conn, err := l.dial()
	if err != nil {
		return reply{}, err
	}
	defer conn.Close()
	out := json.NewEncoder(conn)
	// If these fail, the lab has hung up, and its reply may say why.
	_ = sendFiles(conn)
	_ = out.Encode(req)
	answered := make(chan struct{})
	defer close(answered)
	go func() {
		for {
			select {
			case s := <-signals:
				_ = out.Encode(signalMessage{s.(syscall.Signal)})
			case <-ctx.Done():
				_ = conn.CloseWrite()
				_ = conn.SetReadDeadline(time.Now().Add(time.Second))
				return
			case <-answered:
				return
			}
		}
	}()
	var r reply
	if err := json.NewDecoder(conn).Decode(&r); err != nil {
		return r, fmt.Errorf("lab %s does not answer: %w", l, err)
	}
	if r.Failure != nil {
		return r, *r.Failure
	}
	return r, nil
}

// Info describes the lab, or says what is wrong with it.
func (l Lab) Info(ctx context.Context) (Info, error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	r, err := l.ask(ctx, request{Op: opInfo}, nil)
	return r.Info, err
}

// Fail fails links and routers, and returns all that is failed.
func (l Lab) Fail(ctx context.Context, what, mode string) ([]string, error) {
	r, err := l.ask(ctx, request{Op: opFail, What: what, Mode: mode}, nil)
	return r.Info.Failed, err
}

// Restore restores links and routers, or all of them, and returns what is still failed.
func (l Lab) Restore(ctx context.Context, what string) ([]string, error) {
	r, err := l.ask(ctx, request{Op: opRestore, What: what}, nil)
	return r.Info.Failed, err
}

// Apply changes links or runs a command. It returns the commands that ran, and all that is failed or changed.
func (l Lab) Apply(ctx context.Context, change Change) (commands []reports.Command, failed []string, err error) {
	r, err := l.ask(ctx, request{Op: opApply, Change: change}, nil)
	return r.Commands, r.Info.Failed, err
}

// Trace sends a probe on each flow. It also returns what is failed.
func (l Lab) Trace(ctx context.Context, flows ...harness.Flow) (traces []harness.Trace, failed []string, err error) {
	r, err := l.ask(ctx, request{Op: opTrace, Flows: flows}, nil)
	return r.Traces, r.Info.Failed, err
}

// PrintTable prints a router's table on standard output.
func (l Lab) PrintTable(ctx context.Context, router string) error {
	_, err := l.ask(ctx, request{Op: opTable, What: router}, nil)
	return err
}

// Capture writes a link's pcapng to standard output until ctx is done.
func (l Lab) Capture(ctx context.Context, link string) error {
	_, err := l.ask(ctx, request{Op: opCapture, What: link}, nil)
	return err
}

// Exec runs a command inside a router, and returns its exit status.
func (l Lab) Exec(router string, args []string) (int, error) {
	// A program that this machine lacks may still be in the node.
	path := args[0]
	if found, err := exec.LookPath(path); err == nil {
		if path, err = filepath.Abs(found); err != nil {
			return 0, err
		}
	}
	dir, err := os.Getwd()
	if err != nil {
		return 0, err
	}
	signals := make(chan os.Signal, 8)
	signal.Notify(signals, unix.SIGINT, unix.SIGTERM, unix.SIGHUP, unix.SIGQUIT, unix.SIGWINCH)
	defer signal.Stop(signals)
	req := request{Op: opExec, What: router, Args: append([]string{path}, args...), Env: os.Environ(), Dir: dir}
	r, err := l.ask(context.Background(), req, signals)
	return r.Status, err
}

// Down removes the lab, whatever state it is in.
func (l Lab) Down(ctx context.Context) error {
	p, err := filesOf(string(l))
	if err != nil {
		return err
	}
	if _, err := os.Stat(p.lock); err != nil {
		return noSuchLab(p.name)
	}
	if pid := p.holder(); pid > 0 {
		p.endHolder(ctx, pid)
	}
	// Claiming the name clears away what a crash left.
	release, err := p.claim()
	if err != nil {
		return err
	}
	release()
	return nil
}

// endHolder asks the lab's process to end, and waits. It kills one that takes too long.
func (p labFiles) endHolder(ctx context.Context, pid int) {
	const grace = time.Minute
	_ = unix.Kill(pid, unix.SIGTERM)
	_ = unix.Kill(pid, unix.SIGCONT) // it may have been stopped
	start := time.Now()
	for p.holder() == pid && ctx.Err() == nil {
		if time.Since(start) > grace {
			_ = unix.Kill(pid, unix.SIGKILL)
		}
		time.Sleep(5 * time.Millisecond)
	}
}
