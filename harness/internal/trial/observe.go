package trial

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/model"
)

// observe watches one change and, unless that has been done, traces the paths that
// the flows settle on. It keeps what can be trusted, and returns the gravest flaw of the rest.
func (t *trial) observe(ctx context.Context, c *change, batch []*track) (flaw, error) {
	c.state = t.stateUnder(c.damage)
	if t.pooled {
		c.state.before = t.intact().predicted
	}
	stopWatching := t.bed.Monitor.WatchStalls()
	rec, searches, err := t.watchAndTrace(ctx, c, batch)
	stalls := stopWatching(rec.playback)
	if rec.stopRecord != nil {
		var recordErr error
		rec.record, recordErr = rec.stopRecord()
		err = errors.Join(err, recordErr)
	}
	d, monitorErr := t.findDisturbance(c, rec, stalls)
	scene := t.keepScene(c, rec, &d)
	t.commands[c.phase] = rec.playback.Commands
	t.keepHarm(c.phase, rec, &d)
	if err != nil {
		return flaw{}, err
	}
	if monitorErr != nil {
		return flaw{}, monitorErr
	}
	if err := t.bed.Routing.Err(); err != nil {
		return flaw{}, err
	}
	if searches != nil {
		t.scenes[c.phase] = scene
		t.keepPaths(c.phase, searches, rec, &d)
	}
	if rec.unsettled && d.invalidReason == "" {
		t.unsettled = fmt.Sprintf("paths were still changing %v after the %s", rounded(rec.span.To-rec.playback.Applied[0].From), phaseNames[c.phase])
	}
	worst := t.keepTimings(c.phase, rec, &d)
	if c.phase == expect.Failure {
		return worst, t.finishFailure(rec, worst)
	}
	if searches != nil && t.traced[expect.Restoration] {
		return worst, t.firstUndelivered(searches)
	}
	return worst, nil
}

var phaseNames = [...]string{expect.Failure: "failure", expect.Restoration: "restoration"}

// watchAndTrace returns no searches if the paths were not traced this time.
func (t *trial) watchAndTrace(ctx context.Context, c *change, batch []*track) (*recording, []search, error) {
	rec, err := t.watch(ctx, c, t.branchesToWatch(c.phase, batch))
	if err != nil {
		return rec, nil, err
	}
	if err := t.checkLinksFailed(); err != nil {
		return rec, nil, err
	}
	if t.traced[c.phase] || (c.phase == expect.Restoration && !t.traced[expect.Failure]) {
		return rec, nil, nil
	}
	searches := make([]search, len(t.flows))
	for i, f := range t.flows {
		searches[i].flow = t.config.Flows[f.index]
		searches[i].ports = make([]network.Ports, len(f.tracks))
		for j, track := range f.tracks {
			searches[i].ports[j] = track.flow.Ports
		}
	}
	// The time that the flows have been watched counts toward the wait for them.
	watched := t.now() - rec.playback.Applied[len(c.events)-1].To
	patience := max(leastPatience, t.timers.Recovery-watched)
	return rec, searches, t.findBranches(ctx, searches, c.state, patience)
}

// branchesToWatch lists the branches that are probed through one phase of a cycle.
func (t *trial) branchesToWatch(phase expect.Phase, batch []*track) []watched {
	if phase == expect.Restoration && !t.traced[expect.Failure] {
		return nil
	}
	var branches []watched
	add := func(w watched) {
		w.from = w.before
		if phase == expect.Restoration {
			w.from = &w.phases[expect.Failure].settled.Trace
			w.wasDown = w.from.Outcome != model.Delivered
		} else if t.damage.Dead(w.flow.Src) {
			return
		}
		branches = append(branches, w)
	}
	for _, track := range batch {
		if track.phases[phase].wanted || t.adaptsSlowly() {
			add(watched{track: track, every: track.interval})
		}
	}
	onlookers, interval := t.onlookers(batch)
	for _, track := range onlookers {
		add(watched{track: track, every: interval, onlooker: true})
	}
	return branches
}

