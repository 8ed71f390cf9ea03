// Package relay delays frames in user space. Every delayed link goes through it,
// whether or not the kernel has netem, so it behaves alike on all kernels and
// can report the delays that it achieved.
//
// A delayed link is two veth pairs that meet in a namespace of the relay's own.
// The relay takes frames from one and puts them on the other when they are due.
package relay

import (
	"container/heap"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/topologies"
)

const (
	// firstIndex is above every index of package addr.
	firstIndex = 100_000
	// maxHeld bounds the bytes in flight.
	maxHeld     = 256 << 20
	shortestNap = 40 * time.Microsecond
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
	g          *topologies.Graph
	fd, wakeFD int
	wait       func()
	stopped    atomic.Bool
	dropped    atomic.Int64

	// These belong to the thread.
	random *rand.Rand
	queue  queue
	frames sync.Pool
	held   int
	count  uint64
	last   []time.Duration // when each arc's latest frame is due

	mu     sync.Mutex // guards the rest
	stats  tally
	stalls []measure.Span
}

type frame struct {
	data        []byte
	arc         topologies.ArcID
	arrived     time.Duration
	due, wanted time.Duration
	number      uint64
}

// Start relays the interfaces of the calling thread's namespace.
func Start(g *topologies.Graph, seed uint64) (*Relay, error) {
	everything := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, int(everything))
	if err != nil {
		return nil, fmt.Errorf("opening the relay's socket: %w", err)
	}
	const buffer = 32 << 20
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, buffer) != nil {
		err = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, buffer)
	}
	err = errors.Join(err,
		// veth leaves checksums and segmentation undone. This header carries
		// that debt across the relay, and without it TCP would not work.
		unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_VNET_HDR, 1),
		unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, 1),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS_NEW, 1))
	r := &Relay{g: g, fd: fd, random: rand.New(rand.NewPCG(seed, 0)), last: make([]time.Duration, len(g.Arcs()))}
	if err == nil {
		r.wakeFD, err = unix.Eventfd(0, unix.EFD_CLOEXEC)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("opening the relay's socket: %w", err), unix.Close(fd))
	}
	r.frames.New = func() any { return new(frame) }
	r.wait = precise.Go(r.run)
	return r, nil
}

// Close stops the relay. Frames in flight are lost.
func (r *Relay) Close() error {
	r.stopped.Store(true)
	_, err := unix.Write(r.wakeFD, binary.NativeEndian.AppendUint64(nil, 1))
	r.wait()
	return errors.Join(err, unix.Close(r.fd), unix.Close(r.wakeFD))
}

func (r *Relay) run() {
	precise.LeaveCore()
	buf, oob := make([]byte, 1<<17), make([]byte, 64)
	polled := []unix.PollFd{{Fd: int32(r.fd), Events: unix.POLLIN}, {Fd: int32(r.wakeFD), Events: unix.POLLIN}}
	for !r.stopped.Load() {
		busy := r.take(buf, oob)
		var timeout *unix.Timespec
		if len(r.queue) > 0 {
			left := r.queue[0].due - precise.Now()
			if left <= 0 {
				r.send(heap.Pop(&r.queue).(*frame))
				continue
			}
			// Waking costs more than relaying, so frames that are due close together share one.
			timeout = new(unix.NsecToTimespec(int64(max(left, shortestNap))))
		}
		if !busy {
			_, _ = unix.Ppoll(polled, timeout, nil) // however it ends, the loop looks again
		}
	}
}

// take queues one frame, if there is one. Its delay counts from the kernel's
// time stamp, so the relay's own wake-up time is part of the delay, not added to it.
func (r *Relay) take(buf, oob []byte) bool {
	n, oobn, _, from, err := unix.Recvmsg(r.fd, buf, oob, 0)
	if err != nil {
		return false
	}
	arc := topologies.ArcID(from.(*unix.SockaddrLinklayer).Ifindex - firstIndex)
	if arc < 0 {
		return true
	}
	if r.held+n > maxHeld {
		r.dropped.Add(1)
		return true
	}
	f := r.frames.Get().(*frame)
	*f = frame{data: append(f.data[:0], buf[:n]...), arc: arc, arrived: precise.Now(), number: r.count}
	if _, stamp, _, err := unix.ParseOneSocketControlMessage(oob[:oobn]); oobn > 0 && err == nil {
		at := time.Unix(int64(binary.NativeEndian.Uint64(stamp)), int64(binary.NativeEndian.Uint64(stamp[8:])))
		f.arrived -= max(0, time.Since(at))
	}
	link := r.g.Links()[f.arc.Link()]
	f.wanted = link.Delay
	if link.Jitter > 0 {
		f.wanted = max(0, f.wanted-link.Jitter+time.Duration(r.random.Int64N(int64(2*link.Jitter)+1)))
	}
	f.due = f.arrived + f.wanted
	if link.Jitter == 0 {
		f.due = max(f.due, r.last[f.arc]) // stamps from two cores may be out of order
		r.last[f.arc] = f.due
	}
	r.count++
	r.held += n
	heap.Push(&r.queue, f)
	return true
}

func (r *Relay) send(f *frame) {
	defer r.frames.Put(f)
	r.held -= len(f.data)
	achieved := precise.Now() - f.arrived
	// The kernel works out the protocol of a raw frame itself.
	switch err := unix.Sendto(r.fd, f.data, 0, &unix.SockaddrLinklayer{Ifindex: Index(f.arc.Reverse())}); {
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
	const least, most = time.Millisecond, 4096
	switch last := len(r.stalls) - 1; {
	case late.Length() < least:
	case last >= 0 && (r.stalls[last].Overlaps(late) || len(r.stalls) == most):
		if late.Length() > r.stalls[last].Length() {
			r.stalls[last] = late
		}
	default:
		r.stalls = append(r.stalls, late)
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
	stats, err := unix.GetsockoptTpacketStats(r.fd, unix.SOL_PACKET, unix.PACKET_STATISTICS)
	if err != nil {
		return 0, fmt.Errorf("reading the relay's counters: %w", err)
	}
	return int(stats.Drops) + int(r.dropped.Swap(0)), nil
}

// queue is a heap of frames by due time, and then by arrival.
type queue []*frame

func (q queue) Len() int      { return len(q) }
func (q queue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q queue) Less(i, j int) bool {
	return q[i].due < q[j].due || (q[i].due == q[j].due && q[i].number < q[j].number)
}
func (q *queue) Push(f any) { *q = append(*q, f.(*frame)) }
func (q *queue) Pop() any {
	last := len(*q) - 1
	f := (*q)[last]
	(*q)[last], *q = nil, (*q)[:last]
	return f
}
