package trial

import (
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/judge"
	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/units"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/reports"
)

// noteEvents puts the times at which a timeline's events really came into the report.
func (s *state) noteEvents(applied []precise.Span) {
	for i := range s.report.Events {
		s.report.Events[i].AtMS = units.MS(applied[i].From - applied[0].From)
	}
}

func (s *state) writeUp() {
	s.report.Summary.Measured = true
	if s.failed == nil {
		return
	}
	sheet := s.Judge.Failure(&s.report, s.damage)
	s.report.Summary.Checked = len(s.checked)
	for i, flow := range s.checked {
		if story, listed := s.story(flow, s.baseline[flow].Steps, &s.failed[i], s.failing); listed {
			s.estimate(&story, s.failing[flow])
			sheet.Add(&story)
		}
	}
	if s.restored == nil {
		return
	}
	sheet = s.Judge.Restoration(&s.report)
	s.report.Restoration.Summary.Measurements = reports.Measurements{Measured: true, Checked: len(s.checked)}
	for i, flow := range s.checked {
		if story, listed := s.story(flow, s.failed[i].Steps, &s.restored[i], s.restoring); listed {
			sheet.Add(&story)
		}
	}
}

// story tells what became of a flow, and whether that is worth listing.
func (s *state) story(flow int32, before []model.Step, f *finding, timings map[int32]timing) (judge.Story, bool) {
	story := judge.Story{
		Src: s.Flows[flow].Src, Dst: s.Flows[flow].Dst, Bystander: !s.crosses(flow),
		Outcome: f.Outcome, Before: before, After: f.Steps, Loop: f.Loop,
		Packets: reports.Packets{Sent: f.sent, Lost: f.lost, Mismatch: f.mismatch},
	}
	if f.Loop != nil {
		story.LoopedProbes = 1
	}
	if t, timed := timings[flow]; timed {
		story.Timed, story.Timeline, story.Loop = true, t.Timeline, t.loop
		story.Sent, story.Lost, story.Reordered, story.Duplicated, story.LoopedProbes = t.Sent, t.Lost, t.Reordered, t.Duplicated, t.Looped
		if f.Outcome == model.Delivered {
			story.OutageMS, story.LossOutageMS, story.ResolutionMS = new(units.MS(t.Outage)), new(units.MS(t.LossOutage)), units.MS(t.Resolution)
		}
	}
	suffered := f.mismatch != "" || story.Lost+story.Reordered+story.Duplicated+story.LoopedProbes > 0
	return story, !story.Bystander || suffered || s.Judge.Named(story.Src, story.Dst)
}

// estimate sets the scheme's own formula beside the measurement.
func (s *state) estimate(story *judge.Story, t timing) {
	signalling := s.Lab.Plan.Signalling
	if signalling == nil || signalling.Estimate == nil || story.OutageMS == nil {
		return
	}
	var detection time.Duration
	if slices.ContainsFunc(s.Final(), func(p fault.Part) bool { return p.Mode.KeepsCarrier() }) {
		detection = s.Lab.BFD.DetectionTime()
	}
	if estimate, ok := signalling.Estimate(s.damage, story.Src, story.Dst, detection); ok {
		story.EstimateMS, story.DisruptionMS = new(units.MS(estimate)), new(units.MS(t.Disruption))
	}
}
