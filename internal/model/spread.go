package model

import (
	"slices"

	"github.com/faultline-net/faultline/topologies"
)

// loopTTL is how many links a packet crosses before a loop lets go of it.
const loopTTL = 64

// Spread sends the demands through the tables, split by the weights of the live
// hops, and returns the bit/s offered to each arc, by ArcID. Traffic loads the
// links up to where it is dropped, every copy of it counts, and while a loop
// lies ahead of it, it lasts for 64 links. A full link drops nothing here.
func (n *Network) Spread(demands []topologies.Demand) []float64 {
	s := spreader{Network: n, bps: make([]float64, len(n.g.Arcs())), plain: make([]int32, len(n.g.Arcs())), others: map[Step]int32{}}
	// Chain the demands of each destination, which share their stages.
	head, next := slices.Repeat([]int32{-1}, n.g.NumRouters()), make([]int32, len(demands))
	for i, d := range demands {
		next[i], head[d.Dst] = head[d.Dst], int32(i)
	}
	for dst, first := range head {
		if first < 0 {
			continue
		}
		s.reset(topologies.RouterID(dst))
		for i := first; i >= 0; i = next[i] {
			if d := demands[i]; d.Rate > 0 {
				s.stages = append(s.stages, stage{at: origin(d.Src), arc: -1, bps: d.Rate})
				s.explore(int32(len(s.stages) - 1))
			}
		}
		s.circulate()
		s.drain()
	}
	return s.bps
}

// spreader holds the graph of the stages that packets for one destination pass.
type spreader struct {
	*Network
	bps []float64

	to     topologies.RouterID
	stages []stage // index 0 means "none"
	shares []share
	plain  []int32 // the stage after each untagged step, by arc
	others map[Step]int32
	// Each explored stage is in one of these. In loopFree it follows all that it leads to.
	loopFree, looping []int32
}

// stage is a place with the traffic that has reached it and not yet gone on.
type stage struct {
	at                 Place
	arc                topologies.ArcID // the way in, or -1 at a source
	explored, expanded bool
	loopFree           bool
	first, end         int32 // its shares
	bps                float64
}

// share is the part of a stage's traffic that goes on to another.
type share struct {
	stage int32
	part  float64
}

func (s *spreader) reset(dst topologies.RouterID) {
	s.to = dst
	s.stages, s.shares = append(s.stages[:0], stage{}), s.shares[:0]
	s.loopFree, s.looping = s.loopFree[:0], s.looping[:0]
	clear(s.plain)
	clear(s.others)
}

func (s *spreader) stageAfter(step Step) int32 {
	untagged := step.Tags.Depth() == 0
	id := s.plain[step.Arc]
	if !untagged {
		id = s.others[step]
	}
	if id != 0 {
		return id
	}
	id = int32(len(s.stages))
	s.stages = append(s.stages, stage{at: s.after(step), arc: step.Arc})
	if untagged {
		s.plain[step.Arc] = id
	} else {
		s.others[step] = id
	}
	return id
}

// next returns where a stage's traffic goes, asking its router's table once.
func (s *spreader) next(id int32) []share {
	if !s.stages[id].expanded {
		var buf [8]branch
		open, _, _ := s.branches(s.stages[id].at, s.to, buf[:0])
		first := int32(len(s.shares))
		for _, b := range open {
			total := 0
			for _, other := range open {
				if other.group == b.group {
					total += int(other.weight)
				}
			}
			s.shares = append(s.shares, share{s.stageAfter(b.Step), float64(b.weight) / float64(total)})
		}
		st := &s.stages[id]
		st.expanded, st.first, st.end = true, first, int32(len(s.shares))
	}
	return s.shares[s.stages[id].first:s.stages[id].end]
}

// explore reports whether no loop lies ahead of a stage. One that is met again
// while it is being explored does not yet count as free, which closes the loop.
func (s *spreader) explore(id int32) bool {
	if st := &s.stages[id]; st.explored || st.at.tags.Depth() > maxDepth {
		return st.loopFree
	}
	s.stages[id].explored = true
	free := true
	for _, sh := range s.next(id) {
		free = s.explore(sh.stage) && free
	}
	s.stages[id].loopFree = free
	if free {
		s.loopFree = append(s.loopFree, id)
	} else {
		s.looping = append(s.looping, id)
	}
	return free
}

// circulate moves the traffic with a loop ahead of it one link at a time, until
// it has escaped to a loop-free stage or its TTL has run out.
func (s *spreader) circulate() {
	var moving []share
	waiting := s.looping
	for range loopTTL {
		moving = moving[:0]
		for _, id := range waiting {
			if st := &s.stages[id]; st.bps > 0 {
				moving = append(moving, share{id, st.bps})
				st.bps = 0
			}
		}
		if len(moving) == 0 {
			return
		}
		waiting = waiting[:0]
		for _, m := range moving {
			for _, sh := range s.next(m.stage) {
				if !s.send(sh, m.part).loopFree {
					waiting = append(waiting, sh.stage)
				}
			}
		}
	}
}

// drain takes the rest of the traffic to its end, each stage after all that feed it.
func (s *spreader) drain() {
	for _, id := range slices.Backward(s.loopFree) {
		st := &s.stages[id]
		for _, sh := range s.shares[st.first:st.end] {
			s.send(sh, st.bps)
		}
	}
}

func (s *spreader) send(sh share, bps float64) *stage {
	to := &s.stages[sh.stage]
	to.bps += bps * sh.part
	s.bps[to.arc] += bps * sh.part
	return to
}
