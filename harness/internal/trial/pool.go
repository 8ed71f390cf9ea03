package trial

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

// Fixed tables treat all packets for one destination alike, whatever their source. So in
// a large lab the flows to one destination pool their search for branches: a step of the
// model that one of them has shown, the others need not show again. A trial follows one
// branch of each flow over the failure, and looks only for the steps that the failure adds.

const (
	// startedWhole is the most flows that are all probed when a lab that pools its
	// search starts. A larger one starts with a sample of startSample flows.
	startedWhole = 100_000
	startSample  = 20_000
)

// poolsSearch is false wherever an expectation or a timing could tell a flow's branches apart.
func (r *Runner) poolsSearch() bool {
	c := &r.config
	fixedTables := !r.timers.Adapts && r.bed.Routing.Predict(topologies.Damage{}) != nil
	return fixedTables && len(c.Flows) > checkedWhole && !c.Judge.HasRules() && (c.Timed == TimeAuto || c.Timed == TimeNone)
}

// flowsAtStart lists the flows that must be delivered before the first trial. Each
// trial then checks every flow that the model sends over its failure.
func (r *Runner) flowsAtStart() []int {
	all := r.everyFlow()
	if !r.pooled || len(all) <= startedWhole {
		return all
	}
	random := rand.New(rand.NewPCG(r.config.Seed, 0))
	sample := random.Perm(len(all))[:startSample]
	slices.Sort(sample)
	return sample
}

// share is one flow's part in a pooled search.
type share struct {
	// shown says of each step that has been shared out whether any flow to the destination has taken it.
	shown map[model.Step]bool
	// steps are those that were left for this flow to show.
	steps []model.Step
}

func (s *share) note(p *path) {
	for step := range p.AllSteps() {
		s.shown[step] = true
	}
}

func (s *share) done() bool {
	return !slices.ContainsFunc(s.steps, func(step model.Step) bool { return !s.shown[step] })
}

// shareOut divides the steps that no known branch takes among the searches, which are grouped by destination.
func shareOut(searches []search, s *state) {
	for len(searches) > 0 {
		dst := searches[0].flow.Dst
		var group []*search
		for len(searches) > 0 && searches[0].flow.Dst == dst {
			group = append(group, &searches[0])
			searches = searches[1:]
		}
		shareAmong(group, s)
	}
}

// shareAmong gives each step to the nearest flow that can take it, which needs the fewest tries.
func shareAmong(group []*search, s *state) {
	shown := make(map[model.Step]bool, len(group))
	for _, b := range group {
		b.share = &share{shown: shown}
		for i := range b.paths {
			b.share.note(&b.paths[i])
		}
		if s.before != nil {
			for step := range s.before.Steps(b.flow.Pair) {
				shown[step] = true
			}
		}
	}
	slices.SortStableFunc(group, func(a, b *search) int { return cmp.Compare(len(a.paths[0].Steps), len(b.paths[0].Steps)) })
	for _, b := range group {
		for step := range s.predicted.Steps(b.flow.Pair) {
			if _, sharedOut := shown[step]; !sharedOut {
				shown[step] = false
				b.share.steps = append(b.share.steps, step)
			}
		}
	}
}

// followCrossings gives each of the trial's flows one track, over the failure if the model has
// such a branch, and shows that it is healthy.
func (t *trial) followCrossings(ctx context.Context, chosen []int) ([]checkedFlow, error) {
	if err := t.findCrossings(ctx, chosen); err != nil {
		return nil, err
	}
	flows := make([]checkedFlow, len(chosen))
	tracks := make([]*track, len(chosen))
	for i, index := range chosen {
		branches := t.baseline[index]
		crossing := slices.IndexFunc(branches, func(b branch) bool { return b.trace.Crosses(t.touched) })
		flows[i].index = index
		tracks[i] = t.addTrack(&flows[i], branches[max(crossing, 0)].ports)
	}
	return flows, t.checkTracks(ctx, tracks)
}

// findCrossings takes up the search of each flow that has no branch yet, or lacks the one over the failure.
func (t *trial) findCrossings(ctx context.Context, chosen []int) error {
	intact := t.intact()
	mayCross := intact.predicted.Crossing(t.touched)
	var searches []search
	var indexes []int
	for _, index := range chosen {
		b := search{flow: t.config.Flows[index]}
		if !t.crosses(index) && mayCross(b.flow.Pair) {
			b.mustCross = t.touched
		} else if len(t.baseline[index]) > 0 {
			continue
		}
		for _, known := range t.baseline[index] {
			b.ports = append(b.ports, known.ports)
			b.paths = append(b.paths, path{Trace: known.trace})
			b.next = max(b.next, int(known.ports)+1)
		}
		searches = append(searches, b)
		indexes = append(indexes, index)
	}
	if err := t.tryUntil(ctx, searches, intact, leastPatience, (*search).crossed); err != nil {
		return err
	}
	if err := t.firstFault(searches, leastPatience); err != nil {
		return err
	}
	for i, index := range indexes {
		t.renewBaseline(index, &searches[i])
	}
	return nil
}

// crossed reports whether a search for a branch over some links can end.
func (b *search) crossed() bool {
	suits := func(p path) bool { return b.mustCross == nil || p.Crosses(b.mustCross) }
	return b.next == network.NumPorts || slices.ContainsFunc(b.paths, suits)
}
