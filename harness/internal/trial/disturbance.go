package trial

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/topologies"
)

const (
	// shortStall is the least stall that spoils an outage that it falls in.
	shortStall = time.Millisecond
	// longStall spoils a timing wherever it falls.
	longStall = 15 * time.Millisecond
	// mostBusy is the share of the time that the sender may work.
	mostBusy = 0.7
)

// disturbance is what the machine did to one phase of a cycle.
type disturbance struct {
	// invalidReason says why neither paths nor timings can be trusted, if so.
	invalidReason string
	// stalls are the times in which the lab may not have run.
	stalls []measure.Span
	// excuses are the times in which a lost probe proves nothing about the routing:
	// the stalls, and everything that a false alarm or a full buffer may have caused.
	excuses []measure.Span
	// alarms holds all that were raised, whether false or not.
	alarms []Alarm
}

// findDisturbance asks the monitor what went wrong during a phase.
func (t *trial) findDisturbance(c *change, rec *recording, stalls []measure.Span) (disturbance, error) {
	stalls = append(stalls, t.lateCarriers(c, rec)...)
	d := disturbance{stalls: stalls, excuses: slices.Clone(stalls), alarms: t.bed.Monitor.Alarms()}
	for _, alarm := range d.alarms {
		if t.isFalse(alarm, c, rec) {
			t.noteFalseAlarm(alarm)
		}
	}
	// The routers have yet to get over a false alarm of the failure's phase.
	if alarm := t.falseAlarm; alarm != nil {
		arc := t.graph.Arcs()[alarm.Arc]
		d.invalidReason = fmt.Sprintf("%s took link %s for dead, though it had not failed", t.graph.RouterName(arc.From), t.graph.LinkName(arc.Link))
		d.excuses = append(d.excuses, measure.Span{From: alarm.At - alarmLead, To: math.MaxInt64})
	}
	dropped, err := t.bed.Monitor.Dropped()
	if dropped.Captures > 0 {
		d.invalidReason = fmt.Sprintf("the capture dropped %d packets", dropped.Captures)
	}
	// A socket tells whether a probe arrived, so a gap in the capture explains no loss.
	if dropped.Probes > 0 {
		d.invalidReason = fmt.Sprintf("a socket or the relay dropped %d packets", dropped.Probes)
		d.excuses = append(d.excuses, measure.Span{To: math.MaxInt64})
	}
	return d, err
}

// lateCarriers lists the long times in which the kernel held back its report of a lost
// carrier, and so kept the daemons waiting. It does while other labs hold its lock.
func (t *trial) lateCarriers(c *change, rec *recording) []measure.Span {
	if rec.record == nil || !t.config.PromptCarrier {
		return nil
	}
	var late []measure.Span
	for i, applied := range rec.playback.Applied {
		pulled := slices.DeleteFunc(slices.Clone(c.events[i].Fail), fault.Part.IsSilent)
		for link, down := range t.graph.DownLinks(pulled.Damage()) {
			if !down {
				continue
			}
			reported := rec.record.CarrierLoss(topologies.LinkID(link), applied.From)
			if reported > applied.To+longStall {
				late = append(late, measure.Span{From: applied.To, To: reported})
			}
		}
	}
	return late
}

// alarmLead is how long a router may act on an alarm before the monitor learns of it.
const alarmLead = 20 * time.Millisecond

// isFalse reports whether an alarm is about a link that had not failed. After an
// action of the user's, any link may have.
func (t *trial) isFalse(alarm Alarm, c *change, rec *recording) bool {
	if c.phase == expect.Failure && len(rec.playback.Applied) > 0 && alarm.At < rec.playback.Applied[0].From {
		return true
	}
	return !t.touched[alarm.Arc.Link()] && !t.plan.Acts()
}

func (t *trial) noteFalseAlarm(alarm Alarm) {
	t.lastAlarm = max(t.lastAlarm, alarm.At)
	if t.falseAlarm == nil || alarm.At < t.falseAlarm.At {
		t.falseAlarm = &alarm
	}
}

// stalledFor says how a stall spoiled a timing, if one did.
func (d *disturbance) stalledFor(timing *timing, rec *recording) string {
	// The kernel's work of making a failure holds up a core, and is no stall.
	// What it costs in precision shows in the resolution.
	work := rec.playback.Work
	allowed := max(shortStall, timing.Interval, timing.Outage/10) + work
	// A short loss could hide in any pause, but a long watch always has some.
	watch := time.Duration(timing.Sent) * timing.Interval
	longest := max(longStall+work, 4*timing.Interval, watch/20)
	if timing.Resolution > timing.Interval+allowed || timing.LongestPause > longest {
		late := max(timing.LongestPause, timing.Resolution) - timing.Interval
		return fmt.Sprintf("the sender fell behind by %v", rounded(late))
	}
	if timing.Lost > 0 {
		for _, stall := range d.stalls {
			if timing.Critical.Covered([]measure.Span{stall}) > allowed {
				return fmt.Sprintf("the machine stalled for %v", rounded(stall.Length()))
			}
		}
	}
	if !timing.Timed {
		stalled := d.longestStall(rec.span)
		if stalled > longest {
			return fmt.Sprintf("the machine stalled for %v", rounded(stalled))
		}
	}
	return ""
}

// longestStall returns the length of the longest stall that touches the span.
func (d *disturbance) longestStall(span measure.Span) time.Duration {
	var longest time.Duration
	for _, stall := range d.stalls {
		if stall.Overlaps(span) {
			longest = max(longest, stall.Length())
		}
	}
	return longest
}

// explains reports whether the disturbance could be the cause of a loss.
func (d *disturbance) explains(loss measure.Span, interval time.Duration) bool {
	widened := measure.Span{From: loss.From - interval, To: loss.To + interval}
	return widened.Covered(d.excuses) > 0 && loss.Covered(d.excuses) >= loss.Length()
}

func rounded(d time.Duration) time.Duration { return d.Round(10 * time.Microsecond) }
