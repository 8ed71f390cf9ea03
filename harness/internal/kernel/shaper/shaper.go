// Package shaper limits the rate of ports with token buckets, and reads their queues.
package shaper

import (
	"errors"
	"fmt"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Shaper works on the interfaces of one namespace.
type Shaper struct{ handle *netlink.Handle }

// Open returns the shaper of the calling thread's namespace.
func Open() (*Shaper, error) {
	handle, err := netlink.NewHandle(unix.NETLINK_ROUTE)
	if err != nil {
		return nil, fmt.Errorf("opening netlink: %w", err)
	}
	return &Shaper{handle}, nil
}

// Close leaves the limits in place.
func (s *Shaper) Close() { s.handle.Close() }

// Bucket is a rate limit.
type Bucket struct {
	// Rate is in bit/s.
	Rate float64
	// Burst may pass at once, and Queue may wait. Both are in bytes.
	// The kernel cuts Burst to what the rate passes in 4.29 s, and drops any larger frame.
	Burst, Queue uint32
}

func root(index int) netlink.QdiscAttrs {
	return netlink.QdiscAttrs{LinkIndex: index, Handle: netlink.MakeHandle(1, 0), Parent: netlink.HANDLE_ROOT}
}

// Limit sets or changes an interface's rate limit.
func (s *Shaper) Limit(index int, b Bucket) error {
	rate := max(uint64(b.Rate/8), 1)
	err := s.handle.QdiscReplace(&netlink.Tbf{QdiscAttrs: root(index), Rate: rate, Limit: b.Queue, Buffer: netlink.Xmittime(rate, b.Burst)})
	if err != nil {
		return fmt.Errorf("limiting a link's rate (the kernel needs sch_tbf): %w", err)
	}
	return nil
}

// Unlimit removes an interface's rate limit.
func (s *Shaper) Unlimit(index int) error {
	if err := s.handle.QdiscDel(&netlink.Tbf{QdiscAttrs: root(index)}); err != nil {
		return fmt.Errorf("removing a link's rate limit: %w", err)
	}
	return nil
}

// Queue is the state of one limited interface.
type Queue struct {
	Rate                          float64
	SentBytes, QueuedBytes, Limit uint64
	// Sent and Dropped count packets.
	Sent, Dropped uint32
}

// Queues holds the limited interfaces by index.
type Queues map[int]Queue

// Read returns the state of every limited interface.
func (s *Shaper) Read() (Queues, error) {
	qdiscs, err := s.handle.QdiscList(nil)
	if err != nil && !errors.Is(err, netlink.ErrDumpInterrupted) {
		return nil, fmt.Errorf("reading queues: %w", err)
	}
	queues := Queues{}
	for _, q := range qdiscs {
		if tbf, ok := q.(*netlink.Tbf); ok && tbf.Statistics != nil {
			stats := tbf.Statistics
			queues[tbf.LinkIndex] = Queue{
				Rate: float64(tbf.Rate) * 8, Limit: uint64(tbf.Limit), SentBytes: stats.Basic.Bytes,
				QueuedBytes: uint64(stats.Queue.Backlog), Sent: stats.Basic.Packets, Dropped: stats.Queue.Drops,
			}
		}
	}
	return queues, nil
}
