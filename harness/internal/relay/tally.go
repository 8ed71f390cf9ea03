package relay

import (
	"time"

	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/internal/percentile"
	"github.com/faultline-net/faultline/reports"
)

// The histogram of lateness reaches 50 ms.
const (
	lateStep  = 10 * time.Microsecond
	lateSteps = 5000
)

// tally sums up the delays of the frames that have been sent.
type tally struct {
	frames           int
	wanted, achieved time.Duration
	latest           time.Duration
	late             [lateSteps]int
}

func (t *tally) add(wanted, achieved time.Duration) {
	t.frames++
	t.wanted += wanted
	t.achieved += achieved
	late := max(0, achieved-wanted)
	t.latest = max(t.latest, late)
	t.late[min(late/lateStep, lateSteps-1)]++
}

// percentile rounds up to a step of the histogram.
func (t *tally) percentile(percent int) time.Duration {
	left := percentile.Rank(t.frames, percent)
	for step, n := range t.late[:lateSteps-1] {
		left -= n
		if left <= 0 {
			return min(time.Duration(step+1)*lateStep, t.latest)
		}
	}
	return t.latest
}

// Achieved reports the delays of all frames so far.
func (r *Relay) Achieved() *reports.Delay {
	r.mu.Lock()
	defer r.mu.Unlock()
	t := &r.stats
	frames := time.Duration(max(t.frames, 1))
	return &reports.Delay{
		Frames: t.frames, WantedMS: measure.MS(t.wanted / frames), AchievedMS: measure.MS(t.achieved / frames),
		LateMS: reports.Percentiles{P50: measure.MS(t.percentile(50)), P99: measure.MS(t.percentile(99)), Max: measure.MS(t.latest)},
	}
}
