package relay

import (
	"container/heap"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/topologies"
)

// maxHeld bounds the bytes in flight.
const maxHeld = 256 << 20

// delayLine holds frames until they are due. It does no I/O and reads no clock.
type delayLine struct {
	// wires holds what each arc does to frames, and nil for one that is not relayed.
	// Any goroutine may replace one.
	wires  []atomic.Pointer[fault.Wire]
	random *rand.Rand
	queue  queue
	// spare holds frames that have been sent, for their buffers.
	spare     sync.Pool
	heldBytes int
	added     uint64
	// lastDue is, by arc, when the latest frame is due.
	lastDue []time.Duration
}

type frame struct {
	data []byte
	arc  topologies.ArcID
	// arrived and due are readings of precise.Now.
	arrived, due time.Duration
	// wanted is the link's delay, with this frame's jitter.
	wanted time.Duration
	// number counts the frames in the order of their arrival.
	number uint64
}

func newDelayLine(g *topologies.Graph, seed uint64) *delayLine {
	l := &delayLine{
		wires:   make([]atomic.Pointer[fault.Wire], len(g.Arcs())),
		random:  rand.New(rand.NewPCG(seed, 0)),
		lastDue: make([]time.Duration, len(g.Arcs())),
	}
	for _, arc := range g.Arcs() {
		if link := g.Links()[arc.Link]; Needed(link) {
			l.wires[arc.ID].Store(new(fault.WireOf(link)))
		}
	}
	l.spare.New = func() any { return new(frame) }
	return l
}

// add queues a copy of a frame, and reports whether there was room for it.
func (l *delayLine) add(data []byte, arc topologies.ArcID, arrived time.Duration) bool {
	if l.heldBytes+len(data) > maxHeld {
		return false
	}
	link := l.wires[arc].Load()
	if link == nil || (link.Corrupt > 0 && l.random.Float64() < link.Corrupt && !corrupt(data, l.random)) {
		return true
	}
	f := l.spare.Get().(*frame)
	*f = frame{data: append(f.data[:0], data...), arc: arc, arrived: arrived, wanted: l.drawDelay(link), number: l.added}
	f.due = arrived + f.wanted
	if link.Jitter == 0 {
		// Such a link keeps order, even where time stamps from two cores do not, or its delay has fallen.
		f.due = max(f.due, l.lastDue[arc])
		f.wanted = f.due - arrived
		l.lastDue[arc] = f.due
	}
	l.added++
	l.heldBytes += len(data)
	heap.Push(&l.queue, f)
	return true
}

func (l *delayLine) drawDelay(link *fault.Wire) time.Duration {
	if link.Jitter == 0 {
		return link.Delay
	}
	jitter := time.Duration(l.random.Int64N(int64(2*link.Jitter)+1)) - link.Jitter
	return max(0, link.Delay+jitter)
}

// nextDue returns when the first frame is due, if there is any.
func (l *delayLine) nextDue() (time.Duration, bool) {
	if len(l.queue) == 0 {
		return 0, false
	}
	return l.queue[0].due, true
}

// release removes the first frame and hands it to send, which must not keep it.
func (l *delayLine) release(send func(*frame)) {
	f := heap.Pop(&l.queue).(*frame)
	l.heldBytes -= len(f.data)
	send(f)
	l.spare.Put(f)
}

// queue is a heap of frames by due time, and then by arrival.
type queue []*frame

func (q queue) Len() int      { return len(q) }
func (q queue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }

func (q queue) Less(i, j int) bool {
	if q[i].due != q[j].due {
		return q[i].due < q[j].due
	}
	return q[i].number < q[j].number
}

func (q *queue) Push(f any) { *q = append(*q, f.(*frame)) }

func (q *queue) Pop() any {
	last := len(*q) - 1
	f := (*q)[last]
	(*q)[last] = nil
	*q = (*q)[:last]
	return f
}
