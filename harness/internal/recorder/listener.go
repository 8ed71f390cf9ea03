package recorder

import (
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/cause"
	"github.com/faultline-net/faultline/harness/internal/kernel/packet"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/parallel"
	"github.com/faultline-net/faultline/topologies"
)

const (
	// The kernel stamps each packet, so they can wait to be read.
	readEvery    = 100 * time.Millisecond
	packetBuffer = 4 << 20
	// frameSize is how much of a frame is kept, and mostPackets bounds one record.
	frameSize   = 2048
	mostPackets = 200_000
)

// Frame is the start of a control packet, as it crossed an arc.
type Frame struct {
	At   time.Duration
	Arc  topologies.ArcID
	Data []byte
	// Length is that of the whole frame.
	Length int
}

// listener reads the control packets that come into a lab's nodes.
type listener struct {
	network *network.Network
	done    chan struct{}
	reader  sync.WaitGroup

	mu sync.Mutex // guards the rest
	// sockets holds one for each node that is listened in.
	sockets map[topologies.RouterID]int
	decoder decoder
	data    [frameSize]byte
	control [64]byte
	// latest holds the last packet of each kind in each session.
	latest map[session]cause.Packet
	// packets and frames are kept only during a record.
	recording, keepFrames bool
	packets               []cause.Packet
	frames                []Frame
}

type session struct {
	arc      topologies.ArcID
	sender   [6]byte
	protocol cause.Protocol
	kind     cause.PacketKind
}

func newListener(n *network.Network) *listener {
	l := &listener{network: n, done: make(chan struct{}), sockets: map[topologies.RouterID]int{}, latest: map[session]cause.Packet{}}
	l.reader.Go(l.run)
	return l
}

// listenIn works in the calling thread's namespace, which is the node's.
func (l *listener) listenIn(node topologies.RouterID) error {
	fd, err := packet.Open(packetBuffer)
	if err != nil {
		return err
	}
	if err := packet.Filter(fd, controlFilter()); err != nil {
		return errors.Join(err, unix.Close(fd))
	}
	l.mu.Lock()
	old, had := l.sockets[node]
	l.sockets[node] = fd
	l.mu.Unlock()
	if had {
		return unix.Close(old)
	}
	return nil
}

func (l *listener) run() {
	ticker := time.NewTicker(readEvery)
	defer ticker.Stop()
	for {
		select {
		case <-l.done:
			return
		case <-ticker.C:
			l.mu.Lock()
			l.readAll()
			l.mu.Unlock()
		}
	}
}

func (l *listener) readAll() {
	for node, fd := range l.sockets {
		for l.readOne(node, fd) {
		}
	}
}

// readOne reports whether the socket had a frame.
func (l *listener) readOne(node topologies.RouterID, fd int) bool {
	length, controlSize, _, from, err := unix.Recvmsg(fd, l.data[:], l.control[:], unix.MSG_TRUNC)
	if err != nil {
		return false
	}
	port, onLink := l.network.ArcAt(node, from.(*unix.SockaddrLinklayer).Ifindex)
	frame := l.data[:min(length, frameSize)]
	p, isControl := l.decoder.decode(frame)
	if !onLink || !isControl {
		return true
	}
	p.Arc = port.ID.Reverse()
	p.At = packet.ArrivalTime(l.control[:controlSize])
	l.latest[session{p.Arc, p.Sender, p.Protocol, p.Kind}] = p
	if !l.recording || len(l.packets) == mostPackets {
		return true
	}
	l.packets = append(l.packets, p)
	if l.keepFrames {
		l.frames = append(l.frames, Frame{At: p.At, Arc: p.Arc, Data: slices.Clone(frame), Length: length})
	}
	return true
}

// start begins to keep packets, and returns the latest ones until now.
func (l *listener) start(keepFrames bool) []cause.Packet {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.readAll()
	l.recording = true
	l.keepFrames = keepFrames
	return slices.Collect(maps.Values(l.latest))
}

func (l *listener) stop() ([]cause.Packet, []Frame) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.readAll()
	packets, frames := l.packets, l.frames
	l.recording = false
	l.packets = nil
	l.frames = nil
	return packets, frames
}

func (l *listener) close() error {
	close(l.done)
	l.reader.Wait()
	return parallel.All(slices.Collect(maps.Values(l.sockets)), unix.Close)
}
