// Package relay delays frames in user space. Every delayed link goes through it,
// whether or not the kernel has netem, so it behaves alike on all kernels and
// can report the delays that it achieved.
//
// A delayed link is two veth pairs that meet in the lab's junction.
// The relay takes frames from one and puts them on the other when they are due.
package relay

import (
	"encoding/binary"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/packet"
	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/topologies"
)

const (
	// firstIndex is above the index of every router's port.
	firstIndex = 100_000
	// shortestSleep lets frames that are due close together share one wake-up, which costs more than relaying.
	shortestSleep = 40 * time.Microsecond
	// maxFrame holds a frame that the kernel has yet to cut into segments.
	maxFrame = 1 << 17
)

// Needed reports whether a link must go through the relay.
func Needed(l topologies.Link) bool { return l.Delay > 0 || l.Jitter > 0 }

// LongestDelay bounds the time that a small packet takes over one idle link.
func LongestDelay(g *topologies.Graph) time.Duration {
	var longest time.Duration
	for _, link := range g.Links() {
		longest = max(longest, link.Delay+link.Jitter)
	}
	return longest
}

// Index returns the index of the relay's interface that faces the router that a leaves.
func Index(a topologies.ArcID) int { return firstIndex + int(a) }

// Relay serves all the delayed links of a lab from one thread.
type Relay struct {
	socket int
	// wakeUp is an eventfd that interrupts the thread's sleep.
	wakeUp  int
	wait    func()
	stopped atomic.Bool
	dropped atomic.Int64
	// line belongs to the thread.
	line *delayLine

	mu     sync.Mutex // guards the rest
	stats  tally
	stalls []measure.Span
}

// Start relays the interfaces of the calling thread's namespace.
func Start(g *topologies.Graph, seed uint64) (*Relay, error) {
	socket, err := openSocket()
	if err != nil {
		return nil, fmt.Errorf("opening the relay's socket: %w", err)
	}
	wakeUp, err := unix.Eventfd(0, unix.EFD_CLOEXEC)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("starting the relay: %w", err), unix.Close(socket))
	}
	r := &Relay{socket: socket, wakeUp: wakeUp, line: newDelayLine(g, seed)}
	r.wait = precise.Go(r.run)
	return r, nil
}

// openSocket opens a packet socket that receives every frame that comes in, with its time.
func openSocket() (int, error) {
	fd, err := packet.Open(32 << 20)
	if err != nil {
		return 0, err
	}
	// veth leaves checksums and segmentation undone. This header tells the
	// far side so, and without it TCP would not work.
	if err := unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_VNET_HDR, 1); err != nil {
		return 0, errors.Join(err, unix.Close(fd))
	}
	return fd, nil
}

// Set has the relay carry an arc, with this delay, jitter and corruption from now on.
func (r *Relay) Set(arc topologies.ArcID, wire fault.Wire) { r.line.wires[arc].Store(&wire) }

// ListenTo spares the relay the frames of all other arcs. With none, it gets every frame.
func (r *Relay) ListenTo(arcs []topologies.ArcID) error {
	// A filter has room for no more than this.
	const mostArcs = 1000
	accept := bpf.RetConstant{Val: maxFrame}
	program := []bpf.Instruction{accept}
	if len(arcs) > 0 && len(arcs) <= mostArcs {
		program = []bpf.Instruction{bpf.LoadExtension{Num: bpf.ExtInterfaceIndex}}
		for _, arc := range arcs {
			program = append(program, bpf.JumpIf{Cond: bpf.JumpEqual, Val: uint32(Index(arc)), SkipFalse: 1}, accept)
		}
		program = append(program, bpf.RetConstant{})
	}
	return packet.Filter(r.socket, program)
}

// Close stops the relay. Frames in flight are lost.
func (r *Relay) Close() error {
	r.stopped.Store(true)
	_, err := unix.Write(r.wakeUp, binary.NativeEndian.AppendUint64(nil, 1))
	r.wait()
	return errors.Join(err, unix.Close(r.socket), unix.Close(r.wakeUp))
}

func (r *Relay) run() {
	precise.LeaveCore()
	data := make([]byte, maxFrame)
	control := make([]byte, 64)
	polled := []unix.PollFd{{Fd: int32(r.socket), Events: unix.POLLIN}, {Fd: int32(r.wakeUp), Events: unix.POLLIN}}
	for !r.stopped.Load() {
		received := r.receive(data, control)
		var timeout *unix.Timespec
		if due, waiting := r.line.nextDue(); waiting {
			left := due - precise.Now()
			if left <= 0 {
				r.line.release(r.send)
				continue
			}
			timeout = new(unix.NsecToTimespec(int64(max(left, shortestSleep))))
		}
		if !received {
			_, _ = unix.Ppoll(polled, timeout, nil) // however it ends, the loop looks again
		}
	}
}

// receive queues one frame, and reports whether there was one.
func (r *Relay) receive(data, control []byte) bool {
	size, controlSize, _, from, err := unix.Recvmsg(r.socket, data, control, 0)
	if err != nil {
		return false
	}
	arc := topologies.ArcID(from.(*unix.SockaddrLinklayer).Ifindex - firstIndex)
	// A delay counts from the kernel's time stamp, so the relay's own time to wake up is part of it.
	if arc >= 0 && !r.line.add(data[:size], arc, packet.ArrivalTime(control[:controlSize])) {
		r.dropped.Add(1)
	}
	return true
}

func (r *Relay) send(f *frame) {
	achieved := precise.Now() - f.arrived
	// The kernel works out the protocol of a raw frame itself.
	err := unix.Sendto(r.socket, f.data, 0, &unix.SockaddrLinklayer{Ifindex: Index(f.arc.Reverse())})
	switch {
	case err == nil:
		r.mu.Lock()
		r.stats.add(f.wanted, achieved)
		r.noteStall(measure.Span{From: f.due, To: f.arrived + achieved})
		r.mu.Unlock()
	case errors.Is(err, unix.EAGAIN):
		r.dropped.Add(1)
	}
	// Any other error is a link that was cut under the frame.
}

// noteStall remembers that a frame was late, if that was long enough to matter.
func (r *Relay) noteStall(late measure.Span) {
	const (
		shortestStall = time.Millisecond
		maxStalls     = 4096
	)
	if late.Length() < shortestStall {
		return
	}
	last := len(r.stalls) - 1
	// Frames that wait through one stall count once, by the longest wait.
	merge := last >= 0 && (r.stalls[last].Overlaps(late) || len(r.stalls) == maxStalls)
	if !merge {
		r.stalls = append(r.stalls, late)
	} else if late.Length() > r.stalls[last].Length() {
		r.stalls[last] = late
	}
}

// Stalls lists the times when frames were overdue since the last call.
func (r *Relay) Stalls() []measure.Span {
	r.mu.Lock()
	defer r.mu.Unlock()
	stalls := r.stalls
	r.stalls = nil
	return stalls
}

// Dropped counts the frames lost for want of room since the last call.
func (r *Relay) Dropped() (int, error) {
	stats, err := unix.GetsockoptTpacketStats(r.socket, unix.SOL_PACKET, unix.PACKET_STATISTICS)
	if err != nil {
		return 0, fmt.Errorf("reading the relay's counters: %w", err)
	}
	return int(stats.Drops) + int(r.dropped.Swap(0)), nil
}
