// Package hunt searches the model for the minimal sets of simultaneous failures
// under which a plan loops or drops a flow.
//
// While the tables stay the same, a further failure changes a flow's fate only if
// it takes down a link on one of the branches that the flow now has. So every
// minimal set is reached by adding such failures one at a time, and no other needs
// trying. New tables can harm a flow from afar, so for a scheme that signals,
// every set is tried on every flow.
package hunt

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/parallel"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

// Kind is a kind of fault, or several as bits.
type Kind uint8

// The kinds.
const (
	// Loop and Drop befall a flow that is still connected.
	Loop Kind = 1 << iota
	Drop
	// CutOffLoop is a loop towards a destination that is dead or cut off.
	CutOffLoop
)

// KindOf classes a flow's fate. It is zero if the scheme is not at fault.
func KindOf(looped, dropped, connected bool) Kind {
	switch {
	case looped && connected:
		return Loop
	case looped:
		return CutOffLoop
	case dropped && connected:
		return Drop
	}
	return 0
}

// Find is a set of failures that has a fault which none of its subsets has.
type Find struct {
	Kind  Kind
	Parts fault.Parts
	// Flow has the fault. It is Sure if it has one branch, which a kernel must take too.
	Flow network.Pair
	Sure bool
	set  set
}

// compare puts first the finds that are easiest to show, and then to believe: those of links.
func compare(a, b Find) int {
	rank := func(f Find) int {
		routers := 0
		for i := range f.Parts {
			if f.Parts[i].Kind == fault.Node {
				routers++
			}
		}
		if f.Sure {
			return routers
		}
		return routers + Largest + 1
	}
	return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(rank(a), rank(b)), slices.Compare(a.set.all(), b.set.all()),
		cmp.Compare(a.Flow.Dst, b.Flow.Dst), cmp.Compare(a.Flow.Src, b.Flow.Src))
}

// Search goes through the sets by size. The plan must deliver the flows when nothing has failed.
type Search struct {
	g     *topologies.Graph
	plan  *agents.Plan
	flows []network.Pair
	// signals is set when the tables depend on the failures.
	signals bool
	// linksOf lists the links that each element takes down.
	linksOf [][]topologies.LinkID
	size    int
	// faulty holds the finds of the sizes that are done.
	faulty map[set]Kind
}

// New returns a search of some flows, which are best ordered by destination.
func New(g *topologies.Graph, plan *agents.Plan, flows []network.Pair) *Search {
	return &Search{
		g:       g,
		plan:    plan,
		flows:   flows,
		signals: plan.Signalling != nil && plan.Signalling.Settled != nil,
		linksOf: linksOfElements(g),
		faulty:  map[set]Kind{},
	}
}

// Next returns every find of the next size, from 1 to Largest. It may want no kind
// that an earlier call did not. Progress is called by one goroutine at a time.
func (s *Search) Next(ctx context.Context, wanted Kind, progress func(done, total int)) ([]Find, error) {
	s.size++
	l := &level{Search: s, wanted: wanted, finds: map[findKey]Find{}}
	first := l.newWorker().extensions(set{}, topologies.Damage{}, s.flows)
	workers := sync.Pool{New: func() any { return l.newWorker() }}
	done := 0
	err := parallel.Each(ctx, len(first), parallel.Cores(), func(e element) error {
		if len(first[e].flows) > 0 {
			w := workers.Get().(*worker)
			w.visit(ctx, set{}.with(e), first[e])
			workers.Put(w)
		}
		l.mu.Lock()
		defer l.mu.Unlock()
		done++
		progress(done, len(first))
		return nil
	})
	finds := slices.SortedFunc(maps.Values(l.finds), compare)
	for _, f := range finds {
		s.faulty[f.set] |= f.Kind
	}
	return slices.DeleteFunc(finds, func(f Find) bool { return f.Kind&wanted == 0 }), err
}

