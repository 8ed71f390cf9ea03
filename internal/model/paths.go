package model

import (
	"slices"

	"github.com/faultline-net/faultline/topologies"
)

// FirstLoop finds the first step that is made again: steps[to] repeats
// steps[from], and steps[from:to] is one lap.
func FirstLoop(steps []Step) (from, to int, found bool) {
	for to, s := range steps {
		if from := slices.Index(steps[:to], s); from >= 0 {
			return from, to, true
		}
	}
	return 0, 0, false
}

// Explorer follows every branch of a flow. It is not safe for concurrent use.
type Explorer struct {
	n        *Network
	dst      topologies.RouterID
	epoch    uint64
	untagged []uint64 // the epoch in which each arc was last taken with no tag
	tagged   map[Step]bool
	path     []Step
}

// Explorer returns an explorer of the network.
func (n *Network) Explorer() *Explorer {
	return &Explorer{n: n, untagged: make([]uint64, len(n.g.Arcs())), tagged: map[Step]bool{}}
}

// Steps calls visit with each step that some branch of the flow takes, until it
// returns true. It then returns a whole branch that has that step.
func (e *Explorer) Steps(src, dst topologies.RouterID, visit func(Step) bool) []Step {
	e.begin(dst)
	if !e.search(origin(src), visit) {
		return nil
	}
	var buf [8]branch
	for {
		open, _, _ := e.n.branches(e.n.after(e.path[len(e.path)-1]), dst, buf[:0])
		if len(open) == 0 || open[0].Tags.Depth() > maxDepth || slices.Contains(e.path, open[0].Step) {
			return slices.Clone(e.path)
		}
		e.path = append(e.path, open[0].Step)
	}
}

// AllSteps calls visit with every step that packets from the sources can take,
// once for each place that they can take it from.
func (e *Explorer) AllSteps(sources []topologies.RouterID, dst topologies.RouterID, visit func(from Place, step Step)) {
	e.begin(dst)
	for _, src := range sources {
		e.searchAll(origin(src), visit)
	}
}

func (e *Explorer) searchAll(at Place, visit func(Place, Step)) {
	var buf [8]branch
	open, _, _ := e.n.branches(at, e.dst, buf[:0])
	for _, b := range open {
		visit(at, b.Step)
		if e.first(b.Step) {
			e.searchAll(e.n.after(b.Step), visit)
		}
	}
}

func (e *Explorer) begin(dst topologies.RouterID) {
	e.dst = dst
	e.path = e.path[:0]
	e.epoch++
	clear(e.tagged)
}

func (e *Explorer) search(at Place, visit func(Step) bool) bool {
	var buf [8]branch
	open, _, _ := e.n.branches(at, e.dst, buf[:0])
	for _, b := range open {
		if !e.first(b.Step) {
			continue
		}
		e.path = append(e.path, b.Step)
		if visit(b.Step) || e.search(e.n.after(b.Step), visit) {
			return true
		}
		e.path = e.path[:len(e.path)-1]
	}
	return false
}

// first marks a step as taken, and reports whether it was new.
func (e *Explorer) first(s Step) bool {
	if s.Tags.Depth() == 0 {
		taken := e.untagged[s.Arc] == e.epoch
		e.untagged[s.Arc] = e.epoch
		return !taken
	}
	taken := e.tagged[s]
	e.tagged[s] = true
	return !taken && s.Tags.Depth() <= maxDepth
}
