// Package model predicts what becomes of packets by walking forwarding tables.
package model

import (
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/topologies"
)

// Outcome is what becomes of a packet. A greater value is worse.
type Outcome uint8

// The outcomes.
const (
	Delivered Outcome = iota
	Dropped
	Looped
)

func (o Outcome) String() string { return [...]string{"delivered", "dropped", "looped"}[o] }

// Step is a packet crossing a link in one direction with its tags. A packet that
// makes the same step twice is looping.
type Step struct {
	Arc  topologies.ArcID
	Tags agents.Stack
}

// maxDepth ends the walk of a packet whose stack grows on every lap of a loop.
const maxDepth = 64

// Network is a set of tables under some damage. It is not safe for concurrent use.
type Network struct {
	g      *topologies.Graph
	tables []*agents.Table
	down   []bool

	// The verdicts reached so far for packets to dst. Steps with no tag or one small
	// one, by far the most common, are kept by tag and arc; a slot counts only if
	// its epoch is current.
	dst    topologies.RouterID
	epoch  uint32
	slots  [64][]slot
	others map[Step]verdict
}

type slot struct {
	epoch uint32
	verdict
}

// verdict is the worst that can follow a step, and the next step on that branch.
type verdict struct {
	outcome Outcome
	hops    int32
	next    Step // set when hops > 0
}

// New returns the plan's network once it has settled after d.
func New(g *topologies.Graph, plan *agents.Plan, d topologies.Damage) *Network {
	return Over(g, settledTables(plan, d), d)
}

// Reset makes n what New would return on the same graph, and keeps its memory.
// That is much quicker where each damage is tried on only a few flows.
func (n *Network) Reset(plan *agents.Plan, d topologies.Damage) {
	n.tables = settledTables(plan, d)
	n.down = n.g.DownLinks(d)
	n.dst = agents.AnyRouter
}

func settledTables(plan *agents.Plan, d topologies.Damage) []*agents.Table {
	if s := plan.Signalling; s != nil && s.Settled != nil && d.Size() > 0 {
		return s.Settled(d)
	}
	return plan.Tables
}

// Over returns the network that the given tables make under d.
func Over(g *topologies.Graph, tables []*agents.Table, d topologies.Damage) *Network {
	return &Network{
		g: g, tables: tables, down: g.DownLinks(d), dst: agents.AnyRouter,
		others: map[Step]verdict{},
	}
}

// place is where a packet is, and how it came there.
type Place struct {
	router topologies.RouterID
	in     topologies.Port
	tags   agents.Stack
}

func origin(src topologies.RouterID) Place { return Place{router: src, in: agents.Local} }

func (n *Network) after(s Step) Place {
	arc := &n.g.Arcs()[s.Arc]
	return Place{arc.To, arc.ToPort, s.Tags}
}

// branch is a step that a packet may take, with its hop's weight.
type branch struct {
	Step
	weight uint16
	group  uint16
}

// branches appends the steps open to a packet for dst. There are none if it is
// dropped, or if it has arrived. With copies, it takes one from each group.
func (n *Network) branches(at Place, dst topologies.RouterID, buf []branch) (open []branch, arrived, copies bool) {
	tag := at.tags.Top()
	if at.router == dst && tag == agents.Untagged {
		return nil, true, false
	}
	action, found := n.tables[at.router].Lookup(agents.Key{In: at.in, Tag: tag, Dst: dst})
	if !found {
		return nil, at.router == dst, false
	}
	out := n.g.Out(at.router)
	for i, group := range action.Groups {
		for _, h := range group {
			if arc := &out[h.Port]; !n.down[arc.Link] {
				buf = append(buf, branch{Step{arc.ID, at.tags.ReplaceTop(h.Tags)}, h.Weight, uint16(i)})
			}
		}
		if len(buf) > 0 && !action.Replicate {
			break
		}
	}
	return buf, false, action.Replicate
}

// Outcome returns the fate of the flow's worst branch. Calls for one destination
// share their work, so group them by destination.
func (n *Network) Outcome(src, dst topologies.RouterID) Outcome { return n.start(src, dst).outcome }

// Walk returns the fate and the steps of the flow's worst branch: of the branches
// with the worst outcome, the longest, or the first that loops. A loop ends with
// its first repeated step.
func (n *Network) Walk(src, dst topologies.RouterID) (Outcome, []Step) {
	v := n.start(src, dst)
	outcome, steps := v.outcome, make([]Step, 0, v.hops)
	for v.hops > 0 {
		steps = append(steps, v.next)
		if outcome == Looped && slices.Contains(steps[:len(steps)-1], v.next) {
			break
		}
		v, _ = n.recall(v.next)
	}
	return outcome, steps
}

