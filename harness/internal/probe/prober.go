// Package probe sends numbered, time-stamped probes through a lab, and finds out
// what became of each: whether it was delivered from the destination's socket,
// and which way it went from captures on the links. It knows nothing of routes.
package probe

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/parallel"
	"github.com/faultline-net/faultline/topologies"
)

// Config describes a prober.
type Config struct {
	Network   *network.Network
	Namespace func(topologies.RouterID) *netns.Namespace
	TTL       int
	// Size is that of a probe's IP packet, or zero for the least.
	Size int
	// Spacing is the least time between two probes when paths are traced.
	Spacing time.Duration
	// Unseen is how long a probe can go uncaptured and still be on its way.
	Unseen time.Duration
	// Transit bounds a probe's journey.
	Transit time.Duration
	// Lossy says that links lose packets even with nothing failed.
	Lossy bool
	// Linger says that a copy of a probe may still be on its way after another has arrived.
	Linger bool
	// Bridged says that nodes may bridge or tunnel a probe, which leaves its TTL as it
	// is, and may hold it while they resolve a neighbour.
	Bridged bool
	// Copies counts the labs that share the sender's capacity. Each gets so much less to read.
	Copies int
	// WatchBFD has the BFD packets looked at that say a session timed out.
	WatchBFD bool
}

// Prober probes one lab. It does one thing at a time.
type Prober struct {
	config Config
	graph  *topologies.Graph
	filter program
	// poller tells which sockets hold probes.
	poller int

	// mu is held while paths are traced and for each tick of a stream, so that Reopen
	// can come between two. It guards the rest.
	mu      sync.Mutex
	taps    []*tap
	sockets []*socket
	// closedDrops counts the probes dropped by sockets that have since been closed.
	closedDrops int
	// arcs finds the arc that leaves a node's interface.
	arcs       map[place]topologies.ArcID
	decoder    decoder
	buf        []byte
	ready      []unix.EpollEvent
	rounds     uint32
	fastestHop time.Duration
	timeouts   []Timeout
	// capture, if set, gets a copy of every probe's frames.
	capture *Capture
}

// place is an interface of a node.
type place struct {
	node  topologies.RouterID
	index int
}

// Timeout is a BFD packet that says its session timed out. It crossed the arc.
type Timeout struct {
	Arc topologies.ArcID
	At  time.Duration
}

// maxTimeouts bounds those of a lasting lab, where nobody collects them.
const maxTimeouts = 1 << 16

// Open puts a tap in every node.
func Open(ctx context.Context, c Config) (*Prober, error) {
	poller, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("opening the probes' poller: %w", err)
	}
	g := c.Network.Graph
	p := &Prober{
		config:     c,
		graph:      g,
		filter:     filter(c.WatchBFD),
		poller:     poller,
		taps:       make([]*tap, g.NumRouters()),
		arcs:       map[place]topologies.ArcID{},
		buf:        make([]byte, 64),
		fastestHop: usualHop,
		ready:      make([]unix.EpollEvent, 256),
	}
	for _, arc := range g.Arcs() {
		p.arcs[place{arc.From, c.Network.Port(arc.ID).Index}] = arc.ID
	}
	if err := parallel.Each(ctx, len(p.taps), parallel.Waiting, p.Reopen); err != nil {
		return nil, errors.Join(err, p.Close())
	}
	return p, nil
}

// Reopen taps a node again after it has moved to a new namespace.
func (p *Prober) Reopen(node topologies.RouterID) error {
	fresh, err := openTap(p.config.Namespace(node), p.filter)
	if err != nil {
		return err
	}
	p.mu.Lock()
	old := p.taps[node]
	p.taps[node] = fresh
	if old != nil {
		fresh.sockets = old.sockets
		err = p.reopenSockets(node)
	}
	p.mu.Unlock()
	return errors.Join(err, old.close())
}

// Close removes the taps.
func (p *Prober) Close() error {
	errs := []error{parallel.All(p.taps, (*tap).close), unix.Close(p.poller)}
	for _, s := range p.sockets {
		errs = append(errs, s.close())
	}
	return errors.Join(errs...)
}

// Record has the frames of probes copied to the capture from now on. Nil stops that.
func (p *Prober) Record(c *Capture) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.capture = c
}

// Dropped counts what the prober itself has lost since the last call.
func (p *Prober) Dropped() (measure.Drops, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	drops := measure.Drops{Probes: p.closedDrops}
	p.closedDrops = 0
	for _, t := range p.taps {
		n, err := t.ring.Dropped()
		if err != nil {
			return drops, fmt.Errorf("reading the capture's counters: %w", err)
		}
		drops.Captures += n
	}
	if drops.Captures > 0 {
		p.fastestHop /= 2
	}
	for _, s := range p.sockets {
		n, err := s.newDrops()
		if err != nil {
			return drops, err
		}
		drops.Probes += n
	}
	return drops, nil
}

