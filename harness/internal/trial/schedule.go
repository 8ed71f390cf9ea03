package trial

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/expect"
)

// Timed says which flows are probed all through a change. Whatever an expectation
// needs is timed besides.
type Timed string

// The choices.
const (
	// TimeAuto times every affected flow of a small lab, and a sample in a large one.
	TimeAuto     Timed = "auto"
	TimeAffected Timed = "affected"
	TimeAll      Timed = "all"
	TimeNone     Timed = "none"
)

const (
	// checkedWhole is the most flows that are all checked after each failure, and
	// sampledBystanders is how many bystanders are checked in a larger lab.
	checkedWhole      = 2500
	sampledBystanders = 128
	// timedWhole is the most flows of a lab in which TimeAuto samples none.
	timedWhole = 400
	// The probes of a bystander, and of a flow that is cut off until the restoration,
	// are this many times further apart than usual.
	bystanderFactor = 10
	returnFactor    = 5
	// probesPerLimit is how many probes, at least, fall into the longest outage allowed.
	probesPerLimit = 4
	// longestInterval is as far apart as probes are ever moved to make room for others.
	longestInterval = 250 * time.Millisecond
	// mostProbes bounds the probes of one long watch, which are all held in memory.
	mostProbes = 1_500_000
)

// timesAll is also true of a trial with an action of the user's, which could harm any flow.
func (t *trial) timesAll() bool {
	return t.config.Timed == TimeAll || (t.config.Timed != TimeNone && t.plan.Acts())
}

// samples reports whether only some of the affected flows are timed.
func (t *trial) samples() bool {
	return t.config.Timed == TimeAuto && len(t.config.Flows) > timedWhole && !t.timesAll() && !t.adaptsSlowly()
}

// watchesBystanders reports whether every flow is timed because routes can change.
func (t *trial) watchesBystanders() bool {
	return t.timers.Adapts && t.config.Timed != TimeNone && !t.samples()
}

func (t *trial) crosses(flow int) bool {
	return slices.ContainsFunc(t.baseline[flow], func(b branch) bool { return b.trace.Crosses(t.touched) })
}

// chooseChecked lists the flows to check: all of a small lab, and of a large one
// those that cross the failure and a sample of the rest.
func (t *trial) chooseChecked() []int {
	flows := t.config.Flows
	if len(flows) <= checkedWhole || t.timesAll() || t.watchesBystanders() || t.adaptsSlowly() {
		return t.everyFlow()
	}
	crosses := t.crosses
	if t.pooled {
		// The branches that are known are too few to tell.
		predicted := t.intact().predicted.Crossing(t.touched)
		crosses = func(flow int) bool { return predicted(flows[flow].Pair) }
	}
	var chosen []int
	random := rand.New(rand.NewPCG(t.config.Seed, uint64(t.plan.Index)))
	for i, flow := range flows {
		if crosses(i) || random.IntN(len(flows)) < sampledBystanders || t.config.Judge.Named(flow) {
			chosen = append(chosen, i)
		}
	}
	return chosen
}

// schedule decides which branches are timed, and how closely.
func (t *trial) schedule() {
	if t.config.Timed == TimeNone {
		return
	}
	var affected, bystanders, cutOff []*checkedFlow
	connectivity := t.config.Judge.Connectivity(t.damage)
	for i := range t.flows {
		f := &t.flows[i]
		flow := t.config.Flows[f.index]
		switch {
		case !connectivity.Joins(flow):
			cutOff = append(cutOff, f)
		case t.timesAll() || t.crosses(f.index) || t.config.Judge.Named(flow):
			affected = append(affected, f)
		default:
			bystanders = append(bystanders, f)
		}
	}
	if t.samples() {
		affected = t.sample(affected, t.pacing.FlowsAtOnce)
		cutOff = t.sample(cutOff, t.pacing.FlowsAtOnce)
	}

	for _, f := range affected {
		t.wantFlow(f)
	}
	for _, f := range cutOff {
		t.wantReturn(f)
	}
	if t.watchesBystanders() {
		for _, f := range bystanders {
			t.wantFlow(f)
		}
	} else {
		t.fillLastBatch(bystanders)
	}
	if t.adaptsSlowly() {
		t.fitOneCycle()
	}
}

// wantFlow queues those of a flow's branches that can come to harm.
func (t *trial) wantFlow(f *checkedFlow) {
	for _, track := range f.tracks {
		switch {
		case track.crosses || t.timesAll() || t.config.Judge.Named(track.flow):
			t.want(track, t.pacing.Interval)
		case t.timers.Adapts:
			t.want(track, t.slowed(track, bystanderFactor*t.pacing.Interval))
		}
	}
}

// want queues a branch to be timed in both phases.
func (t *trial) want(track *track, interval time.Duration) {
	track.interval = interval
	track.phases[expect.Failure].wanted = true
	track.phases[expect.Restoration].wanted = t.restores()
	t.queue = append(t.queue, track)
}

