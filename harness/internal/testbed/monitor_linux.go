package testbed

import (
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/machine"
	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/probe"
	"github.com/faultline-net/faultline/harness/internal/relay"
	"github.com/faultline-net/faultline/harness/internal/routing/builtin"
	"github.com/faultline-net/faultline/harness/internal/trial"
	"github.com/faultline-net/faultline/topologies"
)

// monitor finds the machine's disturbances in one lab. It is a trial.Monitor.
type monitor struct {
	network *network.Network
	prober  *probe.Prober
	// relay returns nil while no link is delayed.
	relay func() *relay.Relay
	// agents is nil under outside software, whose alarms the prober captures.
	agents    *builtin.Routing
	detection time.Duration
	load      *machine.Load
	// netem holds the links that a user's lab impairs itself.
	netem map[topologies.LinkID]topologies.Link
	// onBusy is called when other work is found to compete with the lab.
	onBusy func()

	// notices are those of the agents that Alarms has yet to hand out.
	notices []builtin.Notice
}

// WatchStalls counts the times in which the lab's threads waited for a core only while
// other processes load the machine. Otherwise they wait for each other, and that
// slowness is a result.
func (m *monitor) WatchStalls() func(trial.Playback) []measure.Span {
	m.relayStalls()
	busyBefore := m.load.Busy()
	stop := precise.Watch()
	return func(playback trial.Playback) []measure.Span {
		stalls, waits := stop()
		stalls = append(stalls, m.relayStalls()...)
		busyAfter := m.load.Busy()
		if !busyBefore && !busyAfter {
			return append(stalls, m.lateCarriers(playback)...)
		}
		if busyBefore && busyAfter {
			m.onBusy()
		}
		return slices.Concat(stalls, waits, m.lateNotices(playback))
	}
}

func (m *monitor) relayStalls() []measure.Span {
	if m.relay() == nil {
		return nil
	}
	return m.relay().Stalls()
}

func (m *monitor) collectNotices() {
	if m.agents != nil {
		m.notices = append(m.notices, m.agents.Notices()...)
	}
}

// lateNotices lists the times by which agents noticed failures later than their
// timers say. A busy machine can keep an agent, or the kernel's worker that reports
// carrier, waiting far longer than any watchdog.
func (m *monitor) lateNotices(playback trial.Playback) []measure.Span {
	m.collectNotices()
	var late []measure.Span
	for _, notice := range m.notices {
		due, known := m.dueTime(notice, playback)
		if known && notice.At > due {
			late = append(late, measure.Span{From: due, To: notice.At})
		}
	}
	return late
}

// longestCarrierReport is far more than an agent needs to act on a lost carrier.
const longestCarrierReport = 15 * time.Millisecond

// lateCarriers lists the times in which the kernel held back its report of a lost carrier. It
// does so even on an idle machine, while it clears away another lab under the same lock.
func (m *monitor) lateCarriers(playback trial.Playback) []measure.Span {
	for _, e := range playback.Events {
		if e.Do != nil || slices.ContainsFunc(e.Fail, fault.Part.IsSilent) {
			return nil
		}
	}
	return slices.DeleteFunc(m.lateNotices(playback), func(late measure.Span) bool { return late.Length() < longestCarrierReport })
}

// dueTime says when an agent should have noticed the last event that failed its link.
func (m *monitor) dueTime(notice builtin.Notice, playback trial.Playback) (time.Duration, bool) {
	g := m.network.Graph
	arc := g.Arcs()[notice.Arc]
	failsLink := func(p fault.Part) bool {
		if p.Kind == fault.Node {
			return p.Router == arc.To
		}
		return p.Arc.Link() == arc.Link
	}
	for i, applied := range slices.Backward(playback.Applied) {
		failed := playback.Events[i].Fail
		at := slices.IndexFunc(failed, failsLink)
		if at < 0 || applied.From > notice.At {
			continue
		}
		part := failed[at]
		if !part.IsSilent() {
			return applied.To, true
		}
		// The last packet crosses the link, and word of a one-way cut comes back over it.
		link := g.Links()[arc.Link]
		return applied.From + playback.Work + m.detection + 2*(link.Delay+link.Jitter), part.Mode != fault.Lossy && part.Kind != fault.Setting
	}
	return 0, false
}

func (m *monitor) Dropped() (measure.Drops, error) {
	dropped, err := m.prober.Dropped()
	if err != nil || m.relay() == nil {
		return dropped, err
	}
	relayed, err := m.relay().Dropped()
	dropped.Probes += relayed
	return dropped, err
}

func (m *monitor) Alarms() []trial.Alarm {
	var alarms []trial.Alarm
	m.collectNotices()
	for _, notice := range m.notices {
		alarms = append(alarms, trial.Alarm{Arc: notice.Arc, At: notice.At})
	}
	m.notices = nil
	for _, timeout := range m.prober.Timeouts() {
		if m.isPerfect(timeout.Arc) {
			alarms = append(alarms, trial.Alarm{Arc: timeout.Arc, At: timeout.At})
		}
	}
	return alarms
}

// isPerfect reports whether only a daemon that did not get to run can make a BFD
// session on the arc time out. On a segment, the fault may lie with another attachment.
func (m *monitor) isPerfect(id topologies.ArcID) bool {
	arc := m.network.Graph.Arcs()[id]
	link := m.network.Graph.Links()[arc.Link]
	shared := m.network.Nodes[arc.From].Role == network.Segment || m.network.Nodes[arc.To].Role == network.Segment
	own := m.netem[arc.Link]
	return !shared && link.Jitter+own.Jitter == 0 && link.Loss+own.Loss == 0
}
