// Package simnet runs a plan's protocols and forwards packets in simulated time,
// for tests. The same calls with the same Config always give the same result.
//
// A link has its Delay in each direction and keeps order. Its Jitter, Loss and
// Rate are not simulated.
package simnet

import (
	"cmp"
	"container/heap"
	"math/rand/v2"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/topologies"
)

// HopDelay is the delay of a link that names none.
const HopDelay = 100 * time.Microsecond

// Config says how far the network is from ideal. With the zero value, routers
// notice changes at once, take no time and lose no messages.
type Config struct {
	Seed uint64
	// A link's end notices a failure after Detection and a restoration after
	// Recovery. Each end adds its own random time of up to the Spread.
	Detection, DetectionSpread time.Duration
	Recovery, RecoverySpread   time.Duration
	// Loss is the share of messages lost. It does not apply to data packets.
	Loss float64
	// Deaf loses the messages that arrive on a port that still counts as down.
	Deaf bool
	// Drain lets what is on a link when it fails arrive.
	Drain bool
	// A timer fires up to Lateness late. A message or a port change waits up to
	// Processing for its router, which takes them in order.
	Lateness, Processing time.Duration
	// Install takes EntryCost for each changed entry, and DiscardCost if the
	// Discards change. The parts take effect in random order meanwhile.
	EntryCost, DiscardCost time.Duration
}

// Rough returns a Config somewhat worse than a lab with BFD on a busy machine.
func Rough(seed uint64) Config {
	return Config{
		Seed:      seed,
		Detection: 3 * time.Millisecond, DetectionSpread: 2 * time.Millisecond,
		Recovery: time.Millisecond, RecoverySpread: 30 * time.Millisecond,
		Deaf: seed&1 != 0, Drain: seed&2 != 0,
		Lateness: time.Millisecond, Processing: time.Millisecond,
		EntryCost: 10 * time.Microsecond, DiscardCost: 300 * time.Microsecond,
	}
}

// Network is a simulated lab. It is not safe for concurrent use.
type Network struct {
	// Messages and Installs count the calls of Host.Send and Host.Install.
	Messages, Installs int

	g       *topologies.Graph
	config  Config
	random  *rand.Rand
	now     time.Duration
	events  agenda
	planned uint64
	routers []*router
	links   []link
}

type link struct {
	down    bool
	changes int
}

// New installs the plan's tables and starts its protocol, if any, on every router.
func New(g *topologies.Graph, plan *agents.Plan, config Config) *Network {
	n := &Network{g: g, config: config, random: rand.New(rand.NewPCG(config.Seed, 0)), links: make([]link, g.NumLinks())}
	for id := range topologies.RouterID(g.NumRouters()) {
		n.routers = append(n.routers, newRouter(n, id, plan.Tables[id]))
	}
	if plan.Signalling != nil {
		for _, r := range n.routers {
			r.protocol = plan.Signalling.Start(r)
		}
	}
	return n
}

// Now is the time since New.
func (n *Network) Now() time.Duration { return n.now }

// After calls f once d of simulated time has passed.
func (n *Network) After(d time.Duration, f func()) { n.at(n.now+d, f) }

// Run lets d pass.
func (n *Network) Run(d time.Duration) {
	end := n.now + d
	for len(n.events) > 0 && n.events[0].when <= end {
		e := heap.Pop(&n.events).(*event)
		n.now = e.when
		e.happen()
	}
	n.now = end
}

// Idle reports whether nothing more will happen: no timer runs and nothing is
// on its way.
func (n *Network) Idle() bool { return len(n.events) == 0 }

// SetDamage fails what d names and restores everything else. A dead router's
// protocol keeps running, with all its ports down.
func (n *Network) SetDamage(d topologies.Damage) {
	for id, down := range n.g.DownLinks(d) {
		l := &n.links[id]
		if l.down == down {
			continue
		}
		l.down = down
		l.changes++
		wait, spread := n.config.Recovery, n.config.RecoverySpread
		if down {
			wait, spread = n.config.Detection, n.config.DetectionSpread
		}
		changes := l.changes
		for _, arc := range n.g.Arcs()[2*id : 2*id+2] {
			n.After(wait+n.upTo(spread), func() {
				// A change that is undone before it is noticed goes unnoticed.
				if l.changes == changes {
					n.routers[arc.From].notice(arc.Port, !down)
				}
			})
		}
	}
}

// SetLoad sets what Host.Load returns for a port.
func (n *Network) SetLoad(r topologies.RouterID, p topologies.Port, load agents.PortLoad) {
	n.routers[r].ports[p].load = load
}

// Tables returns the table that each router installed last.
func (n *Network) Tables() []*agents.Table {
	tables := make([]*agents.Table, len(n.routers))
	for i, r := range n.routers {
		tables[i] = r.latest
	}
	return tables
}

// cross calls arrive at the far end of arc, unless the link fails first.
func (n *Network) cross(arc *topologies.Arc, arrive func()) {
	l := &n.links[arc.Link]
	if l.down {
		return
	}
	changes := l.changes
	n.After(cmp.Or(n.g.Links()[arc.Link].Delay, HopDelay), func() {
		if n.config.Drain || l.changes == changes {
			arrive()
		}
	})
}

func (n *Network) upTo(d time.Duration) time.Duration {
	return time.Duration(n.random.Int64N(int64(d) + 1))
}

func (n *Network) at(when time.Duration, f func()) *event {
	n.planned++
	e := &event{when: when, order: n.planned, happen: f}
	heap.Push(&n.events, e)
	return e
}

func (n *Network) cancel(e *event) {
	if e.index >= 0 {
		heap.Remove(&n.events, e.index)
	}
}

type event struct {
	when   time.Duration
	order  uint64
	index  int // in the agenda, or -1
	happen func()
}

// agenda is a heap of events by time, then by the order in which they were planned.
type agenda []*event

func (a agenda) Len() int { return len(a) }

func (a agenda) Less(i, j int) bool {
	return a[i].when < a[j].when || (a[i].when == a[j].when && a[i].order < a[j].order)
}

func (a agenda) Swap(i, j int) {
	a[i], a[j] = a[j], a[i]
	a[i].index, a[j].index = i, j
}

func (a *agenda) Push(x any) {
	e := x.(*event)
	e.index = len(*a)
	*a = append(*a, e)
}

func (a *agenda) Pop() any {
	e := (*a)[len(*a)-1]
	*a, e.index = (*a)[:len(*a)-1], -1
	return e
}
