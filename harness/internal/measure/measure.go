// Package measure turns the fates of one flow's probes into figures. It is
// arithmetic only, so it can be tested with streams whose answers are known.
package measure

import (
	"slices"
	"time"

	"github.com/faultline-net/faultline/reports"
)

// Sample is one probe.
type Sample struct {
	// The probe left within Took of Sent.
	Sent, Took time.Duration
	// Copies counts its arrivals, and Order ranks the first among all arrivals.
	Copies, Order int
	// Arrived is when its first copy did, on any one clock.
	Arrived time.Duration
	Looped  bool
	// Rerouted is set when it did not take the path from before the change.
	Rerouted bool
}

// Figures is what a flow's probes show.
type Figures struct {
	Sent, Lost, Reordered, Duplicated, Looped int
	// Interval is the time between two probes, as it was meant to be.
	Interval time.Duration
	// Timed is set when probes were delivered both first and last, so that every
	// gap has two ends. The outages are zero otherwise.
	Timed bool
	// Outage is the longest gap between the send times of two delivered probes
	// with only lost ones between them, less one interval (RFC 6894).
	Outage time.Duration
	// LossOutage is the lost probes times the interval (RFC 6413).
	LossOutage time.Duration
	// Disruption is the longest wait of the destination between two arrivals,
	// less one interval. Unlike Outage, it grows with a detour's delay.
	Disruption time.Duration
	// Resolution bounds the error of Outage, given when probes really left.
	Resolution time.Duration
	// Bound is the longest that the flow can have been out at any time. It exceeds
	// Outage plus Resolution if the sender paused for longer somewhere else.
	Bound time.Duration
	// Critical is the time in which a stall would have falsified Outage.
	Critical Span
	// LongestPause is the widest spacing of any two probes.
	LongestPause time.Duration
	// Losses holds each run of lost probes, from when the first had surely left
	// until the last was sent.
	Losses []Span
	// pauses holds the times, within those runs, by which the sender was late.
	pauses   []Span
	Timeline []reports.Span
}

// Flow measures the probes, given in order of sending. The events are the times
// that each change took to apply, in order, and there is at least one.
func Flow(samples []Sample, interval time.Duration, events []Span) Figures {
	f := Figures{Sent: len(samples), Interval: interval, Resolution: interval, Critical: events[0]}
	f.countFates(samples, events[0].From)
	f.findPauses(samples, events)
	f.findLosses(samples)
	f.Timed = len(samples) > 0 && samples[0].Copies > 0 && samples[len(samples)-1].Copies > 0
	if f.Timed {
		f.LossOutage = time.Duration(f.Lost) * interval
		f.Disruption = max(0, longestWait(samples)-interval)
		f.findOutage(samples)
	}
	return f
}

// Proven returns the longest outage that the lost probes prove, less the time in
// which the machine stalled and the routers may not have run.
func (f *Figures) Proven(stalls []Span) time.Duration {
	excuses := slices.Concat(stalls, f.pauses)
	var longest time.Duration
	for _, loss := range f.Losses {
		if loss.Length() > longest {
			longest = max(longest, loss.Length()-loss.Covered(excuses))
		}
	}
	return longest
}

// maxSpans bounds the timeline of a flow with random loss or jitter.
const maxSpans = 200

// countFates counts the probes, and lists their fates by the time since the change.
func (f *Figures) countFates(samples []Sample, change time.Duration) {
	late := reordered(samples)
	for i, s := range samples {
		fate := f.count(s, late[i])
		at := MS(s.Sent - change)
		last := len(f.Timeline) - 1
		if last >= 0 && f.Timeline[last].Fate == fate {
			f.Timeline[last].ToMS = at
			f.Timeline[last].Probes++
			continue
		}
		f.Timeline = append(f.Timeline, reports.Span{FromMS: at, ToMS: at, Probes: 1, Fate: fate})
	}
	f.Timeline = f.Timeline[:min(len(f.Timeline), maxSpans)]
}

