package mt

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/shortest"
	"github.com/faultline-net/faultline/topologies"
)

const (
	localGuarantee = "no loops; packets that no queue has moved survive the failure of any one link that some topology avoids"

	fastestPoll = 5 * time.Millisecond
	// idlePoll is for a router with no rate limit, which has no queue until it gets one.
	idlePoll = 100 * time.Millisecond
	// levels is how finely the moved share is set. Each change rewrites routes.
	levels = 8
	// fullWeight is the largest weight that the Linux data plane takes.
	fullWeight = 256
)

// local is the method of section 7.4.2. The kernel cannot draw lots for each
// packet, so the probability of a move becomes the weight of the hops that retag.
type local struct {
	layout
	threshold float64
	interval  time.Duration
}

func configureLocal(o *agents.Options) agents.Planner {
	l := local{
		layout:    readLayout(o),
		threshold: o.Float("threshold", 0.5, 0, 0.99, "share of a queue that fills before packets are moved"),
		interval:  o.Duration("interval", fastestPoll, "time between two readings of a queue"),
	}
	if l.interval < fastestPoll {
		o.Reject(fmt.Errorf("option interval=%v: want %v or more", l.interval, fastestPoll))
	}
	return l.plan
}

// plan keeps the hops into other topologies in each entry's second group, so the
// tables describe the network with empty queues. They also repair a dead link.
func (o local) plan(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
	alt, err := o.build(ctx, g)
	if err != nil {
		return nil, err
	}
	tables := agents.NewTables(g)
	for t, costs := range alt.costs {
		if err := shortest.Fill(ctx, g, tables, costs, agents.Tag(t)); err != nil {
			return nil, err
		}
	}
	routerAt := func(r topologies.RouterID) router { return router{tables[r], g.Out(r), alt.without} }
	for r := range topologies.RouterID(g.NumRouters()) {
		for dst := range topologies.RouterID(g.NumRouters()) {
			normal := routerAt(r).hops(agents.Untagged, dst)
			var escapes agents.Group
			for _, hop := range normal {
				for _, escape := range routerAt(r).escapes(hop.Port, dst) {
					if !slices.Contains(escapes, escape) {
						escapes = append(escapes, escape)
					}
				}
			}
			if len(escapes) > 0 {
				tables[r].Set(agents.To(dst), normal, escapes)
			}
		}
	}
	return &agents.Plan{
		Tables:  tables,
		Figures: alt.figures(),
		Guarantee: agents.Guarantee{
			Statement: localGuarantee,
			LoopFree:  neverLoops,
			Recovers: func(d topologies.Damage, _, _ topologies.RouterID) bool {
				// A pair that a bridge's failure leaves connected never used it.
				return len(d.Routers) == 0 && len(d.Links) == 1 && !slices.Contains(alt.stranded, d.Links[0])
			},
		},
		Signalling: &agents.Signalling{Start: func(h agents.Host) agents.Protocol {
			r := routerAt(h.Self())
			b := &balancer{local: o, router: r, host: h, routers: g.NumRouters(), ports: make([]port, len(r.out))}
			for p, arc := range r.out {
				b.ports[p].watched = alt.without[arc.Link] != agents.Untagged
			}
			b.poll()
			return b
		}},
	}, nil
}

// router is one router's part of the plan.
type router struct {
	table   *agents.Table
	out     []topologies.Arc
	without []agents.Tag
}

// hops returns the shortest-path hops to dst in topology t.
func (r router) hops(t agents.Tag, dst topologies.RouterID) agents.Group {
	if action, ok := r.table.Get(agents.Key{In: agents.AnyPort, Tag: t, Dst: dst}); ok {
		return action.Groups[0]
	}
	return nil
}

// escapes returns the hops to dst in the topology that avoids p's link.
func (r router) escapes(p topologies.Port, dst topologies.RouterID) agents.Group {
	if t := r.without[r.out[p].Link]; t != agents.Untagged {
		return r.hops(t, dst)
	}
	return nil
}

// balancer watches one router's queues. It changes only the entries for untagged
// packets, so no packet is moved twice.
type balancer struct {
	local
	router
	host    agents.Host
	routers int
	ports   []port
}

type port struct {
	watched, down bool
	// level, out of levels, is the share of the port's untagged traffic that is moved.
	level int
}

func (b *balancer) Receive(topologies.Port, []byte) {}

func (b *balancer) PortChanged(p topologies.Port, up bool) { b.ports[p].down = !up }

func (b *balancer) poll() {
	changed, next := false, max(idlePoll, b.interval)
	for i := range b.ports {
		p := &b.ports[i]
		if !p.watched {
			continue
		}
		level := 0
		if !p.down {
			queue := b.host.Load(topologies.Port(i))
			if level = b.level(queue); queue.Rate > 0 {
				next = b.interval
			}
		}
		changed = changed || level != p.level
		p.level = level
	}
	if changed {
		b.host.Install(b.shifted())
	}
	b.host.After(next, b.poll)
}

// level rises in a line from nothing at the threshold to all at a full queue.
func (b *balancer) level(queue agents.PortLoad) int {
	if queue.QueueLimit == 0 {
		return 0
	}
	occupancy := min(float64(queue.QueuedBytes)/float64(queue.QueueLimit), 1)
	return int(math.Ceil(levels * max(occupancy-b.threshold, 0) / (1 - b.threshold)))
}

// shifted returns the plan's table with weight moved as the ports' levels say.
func (b *balancer) shifted() *agents.Table {
	table := b.table.Clone()
	for dst := range topologies.RouterID(b.routers) {
		normal := b.hops(agents.Untagged, dst)
		if !slices.ContainsFunc(normal, func(h agents.Hop) bool { return b.ports[h.Port].level > 0 }) {
			continue
		}
		// The normal hops stay, if only with weight 1, in case the others die.
		group, shares := slices.Clone(normal), make([]float64, len(normal))
		for i, hop := range normal {
			moved := float64(b.ports[hop.Port].level) / levels
			if shares[i] = 1 - moved; moved == 0 {
				continue
			}
			escapes := b.escapes(hop.Port, dst)
			for _, escape := range escapes {
				j := slices.Index(group, escape)
				if j < 0 {
					j, group, shares = len(group), append(group, escape), append(shares, 0)
				}
				shares[j] += moved / float64(len(escapes))
			}
		}
		for i, share := range shares {
			group[i].Weight = uint16(max(math.Round(fullWeight*share/float64(len(normal))), 1))
		}
		action, _ := b.table.Get(agents.To(dst))
		table.Set(agents.To(dst), group, action.Groups[1])
	}
	return table
}