// wantReturn queues a flow that the failure cuts off. It has no outage to time,
// but it may loop, and it comes back with the restoration.
func (t *trial) wantReturn(f *checkedFlow) {
	for _, track := range f.tracks {
		failure := &track.phases[expect.Failure]
		mayLoop := failure.needs.Loops || t.timesAll()
		failure.wanted = mayLoop && !t.damage.Dead(track.flow.Src)
		track.phases[expect.Restoration].wanted = t.restores()
		track.interval = t.pacing.Interval
		switch {
		case failure.wanted && !t.adaptsSlowly():
			// These go apart: their loops would slow the sender down.
			t.cutOffQueue = append(t.cutOffQueue, track)
		case track.wanted():
			track.interval = t.slowed(track, returnFactor*t.pacing.Interval)
			t.queue = append(t.queue, track)
		}
	}
}

// fillLastBatch times some bystanders in the room that is left, so that the load
// is the same in every trial and harm to them has a chance to show.
func (t *trial) fillLastBatch(bystanders []*checkedFlow) {
	size := t.pacing.FlowsAtOnce
	room := size - int(math.Ceil(t.loadOf(t.queue)))%size
	if room == size && len(t.queue) > 0 {
		return
	}
	for _, f := range t.sample(bystanders, room) {
		t.want(f.tracks[0], t.pacing.Interval)
	}
}

func (t *trial) sample(flows []*checkedFlow, count int) []*checkedFlow {
	t.random.Shuffle(len(flows), func(i, j int) { flows[i], flows[j] = flows[j], flows[i] })
	return flows[:min(count, len(flows))]
}

// slowed returns an interval as near to the given one as the branch's needs allow.
func (t *trial) slowed(track *track, interval time.Duration) time.Duration {
	needs := track.needs()
	if needs.Counts || needs.Loops {
		return t.pacing.Interval
	}
	if len(needs.Outages) > 0 {
		closeEnough := slices.Min(needs.Outages) / probesPerLimit
		interval = min(interval, closeEnough.Truncate(t.pacing.Interval))
	}
	return max(min(interval, longestInterval), t.pacing.Interval)
}

// load is the share of the sender's capacity that a branch takes, in flows at the usual interval.
func (t *trial) load(track *track) float64 {
	return float64(t.pacing.Interval) / float64(track.interval)
}

// capacity is the load that one cycle can take. A long watch takes less.
func (t *trial) capacity() float64 {
	watch := t.plan.Events[len(t.plan.Events)-1].At + t.timers.Settle
	if t.hasSilentPart() {
		watch += max(t.timers.Detection, 0)
	}
	affordable := mostProbes * float64(t.pacing.Interval) / float64(max(watch, time.Second))
	return max(1, min(float64(t.pacing.FlowsAtOnce), affordable))
}

// fitOneCycle slows the probes down until all the branches can be timed at once, as
// far as their needs allow. The bystanders and the rest get about equal shares.
func (t *trial) fitOneCycle() {
	var affected, bystanders []*track
	for _, track := range t.queue {
		if track.interval == t.pacing.Interval {
			affected = append(affected, track)
		} else {
			bystanders = append(bystanders, track)
		}
	}
	groups := [][]*track{bystanders}
	if !t.pacing.Chosen {
		groups = append(groups, affected)
	}
	for len(groups) > 0 && t.loadOf(t.queue) > t.capacity() {
		if len(groups) > 1 && t.loadOf(groups[1]) > t.loadOf(groups[0]) {
			groups[0], groups[1] = groups[1], groups[0]
		}
		before := t.loadOf(groups[0])
		for _, track := range groups[0] {
			track.interval = t.slowed(track, 2*track.interval)
		}
		if t.loadOf(groups[0]) == before {
			groups = groups[1:]
		}
	}
}

func (t *trial) loadOf(tracks []*track) float64 {
	var sum float64
	for _, track := range tracks {
		sum += t.load(track)
	}
	return sum
}

// nextBatch takes from the queue as many branches as one cycle can time.
func (t *trial) nextBatch() []*track {
	if len(t.queue) == 0 {
		t.queue, t.cutOffQueue = t.cutOffQueue, nil
	}
	const rounding = 1e-9
	room := t.capacity()*t.capacityShare + rounding
	count := 0
	for count < len(t.queue) {
		room -= t.load(t.queue[count])
		if room < 0 && count > 0 {
			break
		}
		count++
	}
	batch := t.queue[:count:count]
	t.queue = t.queue[count:]
	return batch
}

// onlookers lists the branches outside a batch that are probed along with it, if
// only probes can tell when the routing has settled. It also returns their interval.
func (t *trial) onlookers(batch []*track) ([]*track, time.Duration) {
	if !t.adaptsSlowly() {
		return nil, 0
	}
	inBatch := make(map[*track]bool, len(batch))
	for _, track := range batch {
		inBatch[track] = true
	}
	var others []*track
	for i := range t.flows {
		for _, track := range t.flows[i].tracks {
			if !inBatch[track] && track.before != nil {
				others = append(others, track)
			}
		}
	}
	// They add at most a quarter to the sender's work.
	factor := max(2*bystanderFactor, int(4*float64(len(others))/t.capacity())+1)
	return others, time.Duration(factor) * t.pacing.Interval
}
