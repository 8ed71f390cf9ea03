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

// Within returns how much of the span lies within o.
func (s Span) Within(o Span) time.Duration { return max(0, min(s.To, o.To)-max(s.From, o.From)) }

const (
	heartbeat = 500 * time.Microsecond
	// maxWatched is the most cores that get a watchdog each. A larger machine
	// gets one, since work moves off a stalled core there.
	maxWatched = 4
)

// Watch looks for stalls: times when a core did not run at all. With contention
// it also counts the times when an ordinary thread, such as an agent or the
// kernel's worker that reports carrier, would have waited for any core. The
// returned function ends the watch and lists them.
func Watch(contention bool) (stop func() []Span) {
	var setUps []func()
	if cores := allowed(); len(cores) <= maxWatched {
		for _, core := range cores {
			setUps = append(setUps, func() { favour(); pin(core) })
		}
	} else {
		setUps = append(setUps, favour)
	}
	if contention {
		setUps = append(setUps, func() {})
	}
	var stopped atomic.Bool
	stalls, waits := make([][]Span, len(setUps)), make([]func(), len(setUps))
	for i, setUp := range setUps {
		waits[i] = start(func() {
			setUp()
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
