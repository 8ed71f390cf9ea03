// Package probe sends numbered, time-stamped probes through a lab, and finds out
// what became of each: whether it was delivered from the destination's socket,
// and which way it went from captures on the links. It knows nothing of tables.
package probe

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/gopacket/gopacket/afpacket"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/parallel"
	"github.com/faultline-net/faultline/internal/addr"
	"github.com/faultline-net/faultline/topologies"
)

// Config describes an instrument.
type Config struct {
	Graph     *topologies.Graph
	Namespace func(topologies.RouterID) *netns.Namespace
	TTL       int
	// Pace is the least time between two probes of a census.
	Pace time.Duration
	// Quiet is how long a probe can go unseen and still be on its way.
	Quiet time.Duration
	// Linger says that a copy of a probe may still be on its way after another has arrived.
	Linger bool
}

// Instrument probes one lab. It does one thing at a time.
type Instrument struct {
	Config
	program []bpf.RawInstruction
	// turn is held for a census and for each tick of a stream, so that Reopen can come between two.
	turn    sync.Mutex
	taps    []*tap
	decoder decoder
	buf     []byte
	rounds  uint32
	// expecting lists the routers whose taps are expected.
	expecting []topologies.RouterID
	// Tape, if set, gets a copy of every captured frame.
	Tape *Tape
}

// Open puts a tap in every router.
func Open(ctx context.Context, c Config) (*Instrument, error) {
	program, err := filter()
	if err != nil {
		return nil, err
	}
	in := &Instrument{Config: c, program: program, taps: make([]*tap, c.Graph.NumRouters()), buf: make([]byte, 64)}
	if err := parallel.Each(ctx, len(in.taps), parallel.Waiting, in.Reopen); err != nil {
		return nil, errors.Join(err, in.Close())
	}
	return in, nil
}

// Reopen taps a router again after it has moved to a new namespace.
func (in *Instrument) Reopen(r topologies.RouterID) error {
	fresh, err := openTap(in.Namespace(r), r, in.TTL, in.program)
	if err != nil {
		return err
	}
	in.turn.Lock()
	old := in.taps[r]
	in.taps[r] = fresh
	fresh.expected = old != nil && old.expected
	in.turn.Unlock()
	return old.close()
}

// Close removes the taps.
func (in *Instrument) Close() error { return parallel.All(in.taps, (*tap).close) }

// Drops counts the probes that the instrument itself has lost since the last call.
func (in *Instrument) Drops() (int, error) {
	total := 0
	for _, t := range in.taps {
		n, err := t.newDrops()
		if err != nil {
			return 0, err
		}
		total += n
	}
	return total, nil
}

func (in *Instrument) newRound(flows []network.Pair) *Round {
	for _, f := range flows {
		if t := in.taps[f.Dst]; !t.expected {
			t.expected, in.expecting = true, append(in.expecting, f.Dst)
		}
	}
	in.rounds++
	return &Round{g: in.Graph, id: in.rounds, flows: flows}
}

// sendNext adds a probe to the round and sends it.
func (in *Instrument) sendNext(r *Round, via *topologies.Arc) error {
	n := r.probes.len
	r.probes.add(Probe{})
	return in.send(r, n, r.probes.at(n), via)
}

// send sends the round's probe number n, whose record is p, by the routes or, with via, out of one
// port. Several may be sent at once.
func (in *Instrument) send(r *Round, n int, p *Probe, via *topologies.Arc) error {
	h := header{round: r.id, flow: uint32(n % len(r.flows)), seq: uint32(n / len(r.flows))}
	flow := r.flows[h.flow]
	to := unix.SockaddrInet4{Port: addr.ProbePort, Addr: addr.Router(flow.Dst).As4()}
	var oob []byte
	if via != nil {
		to.Addr = addr.Peer(via.ID).As4()
		oob = unix.PktInfo4(&unix.Inet4Pktinfo{Ifindex: int32(addr.Index(via.ID)), Spec_dst: addr.Router(flow.Src).As4()})
	}
	payload := h.append(make([]byte, 0, payloadSize), time.Now())
	p.Sent = precise.Now()
	err := unix.Sendmsg(in.taps[flow.Src].udp, payload, oob, &to, 0)
	p.Took = precise.Now() - p.Sent
	switch err {
	case nil, unix.ENETUNREACH, unix.EHOSTUNREACH, unix.ENETDOWN, unix.EINVAL, unix.EACCES, unix.EPERM, unix.ENOBUFS, unix.ENODEV, unix.EADDRNOTAVAIL:
		// The source router dropped it, for want of a route or on a cut link.
		return nil
	default:
		return fmt.Errorf("sending a probe from %s: %w", in.Graph.RouterName(flow.Src), err)
	}
}

// readRings reads count rings, from the first on and round again.
func (in *Instrument) readRings(r *Round, first, count int) error {
	for i := range count {
		ring := in.taps[(first+i)%len(in.taps)].ring
		for {
			frame, info, err := ring.ZeroCopyReadPacketData()
			if errors.Is(err, afpacket.ErrTimeout) {
				break
			} else if err != nil {
				return fmt.Errorf("reading the capture: %w", err)
			}
			arc, onLink := addr.ArcOf(in.Graph, info.InterfaceIndex)
			s, isProbe := in.decoder.decode(frame)
			if !onLink || !isProbe {
				continue
			}
			// The index is that of the port where the frame arrived.
			r.saw(s, arc.Reverse(), info.Timestamp)
			in.Tape.add(arc.Reverse(), info.Timestamp, frame)
		}
	}
	return nil
}

// readSockets reads the probes that have been delivered.
func (in *Instrument) readSockets(r *Round) {
	for _, router := range in.expecting {
		for {
			n, err := unix.Read(in.taps[router].udp, in.buf)
			if err != nil {
				break
			}
			if h, ok := parseHeader(in.buf[:n]); ok {
				r.delivered(h, router)
			}
		}
	}
}

func (in *Instrument) readAll(r *Round) error {
	in.readSockets(r)
	return in.readRings(r, 0, len(in.taps))
}

// finish reads until the round's probes have all arrived or stopped moving. A
// probe is captured before it is delivered, so the rings are read last.
func (in *Instrument) finish(r *Round) error {
	defer func() {
		for _, router := range in.expecting {
			in.taps[router].expected = false
		}
		in.expecting = in.expecting[:0]
	}()
	// Quiet is counted in naps, not by the clock, so that a stall cannot use it up.
	const nap = 250 * time.Microsecond
	for seen, idle := -1, time.Duration(0); ; idle += nap {
		if err := in.readAll(r); err != nil {
			return err
		}
		if r.hops.len != seen {
			seen, idle = r.hops.len, 0
		}
		if idle >= in.Quiet || (r.complete() && !in.Linger) {
			return nil
		}
		precise.SleepUntil(precise.Now() + nap)
	}
}
