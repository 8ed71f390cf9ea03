package containers

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/faultline-net/faultline/harness/internal/parallel"
)

// An agent ends by itself when the harness dies, but an engine may still keep its
// container's record, and a frozen one cannot end at all. So each lab has a
// janitor: a process that waits for the harness to end and then removes them.
// Should the janitor be killed too, the next lab removes the orphans.

const janitorVariable = "FAULTLINE_JANITOR"

type janitor struct {
	cmd      *exec.Cmd
	lifeline io.WriteCloser
}

func startJanitor(runtime, id string) (*janitor, error) {
	cmd := &exec.Cmd{
		Path: "/proc/self/exe", Args: []string{"faultline-janitor"}, Env: append(os.Environ(), janitorVariable+"="+runtime+" "+id),
		SysProcAttr: &syscall.SysProcAttr{Setsid: true},
	}
	lifeline, err := cmd.StdinPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, fmt.Errorf("starting the janitor: %w", err)
	}
	return &janitor{cmd, lifeline}, nil
}

// dismiss waits for the janitor, which first has its turn unless all is clean.
func (j *janitor) dismiss(clean bool) error {
	if clean {
		_, _ = j.lifeline.Write([]byte{0}) // a janitor that is gone needs no telling
	}
	err := j.lifeline.Close()
	_ = j.cmd.Wait()
	return err
}

// SweepIfAsked becomes a lab's janitor, and never returns, if this process was started as one.
func SweepIfAsked() {
	runtime, id, asked := strings.Cut(os.Getenv(janitorVariable), " ")
	if !asked {
		return
	}
	if n, _ := os.Stdin.Read(make([]byte, 1)); n > 0 {
		os.Exit(0)
	}
	e, err := dial(context.Background(), runtime)
	if err != nil {
		os.Exit(1)
	}
	// The engine may still be at work on a container that the harness asked for.
	for round, quiet := 0, 0; quiet < 3 && round < 60; round++ {
		if found, err := removeLab(e, id); found == 0 && err == nil {
			quiet++
		} else {
			quiet = 0
		}
		time.Sleep(500 * time.Millisecond)
	}
	os.Exit(0)
}

func removeLab(e engine, id string) (found int, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), engineTimeout)
	defer cancel()
	return removeIf(ctx, e, func(c labelled) bool { return c.labels[labLabel] == id })
}

// removeOrphans removes the containers whose owner is known to be dead. It may
// race with their janitor, and they are in nobody's way, so it may fail to.
func removeOrphans(ctx context.Context, e engine) {
	_, _ = removeIf(ctx, e, func(c labelled) bool { return dead(c.labels[ownerLabel]) })
}

func removeIf(ctx context.Context, e engine, doomed func(labelled) bool) (found int, err error) {
	all, err := e.list(ctx)
	all = slices.DeleteFunc(all, func(c labelled) bool { return !doomed(c) })
	err = errors.Join(err, parallel.All(all, func(c labelled) error { return e.remove(ctx, c.name) }))
	if err != nil {
		return len(all), fmt.Errorf("removing containers: %w", err)
	}
	return len(all), nil
}

// owner names a process in a way that no later one shares: by PID namespace,
// number and start time. The last is empty if there is no such process.
func owner(pid int) string {
	namespace, _ := os.Readlink("/proc/self/ns/pid")
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	const stateField, startField = 0, 19 // after the command's name
	var started string
	if fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:])); len(fields) > startField && fields[stateField] != "Z" {
		started = fields[startField]
	}
	return fmt.Sprintf("%s/%d/%s", namespace, pid, started)
}

// dead is false for an owner in another PID namespace, which cannot be seen from here.
func dead(label string) bool {
	fields := strings.Split(label, "/")
	if len(fields) != 3 {
		return false
	}
	pid, err := strconv.Atoi(fields[1])
	now := owner(pid)
	return err == nil && strings.HasPrefix(now, fields[0]+"/") && now != label
}
