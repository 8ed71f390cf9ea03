package study

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// pathPairs is the value of fail that asks for the trials of Čičić et al.: a pair
// of routers, and two links of its shortest path that fail together.
const pathPairs = "path-pairs"

// defaultPathPairs is how many such trials a run has if the sweep sets no sample.
const defaultPathPairs = 1000

// pathTrial is a flow, and two links of its path that fail together.
type pathTrial struct {
	flow  harness.Flow
	links [2]string
}

// sweepFunc is harness.Verify or harness.Run.
type sweepFunc func(context.Context, harness.Spec) (*reports.Result, error)

// resultOfPathPairs returns a result in which each failure has only the flows that it is a trial of.
func (c *Case) resultOfPathPairs(ctx context.Context, sweep sweepFunc, spec harness.Spec) (*reports.Result, error) {
	trials := drawPathTrials(spec.Graph, cmp.Or(c.sweep.sample, defaultPathPairs), spec.Seed)
	if len(trials) == 0 {
		return nil, badInput(fmt.Errorf("no pair of %s stays connected without two links of its shortest path", spec.Graph.Name()))
	}
	// The harness follows every flow that it is given through every failure, so a
	// prediction goes a few trials at a time. A lab is built only once.
	atOnce := 10
	if c.sweep.measured {
		atOnce = len(trials)
	}
	var result *reports.Result
	var failures []reports.Failure
	for batch := range slices.Chunk(trials, atOnce) {
		spec.Fail = nil
		spec.Flows = nil
		for _, t := range batch {
			spec.Fail = append(spec.Fail, "link:"+t.links[0]+"+link:"+t.links[1])
			spec.Flows = append(spec.Flows, t.flow)
		}
		var err error
		result, err = sweep(ctx, spec)
		if err != nil {
			return nil, err
		}
		for _, f := range result.Runs[0].Failures {
			failures = append(failures, narrow(f, batch))
		}
	}
	result.Runs[0].Failures = failures
	result.Runs[0].Summarize()
	return result, nil
}

// narrow leaves a failure only the flows that it is a trial of.
func narrow(f reports.Failure, trials []pathTrial) reports.Failure {
	var kept reports.Phase
	for _, flow := range f.Flows {
		isTrial := func(t pathTrial) bool {
			sameFlow := t.flow == harness.Flow{Src: flow.Src, Dst: flow.Dst}
			return sameFlow && slices.Contains(f.Links, t.links[0]) && slices.Contains(f.Links, t.links[1])
		}
		if slices.ContainsFunc(trials, isTrial) {
			kept.Count(&flow)
			kept.Flows = append(kept.Flows, flow)
		}
	}
	f.Phase = kept
	return f
}

// drawPathTrials draws up to count trials, each for another pair of routers that
// its failure leaves connected.
func drawPathTrials(g *topologies.Graph, count int, seed uint64) []pathTrial {
	random := rand.New(rand.NewPCG(seed, trialStream))
	var trials []pathTrial
	for _, p := range connectedPairs(g, random) {
		path := shortestPath(g, p)
		if len(path) < 2 {
			continue
		}
		order := random.Perm(len(path))
		first, second := path[order[0]], path[order[1]]
		component := g.Components(topologies.Damage{Links: []topologies.LinkID{first, second}})
		if component[p.src] != component[p.dst] {
			continue
		}
		trials = append(trials, pathTrial{flow: p.flow(g), links: [2]string{g.LinkName(first), g.LinkName(second)}})
		if len(trials) == count {
			break
		}
	}
	return trials
}

// shortestPath takes the lowest port wherever paths tie.
func shortestPath(g *topologies.Graph, p pair) []topologies.LinkID {
	distance := g.DistancesTo(p.dst, nil)
	onPath := func(arc topologies.Arc) bool { return distance[arc.From] == arc.Cost+distance[arc.To] }
	var path []topologies.LinkID
	for at := p.src; at != p.dst; {
		out := g.Out(at)
		arc := out[slices.IndexFunc(out, onPath)]
		path = append(path, arc.Link)
		at = arc.To
	}
	return path
}
