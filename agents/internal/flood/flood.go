// Package flood spreads the state of links to every router, reliably.
//
// Each link has one sequence number, which is odd while the link is down, and the
// higher number wins. Either end takes a link down by itself. Both come to the
// same number, so a failure is one piece of news, not two. A link comes up when a
// router whose port is up hears about that link over the link itself: only ports
// that are up send updates, so both ends then agree.
//
// Updates are sent again until they are acknowledged. A port that comes up is sent
// the whole database, which heals partitions. Nothing is sent while nothing changes.
package flood

import (
	"hash/fnv"
	"maps"
	"slices"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/topologies"
)

// Flooder is the flooding process of one router. It is an agents.Protocol.
type Flooder struct {
	host    agents.Host
	delay   time.Duration
	changed func(down []topologies.LinkID)

	sequence   map[topologies.LinkID]uint32 // zero, and absent, until a link first fails
	links      int
	neighbours []neighbour
	// news says that the database has changed since changed was last called.
	news bool
	// holding says that a timer will release what the neighbours have held.
	holding bool
}

type neighbour struct {
	link topologies.LinkID
	down bool
	// held waits for the flooding delay, and unacked for an acknowledgement.
	held, unacked map[topologies.LinkID]bool
	patience      time.Duration
	stopTimer     func()
}

// New starts flooding on a router, which passes news on after delay.
//
// It calls changed as soon as it has news, with the links now known down in
// ascending order. The callee may keep the list. It can equal the last one, if a
// link failed and came back unseen. What it says of links that do not touch the
// router's own side of a partition may be out of date.
func New(host agents.Host, g *topologies.Graph, delay time.Duration, changed func(down []topologies.LinkID)) *Flooder {
	f := &Flooder{host: host, delay: delay, changed: changed, sequence: map[topologies.LinkID]uint32{}, links: g.NumLinks()}
	for _, arc := range g.Out(host.Self()) {
		f.neighbours = append(f.neighbours, neighbour{
			link: arc.Link, held: map[topologies.LinkID]bool{}, unacked: map[topologies.LinkID]bool{},
			patience: Patience(g.Links()[arc.Link]), stopTimer: func() {},
		})
	}
	return f
}

func isDown(sequence uint32) bool { return sequence%2 == 1 }

// Checksum is equal on two routers when their databases are. It does not return
// to an old value when a link comes back.
func (f *Flooder) Checksum() uint64 {
	h := fnv.New64a()
	for _, l := range slices.Sorted(maps.Keys(f.sequence)) {
		h.Write(record{l, f.sequence[l]}.append(nil))
	}
	return h.Sum64()
}

// PortChanged implements agents.Protocol.
func (f *Flooder) PortChanged(p topologies.Port, up bool) {
	n := &f.neighbours[p]
	if n.down != up {
		return
	}
	n.down = !up
	clear(n.held)
	clear(n.unacked)
	if up {
		for l := range f.sequence {
			n.unacked[l] = true
		}
	}
	f.transmit(p, 0)
	f.conclude()
}

// Receive implements agents.Protocol. It ignores messages that it does not own.
func (f *Flooder) Receive(p topologies.Port, message []byte) {
	records, ok := decode(message, f.links)
	if !ok {
		return
	}
	n := &f.neighbours[p]
	for _, r := range records {
		if message[0] == update && r.sequence > f.sequence[r.link] {
			f.learn(r)
		}
		if r.sequence != f.sequence[r.link] {
			continue
		}
		delete(n.held, r.link)
		delete(n.unacked, r.link)
		if message[0] == update && r.link == n.link && isDown(r.sequence) && !n.down {
			f.learn(record{r.link, r.sequence + 1})
		}
	}
	if len(n.unacked) == 0 {
		n.stopTimer()
	}
	if message[0] == update {
		f.host.Send(p, encode(acknowledgement, records))
	}
	f.conclude()
}

func (f *Flooder) learn(r record) {
	f.sequence[r.link], f.news = r.sequence, true
	for _, n := range f.neighbours {
		if !n.down {
			n.held[r.link] = true
			delete(n.unacked, r.link)
		}
	}
}

// conclude ends the handling of an event. The neighbours hear before the user
// does, since the user may take long.
func (f *Flooder) conclude() {
	for _, n := range f.neighbours {
		if s := f.sequence[n.link]; n.down && !isDown(s) {
			f.learn(record{n.link, s + 1})
		}
	}
	if !f.news {
		return
	}
	f.news = false
	if f.delay == 0 {
		f.release()
	} else if !f.holding {
		f.holding = true
		f.host.After(f.delay, f.release)
	}
	var down []topologies.LinkID
	for l, s := range f.sequence {
		if isDown(s) {
			down = append(down, l)
		}
	}
	slices.Sort(down)
	f.changed(down)
}

func (f *Flooder) release() {
	f.holding = false
	for p, n := range f.neighbours {
		if len(n.held) > 0 {
			maps.Copy(n.unacked, n.held)
			clear(n.held)
			f.transmit(topologies.Port(p), 0)
		}
	}
}

// transmit sends all that the neighbour has not acknowledged, and keeps doing so.
func (f *Flooder) transmit(p topologies.Port, tries int) {
	n := &f.neighbours[p]
	n.stopTimer()
	if len(n.unacked) == 0 {
		return
	}
	var records []record
	for _, l := range slices.Sorted(maps.Keys(n.unacked)) {
		records = append(records, record{l, f.sequence[l]})
	}
	for part := range slices.Chunk(records, maxRecords) {
		f.host.Send(p, encode(update, part))
	}
	// A neighbour that stays silent is probably short of time, so back off.
	n.stopTimer = f.host.After(n.patience<<min(tries/steadyTries, 3), func() { f.transmit(p, tries+1) })
}
