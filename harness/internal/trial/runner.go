// Package trial measures failures on a lab.
//
// A trial shows that the flows are healthy, plays the failure while it probes
// them, traces the paths that they settle on, and does the same for the
// restoration. That is one cycle. It takes more cycles if the flows are too many
// to time at once, or if the machine disturbed a timing.
//
// Every outcome, path and time that it reports comes from probes. A model only
// decides whether they count as mismatched, and how long to keep looking before a
// surprising answer is believed. The package works through the interfaces of
// [Testbed] alone, so it knows neither the kernel nor the kind of routing.
package trial

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/judge"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// ErrBroken is the error of a lab that, with nothing failed, departs from the
// model or has stopped delivering a flow.
var ErrBroken = errors.New("the network is broken")

var errRebuild = errors.New("building a fresh lab")

// Config describes how to measure.
type Config struct {
	Judge *judge.Judge
	// Flows are grouped by destination.
	Flows []network.Flow
	// Connections are kept open through each cycle.
	Connections []network.Flow
	Network     *network.Network
	// PromptCarrier says that the lab was built so that a lost carrier is reported at once.
	PromptCarrier bool
	// ProbeSize is that of a probe's IP packet, if it was chosen.
	ProbeSize int
	Timed     Timed
	Pacing    Pacing
	// Attempts bounds how often a disturbed measurement is made.
	Attempts int
	// Seed decides which flows are sampled.
	Seed uint64
	// Rebuild, if set, replaces a lab that did not heal with a fresh one.
	Rebuild func(context.Context) (Testbed, error)
	Log     *slog.Logger
}

// Runner runs one trial at a time on one lab.
type Runner struct {
	config Config
	pacing Pacing
	graph  *topologies.Graph
	bed    Testbed
	timers routing.Timers
	// pooled says that the flows to one destination share their search for branches.
	pooled bool

	// baseline holds the branches that each flow last took with nothing failed.
	baseline [][]branch
	// lastChange is when the lab or a path was last seen to change.
	lastChange time.Duration
	// lastEvent is when the lab was last started, broken or restored.
	lastEvent time.Duration
	// lastAlarm is when a router last took a working link for dead.
	lastAlarm time.Duration
	// started is when the lab was, and restarted when each node last had a daemon fail.
	started   time.Duration
	restarted map[topologies.RouterID]time.Duration
	// spoiled is set when the lab must be rebuilt before its next use.
	spoiled bool
}

// New returns a runner. AwaitForwarding must be its first call.
func New(bed Testbed, c Config) *Runner {
	if c.Log == nil {
		c.Log = slog.New(slog.DiscardHandler)
	}
	r := &Runner{config: c, pacing: c.Pacing, graph: c.Judge.Graph(), bed: bed, timers: bed.Routing.Timers()}
	r.pooled = r.poolsSearch()
	return r
}

// Probes describes how the lab is probed.
func (r *Runner) Probes() *reports.Probes {
	patience := r.timers.Reaction + droppedPatience
	if r.bed.Routing.Predict(topologies.Damage{}) == nil {
		patience = r.timers.Recovery
	}
	return &reports.Probes{
		IntervalMS:   measure.MS(r.pacing.Interval),
		FlowsAtOnce:  r.pacing.FlowsAtOnce,
		TTL:          r.pacing.TTL,
		PatienceMS:   measure.MS(patience),
		EveryBranch:  true,
		Pooled:       r.pooled,
		FlowsAtStart: len(r.flowsAtStart()),
	}
}

// Run measures one trial. It calls whileFailed once, while the failure is in effect
// and the lab has settled. It leaves nothing failed, unless it returns an error.
func (r *Runner) Run(ctx context.Context, plan fault.Trial, whileFailed func() error) (reports.Failure, error) {
	t := newTrial(r, plan, whileFailed)
	if err := t.run(ctx); err != nil {
		return t.report, fmt.Errorf("%s: %w", plan.Name, err)
	}
	return t.report, nil
}

// rebuild replaces the lab.
func (r *Runner) rebuild(ctx context.Context) error {
	r.config.Log.Info("building a fresh lab")
	bed, err := r.config.Rebuild(ctx)
	if err != nil {
		return fmt.Errorf("%w: %w", errRebuild, err)
	}
	r.bed = bed
	r.spoiled = false
	if _, err := r.AwaitForwarding(ctx); err != nil {
		return fmt.Errorf("%w: %w", errRebuild, err)
	}
	return nil
}

// adaptsSlowly reports whether every cycle must wait for the routing to fall quiet.
// Cycles are then dear, and only probes can tell when the routing has settled.
func (r *Runner) adaptsSlowly() bool { return r.timers.Settle > 0 }

func (r *Runner) now() time.Duration { return r.bed.Clock.Now() }

func (r *Runner) name(flow network.Flow) string {
	return r.graph.RouterName(flow.Src) + " to " + flow.DstName(r.graph)
}

func (r *Runner) pathText(flow network.Flow, steps []model.Step) string {
	return strings.Join(judge.Names(r.graph, flow.Src, steps), " > ")
}
