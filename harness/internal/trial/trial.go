package trial

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/cause"
	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// restorationAttempts bounds the repeats for the sake of a restoration's timings
// alone, if no limit needs them. Without them its flows are reported as not timed.
const restorationAttempts = 3

// trial is one trial on its way.
type trial struct {
	*Runner
	plan   fault.Trial
	report reports.Failure
	// touched marks the links that fail or change at some time, and those of the nodes in
	// which something does. damage is what stays failed.
	touched []bool
	damage  topologies.Damage
	// whileFailed has yet to be called, unless it is nil.
	whileFailed func() error
	random      *rand.Rand

	// flows are in the order of Config.Flows. They are nil until the lab was first found healthy.
	flows []checkedFlow
	// traced says, for each phase, that the flows' settled paths are known.
	traced [len(phases)]bool
	// scenes holds, for each phase, what else was seen in the cycle that traced them.
	scenes [len(phases)]*cause.Scene
	// commands and transfers hold each phase's commands and TCP connections.
	commands  [len(phases)][]reports.Command
	transfers [len(phases)][]reports.Connection
	// untraced counts the cycles that left some of them unknown.
	untraced int
	// The branches that wait to be timed.
	queue, cutOffQueue []*track

	// hold is how long a flow must be steady to count as back.
	hold time.Duration
	// capacityShare is how much of the sender's capacity a cycle may use.
	capacityShare float64
	// failed and restored are when the latest failure and restoration were made in this lab, or zero.
	failed, restored time.Duration
	// falseAlarm is the first of this cycle, if there was one.
	falseAlarm *Alarm
	// mishaps counts the times that the lab had to be given up.
	mishaps int
	// unsettled says, if so, that the routing never came to rest.
	unsettled string
	// restless is set if it was not at rest even before the failure. One cycle then shows the harm.
	restless bool
	// altered is set once a command has run that nothing takes back.
	altered bool
	// stopped is set when no further cycle could help.
	stopped bool
}

func newTrial(r *Runner, plan fault.Trial, whileFailed func() error) *trial {
	return &trial{
		Runner:        r,
		plan:          plan,
		report:        r.config.Judge.Describe(plan),
		touched:       r.graph.DownLinks(plan.Touched().Extent()),
		damage:        plan.Final().Damage(),
		whileFailed:   whileFailed,
		random:        rand.New(rand.NewPCG(r.config.Seed, ^uint64(plan.Index))),
		hold:          usualHold,
		capacityShare: 1,
	}
}

// restores reports whether the trial leaves anything for a restoration to bring back.
func (t *trial) restores() bool { return t.plan.Restores() }

func (t *trial) run(ctx context.Context) error {
	for !t.stopped && t.hasWork() {
		err := t.cycle(ctx)
		if err == nil && (t.stopped || !t.hasWork()) {
			// The next trial must not be blamed for what this one did to the routing.
			err = t.checkHealed(ctx)
		}
		if err != nil {
			if err := t.survive(err); err != nil {
				return err
			}
		}
	}
	t.writeReport()
	return nil
}

func (t *trial) hasWork() bool { return t.lacksPaths() || len(t.queue)+len(t.cutOffQueue) > 0 }

func (t *trial) lacksPaths() bool {
	return !t.traced[expect.Failure] || (t.restores() && !t.traced[expect.Restoration])
}

// giveUp ends the trial as inconclusive.
func (t *trial) giveUp(reason string) {
	t.stopped = true
	if t.report.Inconclusive == "" {
		t.report.Inconclusive = reason
	}
}

// cycle plays the failure and its restoration once, and times one batch of branches.
func (t *trial) cycle(ctx context.Context) (err error) {
	t.falseAlarm = nil
	batch, err := t.prepare(ctx)
	// However the cycle ends, what is still wanted is next in line.
	defer t.requeue(batch)
	if err != nil {
		return err
	}
	t.config.Log.Debug("playing", "failure", t.plan.Name, "branches", len(batch))
	var flaws [len(phases)]flaw
	changes := []change{{phase: expect.Failure, events: t.plan.Events, damage: t.damage}}
	if t.restores() {
		changes = append(changes, change{phase: expect.Restoration, events: []fault.Event{{Restore: t.plan.Final()}}})
	}
	for _, track := range batch {
		track.attempts++
	}
	open, err := t.connect(ctx)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, open.close()) }()
	for i := range changes {
		flaws[i], err = t.observe(ctx, &changes[i], batch)
		if err != nil {
			return err
		}
		if err := t.keepTransfers(ctx, &changes[i], open); err != nil {
			return err
		}
	}
	for _, daemon := range t.plan.Touched().Of(fault.Daemon) {
		t.restarted[daemon.Router] = t.now()
	}
	if err := t.leaveCommands(ctx); err != nil {
		return err
	}
	t.conclude(batch, flaws)
	if t.altered && !t.spoiled && t.lacksFailureTimings() {
		t.giveUp("a command with no undo cannot be run again in this lab")
	}
	t.stopped = t.stopped || (t.altered && !t.spoiled)
	t.stopped = t.stopped || (t.restless && t.traced[expect.Failure])
	return nil
}

// leaveCommands ends a cycle that ran a command with no undo. The lab is then not what it was.
func (t *trial) leaveCommands(ctx context.Context) error {
	if !slices.ContainsFunc(t.plan.Touched(), fault.Part.IsIrreversible) {
		return nil
	}
	t.spoiled = t.config.Rebuild != nil
	t.altered = true
	_, err := t.bed.Lab.Play(ctx, []fault.Event{{Restore: t.bed.Lab.Active()}})
	return err
}