// Timeouts lists those that were captured since the last call.
func (p *Prober) Timeouts() []Timeout {
	p.mu.Lock()
	defer p.mu.Unlock()
	timeouts := p.timeouts
	p.timeouts = nil
	return timeouts
}

// send sends a probe of the round. Several may be sent at once.
func (p *Prober) send(r *round, record *probe) error {
	route := &r.routes[record.flow]
	h := header{round: r.id, flow: uint32(record.flow), seq: uint32(record.seq)}
	size := p.payloadSizeFor(route.to.address.Addr())
	payload := h.append(make([]byte, 0, size), time.Now())[:size]
	record.sent = precise.Now()
	err := unix.Sendto(route.from.fd, payload, 0, route.to.sockaddr())
	record.took = precise.Now() - record.sent
	if err != nil && !droppedAtSource(err) {
		return fmt.Errorf("sending a probe from %s: %w", p.graph.RouterName(route.from.node), err)
	}
	return nil
}

func (p *Prober) payloadSizeFor(dst netip.Addr) int {
	headers := ipv4Size + udpSize
	if dst.Is6() {
		headers = ipv6Size + udpSize
	}
	return max(payloadSize, p.config.Size-headers)
}

// AllowFor makes the prober wait for probes on a link that has been given this delay.
func (p *Prober) AllowFor(delay time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.config.Unseen = max(p.config.Unseen, delay)
}

// droppedAtSource reports whether an error only means that the source had no route, or a cut link.
func droppedAtSource(err error) bool {
	errno, _ := errors.AsType[unix.Errno](err)
	switch errno {
	case unix.ENETUNREACH, unix.EHOSTUNREACH, unix.ENETDOWN, unix.EINVAL, unix.EACCES, unix.EPERM,
		unix.ENOBUFS, unix.ENODEV, unix.ENXIO, unix.EADDRNOTAVAIL, unix.EMSGSIZE:
		return true
	}
	return false
}

// readRings reads count rings, from the first on and round again.
func (p *Prober) readRings(r *round, first, count int) {
	for i := range count {
		p.readRing(r, topologies.RouterID((first+i)%len(p.taps)))
	}
}

func (p *Prober) readRing(r *round, node topologies.RouterID) {
	for frame := range p.taps[node].ring.Frames() {
		leaving, onLink := p.arcs[place{node, frame.Interface}]
		if !onLink {
			continue
		}
		arc := leaving.Reverse()
		switch s, kind := p.decoder.decode(frame.Data); kind {
		case probeFrame:
			r.saw(s, arc, frame.At)
			p.capture.Add(arc, frame.At, frame.Data, frame.Length)
		case timeoutFrame:
			if len(p.timeouts) < maxTimeouts {
				p.timeouts = append(p.timeouts, Timeout{arc, precise.Now() - time.Since(frame.At)})
			}
		}
	}
}

// readSockets reads the probes that have been delivered.
func (p *Prober) readSockets(r *round) {
	for {
		count, err := unix.EpollWait(p.poller, p.ready, 0)
		if errors.Is(err, unix.EINTR) {
			continue
		}
		for _, event := range p.ready[:max(count, 0)] {
			p.readSocket(r, p.sockets[event.Fd])
		}
		if count < len(p.ready) {
			return
		}
	}
}

func (p *Prober) readSocket(r *round, s *socket) {
	s.used = true
	for {
		n, err := unix.Read(s.fd, p.buf)
		if err != nil {
			return
		}
		if h, ok := parseHeader(p.buf[:n]); ok {
			r.delivered(h, s)
		}
	}
}

// readAll reads the rings last, since a probe is captured before it is delivered.
func (p *Prober) readAll(r *round) {
	p.readSockets(r)
	p.readRings(r, 0, len(p.taps))
}

// finish reads until the round's probes have all arrived or stopped moving.
func (p *Prober) finish(r *round) {
	// The wait is counted in naps, not by the clock, so that a stall cannot use it up.
	const nap = 250 * time.Microsecond
	var idle time.Duration
	seen := -1
	for {
		p.readAll(r)
		if r.hops.len != seen {
			seen = r.hops.len
			idle = 0
		}
		if idle >= p.config.Unseen || (r.complete() && !p.config.Linger) {
			return
		}
		precise.SleepUntil(precise.Now() + nap)
		idle += nap
	}
}
