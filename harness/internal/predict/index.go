package predict

import (
	"context"
	"iter"
	"slices"
	"sync/atomic"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/parallel"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

// index lists, for each link, the numbers of the flows of which some branch crosses it.
type index [][]int32

// bytesPerEntry allows for the spare room of a growing list, and for joining the workers' lists.
const bytesPerEntry = 10

// add lists a flow under its links, and returns how many those are. Flows must be added in order.
func (x index) add(number int32, f network.Pair, explorer *model.Explorer) (links int) {
	explorer.Steps(f.Src, f.Dst, func(s model.Step) bool {
		list := x[s.Arc.Link()]
		if len(list) == 0 || list[len(list)-1] != number {
			x[s.Arc.Link()] = append(list, number)
			links++
		}
		return false
	})
	return links
}

// crossing returns, in order, the flows that cross any of the marked links.
func (x index) crossing(marked []bool) []int32 {
	var flows []int32
	for link, isMarked := range marked {
		if isMarked {
			flows = append(flows, x[link]...)
		}
	}
	slices.Sort(flows)
	return slices.Compact(flows)
}

// walkAll checks that every flow is delivered, and makes the index if it fits.
func (p *Predictor) walkAll(ctx context.Context) error {
	flows := p.config.Flows
	workers := parallel.Cores()
	// Each worker indexes a share of the flows, or leaves nil once that outgrows its share of the memory.
	shares := make([]index, workers)
	var done atomic.Int64
	err := parallel.Each(ctx, workers, workers, func(w int) error {
		intact := model.New(p.g, p.config.Plan, topologies.Damage{})
		explorer := intact.Explorer()
		share := make(index, p.g.NumLinks())
		room := p.config.IndexBytes / int64(workers)
		first := len(flows) * w / workers
		end := len(flows) * (w + 1) / workers
		for chunk := first; chunk < end && ctx.Err() == nil; chunk += flowsPerCheck {
			chunkEnd := min(chunk+flowsPerCheck, end)
			for i := chunk; i < chunkEnd; i++ {
				if err := Delivers(p.g, intact, flows[i]); err != nil {
					return err
				}
				if room <= 0 {
					share = nil
					continue
				}
				room -= bytesPerEntry * int64(share.add(int32(i), flows[i], explorer))
			}
			if p.config.Progress != nil {
				p.config.Progress(int(done.Add(int64(chunkEnd-chunk))), len(flows))
			}
		}
		shares[w] = share
		return nil
	})
	if err != nil {
		return err
	}
	p.index = join(shares)
	return nil
}

// join returns nil if any share is missing.
func join(shares []index) index {
	if slices.ContainsFunc(shares, func(share index) bool { return share == nil }) {
		return nil
	}
	whole := make(index, len(shares[0]))
	for link := range whole {
		for _, share := range shares {
			whole[link] = append(whole[link], share[link]...)
			share[link] = nil
		}
	}
	return whole
}

// flowsUnder yields flows in order, each with whether it crosses a touched link.
// Unless all are asked for, it may leave out those that do not.
func (p *Predictor) flowsUnder(touched []bool, all bool) iter.Seq2[network.Pair, bool] {
	flows := p.config.Flows
	return func(yield func(network.Pair, bool) bool) {
		if p.index == nil {
			crossing := model.NewCrossing(p.g, p.config.Plan, touched)
			for _, f := range flows {
				if !yield(f, crossing.Crosses(f.Src, f.Dst)) {
					return
				}
			}
			return
		}
		affected := p.index.crossing(touched)
		if !all {
			for _, i := range affected {
				if !yield(flows[i], true) {
					return
				}
			}
			return
		}
		for i, f := range flows {
			crosses := len(affected) > 0 && int(affected[0]) == i
			if crosses {
				affected = affected[1:]
			}
			if !yield(f, crosses) {
				return
			}
		}
	}
}
