package precise

import (
	"slices"
	"sync/atomic"
	"time"
)

// Span is a stretch of time by Now.
type Span struct{ From, To time.Duration }

// Length is how long the span lasts.
func (s Span) Length() time.Duration { return s.To - s.From }

// Overlaps reports whether the spans share any time.
func (s Span) Overlaps(o Span) bool { return s.From < o.To && o.From < s.To }

const (
	heartbeat = 500 * time.Microsecond
	// maxWatched is the most cores that get a watchdog each. A larger machine
	// gets one, since work moves off a stalled core there.
	maxWatched = 4
)

// Watch looks for stalls: times when a core did not run a thread that was due.
// The returned function ends the watch and lists them.
func Watch() (stop func() []Span) {
	cores := allowed()
	if len(cores) > maxWatched || len(cores) == 0 {
		cores = []int{-1}
	}
	var stopped atomic.Bool
	stalls, waits := make([][]Span, len(cores)), make([]func(), len(cores))
	for i, core := range cores {
		waits[i] = Go(func() {
			if core >= 0 {
				pin(core)
			}
			for due := Now(); !stopped.Load(); {
				due += heartbeat
				SleepUntil(due)
				if now := Now(); now-due > heartbeat {
					stalls[i] = append(stalls[i], Span{due, now})
					due = now
				}
			}
		})
	}
	return func() []Span {
		stopped.Store(true)
		for _, wait := range waits {
			wait()
		}
		return slices.Concat(stalls...)
	}
}
