package trial

import (
	"cmp"

	"github.com/faultline-net/faultline/harness/internal/cause"
	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// keepScene gives a recording's timings what else was seen meanwhile, and returns that.
// It returns nil if the events were not all played.
func (t *trial) keepScene(c *change, rec *recording, d *disturbance) *cause.Scene {
	if len(rec.playback.Applied) < len(c.events) {
		return nil
	}
	scene := &cause.Scene{
		Network:   t.config.Network,
		Record:    rec.record,
		Tables:    t.bed.Routing.Predict(topologies.Damage{}) != nil,
		Settle:    cmp.Or(t.timers.Settle, t.timers.Reaction+droppedPatience),
		ProbeSize: t.config.ProbeSize,
	}
	var active fault.Parts
	for i, e := range c.events {
		active = e.Apply(active)
		scene.Steps = append(scene.Steps, cause.Step{At: rec.playback.Applied[i].From, Event: e, Active: active})
	}
	for _, alarm := range d.alarms {
		scene.Notices = append(scene.Notices, cause.Notice(alarm))
	}
	for _, timing := range rec.timings {
		timing.scene = scene
	}
	return scene
}

// writeCauses says why the flows that were still connected lost probes in a phase.
func (t *trial) writeCauses(phase expect.Phase, report *reports.Phase) {
	var tally cause.Tally
	damage := t.damage
	if phase == expect.Restoration {
		damage = topologies.Damage{}
	}
	connectivity := t.config.Judge.Connectivity(damage)
	for _, f := range t.flows {
		if !connectivity.Joins(t.config.Flows[f.index]) {
			continue
		}
		for _, track := range f.tracks {
			t.explain(&tally, track, cmp.Or(track.before, f.tracks[0].before).Steps, phase)
		}
	}
	tally.Write(report, t.config.Judge.ListsFlows())
	s := &report.Summary
	if len(report.Causes) == 0 && s.Lost+s.Dropped+s.Looped+s.TransientLoops > 0 {
		report.Causes = []reports.Cause{{Kind: reports.UnknownCause, Message: "Probes came to harm while they were not being timed."}}
	}
	// What the nodes did is of interest in a timeline even if it cost nothing.
	if scene := t.scenes[phase]; report.Activity == nil && len(t.report.Events) > 0 && scene != nil && t.config.Judge.ListsFlows() {
		report.Activity = scene.Activity()
	}
}

func (t *trial) explain(tally *cause.Tally, track *track, before []model.Step, phase expect.Phase) {
	o := &track.phases[phase]
	if o.settled != nil && o.settled.Outcome != model.Delivered {
		tally.AddLasting(&cause.Branch{Scene: t.scenes[phase], Flow: track.flow, Before: before, After: o.settled.Steps})
		return
	}
	timing := o.timing
	if timing == nil || o.harm.proven > timing.Bound {
		timing = o.harm.provenBy
	}
	if timing == nil || timing.wasDown || timing.outage == nil || timing.scene == nil {
		return
	}
	b := &cause.Branch{Scene: timing.scene, Flow: track.flow, Before: before}
	if failed := track.phases[expect.Failure].settled; phase == expect.Restoration && failed != nil {
		b.Before = failed.Steps
	}
	if o.settled != nil {
		b.After = o.settled.Steps
	}
	tally.AddOutage(b, timing.outage)
}

// promoteLastingCauses also lists, among the causes of the whole failure, why it did not heal.
func (t *trial) promoteLastingCauses() {
	var lasting []reports.Cause
	for _, c := range t.report.Restoration.Causes {
		if c.Lasting {
			c.Message = "After the restoration: " + c.Message
			lasting = append(lasting, c)
		}
	}
	t.report.Causes = append(lasting, t.report.Causes...)
}
