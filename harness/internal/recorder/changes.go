package recorder

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"slices"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/cause"
	"github.com/faultline-net/faultline/harness/internal/kernel/fib"
	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/kernel/packet"
	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/topologies"
)

const (
	netlinkBuffer = 16 << 20
	// gather is how long messages are left to pile up once some have come. Netlink has
	// no time stamps, so it is also how late their times can be.
	gather = 500 * time.Microsecond
	// mostMessages bounds those of one node in one record.
	mostMessages = 500_000
)

// changeLog takes the kernel's notifications from every node, on one thread.
type changeLog struct {
	network   *network.Network
	namespace func(topologies.RouterID) *netns.Namespace
	poller    int
	// nodes has nil for a segment.
	nodes   []*nodeLog
	stopped atomic.Bool
	wait    func()
}

type nodeLog struct {
	socket   int
	before   fib.Table
	messages []message
	overrun  bool
}

type message struct {
	at   time.Duration
	data []byte
}

func openChangeLog(n *network.Network, namespace func(topologies.RouterID) *netns.Namespace) (*changeLog, error) {
	poller, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, err
	}
	c := &changeLog{network: n, namespace: namespace, poller: poller, nodes: make([]*nodeLog, len(n.Nodes))}
	for id := range topologies.RouterID(len(n.Nodes)) {
		if n.Nodes[id].Role == network.Segment {
			continue
		}
		if err := namespace(id).Do(func() error { return c.subscribe(id) }); err != nil {
			return nil, errors.Join(err, c.close())
		}
	}
	c.wait = precise.Go(c.run)
	return c, nil
}

// subscribe works in the calling thread's namespace. It reads the routes last, so that no change falls between.
func (c *changeLog) subscribe(id topologies.RouterID) error {
	const groups = unix.RTMGRP_LINK | unix.RTMGRP_IPV4_ROUTE | unix.RTMGRP_IPV6_ROUTE | unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV6_IFADDR
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
	if err != nil {
		return err
	}
	c.nodes[id] = &nodeLog{socket: fd}
	err = errors.Join(
		packet.GrowBuffer(fd, netlinkBuffer),
		unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: groups}),
		unix.EpollCtl(c.poller, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(id)}))
	if err != nil {
		return err
	}
	c.nodes[id].before, err = fib.Read()
	return err
}

func (c *changeLog) run() {
	const lookEveryMS = 10
	precise.LeaveCore()
	ready := make([]unix.EpollEvent, len(c.nodes))
	buffer := make([]byte, 64<<10)
	for !c.stopped.Load() {
		count, _ := unix.EpollWait(c.poller, ready, lookEveryMS) // after a signal, it looks again
		if count <= 0 {
			continue
		}
		now := precise.Now()
		for _, event := range ready[:count] {
			c.nodes[event.Fd].drain(buffer, now)
		}
		precise.SleepUntil(precise.Now() + gather)
	}
}

func (n *nodeLog) drain(buffer []byte, now time.Duration) {
	for {
		size, err := unix.Read(n.socket, buffer)
		switch {
		case errors.Is(err, unix.ENOBUFS):
			n.overrun = true
		case err != nil:
			return
		case len(n.messages) == mostMessages:
			n.overrun = true
		default:
			n.messages = append(n.messages, message{now, slices.Clone(buffer[:size])})
		}
	}
}

func (c *changeLog) close() error {
	errs := []error{unix.Close(c.poller)}
	for _, n := range c.nodes {
		if n != nil {
			errs = append(errs, unix.Close(n.socket))
		}
	}
	return errors.Join(errs...)
}

// finish returns each node's record.
func (c *changeLog) finish() ([]cause.NodeRecord, error) {
	c.stopped.Store(true)
	c.wait()
	errs := []error{c.close()}
	records := make([]cause.NodeRecord, len(c.nodes))
	for i, n := range c.nodes {
		if n == nil {
			continue
		}
		id := topologies.RouterID(i)
		records[id] = c.parse(id, n)
		errs = append(errs, c.namespace(id).Do(func() (err error) {
			records[id].After, err = fib.Read()
			return err
		}))
	}
	return records, errors.Join(errs...)
}

func (c *changeLog) parse(id topologies.RouterID, n *nodeLog) cause.NodeRecord {
	record := cause.NodeRecord{Before: n.before, Overrun: n.overrun}
	// The kernel tells of an interface for many reasons, and only a change of carrier is news.
	carrier := map[topologies.ArcID]bool{}
	for _, datagram := range n.messages {
		messages, _ := syscall.ParseNetlinkMessage(datagram.data) // the kernel sends them whole
		for _, m := range messages {
			switch kind := m.Header.Type; kind {
			case unix.RTM_NEWROUTE, unix.RTM_DELROUTE:
				if route, ok := fib.Parse(m.Data); ok {
					record.Routes = append(record.Routes, cause.RouteChange{At: datagram.at, Route: route, Removed: kind == unix.RTM_DELROUTE})
				}
			case unix.RTM_NEWADDR, unix.RTM_DELADDR:
				if address := parseAddress(&m); address.IsGlobalUnicast() {
					record.Addresses = append(record.Addresses, cause.AddressChange{At: datagram.at, Address: address, Removed: kind == unix.RTM_DELADDR})
				}
			case unix.RTM_NEWLINK:
				change, onLink := c.parseCarrier(id, m.Data)
				had, known := carrier[change.Arc]
				if onLink && (!known || had != change.Up) {
					carrier[change.Arc] = change.Up
					change.At = datagram.at
					record.Carriers = append(record.Carriers, change)
				}
			}
		}
	}
	return record
}

func (c *changeLog) parseCarrier(id topologies.RouterID, body []byte) (change cause.CarrierChange, onLink bool) {
	var header unix.IfInfomsg
	if _, err := binary.Decode(body, binary.NativeEndian, &header); err != nil {
		return change, false
	}
	port, onLink := c.network.ArcAt(id, int(header.Index))
	return cause.CarrierChange{Arc: port.ID, Up: header.Flags&unix.IFF_LOWER_UP != 0}, onLink
}

func parseAddress(m *syscall.NetlinkMessage) netip.Addr {
	attributes, _ := syscall.ParseNetlinkRouteAttr(m) // with an error there are none
	for _, a := range attributes {
		if a.Attr.Type == unix.IFA_ADDRESS {
			address, _ := netip.AddrFromSlice(a.Value)
			return address
		}
	}
	return netip.Addr{}
}
