package precise

import (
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

// Watch looks for stalls, which are times when a core did not run at all, and for
// waits: times when an ordinary thread, such as an agent or the kernel's worker that
// reports carrier, found no core free. The returned function ends the watch and lists them.
func Watch() (stop func() (stalls, waits []measure.Span)) {
	var stopped atomic.Bool
	var favoured []*watchdog
	cores := allowed()
	if len(cores) <= maxWatched {
		for _, core := range cores {
			favoured = append(favoured, startWatchdog(&stopped, func() {
				favour()
				pin(core)
			}))
		}
	} else {
		favoured = append(favoured, startWatchdog(&stopped, favour))
	}
	ordinary := startWatchdog(&stopped, func() {})
	return func() (stalls, waits []measure.Span) {
		stopped.Store(true)
		for _, w := range favoured {
			w.wait()
			stalls = append(stalls, w.late...)
		}
		ordinary.wait()
		return stalls, ordinary.late
	}
}

// watchdog is a thread that asks to wake at every heartbeat.
type watchdog struct {
	wait func()
	late []measure.Span
}

func startWatchdog(stopped *atomic.Bool, setUp func()) *watchdog {
	w := &watchdog{}
	w.wait = start(func() {
		setUp()
		for due := Now(); !stopped.Load(); {
			due += heartbeat
			SleepUntil(due)
			if now := Now(); now-due > heartbeat {
				w.late = append(w.late, measure.Span{From: due, To: now})
				due = now
			}
		}
	})
	return w
}