// open returns the kinds that no subset of failed has. A set that only cuts off
// the destination of a loop has nothing new, so a Loop closes CutOffLoop too.
func (s *Search) open(failed set) Kind {
	var closed Kind
	for bits := 1; bits < 1<<failed.size; bits++ {
		closed |= s.faulty[failed.subset(bits)]
	}
	if closed&Loop != 0 {
		closed |= CutOffLoop
	}
	return ^closed
}

// level is the search for the sets of one size. It goes depth first, so that it
// holds only the finds in memory.
type level struct {
	*Search
	wanted Kind

	mu    sync.Mutex // guards finds, and orders the reports of progress
	finds map[findKey]Find
}

type findKey struct {
	set
	Kind
}

// worker is one goroutine's part of a level. It uses one model for all its sets.
type worker struct {
	*level
	network  *model.Network
	explorer *model.Explorer

	// The rest belongs to findHarm. met lists the elements that packets go on to.
	// By element, meetings holds the places that they do so from, and harm the
	// kinds of fault that its failure might cause.
	met      []element
	meetings [][]model.Place
	harm     []Kind
}

func (l *level) newWorker() *worker {
	intact := model.New(l.g, l.plan, topologies.Damage{})
	return &worker{
		level:    l,
		network:  intact,
		explorer: intact.Explorer(),
		meetings: make([][]model.Place, len(l.linksOf)),
		harm:     make([]Kind, len(l.linksOf)),
	}
}

// visit tries failed on the flows if it is large enough, and else its extensions.
func (w *worker) visit(ctx context.Context, failed set, x extension) {
	open := w.open(failed) & x.kinds
	if open&w.wanted == 0 || ctx.Err() != nil {
		return
	}
	d := failed.parts(w.g).Damage()
	switch {
	case redundant(w.g, d):
	case failed.size == w.size:
		w.try(failed, d, x.flows, open)
	default:
		for e, next := range w.extensions(failed, d, x.flows) {
			if len(next.flows) > 0 {
				w.visit(ctx, failed.with(element(e)), next)
			}
		}
	}
}

// try notes the best example of each open kind of fault that the set has.
func (w *worker) try(failed set, d topologies.Damage, flows []network.Pair, open Kind) {
	sought := w.wanted
	if sought&CutOffLoop != 0 {
		// Loops are noted even when they are not wanted, because they close CutOffLoop.
		sought |= Loop
	}
	open &= sought
	w.network.Reset(w.plan, d)
	var component []int
	for _, f := range flows {
		outcome := w.network.Outcome(f.Src, f.Dst)
		if outcome == model.Delivered {
			continue
		}
		if outcome == model.Dropped && (open&Drop == 0 || d.Dead(f.Src) || d.Dead(f.Dst)) {
			continue
		}
		if component == nil {
			component = w.g.Components(d)
		}
		kind := KindOf(outcome == model.Looped, outcome == model.Dropped, component[f.Src] == component[f.Dst]) & open
		if kind == 0 {
			continue
		}
		sure := w.hasOneBranch(f)
		w.note(Find{Kind: kind, Parts: failed.parts(w.g), Flow: f, Sure: sure, set: failed})
		if sure {
			// No later flow would make a better example.
			open &^= kind
		}
		if open == 0 {
			return
		}
	}
}

func (w *worker) hasOneBranch(f network.Pair) bool {
	_, walk := w.network.Walk(f.Src, f.Dst)
	offWalk := func(step model.Step) bool { return !slices.Contains(walk, step) }
	return w.explorer.Steps(f.Src, f.Dst, offWalk) == nil
}

// note keeps the best example of a set, which may be reached in several orders.
func (l *level) note(f Find) {
	l.mu.Lock()
	defer l.mu.Unlock()
	key := findKey{f.set, f.Kind}
	if old, known := l.finds[key]; !known || compare(f, old) < 0 {
		l.finds[key] = f
	}
}
