package trial

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

const (
	// leastPatience is the shortest time for which a surprising answer is checked again.
	leastPatience = 600 * time.Millisecond
	// quietPoll is how often paths are traced while waiting for them to stay as they are.
	quietPoll = 200 * time.Millisecond
	// longestSearchPause is how long that may go on without a look for new branches.
	longestSearchPause = 2 * time.Second
	// flowsAtATime keeps a million flows from being held twice.
	flowsAtATime = 1 << 16
)

// unhealthyError is a network that does not work with nothing failed.
type unhealthyError struct {
	// what says how, and node is where.
	what string
	node topologies.RouterID
	// flows counts those that are not delivered.
	flows int
	// mismatched is set if the network departs from its model.
	mismatched bool
	// restless is set if every flow is delivered, and paths keep changing.
	restless bool
}

func (e *unhealthyError) Error() string { return "with nothing failed, " + e.what }

// degradedError is a network that delivers every flow, over other or fewer paths than at first.
type degradedError struct{ what string }

func (e *degradedError) Error() string { return e.what }

// AwaitForwarding waits until every flow is delivered, and finds its branches. It
// returns when the probes that first all arrived began to go out.
func (r *Runner) AwaitForwarding(ctx context.Context) (time.Duration, error) {
	r.config.Log.Info("waiting for the routers' ports")
	if err := r.bed.Routing.WaitReady(ctx, topologies.Damage{}); err != nil {
		return 0, err
	}
	flows := r.flowsAtStart()
	r.config.Log.Info("waiting until every flow is delivered", "flows", len(flows), "limit", r.timers.Start)
	r.lastEvent = r.now()
	r.started = r.lastEvent
	r.restarted = map[topologies.RouterID]time.Duration{}
	r.baseline = make([][]branch, len(r.config.Flows))
	since, err := r.checkHealth(ctx, flows, r.timers.Start, nil)
	if unhealthy, ok := errors.AsType[*unhealthyError](err); ok && unhealthy.mismatched {
		return 0, fmt.Errorf("%w: %w", ErrBroken, err)
	}
	return since, err
}

func (r *Runner) everyFlow() []int {
	all := make([]int, len(r.config.Flows))
	for i := range all {
		all[i] = i
	}
	return all
}

// witness is shown what a check of health found of a flow, by its place in Config.Flows.
type witness func(flow int, found *search)

// checkHealth shows that every branch of the flows is delivered with nothing
// failed, and renews their baseline. It returns when a flow was last seen out, or
// else when it began. The witness may be nil.
func (r *Runner) checkHealth(ctx context.Context, flows []int, patience time.Duration, saw witness) (time.Duration, error) {
	since := r.now()
	intact := r.intact()
	for some := range slices.Chunk(flows, flowsAtATime) {
		searches := make([]search, len(some))
		for i, flow := range some {
			searches[i] = search{flow: r.config.Flows[flow], ports: r.knownPorts(flow, intact)}
		}
		if err := r.findBranches(ctx, searches, intact, patience); err != nil {
			return 0, err
		}
		if err := r.firstFault(searches, patience); err != nil {
			return 0, err
		}
		for i, flow := range some {
			lastOut := r.renewBaseline(flow, &searches[i])
			since = max(since, lastOut)
			if saw != nil {
				saw(flow, &searches[i])
			}
		}
	}
	return since, nil
}

// knownPorts lists the branches to start a search from. Without a model it starts
// afresh, since the routers may have come to split the flow in another way.
func (r *Runner) knownPorts(flow int, s *state) []network.Ports {
	if s.predicted == nil || r.baseline[flow] == nil {
		return []network.Ports{0}
	}
	ports := make([]network.Ports, len(r.baseline[flow]))
	for i, b := range r.baseline[flow] {
		ports[i] = b.ports
	}
	return ports
}

