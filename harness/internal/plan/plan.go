// Package plan resolves the options of a run into everything that can be worked
// out before a lab is built: the graph, the flows, the trials, the rules that
// judge them, and each scheme's tables.
package plan

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/memory"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// Run is a run that is ready to start. Nothing changes it once Resolve has returned it.
type Run struct {
	Options options.Options
	// Version is Faultline's, for the files that the run writes.
	Version string
	Graph   *topologies.Graph
	// Offered is Graph with the demands that are sent. They differ from those that
	// the schemes plan for only if the options ask for test demands.
	Offered *topologies.Graph
	// Own is the user's own lab, or nil for a network that is generated from Graph.
	Own *network.Network
	// Asked holds the flows that may be tested. In the user's own lab, only the pairs that work are.
	Asked
	// TCP holds the connections to keep open.
	TCP   Asked
	Rules []expect.Rule
	// Trials are those of the Shard, which is nil for a whole sweep.
	Trials  []fault.Trial
	Shard   *reports.Shard
	Schemes []*Scheme
	// Reporter tells the user of progress and warnings.
	Reporter *Reporter
}

// Resolve checks the options and works out the run. Its errors are the input's
// fault, unless ctx has ended.
func Resolve(ctx context.Context, o options.Options, version string) (*Run, error) {
	o, err := withLab(o)
	if err != nil {
		return nil, errkind.Input(err)
	}
	r := &Run{Options: o, Version: version, Reporter: NewReporter(&o)}
	r.Reporter.Warn(o.Origin.Warnings...)
	err = r.resolve(ctx)
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	if err != nil {
		return nil, errkind.Input(err)
	}
	return r, nil
}

func (r *Run) resolve(ctx context.Context) error {
	start := time.Now()
	o := &r.Options
	if err := o.Check(); err != nil {
		return err
	}
	planners, err := findPlanners(o)
	if err != nil {
		return err
	}
	if err := r.loadNetwork(ctx); err != nil {
		return err
	}
	if err := r.findFlows(); err != nil {
		return err
	}
	r.Rules, err = rulesOf(o, r.Graph, r.Asked)
	if err != nil {
		return err
	}
	// The daemons are known only from the schemes' plans. Other failures are checked first, since planning is slow.
	needsPlans := slices.ContainsFunc(o.Fail, isDaemonSweep)
	if !needsPlans {
		if err := r.findTrials(); err != nil {
			return err
		}
	}
	if len(planners) == 0 && r.Own == nil {
		return errors.New(`no scheme given (try --scheme mrc; "faultline schemes" lists them)`)
	}
	if asksAboutReordering(o) && !canReorder(r.Graph) && len(r.Settings()) == 0 {
		r.Reporter.Warn("max_reordered cannot be exceeded here: no link has delay or jitter, so no packet can overtake another (try --link-delay 1ms)")
	}
	loading := time.Since(start)
	if r.Own != nil {
		r.Schemes = []*Scheme{r.ownScheme(loading)}
	}
	for _, p := range planners {
		scheme, err := r.planScheme(ctx, p)
		if err != nil {
			return fmt.Errorf("scheme %s on %s: %w", p.name, r.Graph.Name(), err)
		}
		scheme.PlanningTime += loading
		r.Schemes = append(r.Schemes, scheme)
	}
	if needsPlans {
		return r.findTrials()
	}
	return nil
}

func (r *Run) findFlows() (err error) {
	o := &r.Options
	r.Asked, err = FindFlows(r.Graph, o.Flows)
	if err != nil {
		return err
	}
	if len(o.TCP) > 0 {
		r.TCP, err = FindFlows(r.Graph, o.TCP)
	}
	switch {
	case err != nil:
		return fmt.Errorf("tcp: %w", err)
	case r.Own == nil && len(r.Addressed)+len(r.TCP.Addressed) > 0:
		return errors.New("a flow to an address or a prefix needs a lab of your own; on a topology, name a router")
	case slices.ContainsFunc(r.TCP.Addressed, func(a network.Addressed) bool { return !a.Dst.IsSingleIP() }):
		return errors.New("a TCP connection goes to a node or an address, and not to a prefix")
	case len(o.TCP) > 0 && o.Attach != "":
		return errors.New("only probes can be kept from leaving a lab that is attached to, so it takes no tcp")
	}
	return nil
}

func (r *Run) findTrials() error {
	spelt := r.Options
	var err error
	spelt.Fail, err = r.spellOutDaemons(spelt.Fail)
	if err != nil {
		return err
	}
	r.Trials, r.Shard, err = trialsOf(&spelt, r.Graph)
	if err != nil {
		return err
	}
	return checkRestorations(&r.Options, r.Trials)
}

// loadNetwork reads the user's own lab, or else the graph with its demands.
func (r *Run) loadNetwork(ctx context.Context) error {
	o := &r.Options
	if err := checkOwn(o); err != nil {
		return err
	}
	if o.IsOwn() {
		return r.loadOwn(ctx)
	}
	given, err := loadGraph(ctx, o, r.Reporter)
	if err != nil {
		return err
	}
	if err := checkMemory(given, len(o.Flows) == 0, memory.Available()); err != nil {
		return err
	}
	r.Graph, err = withLoad(r.reporting(ctx, ""), given, o, r.Reporter)
	if err != nil {
		return err
	}
	return r.offer(given)
}

// WithFailures returns the same run with other failures, as --fail takes them.
func (r *Run) WithFailures(fail []string) (*Run, error) {
	other := *r
	other.Options.Fail = fail
	other.Options.Timeline = nil
	if err := other.findTrials(); err != nil {
		return nil, errkind.Input(err)
	}
	return &other, nil
}

// AnyFailure reports whether some part of some trial matches.
func (r *Run) AnyFailure(matches func(fault.Part) bool) bool {
	return slices.ContainsFunc(r.Trials, func(t fault.Trial) bool { return slices.ContainsFunc(t.Touched(), matches) })
}

// Settings lists what the trials set on links.
func (r *Run) Settings() fault.Parts {
	if len(r.Options.Timeline) == 0 || len(r.Trials) == 0 {
		return nil
	}
	return r.Trials[0].Touched().Of(fault.Setting)
}

// reporting returns a context that passes a planner's progress on to the user.
func (r *Run) reporting(ctx context.Context, scheme string) context.Context {
	return agents.WithProgress(ctx, func(doing string) {
		r.Reporter.Progress(options.Progress{Scheme: scheme, Doing: doing})
	})
}