// keepPaths stores the paths that the flows settled on, if they can be trusted.
func (t *trial) keepPaths(phase expect.Phase, searches []search, rec *recording, d *disturbance) {
	for i := range searches {
		if slices.ContainsFunc(searches[i].paths, func(p path) bool { return p.Incomplete }) && d.invalidReason == "" {
			d.invalidReason = "a probe's captures did not join up"
		}
	}
	t.traced[phase] = d.invalidReason == ""
	for i := range searches {
		f, found := &t.flows[i], &searches[i]
		for j := range found.paths {
			p := &found.paths[j]
			if j >= len(f.tracks) && (phase == expect.Restoration || !t.traced[phase]) {
				// A branch with no track still leaves its harm with the flow.
				t.keepTracedHarm(f.tracks[0], phase, p, rec, d)
				continue
			}
			if j >= len(f.tracks) {
				t.addBranch(f, found.ports[j])
			}
			track := f.tracks[j]
			t.keepTracedHarm(track, phase, p, rec, d)
			if !t.traced[phase] {
				continue
			}
			track.phases[phase].settled = p
			if phase == expect.Restoration && track.before == nil {
				t.setBefore(track, &p.Trace)
			}
		}
	}
}

// addBranch follows a branch that only the failure brought to light. It is timed if
// the rest of its flow is.
func (t *trial) addBranch(f *checkedFlow, ports network.Ports) {
	var finest time.Duration
	for _, sibling := range f.tracks {
		failure := &sibling.phases[expect.Failure]
		if (failure.wanted || failure.timing != nil) && (finest == 0 || sibling.interval < finest) {
			finest = sibling.interval
		}
	}
	added := t.addTrack(f, ports)
	if finest > 0 {
		t.want(added, finest)
	}
}

// keepTimings stores the timings that are wanted and can be trusted.
func (t *trial) keepTimings(phase expect.Phase, rec *recording, d *disturbance) flaw {
	var flaws []flaw
	if !t.traced[phase] {
		reason := d.invalidReason
		if reason == "" {
			reason = "the failure itself could not be seen"
		}
		return flaw{reason, repeat}
	}
	for i := range rec.timings {
		b := &rec.branches[i]
		o := &b.phases[phase]
		if b.onlooker || !o.wanted {
			if phase == expect.Failure && t.stayedOut(rec, i, d) {
				flaws = append(flaws, flaw{t.name(b.flow) + stillOut, giveUp})
			}
			continue
		}
		if o.stalled != nil && t.leftFailure(b.track, rec.timings[i]) {
			o.timing = o.stalled
			o.wanted = false
			continue
		}
		f := t.review(phase, rec, i, d)
		if f.reason == "" {
			o.timing = rec.timings[i]
			o.wanted = false
			continue
		}
		if f.remedy == giveUp && phase == expect.Restoration && !o.needs.Timing() {
			// No verdict rests on this timing, and the harm has been kept.
			o.wanted = false
			continue
		}
		t.applyRemedy(&f, b.track)
		flaws = append(flaws, f)
	}
	if len(flaws) == 0 {
		return flaw{}
	}
	t.applyCycleRemedies(flaws)
	return slices.MaxFunc(flaws, func(a, b flaw) int { return int(a.remedy - b.remedy) })
}

// finishFailure does what is left to do while the failure is in effect.
func (t *trial) finishFailure(rec *recording, worst flaw) error {
	if worst.reason == "" {
		applied := rec.playback.Applied
		for i := range t.report.Events {
			t.report.Events[i].AtMS = measure.MS(applied[i].From - applied[0].From)
		}
	}
	if !t.traced[expect.Failure] || t.whileFailed == nil {
		return nil
	}
	whileFailed := t.whileFailed
	t.whileFailed = nil
	return whileFailed()
}

// firstUndelivered returns an error if a restoration has left a flow without a path.
// One that is delivered by a path that the model does not have is only mismatched.
func (t *trial) firstUndelivered(searches []search) error {
	undelivered := slices.DeleteFunc(searches, func(s search) bool {
		return !slices.ContainsFunc(s.paths, func(p path) bool { return p.Outcome != model.Delivered })
	})
	return t.firstFault(undelivered, t.timers.Recovery)
}