// WorstWithout returns the worst fate of packets for dst that are at the places,
// if the links fail too and the tables stay. It leaves the network as it was.
func (n *Network) WorstWithout(links []topologies.LinkID, places []Place, dst topologies.RouterID) Outcome {
	failed := make([]topologies.LinkID, 0, 64)
	for _, link := range links {
		if !n.down[link] {
			n.down[link] = true
			failed = append(failed, link)
		}
	}
	n.forget(dst)
	worst := Delivered
	for _, at := range places {
		worst = max(worst, n.judge(at).outcome)
	}
	for _, link := range failed {
		n.down[link] = false
	}
	n.dst = agents.AnyRouter
	return worst
}

func (n *Network) start(src, dst topologies.RouterID) verdict {
	if dst != n.dst {
		n.forget(dst)
	}
	return n.judge(origin(src))
}

// forget drops the verdicts, and makes ready for those of packets to dst.
func (n *Network) forget(dst topologies.RouterID) {
	n.dst = dst
	clear(n.others)
	n.epoch++
	if n.epoch == 0 {
		// The count has wrapped round, so old verdicts would pass for new.
		clear(n.slots[:])
		n.epoch++
	}
}

func (n *Network) judge(at Place) verdict {
	var buf [8]branch
	open, arrived, copies := n.branches(at, n.dst, buf[:0])
	switch {
	case arrived:
		return verdict{outcome: Delivered}
	case len(open) == 0:
		return verdict{outcome: Dropped}
	}
	var result, worst verdict
	for i, b := range open {
		v := n.follow(b.Step)
		v = verdict{v.outcome, v.hops + 1, b.Step}
		// Nothing is worse, and a loop that pushes tags may have no end of branches.
		if v.outcome == Looped && !copies {
			return v
		}
		if worst.hops == 0 || worse(v, worst) {
			worst = v
		}
		if i+1 < len(open) && open[i+1].group == b.group {
			continue
		}
		// Of several copies, the best one decides.
		if result.hops == 0 || (copies && worse(result, worst)) {
			result = worst
		}
		worst = verdict{}
	}
	return result
}

func worse(a, b verdict) bool {
	return a.outcome > b.outcome || (a.outcome == b.outcome && a.hops > b.hops)
}

func (n *Network) follow(s Step) verdict {
	if v, known := n.recall(s); known {
		return v
	}
	// A step met again while its own verdict is still open closes a loop.
	v := verdict{outcome: Looped}
	n.remember(s, v)
	if s.Tags.Depth() <= maxDepth {
		v = n.judge(n.after(s))
		n.remember(s, v)
	}
	return v
}

// slot returns nil for a step that belongs in others.
func (n *Network) slot(s Step) *slot {
	tag := s.Tags.Top()
	if s.Tags.Depth() > 1 || tag >= agents.Tag(len(n.slots)) {
		return nil
	}
	if n.slots[tag] == nil {
		n.slots[tag] = make([]slot, len(n.g.Arcs()))
	}
	return &n.slots[tag][s.Arc]
}

func (n *Network) recall(s Step) (verdict, bool) {
	if kept := n.slot(s); kept != nil {
		return kept.verdict, kept.epoch == n.epoch
	}
	v, known := n.others[s]
	return v, known
}

func (n *Network) remember(s Step, v verdict) {
	if kept := n.slot(s); kept != nil {
		*kept = slot{n.epoch, v}
	} else {
		n.others[s] = v
	}
}

// Allows reports whether a packet could take exactly these steps and meet this fate.
func (n *Network) Allows(src, dst topologies.RouterID, steps []Step, outcome Outcome) bool {
	var buf [8]branch
	at := origin(src)
	for _, s := range steps {
		open, _, _ := n.branches(at, dst, buf[:0])
		if !slices.ContainsFunc(open, func(b branch) bool { return b.Step == s }) {
			return false
		}
		at = n.after(s)
	}
	open, arrived, _ := n.branches(at, dst, buf[:0])
	switch outcome {
	case Delivered:
		return arrived
	case Dropped:
		return !arrived && len(open) == 0
	default:
		return len(open) > 0
	}
}

// Routers lists the routers that a packet from src visits on its steps.
func Routers(g *topologies.Graph, src topologies.RouterID, steps []Step) []topologies.RouterID {
	routers := append(make([]topologies.RouterID, 0, len(steps)+1), src)
	for _, s := range steps {
		routers = append(routers, g.Arcs()[s.Arc].To)
	}
	return routers
}
