package precise

import (
	"os"
	"slices"
	"sync"

	"golang.org/x/sys/unix"
)

// allowed lists the cores that this process may use.
var allowed = sync.OnceValue(func() (cores []int) {
	var set unix.CPUSet
	if unix.SchedGetaffinity(os.Getpid(), &set) != nil {
		return nil
	}
	for core := 0; len(cores) < set.Count(); core++ {
		if set.IsSet(core) {
			cores = append(cores, core)
		}
	}
	return cores
})

// halves returns the half of the cores that probes are sent from, and the
// rest. Processes take different halves, so that labs side by side spread out.
func halves() (senders, others []int) {
	cores := allowed()
	if len(cores) < 2 {
		return cores, cores
	}
	first := os.Getpid() % len(cores)
	cores = slices.Concat(cores[first:], cores[:first])
	return cores[:len(cores)/2], cores[len(cores)/2:]
}

// TakeCore and LeaveCore keep two threads started by Go apart. On one core, the
// kernel's work of failing a link would hold up the very probes that time it,
// and the outage would seem shorter than it is.
func TakeCore() {
	senders, _ := halves()
	pin(senders...)
}

// LeaveCore keeps the calling thread off the cores of TakeCore.
func LeaveCore() {
	_, others := halves()
	pin(others...)
}

// pin is best effort: whatever lateness comes of its failing is measured.
func pin(cores ...int) {
	var set unix.CPUSet
	for _, core := range cores {
		set.Set(core)
	}
	_ = unix.SchedSetaffinity(0, &set)
}
