package trial

import (
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/judge"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// writeReport hands what was found to the judge.
func (t *trial) writeReport() {
	t.report.Summary.Measured = true
	// The timings that happened to get through would be no fair sample.
	withTimings := t.report.Inconclusive == ""
	if t.unsettled != "" {
		t.giveUp(t.unsettled)
	}
	if t.flows == nil {
		return
	}
	t.report.Unprobed = t.unprobedLinks()
	if t.traced[expect.Failure] || t.sawHarm(expect.Failure) {
		t.writePhase(expect.Failure, t.config.Judge.Failure(&t.report, t.damage), &t.report.Phase, withTimings)
	}
	if t.traced[expect.Restoration] || t.sawHarm(expect.Restoration) {
		phase := t.config.Judge.Restoration(&t.report)
		t.writePhase(expect.Restoration, phase, t.report.Restoration, withTimings)
		t.promoteLastingCauses()
	}
}

func (t *trial) anyTrack(is func(*track) bool) bool {
	return slices.ContainsFunc(t.flows, func(f checkedFlow) bool { return slices.ContainsFunc(f.tracks, is) })
}

func (t *trial) sawHarm(phase expect.Phase) bool {
	return t.anyTrack(func(track *track) bool { return track.phases[phase].harm.provenOrLooped() })
}

// lacksFailureTimings reports whether anything that the verdict rests on is still unmeasured.
func (t *trial) lacksFailureTimings() bool {
	return !t.traced[expect.Failure] || t.anyTrack(func(track *track) bool {
		restoration := &track.phases[expect.Restoration]
		return track.phases[expect.Failure].wanted || (restoration.wanted && restoration.needs.Timing())
	})
}

// unprobedLinks names the failed links that no branch crossed.
func (t *trial) unprobedLinks() []string {
	carried := make([]bool, len(t.touched))
	for _, f := range t.flows {
		for _, track := range f.tracks {
			if !track.crosses {
				continue
			}
			for step := range track.before.AllSteps() {
				carried[step.Arc.Link()] = true
			}
		}
	}
	var names []string
	cabled := t.plan.Touched().Of(fault.Link, fault.Node, fault.Setting)
	for link, touched := range t.graph.DownLinks(cabled.Extent()) {
		if touched && !carried[link] {
			names = append(names, t.graph.LinkName(topologies.LinkID(link)))
		}
	}
	return names
}

func (t *trial) writePhase(which expect.Phase, phase *judge.Phase, report *reports.Phase, withTimings bool) {
	report.Summary.Measured = true
	if t.traced[which] {
		report.Summary.Checked = len(t.flows)
	}
	if t.timers.Adapts {
		report.Unwatched = len(t.config.Flows) - len(t.flows)
	}
	var predicted routing.Prediction
	if which == expect.Failure {
		predicted = t.bed.Routing.Predict(t.damage)
	}
	var branches []judge.Branch
	for _, f := range t.flows {
		flow := t.config.Flows[f.index]
		branches = branches[:0]
		for _, track := range f.tracks {
			if t.traced[which] || track.phases[which].harm.provenOrLooped() {
				branches = append(branches, t.describe(track, f.tracks[0], which, withTimings, predicted))
			}
		}
		switch {
		case len(branches) == 0:
		case slices.ContainsFunc(branches, worthListing) || t.config.Judge.Named(flow):
			phase.Add(flow, branches...)
		default:
			t.noteUnlisted(report, branches)
		}
	}
	report.Commands = t.commands[which]
	report.Connections = t.transfers[which]
	t.writeCauses(which, report)
}

// worthListing reports whether a branch crossed the failure, or suffered although it did not.
func worthListing(b judge.Branch) bool {
	p := &b.Packets
	suffered := b.Outcome != model.Delivered || p.LeastOutageMS != nil || p.Lost+p.Reordered+p.Duplicated+p.LoopedProbes > 0
	return !b.Bystander || suffered || p.Mismatch != ""
}

// noteUnlisted records how closely a flow was watched to which nothing seems to have happened.
func (t *trial) noteUnlisted(report *reports.Phase, branches []judge.Branch) {
	for _, b := range branches {
		if !b.Packets.Timed && t.timers.Adapts {
			report.Unwatched++
			return
		}
		if t.timers.Adapts {
			report.UnseenMS = max(report.UnseenMS, b.Packets.ResolutionMS)
		}
	}
}

// describe tells what became of a branch. The flow's first branch stands in for one
// whose path before the failure was never seen.
func (t *trial) describe(track, first *track, phase expect.Phase, withTimings bool, predicted routing.Prediction) judge.Branch {
	o := &track.phases[phase]
	b := judge.Branch{Bystander: !track.crosses}
	before := track.before
	if before == nil {
		before = first.before
		b.Bystander = !first.crosses
	}
	if failed := track.phases[expect.Failure].settled; phase == expect.Restoration && failed != nil {
		before = &failed.Trace
		b.WasDown = failed.Outcome != model.Delivered
	}
	b.Before = before.Steps

	settled := o.settled
	if settled == nil {
		// Only its harm is known, so it is given the benefit of the doubt.
		settled = &path{Trace: measure.Trace{Outcome: model.Delivered}, sent: 1}
		b.Untraced = true
	}
	b.Outcome = settled.Outcome
	b.After = settled.Steps
	b.Packets = reports.Packets{Sent: settled.sent, Lost: settled.lost, Mismatch: settled.mismatch}
	if o.timing != nil {
		writeCounts(&b.Packets, o.timing)
	}
	if o.timing != nil && withTimings {
		writeTiming(&b, o)
		t.writeEstimate(&b, track, o.timing, predicted)
	}
	writeHarm(&b, &o.harm)
	return b
}

func writeCounts(p *reports.Packets, timing *timing) {
	p.Sent = timing.Sent
	p.Lost = timing.Lost
	p.Reordered = timing.Reordered
	p.Duplicated = timing.Duplicated
}

func writeTiming(b *judge.Branch, o *observation) {
	timing := o.timing
	p := &b.Packets
	p.Timed = true
	p.IntervalMS = measure.MS(timing.Interval)
	p.Timeline = timing.Timeline
	outage := timing.Outage
	resolution := timing.Bound - timing.Outage
	switch {
	case o.harm.proven > timing.Bound:
		// Another attempt proved a longer outage than this one had. Its probes may have been
		// fewer, or lost in a stall, so the loss is counted at this one's interval.
		outage = o.harm.proven
		resolution = 2 * timing.Interval
		if by := o.harm.provenBy; by != nil {
			resolution = 2 * by.Interval
			p.Timeline = by.Timeline
		}
		more := max(0, int(outage/timing.Interval)-p.Lost)
		p.Lost += more
		p.Sent += more
	case timing == o.stalled:
		resolution = max(resolution, outage-o.harm.proven)
	}
	if b.Outcome != model.Delivered {
		return
	}
	p.OutageMS = new(measure.MS(outage))
	p.ResolutionMS = measure.MS(resolution)
	p.LossOutageMS = new(measure.MS(time.Duration(p.Lost) * timing.Interval))
	if p.Lost > 0 || o.harm.lost {
		p.LeastOutageMS = new(measure.MS(o.harm.proven))
	}
}

// writeHarm adds what was seen in any attempt.
func writeHarm(b *judge.Branch, h *harm) {
	b.Packets.LoopedProbes = h.looped
	b.Loop = h.loop
	if b.Packets.Timed || b.Outcome != model.Delivered || !h.lost {
		return
	}
	b.Packets.LeastOutageMS = new(measure.MS(h.proven))
	if h.provenBy != nil {
		b.Packets.IntervalMS = measure.MS(h.provenBy.Interval)
		b.Packets.Timeline = h.provenBy.Timeline
	}
}

// writeEstimate sets the scheme's own formula beside the measurement.
func (t *trial) writeEstimate(b *judge.Branch, track *track, timing *timing, predicted routing.Prediction) {
	if predicted == nil || b.Packets.OutageMS == nil {
		return
	}
	silent := slices.ContainsFunc(t.plan.Final(), t.isSilent)
	if estimate, ok := predicted.Estimate(track.flow.Pair, silent); ok {
		b.EstimateMS = new(measure.MS(estimate))
		b.Packets.DisruptionMS = new(measure.MS(timing.Disruption))
	}
}
