package main

import (
	"bytes"
	"cmp"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/faultline-net/faultline/internal/percentile"
	"github.com/faultline-net/faultline/reports"
)

// timedRun is one run of the command.
type timedRun struct {
	reports.Run
	topology reports.Topology
	status   int
	took     time.Duration
	// residentMB is the process's peak. machineMB is how far the machine's free
	// memory fell, which includes the kernel's routes, links and namespaces.
	residentMB, machineMB float64
}

func (r timedRun) memoryMB() float64 { return max(r.residentMB, r.machineMB) }

func availableMB() float64 {
	text, _ := os.ReadFile("/proc/meminfo")
	_, rest, _ := strings.Cut(string(text), "MemAvailable:")
	var kb float64
	_, _ = fmt.Sscan(rest, &kb) // zero throughout leaves only the resident size
	return kb / 1024
}

// run runs the command once, after the kernel has had time to remove the last lab.
func (b *bench) run(line string, more ...string) (timedRun, error) {
	time.Sleep(b.rest)
	cmd := exec.Command(b.faultline, slices.Concat(strings.Fields(line), more, []string{"--json"})...)
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	before, start := availableMB(), time.Now()
	if err := cmd.Start(); err != nil {
		return timedRun{}, err
	}
	done := make(chan struct{})
	go func() {
		_ = cmd.Wait() // the exit status is part of the answer
		close(done)
	}()
	var r timedRun
	for ended := false; !ended; {
		select {
		case <-done:
			r.took, ended = time.Since(start), true
		case <-time.After(200 * time.Millisecond):
			r.machineMB = max(r.machineMB, before-availableMB())
		}
	}
	result, err := reports.Read(&stdout)
	if err != nil {
		return r, fmt.Errorf("faultline %s gave no result: %s", line, stderr.String())
	}
	r.Run, r.topology, r.status = result.Runs[0], result.Topology, cmd.ProcessState.ExitCode()
	r.residentMB = float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / 1024
	b.rest = 500*time.Millisecond + time.Duration(len(r.topology.Routers))*5*time.Millisecond
	return r, nil
}

// runs repeats a run, and returns them from the quickest to the slowest.
func (b *bench) runs(count int, line string, more ...string) (all []timedRun, err error) {
	all = make([]timedRun, count)
	for i := 0; i < count && err == nil; i++ {
		all[i], err = b.run(line, more...)
	}
	slices.SortFunc(all, func(a, b timedRun) int { return cmp.Compare(a.took, b.took) })
	return all, err
}

func median(runs []timedRun, of func(timedRun) float64) float64 {
	values := make([]float64, len(runs))
	for i, r := range runs {
		values[i] = of(r)
	}
	return percentile.Of(values, 50)
}

func seconds(r timedRun) float64      { return r.took.Seconds() }
func setupSeconds(r timedRun) float64 { return r.SetupMS / 1000 }

//go:embed peer.py
var peerScript string

// mininet builds a topology with Debian's Mininet, in namespaces of its own so
// that it can leave nothing on the host.
func mininet(topology reports.Topology) (took struct{ Up, Down float64 }, err error) {
	input, err := json.Marshal(topology)
	if err != nil {
		return took, err
	}
	cmd := exec.Command("unshare", "--net", "--pid", "--mount-proc", "--fork", "--kill-child", "/usr/bin/python3", "-c", peerScript)
	cmd.Stdin = bytes.NewReader(input)
	out, err := cmd.Output()
	if failed, ok := errors.AsType[*exec.ExitError](err); ok {
		err = fmt.Errorf("running Mininet, which needs root and \"apt-get install mininet\": %s", failed.Stderr)
	}
	if err != nil {
		return took, err
	}
	return took, json.Unmarshal(out, &took)
}
