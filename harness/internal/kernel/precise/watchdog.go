package precise

import (
	"slices"
	"sort"
	"sync"
	"sync/atomic"
	"time"

	"github.com/faultline-net/faultline/harness/internal/measure"
)

const (
	heartbeat = 500 * time.Microsecond
	// maxWatched is the most cores that get a watchdog each. A larger machine
	// gets one, since work moves off a stalled core there.
	maxWatched = 4
)

// watchdogs are shared by all the watches of this process, since each costs the cores two thousand wake-ups a second.
var watchdogs struct {
	sync.Mutex
	watches  int
	stopped  *atomic.Bool
	favoured []*watchdog
	ordinary *watchdog
}

// Watch looks for stalls, which are times when a core did not run at all, and for
// waits: times when an ordinary thread, such as an agent or the kernel's worker that
// reports carrier, found no core free. The returned function ends the watch and lists them.
func Watch() (stop func() (stalls, waits []measure.Span)) {
	all := &watchdogs
	all.Lock()
	defer all.Unlock()
	all.watches++
	if all.watches == 1 {
		startWatchdogs()
	}
	began := Now()
	return func() (stalls, waits []measure.Span) {
		all.Lock()
		defer all.Unlock()
		all.watches--
		if all.watches == 0 {
			all.stopped.Store(true)
		}
		for _, w := range all.favoured {
			stalls = append(stalls, w.lateSince(began)...)
		}
		return stalls, all.ordinary.lateSince(began)
	}
}

func startWatchdogs() {
	all := &watchdogs
	all.stopped = new(atomic.Bool)
	all.favoured = nil
	all.ordinary = startWatchdog(all.stopped, func() {})
	cores := allowed()
	if len(cores) > maxWatched {
		all.favoured = append(all.favoured, startWatchdog(all.stopped, favour))
		return
	}
	for _, core := range cores {
		all.favoured = append(all.favoured, startWatchdog(all.stopped, func() {
			favour()
			pin(core)
		}))
	}
}

// watchdog is a thread that asks to wake at every heartbeat.
type watchdog struct {
	stopped *atomic.Bool
	wait    func()
	// woke is when it last did.
	woke atomic.Int64

	mu   sync.Mutex // guards late
	late []measure.Span
}

func startWatchdog(stopped *atomic.Bool, setUp func()) *watchdog {
	w := &watchdog{stopped: stopped}
	w.wait = start(func() {
		setUp()
		for due := Now(); !stopped.Load(); {
			due += heartbeat
			SleepUntil(due)
			now := Now()
			if now-due > heartbeat {
				w.mu.Lock()
				w.late = append(w.late, measure.Span{From: due, To: now})
				w.mu.Unlock()
				due = now
			}
			w.woke.Store(int64(now))
		}
	})
	return w
}

// lateSince first lets the watchdog wake once more, since it may be in the middle of a stall.
func (w *watchdog) lateSince(since time.Duration) []measure.Span {
	if w.stopped.Load() {
		w.wait()
	}
	for asked := Now(); !w.stopped.Load() && time.Duration(w.woke.Load()) < asked; {
		time.Sleep(heartbeat)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	first := sort.Search(len(w.late), func(i int) bool { return w.late[i].To >= since })
	return slices.Clone(w.late[first:])
}
