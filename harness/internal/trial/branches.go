package trial

import (
	"context"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/internal/model"
)

// Routers choose among equal next hops by a hash of the addresses and ports, so a
// flow's branches are found by trying ports. These say when to stop.
const (
	// With a model, the search ends once every step that the model has was seen, or
	// after this many ports that showed nothing new.
	portsInVain = 96
	// Without one, it tries portsPerBranch ports for each branch found, and
	// sparePorts more. That misses one side of an even split once in 8 million flows.
	portsPerBranch = 16
	sparePorts     = 8
	// Without a model, each different path is a branch, up to this many. Beyond
	// that, and with a model, a path is kept only if it has a step that no other has.
	mostPaths = 16
)

// branch is one of the ways that a flow takes with nothing failed.
type branch struct {
	ports network.Ports
	trace measure.Trace
}

// search is the search for one flow's branches.
type search struct {
	flow network.Flow
	// ports and paths hold the branches so far. Those that were known come first.
	ports []network.Ports
	paths []path
	// next is the first choice of ports not yet tried, and inVain counts the
	// tries since the last find.
	next, inVain int
	// share is nil unless the search is pooled.
	share *share
	// mustCross marks some links, if a branch over one of them is all that is sought.
	mustCross []bool
}

// findBranches traces the known branches of each flow, and then looks for more.
// A surprising path is probed again for at most patience.
func (r *Runner) findBranches(ctx context.Context, searches []search, s *state, patience time.Duration) error {
	var flows []network.Flow
	for i := range searches {
		for _, ports := range searches[i].ports {
			flows = append(flows, withPorts(searches[i].flow, ports))
		}
	}
	paths, err := r.tracePaths(ctx, flows, s, patience)
	if err != nil {
		return err
	}
	for i := range searches {
		known := len(searches[i].ports)
		searches[i].paths = paths[:known:known]
		paths = paths[known:]
	}
	if r.pooled {
		shareOut(searches, s)
	}
	return r.tryUntil(ctx, searches, s, min(patience, leastPatience), func(b *search) bool { return b.complete(s) })
}

// tryUntil tries more and more ports for each search until it is done.
func (r *Runner) tryUntil(ctx context.Context, searches []search, s *state, patience time.Duration, done func(*search) bool) error {
	var open []*search
	for i := range searches {
		if !done(&searches[i]) {
			open = append(open, &searches[i])
		}
	}
	for count := 2; len(open) > 0; count = min(2*count, portsPerBranch) {
		if err := r.tryPorts(ctx, open, count, s, patience); err != nil {
			return err
		}
		open = slices.DeleteFunc(open, done)
	}
	return nil
}

func withPorts(flow network.Flow, ports network.Ports) network.Flow {
	flow.Ports = ports
	return flow
}

// tryPorts tries so many further ports for each flow, and keeps the new branches.
func (r *Runner) tryPorts(ctx context.Context, open []*search, count int, s *state, patience time.Duration) error {
	var flows []network.Flow
	var owners []*search
	for _, search := range open {
		for tried := 0; tried < count && search.next < network.NumPorts; search.next++ {
			ports := network.Ports(search.next)
			if !slices.Contains(search.ports, ports) {
				flows = append(flows, withPorts(search.flow, ports))
				owners = append(owners, search)
				tried++
			}
		}
	}
	paths, err := r.tracePaths(ctx, flows, s, 0)
	if err != nil {
		return err
	}

	// Only a path that would be kept is worth waiting for.
	var doubtful []int
	var again []network.Flow
	for i := range paths {
		if s.surprising(flows[i], &paths[i]) && owners[i].isNew(&paths[i], s) {
			doubtful = append(doubtful, i)
			again = append(again, flows[i])
		}
	}
	if len(again) > 0 {
		confirmed, err := r.tracePaths(ctx, again, s, patience)
		if err != nil {
			return err
		}
		for j, i := range doubtful {
			paths[i].continueWith(confirmed[j])
		}
	}

	for i, search := range owners {
		if !r.wasOut(&paths[i]) && !search.isNew(&paths[i], s) {
			search.inVain++
			continue
		}
		search.ports = append(search.ports, flows[i].Ports)
		search.paths = append(search.paths, paths[i])
		search.inVain = 0
		if search.share != nil {
			search.share.note(&paths[i])
		}
	}
	return nil
}

// continueWith adds what later probes of the same branch showed.
func (p *path) continueWith(later path) {
	earlier := *p
	*p = later
	p.sent += earlier.sent
	p.lost += earlier.lost
	p.looped += earlier.looped
	if earlier.looped > 0 {
		p.firstLoop = earlier.firstLoop
	}
	if earlier.lost > 0 {
		p.out = measure.Span{From: earlier.out.From, To: max(earlier.out.To, later.out.To)}
	}
}

// isNew reports whether a path shows something that the branches so far do not.
func (b *search) isNew(p *path, s *state) bool {
	sameFate := func(known path) bool { return known.Outcome == p.Outcome && known.looped > 0 == (p.looped > 0) }
	if !slices.ContainsFunc(b.paths, sameFate) {
		return true
	}
	if (s.predicted == nil || p.mismatch != "") && len(b.paths) < mostPaths {
		return !slices.ContainsFunc(b.paths, func(known path) bool { return slices.Equal(known.Steps, p.Steps) })
	}
	for step := range p.AllSteps() {
		if !b.hasStep(step) {
			return true
		}
	}
	return false
}

func (b *search) hasStep(step model.Step) bool {
	for i := range b.paths {
		if slices.Contains(b.paths[i].Steps, step) || slices.Contains(b.paths[i].Copies, step) {
			return true
		}
	}
	return false
}

// complete reports whether the search can end.
func (b *search) complete(s *state) bool {
	switch {
	case b.next == network.NumPorts:
		return true
	case s.predicted != nil && !b.hasFate(s.predicted.Outcome(b.flow.Pair)):
		// The verdict rests on the worst branch, so every choice of ports is worth a try.
		return false
	case b.share != nil:
		return b.inVain >= portsInVain || b.share.done()
	case s.predicted != nil:
		return b.inVain >= portsInVain || b.hasEveryStep(s.predicted)
	case !s.connectivity.Joins(b.flow):
		return true
	}
	return b.next >= portsPerBranch*len(b.paths)+sparePorts
}

// hasFate reports whether any branch fares as badly as this.
func (b *search) hasFate(worst model.Outcome) bool {
	return slices.ContainsFunc(b.paths, func(p path) bool { return p.Outcome >= worst || p.mismatch != "" })
}

func (b *search) hasEveryStep(predicted routing.Prediction) bool {
	for step := range predicted.Steps(b.flow.Pair) {
		if !b.hasStep(step) {
			return false
		}
	}
	return true
}
