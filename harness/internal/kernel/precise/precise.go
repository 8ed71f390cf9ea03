// Package precise keeps time more closely than Go's timers, which wake up to a
// millisecond late, and notices when the machine could not.
package precise

import (
	"runtime"
	"runtime/debug"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
)

var epoch = time.Now()

// Now reads a monotonic clock that the whole process shares.
func Now() time.Duration { return time.Since(epoch) }

// Wall converts a reading of Now to the time of day.
func Wall(t time.Duration) time.Time { return time.Now().Add(t - Now()) }

// ThreadTime returns the processor time that the calling thread has used.
func ThreadTime() time.Duration {
	var ts unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &ts) // every Linux has this clock
	return time.Duration(ts.Nano())
}

// SleepUntil is exact only on a thread that Go started.
func SleepUntil(t time.Duration) {
	for left := t - Now(); left > 0; left = t - Now() {
		ts := unix.NsecToTimespec(int64(left))
		_ = unix.Nanosleep(&ts, nil) // a signal cuts it short, and the loop goes on
	}
}

// spareProcs is how many of one lab's threads may want to run at once. Go would
// otherwise make one of them wait for a goroutine's time slice of 10 ms.
const spareProcs = 6

var procs struct {
	sync.Mutex
	// labs is how many have been made room for.
	labs int
}

// MakeRoom lets the threads of so many labs run at once. It never takes room back.
func MakeRoom(labs int) {
	procs.Lock()
	defer procs.Unlock()
	if labs > procs.labs {
		runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + (labs-procs.labs)*spareProcs)
		procs.labs = labs
	}
}

// Go calls f on a thread of its own that wakes on time as far as the kernel lets
// this user ask for it. The returned function waits for f.
func Go(f func()) (wait func()) {
	return start(func() {
		favour()
		f()
	})
}

func start(f func()) (wait func()) {
	MakeRoom(1)
	var done sync.WaitGroup
	done.Go(func() {
		_ = netns.OnOwnThread(func() error {
			_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0)
			f()
			return nil
		})
	})
	return done.Wait
}

var collector struct {
	sync.Mutex
	holds, percent int
}

// HoldCollector keeps Go's garbage collector from stopping the process until the
// returned function is called.
func HoldCollector() (release func()) {
	collector.Lock()
	defer collector.Unlock()
	collector.holds++
	if collector.holds == 1 {
		collector.percent = debug.SetGCPercent(-1)
	}
	return func() {
		collector.Lock()
		defer collector.Unlock()
		collector.holds--
		if collector.holds == 0 {
			debug.SetGCPercent(collector.percent)
		}
	}
}

// favour is best effort: whatever lateness remains is measured.
func favour() {
	// Only real time outranks the routers' daemons, which are in other scheduling groups.
	// Go's runtime sometimes spins until another thread has moved on, so that one
	// must be able to run: all these threads share one priority, and there must be a second core.
	if len(allowed()) > 1 && unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: 1, Flags: unix.SCHED_FLAG_RESET_ON_FORK}, 0) == nil {
		return
	}
	// From Linux 6.12 a short time slice makes a waking thread go first. Only root may lower nice.
	attr := unix.SchedAttr{Policy: unix.SCHED_NORMAL, Nice: -20, Runtime: uint64(200 * time.Microsecond)}
	if unix.SchedSetAttr(0, &attr, 0) != nil {
		attr.Nice = 0
		_ = unix.SchedSetAttr(0, &attr, 0)
	}
}
