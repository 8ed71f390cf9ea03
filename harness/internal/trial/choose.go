package trial

import (
	"math/rand/v2"
	"slices"
)

func (s *state) crosses(flow int32) bool { return s.baseline[flow].Crosses(s.touched) }

// timesAll is also true of a trial with an action of the user's, which could harm any flow.
func (s *state) timesAll() bool { return s.Timed == TimeAll || (s.Timed != TimeNone && s.Acts()) }

// choose lists the flows to check: all of a small lab, and of a large one those
// that cross the failure and a sample of the rest.
func (s *state) choose() (flows []int32) {
	all := len(s.Flows) <= smallLab || s.timesAll() || s.Lab.Plan.Daemons != nil
	random := rand.New(rand.NewPCG(s.Lab.Seed, uint64(s.Index)))
	for i, flow := range s.Flows {
		if all || s.crosses(int32(i)) || random.IntN(len(s.Flows)) < sampled || s.Judge.Named(flow.Src, flow.Dst) {
			flows = append(flows, int32(i))
		}
	}
	return flows
}

// batches splits up the flows to time. There is always one batch, if only an empty one.
func (s *state) batches() [][]int32 {
	component := s.g.Components(s.damage)
	var wanted, others, cutOff []int32
	for _, i := range s.checked {
		switch flow := s.Flows[i]; {
		case s.Timed == TimeNone || s.damage.Dead(flow.Src):
		case component[flow.Src] != component[flow.Dst]:
			if s.CutOff || s.timesAll() {
				cutOff = append(cutOff, i)
			}
		case s.timesAll() || s.crosses(i) || s.Judge.Named(flow.Src, flow.Dst):
			wanted = append(wanted, i)
		default:
			others = append(others, i)
		}
	}
	random := rand.New(rand.NewPCG(s.Lab.Seed, ^uint64(s.Index)))
	sample := func(flows []int32, n int) []int32 {
		random.Shuffle(len(flows), func(i, j int) { flows[i], flows[j] = flows[j], flows[i] })
		return flows[:min(n, len(flows))]
	}
	if s.Timed == TimeAuto && !s.timesAll() {
		most := s.batch
		if len(s.Flows) <= autoFlows && s.Lab.Plan.Daemons == nil {
			most *= autoBatches
		}
		wanted = sample(wanted, most)
	}
	// Bystanders fill the last batch, so that the load is the same in every
	// trial and harm to them has a chance to show.
	count := max(1, (len(wanted)+s.batch-1)/s.batch)
	wanted = append(wanted, sample(others, count*s.batch-len(wanted))...)
	if len(wanted)+len(cutOff) == 0 {
		return [][]int32{nil}
	}
	// Flows that are cut off go apart: their loops would slow the sender down.
	return slices.AppendSeq(slices.Collect(slices.Chunk(wanted, s.batch)), slices.Chunk(cutOff, s.batch))
}
