package hunt

import (
	"iter"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

const anyKind = Loop | Drop | CutOffLoop

// extension is what is worth trying if one more element fails.
type extension struct {
	flows []network.Pair
	// kinds are those that the flows might have.
	kinds Kind
}

// extensions returns, by element, what to try if it fails next.
func (w *worker) extensions(failed set, d topologies.Damage, flows []network.Pair) []extension {
	next := make([]extension, w.g.NumLinks()+w.g.NumRouters())
	if w.signals {
		// Adding elements in rising order meets each set once.
		for e := range next {
			if failed.size == 0 || element(e) > failed.elements[failed.size-1] {
				next[e] = extension{flows: flows, kinds: anyKind}
			}
		}
		return next
	}
	w.network.Reset(w.plan, d)
	isLast := failed.size+1 == w.size
	for group := range byDestination(flows) {
		// A failure that does no harm by itself may still be a step to a larger set.
		if isLast && w.deliversAll(group) {
			w.findHarm(group)
			w.extend(next, group, func(e element) Kind { return w.harm[e] })
		} else {
			w.extend(next, group, func(element) Kind { return anyKind })
		}
	}
	return next
}

// byDestination yields the runs of flows that have one destination.
func byDestination(flows []network.Pair) iter.Seq[[]network.Pair] {
	return func(yield func([]network.Pair) bool) {
		start := 0
		for i, f := range flows {
			if i+1 < len(flows) && flows[i+1].Dst == f.Dst {
				continue
			}
			if !yield(flows[start : i+1]) {
				return
			}
			start = i + 1
		}
	}
}

func (w *worker) deliversAll(flows []network.Pair) bool {
	for _, f := range flows {
		if w.network.Outcome(f.Src, f.Dst) != model.Delivered {
			return false
		}
	}
	return true
}

// extend adds each flow to the elements that lie on its branches and might cause some kind of fault.
func (w *worker) extend(next []extension, flows []network.Pair, mightCause func(element) Kind) {
	for _, f := range flows {
		add := func(e element) {
			kinds := mightCause(e)
			x := &next[e]
			if kinds != 0 && (len(x.flows) == 0 || x.flows[len(x.flows)-1] != f) {
				x.flows = append(x.flows, f)
				x.kinds |= kinds
			}
		}
		w.explorer.Steps(f.Src, f.Dst, func(step model.Step) bool {
			add(element(step.Arc.Link()))
			// A dead source sends nothing.
			if to := w.g.Arcs()[step.Arc].To; to != f.Src {
				add(routerElement(w.g, to))
			}
			return false
		})
	}
}

// findHarm sets w.harm for the elements on the branches of some flows, which are
// delivered and share a destination. A packet goes as before until it meets a
// failure, so it is enough to follow it from there, once for all the flows.
func (w *worker) findHarm(flows []network.Pair) {
	dst := flows[0].Dst
	w.met = w.met[:0]
	meet := func(e element, from model.Place) {
		if len(w.meetings[e]) == 0 {
			w.met = append(w.met, e)
		}
		w.meetings[e] = append(w.meetings[e], from)
	}
	sources := make([]topologies.RouterID, len(flows))
	for i, f := range flows {
		sources[i] = f.Src
	}
	w.explorer.AllSteps(sources, dst, func(from model.Place, step model.Step) {
		meet(element(step.Arc.Link()), from)
		meet(routerElement(w.g, w.g.Arcs()[step.Arc].To), from)
	})
	for _, e := range w.met {
		worst := w.network.WorstWithout(w.linksOf[e], w.meetings[e], dst)
		w.meetings[e] = w.meetings[e][:0]
		switch {
		case worst == model.Looped:
			w.harm[e] = anyKind
		case worst == model.Dropped && e != routerElement(w.g, dst):
			w.harm[e] = Drop
		default:
			w.harm[e] = 0
		}
	}
}
