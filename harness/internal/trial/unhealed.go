package trial

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// mostMishaps bounds the labs that one trial may use up.
const mostMishaps = 3

// survive turns a network that did not heal, or a daemon that ended, into a violation,
// and has the lab rebuilt. It returns any other error, and one that nothing can mend.
func (t *trial) survive(err error) error {
	unhealthy, isUnhealthy := errors.AsType[*unhealthyError](err)
	crash, isCrash := errors.AsType[*routing.Crash](err)
	canRebuild := t.config.Rebuild != nil
	switch {
	case errors.Is(err, errRebuild):
		return err
	case isCrash && canRebuild:
		firstLine, _, _ := strings.Cut(crash.Error(), "\n")
		t.noteUnhealed(firstLine, crash.Node, 0)
	case !isUnhealthy:
		return err
	case t.flows == nil && !canRebuild:
		return fmt.Errorf("%w: %w", ErrBroken, err)
	case t.alarmedLately():
		t.doubtHealing("after a false alarm, " + unhealthy.what)
	case t.flows == nil:
		t.noteUnhealed("before the failure, "+unhealthy.what, unhealthy.node, unhealthy.flows)
	default:
		t.noteUnhealed("after the restoration, "+unhealthy.what, unhealthy.node, unhealthy.flows)
	}
	t.config.Log.Warn("the lab did not heal", "failure", t.plan.Name, "cause", err)
	t.spoiled = canRebuild
	t.mishaps++
	if t.hasWork() && (!canRebuild || t.mishaps >= mostMishaps) {
		t.settleForLess(err)
	}
	return nil
}

// doubtHealing has the failure played again in a fresh lab, to see whether the network
// heals when nothing disturbs it. Where that cannot be done, the trial is inconclusive.
func (t *trial) doubtHealing(reason string) {
	t.report.Repeats = append(t.report.Repeats, reason)
	if t.config.Rebuild == nil || t.mishaps+1 >= mostMishaps || (t.flows != nil && !t.restores()) {
		t.giveUp(reason)
		return
	}
	t.traced[expect.Restoration] = false
}

// settleForLess ends a trial that has no healthy lab to go on in.
func (t *trial) settleForLess(err error) {
	t.stopped = true
	if t.lacksFailureTimings() {
		firstLine, _, _ := strings.Cut(err.Error(), "\n")
		t.giveUp(firstLine)
	}
}

// alarmedLately reports whether a false alarm, and so the machine, may be why the
// network is not healthy.
func (t *trial) alarmedLately() bool {
	for _, alarm := range t.bed.Monitor.Alarms() {
		if t.flows == nil || !t.touched[alarm.Arc.Link()] {
			t.lastAlarm = max(t.lastAlarm, alarm.At)
		}
	}
	return t.falseAlarm != nil || (t.lastAlarm > 0 && t.now()-t.lastAlarm < t.timers.Recovery+t.timers.Quiet)
}

// noteUnhealed records the violation, with the state of the node to blame.
func (t *trial) noteUnhealed(message string, node topologies.RouterID, flows int) {
	if slices.ContainsFunc(t.report.Violations, func(v reports.Violation) bool { return v.Kind == reports.Unhealed }) {
		return
	}
	v := reports.Violation{Kind: reports.Unhealed, Flows: flows, Message: message}
	if node != noNode {
		v.Router = t.graph.RouterName(node)
		routes, log := t.bed.Lab.Inspect(node)
		v.Routes = strings.Join(routes, "\n")
		v.Log = strings.Join(log, "\n")
	}
	t.report.Violations = append(t.report.Violations, v)
}

// checkHealed waits for routing that adapts slowly to be as it was. A lab that delivers
// every flow and still is not is replaced, since the next failure would find it weakened.
func (t *trial) checkHealed(ctx context.Context) error {
	if !t.adaptsSlowly() || t.spoiled || t.restless || t.altered {
		return nil
	}
	err := t.awaitQuiet(ctx, t.keepHarmWhileHealing)
	if unhealthy, ok := errors.AsType[*unhealthyError](err); ok && unhealthy.restless && t.flows == nil {
		// That is none of this trial's doing, and a fresh lab would be no better.
		t.restless = true
		t.unsettled = unhealthy.Error()
		return nil
	}
	degraded, isDegraded := errors.AsType[*degradedError](err)
	if !isDegraded {
		return err
	}
	t.report.Degraded = degraded.what
	t.spoiled = t.config.Rebuild != nil
	t.bed.Routing.Accept()
	return nil
}
