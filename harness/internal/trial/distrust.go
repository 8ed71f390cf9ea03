package trial

import (
	"fmt"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/internal/model"
)

const (
	// stallAllowed is the least stall that spoils an outage that it falls in.
	stallAllowed = time.Millisecond
	// longStall spoils a measurement wherever it falls.
	longStall = 15 * time.Millisecond
	// mostBusy is the share of the time that the sender may work.
	mostBusy = 0.7
)

// doubt says why a measurement cannot be used. The zero value is none.
type doubt struct {
	reason string
	// final is set when the fault lies with the network and not the machine.
	// Another attempt could then only hide it.
	final bool
	// brief is set when the flows were not watched for long enough.
	brief bool
}

func doubtf(format string, args ...any) doubt { return doubt{reason: fmt.Sprintf(format, args...)} }

func rounded(d time.Duration) time.Duration { return d.Round(10 * time.Microsecond) }

// distrust sets a recording against the survey that came after it, which is
// fresh if it came right after. Only the flows that came through have an outage to spoil.
func (r *Runner) distrust(rec *recording, c change, found func(flow int32) *finding, fresh bool) doubt {
	if rec.doubt.reason != "" {
		return rec.doubt
	}
	for i, t := range rec.timings {
		f, flow := found(c.flows[i]), r.Flows[c.flows[i]]
		if f.Outcome != model.Delivered {
			continue
		}
		if d := rec.stalled(t, c.interval); d.reason != "" {
			return d
		}
		name := r.g.RouterName(flow.Src) + " to " + r.g.RouterName(flow.Dst)
		switch {
		case !t.Timed:
			return doubt{reason: name + " was still out when its probes stopped, and is delivered at another time", final: true}
		case fresh && f.lost > 0 && !r.lossy:
			return doubt{reason: name + " lost probes again after it had seemed steady", brief: true}
		case r.Finest > 0 && t.Resolution > r.Finest:
			return doubtf("the resolution, %v, was coarser than the limit on the outage", rounded(t.Resolution))
		}
	}
	return doubt{}
}

// lateNotices lists the times by which agents noticed failures later than their
// timers say. A busy machine can keep an agent, or the kernel's worker that reports
// carrier, waiting far longer than any watchdog.
func (r *Runner) lateNotices(events []fault.Event, rec *recording) (late []precise.Span) {
	applied := rec.applied
	for _, n := range r.Lab.Notices() {
		arc := r.g.Arcs()[n.Arc]
		// The cause is the last event before it that failed this link.
		for i := len(applied) - 1; i >= 0; i-- {
			j := slices.IndexFunc(events[i].Fail, func(p fault.Part) bool {
				return (p.IsRouter && p.Router == arc.To) || (!p.IsRouter && p.Arc.Link() == arc.Link)
			})
			if j < 0 || applied[i].From > n.At {
				continue
			}
			mode, due, link := events[i].Fail[j].Mode, applied[i].To, r.g.Links()[arc.Link]
			if mode.KeepsCarrier() {
				// The last packet crosses the link, and word of a one-way cut comes back over it.
				due = applied[i].From + rec.work + r.Lab.BFD.DetectionTime() + 2*(link.Delay+link.Jitter)
			}
			if mode != fault.Lossy && n.At > due {
				late = append(late, precise.Span{From: due, To: n.At})
			}
			break
		}
	}
	return late
}

// stalled says how the machine spoiled a flow's timing, if it did.
func (rec *recording) stalled(t timing, interval time.Duration) doubt {
	// The kernel's work of making a failure holds up a core, and is no stall.
	// What it costs in precision shows in the resolution.
	allowed := max(stallAllowed, interval, t.Outage/10) + rec.work
	// A short loss could hide in any pause, but a long watch always has some.
	longest := max(longStall+rec.work, 4*interval, time.Duration(t.Sent)*interval/20)
	if t.Resolution > interval+allowed || t.LongestPause > longest {
		return doubtf("the sender fell behind by %v", rounded(max(t.LongestPause, t.Resolution)-interval))
	}
	for _, stall := range rec.stalls {
		if (t.Lost > 0 && stall.Within(t.Critical) > allowed) || (!t.Timed && stall.Length() > longest) {
			return doubtf("the machine stalled for %v", rounded(stall.Length()))
		}
	}
	return doubt{}
}