func (f *Figures) count(s Sample, late bool) reports.Fate {
	fate := reports.ProbeDelivered
	if s.Rerouted {
		fate = reports.ProbeRerouted
	}
	if s.Copies == 0 {
		f.Lost++
		fate = reports.ProbeLost
	}
	if s.Copies > 1 {
		f.Duplicated += s.Copies - 1
		fate = reports.ProbeDuplicated
	}
	if late {
		f.Reordered++
		fate = reports.ProbeReordered
	}
	if s.Looped {
		f.Looped++
		fate = reports.ProbeLooped
	}
	return fate
}

// findPauses widens the resolution to any pause around an event, since an outage
// that fits between two probes would show as none.
func (f *Figures) findPauses(samples []Sample, events []Span) {
	for i := 1; i < len(samples); i++ {
		before, after := samples[i-1], samples[i]
		f.LongestPause = max(f.LongestPause, after.Sent-before.Sent)
		unseen := Span{From: before.Sent, To: after.Sent + after.Took}
		for len(events) > 0 && events[0].From < unseen.To {
			if unseen.Overlaps(events[0]) {
				f.Resolution = max(f.Resolution, unseen.Length())
			}
			if events[0].To > after.Sent {
				break
			}
			events = events[1:]
		}
	}
}

func (f *Figures) findLosses(samples []Sample) {
	for i, s := range samples {
		if s.Copies > 0 {
			continue
		}
		if i == 0 || samples[i-1].Copies > 0 {
			left := s.Sent + s.Took
			f.Losses = append(f.Losses, Span{From: left, To: left})
			continue
		}
		run := &f.Losses[len(f.Losses)-1]
		run.To = max(run.To, s.Sent)
		due := samples[i-1].Sent + f.Interval
		if s.Sent-due > f.Interval {
			f.pauses = append(f.pauses, Span{From: due, To: s.Sent})
		}
	}
}

func (f *Figures) findOutage(samples []Sample) {
	// The delivered probes on both sides of the longest gap with a loss in it.
	before, after := 0, 0
	previous := 0
	for i := 1; i < len(samples); i++ {
		if samples[i].Copies == 0 {
			continue
		}
		gap := samples[i].Sent - samples[previous].Sent
		f.Bound = max(f.Bound, gap+samples[i].Took)
		if i > previous+1 && gap > samples[after].Sent-samples[before].Sent {
			before, after = previous, i
		}
		previous = i
	}
	if after > 0 {
		f.Critical = Span{From: samples[before].Sent, To: samples[after].Sent}
		f.Outage = max(0, f.Critical.Length()-f.Interval)
		// The true outage covers the lost probes and lies within the gap.
		firstLost, lastLost := samples[before+1], samples[after-1]
		least := lastLost.Sent - firstLost.Sent - firstLost.Took
		f.Resolution = max(f.Resolution, f.Outage-least, f.Interval+samples[after].Took)
	}
	f.Bound = max(f.Bound, f.Outage+f.Resolution)
}

// reordered marks the probes that arrived after one with a higher number, as in
// RFC 4737, 3.3. Only the first copy of a probe counts.
func reordered(samples []Sample) []bool {
	late := make([]bool, len(samples))
	earliest := -1 // the first arrival among the probes sent later
	for i := len(samples) - 1; i >= 0; i-- {
		switch s := samples[i]; {
		case s.Copies == 0:
		case earliest >= 0 && earliest < s.Order:
			late[i] = true
		default:
			earliest = s.Order
		}
	}
	return late
}

func longestWait(samples []Sample) (longest time.Duration) {
	var arrivals []time.Duration
	for _, s := range samples {
		if s.Copies > 0 {
			arrivals = append(arrivals, s.Arrived)
		}
	}
	slices.Sort(arrivals)
	for i := 1; i < len(arrivals); i++ {
		longest = max(longest, arrivals[i]-arrivals[i-1])
	}
	return longest
}