func (t *trial) requeue(batch []*track) {
	again := slices.DeleteFunc(slices.Clone(batch), func(track *track) bool {
		return !track.wanted() || slices.Contains(t.queue, track)
	})
	t.queue = append(again, t.queue...)
}

// prepare shows that the flows are healthy and that the links about to fail carry
// packets. It returns the branches to time next.
func (t *trial) prepare(ctx context.Context) ([]*track, error) {
	if err := t.checkHealed(ctx); err != nil {
		return nil, err
	}
	if t.spoiled {
		t.failed = 0
		t.restored = 0
		t.altered = false
		if err := t.rebuild(ctx); err != nil {
			return nil, err
		}
		if err := t.checkHealed(ctx); err != nil {
			return nil, err
		}
	}
	if err := t.awaitHelpers(ctx); err != nil {
		return nil, err
	}
	if err := t.bed.Lab.Prepare(ctx, t.plan.Touched()); err != nil {
		return nil, err
	}
	if err := t.bed.Routing.WaitReady(ctx, topologies.Damage{}); err != nil {
		return nil, err
	}
	first := t.flows == nil
	if first {
		if err := t.chooseFlows(ctx); err != nil {
			return nil, err
		}
	}
	batch := t.nextBatch()
	if !first {
		if err := t.checkTracks(ctx, batch); err != nil {
			return batch, err
		}
	}
	if err := t.checkLinksWork(ctx, t.touched); err != nil {
		return batch, err
	}
	// What happened until now has been outlived.
	t.bed.Monitor.Alarms()
	if _, err := t.bed.Monitor.Dropped(); err != nil {
		return batch, err
	}
	return batch, t.bed.Routing.Err()
}

// chooseFlows decides which flows to check and to time, from their paths as they are now.
func (t *trial) chooseFlows(ctx context.Context) error {
	follow := t.followBranches
	if t.pooled {
		follow = t.followCrossings
	}
	flows, err := follow(ctx, t.chooseChecked())
	if err != nil {
		return err
	}
	t.flows = flows
	t.schedule()
	return nil
}

// followBranches gives each branch of the flows a track, once it has been shown to be healthy.
func (t *trial) followBranches(ctx context.Context, chosen []int) ([]checkedFlow, error) {
	if !t.adaptsSlowly() {
		if _, err := t.checkHealth(ctx, chosen, t.timers.Recovery, nil); err != nil {
			return nil, err
		}
	}
	flows := make([]checkedFlow, len(chosen))
	for i, index := range chosen {
		f := &flows[i]
		f.index = index
		for j := range t.baseline[index] {
			b := &t.baseline[index][j]
			t.setBefore(t.addTrack(f, b.ports), &b.trace)
		}
	}
	return flows, nil
}

func (t *trial) addTrack(f *checkedFlow, ports network.Ports) *track {
	flow := t.config.Flows[f.index]
	added := &track{flow: withPorts(flow, ports)}
	for _, phase := range phases {
		added.phases[phase].needs = t.config.Judge.Needs(flow, phase)
	}
	f.tracks = append(f.tracks, added)
	return added
}

func (t *trial) setBefore(track *track, before *measure.Trace) {
	track.before = before
	track.crosses = before.Crosses(t.touched)
}

// checkTracks shows that some branches are delivered with nothing failed.
func (t *trial) checkTracks(ctx context.Context, tracks []*track) error {
	flows := make([]network.Flow, len(tracks))
	for i, track := range tracks {
		flows[i] = track.flow
	}
	paths, err := t.tracePaths(ctx, flows, t.intact(), t.timers.Recovery)
	if err != nil {
		return err
	}
	searches := make([]search, len(tracks))
	for i := range tracks {
		searches[i] = search{flow: flows[i], paths: paths[i : i+1]}
	}
	if err := t.firstFault(searches, t.timers.Recovery); err != nil {
		return err
	}
	for i, track := range tracks {
		if track.before == nil {
			t.setBefore(track, &paths[i].Trace)
		}
		t.keepRestoredHarm(track, &paths[i])
	}
	return nil
}

// conclude notes why a cycle must be repeated, if it must, and gives up when the
// attempts have run out.
func (t *trial) conclude(batch []*track, flaws [len(phases)]flaw) {
	reason := flaws[expect.Failure].reason
	if reason == "" && flaws[expect.Restoration].reason != "" {
		reason = "restoration: " + flaws[expect.Restoration].reason
	}
	if reason == "" {
		return
	}
	t.config.Log.Info("repeating", "failure", t.plan.Name, "because", reason)
	t.report.Repeats = append(t.report.Repeats, reason)
	if flaws[expect.Failure].remedy == giveUp {
		t.giveUp(reason)
	}
	if flaws[expect.Restoration].remedy == giveUp {
		t.giveUp("restoration: " + flaws[expect.Restoration].reason)
	}
	if t.lacksPaths() {
		t.untraced++
		if t.untraced >= t.config.Attempts {
			t.giveUp(reason)
		}
	}
	for _, track := range batch {
		restoration := &track.phases[expect.Restoration]
		if !restoration.needs.Timing() && track.attempts >= min(restorationAttempts, t.config.Attempts) {
			restoration.wanted = false
		}
		if track.wanted() && track.attempts >= t.config.Attempts {
			t.giveUp(reason)
		}
	}
}
