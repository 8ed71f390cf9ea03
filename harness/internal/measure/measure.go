// Package measure turns the fates of one flow's probes into figures. It is
// arithmetic only, so it can be tested with streams whose answers are known.
package measure

import (
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/units"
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
	// Critical is the time in which a stall would have falsified Outage.
	Critical precise.Span
	// LongestPause is the widest spacing of any two probes.
	LongestPause time.Duration
	Timeline     []reports.Span
}

// maxSpans bounds the timeline of a flow with random loss or jitter.
const maxSpans = 200

// Flow measures the probes, given in order of sending. The events are the times
// that each change took to apply, in order, and there is at least one.
func Flow(samples []Sample, interval time.Duration, events []precise.Span) Figures {
	change := events[0]
	f := Figures{Sent: len(samples), Resolution: interval, Critical: change}
	late := reordered(samples)
	for i, s := range samples {
		fate := f.count(s, late[i])
		at := units.MS(s.Sent - change.From)
		if n := len(f.Timeline); n > 0 && f.Timeline[n-1].Fate == fate {
			f.Timeline[n-1].ToMS = at
			f.Timeline[n-1].Probes++
		} else {
			f.Timeline = append(f.Timeline, reports.Span{FromMS: at, ToMS: at, Probes: 1, Fate: fate})
		}
		if i == 0 {
			continue
		}
		pause := precise.Span{From: samples[i-1].Sent, To: s.Sent}
		f.LongestPause = max(f.LongestPause, pause.Length())
		// An outage that fits between two probes would show as none.
		for blind := (precise.Span{From: pause.From, To: pause.To + s.Took}); len(events) > 0 && events[0].From < blind.To; events = events[1:] {
			if blind.Overlaps(events[0]) {
				f.Resolution = max(f.Resolution, blind.Length())
			}
			if events[0].To > pause.To {
				break
			}
		}
	}
	f.Timeline = f.Timeline[:min(len(f.Timeline), maxSpans)]
	if f.Timed = len(samples) > 0 && samples[0].Copies > 0 && samples[len(samples)-1].Copies > 0; f.Timed {
		f.LossOutage = time.Duration(f.Lost) * interval
		f.findOutage(samples, interval)
		f.Disruption = max(0, longestWait(samples)-interval)
	}
	return f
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

func (f *Figures) findOutage(samples []Sample, interval time.Duration) {
	before, after := 0, 0
	for i, last := 1, 0; i < len(samples); i++ {
		if samples[i].Copies == 0 {
			continue
		}
		if i > last+1 && samples[i].Sent-samples[last].Sent > samples[after].Sent-samples[before].Sent {
			before, after = last, i
		}
		last = i
	}
	if after == 0 {
		return
	}
	gap := precise.Span{From: samples[before].Sent, To: samples[after].Sent}
	f.Outage = max(0, gap.Length()-interval)
	// The true outage covers the lost probes and lies within the gap.
	least := samples[after-1].Sent - samples[before+1].Sent - samples[before+1].Took
	f.Resolution = max(f.Resolution, f.Outage-least, interval+samples[after].Took)
	f.Critical = gap
}
