package trial

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

// This file waits until a lab is ready for its next failure.

// awaitQuiet waits until every flow is healthy and no path has changed for the
// routing's quiet time. Flows are delivered long before the last adjacency or BFD
// session is up, and a failure then would find the routers unready.
func (r *Runner) awaitQuiet(ctx context.Context, saw witness) error {
	start := r.now()
	// The search for branches is dear, so while there is still time to wait, only the known ones are traced.
	var searchAgain time.Duration
	for {
		if r.now() < searchAgain {
			same, err := r.keepsBranches(ctx, saw)
			if err != nil {
				return err
			}
			if same {
				if err := r.bed.Clock.Sleep(ctx, min(searchAgain-r.now(), quietPoll)); err != nil {
					return err
				}
				continue
			}
		}
		if _, err := r.checkHealth(ctx, r.everyFlow(), r.timers.Recovery, saw); err != nil {
			return err
		}
		for _, alarm := range r.bed.Monitor.Alarms() {
			r.lastAlarm = max(r.lastAlarm, alarm.At)
		}
		left := max(r.lastChange, r.lastAlarm) + r.timers.Quiet - r.now()
		if left <= 0 {
			work := r.bed.Routing.Pending(topologies.Damage{})
			if work == nil {
				return nil
			}
			timeUp := r.now() > r.lastEvent+r.timers.Healing
			if work.Lasting || (work.Minor && timeUp) {
				return &degradedError{r.graph.RouterName(work.Node) + " " + work.What}
			}
			if timeUp {
				return &unhealthyError{what: fmt.Sprintf("%s %s after %v", r.graph.RouterName(work.Node), work.What, r.timers.Healing), node: work.Node}
			}
			r.config.Log.Debug("waiting for a router", "router", r.graph.RouterName(work.Node), "which", work.What)
			left = quietPoll
		}
		if r.now()-start > r.timers.Start+r.timers.Quiet {
			return &unhealthyError{what: fmt.Sprintf("paths are still changing after %v", r.timers.Start), node: noNode, restless: true}
		}
		r.config.Log.Debug("waiting until no path changes", "left", left.Round(time.Millisecond))
		searchAgain = r.now() + min(left, longestSearchPause)
		if err := r.bed.Clock.Sleep(ctx, min(left, quietPoll)); err != nil {
			return err
		}
	}
}

// keepsBranches reports whether every known branch is still delivered by its path, at the first try.
func (r *Runner) keepsBranches(ctx context.Context, saw witness) (bool, error) {
	var flows []network.Flow
	for i, branches := range r.baseline {
		for _, b := range branches {
			flows = append(flows, withPorts(r.config.Flows[i], b.ports))
		}
	}
	paths, err := r.tracePaths(ctx, flows, r.intact(), r.timers.Recovery)
	if err != nil {
		return false, err
	}
	same := true
	for i, branches := range r.baseline {
		found := search{flow: r.config.Flows[i], paths: paths[:len(branches)]}
		paths = paths[len(branches):]
		for j, b := range branches {
			found.ports = append(found.ports, b.ports)
			p := &found.paths[j]
			same = same && slices.Equal(p.Steps, b.trace.Steps) && p.Outcome == model.Delivered && !r.wasOut(p)
		}
		if saw != nil {
			saw(i, &found)
		}
	}
	if !same {
		r.lastChange = r.now()
	}
	return same, nil
}

// awaitHelpers waits until the other nodes are ready to help with the restart of the trial's daemons.
func (t *trial) awaitHelpers(ctx context.Context) error {
	failing := t.plan.Touched().Of(fault.Daemon).Extent().Routers
	if len(failing) == 0 {
		return nil
	}
	latest := t.started
	for node, at := range t.restarted {
		if !slices.Contains(failing, node) {
			latest = max(latest, at)
		}
	}
	left := latest + t.timers.Restarting - t.now()
	if left <= 0 {
		return nil
	}
	t.config.Log.Info("waiting until the neighbours can help with a graceful restart", "left", left.Round(time.Second))
	return t.bed.Clock.Sleep(ctx, left)
}