// renewBaseline stores a flow's branches, and returns when it was last seen out.
func (r *Runner) renewBaseline(flow int, found *search) (lastOut time.Duration) {
	branches := make([]branch, len(found.ports))
	for i, ports := range found.ports {
		p := &found.paths[i]
		branches[i] = branch{ports, p.Trace}
		if p.lost > 0 && !r.pacing.Lossy {
			lastOut = max(lastOut, p.out.To, p.out.From)
		}
	}
	same := func(a, b branch) bool { return a.ports == b.ports && slices.Equal(a.trace.Steps, b.trace.Steps) }
	if lastOut > 0 || !slices.EqualFunc(r.baseline[flow], branches, same) {
		r.lastChange = r.now()
	}
	r.baseline[flow] = branches
	return lastOut
}

// firstFault describes the first branch that is not healthy, if there is one.
func (r *Runner) firstFault(searches []search, waited time.Duration) error {
	var first *unhealthyError
	for i := range searches {
		flow := searches[i].flow
		at := slices.IndexFunc(searches[i].paths, func(p path) bool {
			return p.Outcome != model.Delivered || p.mismatch != "" || p.Incomplete
		})
		if at < 0 {
			continue
		}
		p := &searches[i].paths[at]
		switch {
		case p.Incomplete:
			return fmt.Errorf("with nothing failed, the flow from %s could not be captured whole", r.name(flow))
		case p.Outcome == model.Dropped && len(p.Steps) >= r.pacing.TTL:
			return fmt.Errorf("with nothing failed, the flow from %s needs more than the %d hops that a TTL allows", r.name(flow), r.pacing.TTL)
		case first == nil:
			first = r.describeFault(flow, p, waited)
		}
		first.flows++
	}
	if first == nil {
		return nil
	}
	return first
}

func (r *Runner) describeFault(flow network.Flow, p *path, waited time.Duration) *unhealthyError {
	visited := model.Routers(r.graph, flow.Src, p.Steps)
	fault := &unhealthyError{node: visited[len(visited)-1], mismatched: p.mismatch != ""}
	if p.Outcome == model.Delivered {
		fault.what = fmt.Sprintf("the flow from %s %s", r.name(flow), p.mismatch)
	} else {
		fault.what = fmt.Sprintf("the flow from %s is still %v along %s after %v", r.name(flow), p.Outcome, r.pathText(flow, p.Steps), waited)
	}
	return fault
}

// noNode is the place of a fault that no one node has.
const noNode topologies.RouterID = -1

// probeLinks reports which of the chosen arcs carry packets.
func (r *Runner) probeLinks(chosen func(topologies.ArcID) bool) (arcs []topologies.Arc, carried []bool, err error) {
	for _, arc := range r.graph.Arcs() {
		if chosen(arc.ID) {
			arcs = append(arcs, arc)
		}
	}
	if len(arcs) == 0 {
		return nil, nil, nil
	}
	probes := 1
	if r.pacing.Lossy {
		probes = lossyTries
	}
	carried, err = r.bed.Prober.ProbeLinks(arcs, probes)
	return arcs, carried, err
}

// checkLinksWork shows that the links which are about to fail carry packets.
func (r *Runner) checkLinksWork(ctx context.Context, links []bool) error {
	deadline := r.now() + leastPatience
	for {
		arcs, carried, err := r.probeLinks(func(a topologies.ArcID) bool { return links[a.Link()] })
		if err != nil {
			return err
		}
		dead := slices.Index(carried, false)
		if dead < 0 {
			return nil
		}
		if r.now() > deadline {
			return fmt.Errorf("link %s carries nothing even before it fails", r.graph.LinkName(arcs[dead].Link))
		}
		if err := r.bed.Clock.Sleep(ctx, time.Millisecond); err != nil {
			return err
		}
	}
}

// checkLinksFailed shows that the failed links carry nothing.
func (r *Runner) checkLinksFailed() error {
	arcs, carried, err := r.probeLinks(r.bed.Lab.Blocked)
	if err != nil {
		return err
	}
	if alive := slices.Index(carried, true); alive >= 0 {
		return fmt.Errorf("the failure did not take effect: link %s still carries packets", r.graph.LinkName(arcs[alive].Link))
	}
	return nil
}
