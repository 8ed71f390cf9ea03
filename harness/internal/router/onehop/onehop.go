// Package onehop exchanges UDP datagrams with a router's direct neighbours.
package onehop

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/topologies"
)

// ttl proves that a datagram came from a neighbour (RFC 5082): no router could
// have forwarded it and left that much.
const ttl = 255

const (
	maxPayload = 2048
	// maxControl holds the two control messages that come with a datagram.
	maxControl = 128
)

// Socket is bound to one UDP port on all of a router's links. Send is safe for
// concurrent use, and one goroutine at a time may Receive.
type Socket struct {
	network *network.Network
	self    topologies.RouterID
	file    *os.File
	raw     syscall.RawConn
	// The buffers are made by the first Receive, since many sockets only send.
	payload, control []byte
}

// Listen opens a socket of the router self in the calling thread's namespace.
func Listen(n *network.Network, self topologies.RouterID, udpPort int) (*Socket, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return nil, fmt.Errorf("opening UDP port %d: %w", udpPort, err)
	}
	s := &Socket{network: n, self: self, file: os.NewFile(uintptr(fd), "udp")}
	s.raw, err = s.file.SyscallConn()
	err = errors.Join(err,
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_TTL, ttl),
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_RECVTTL, 1),
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_PKTINFO, 1),
		unix.Bind(fd, &unix.SockaddrInet4{Port: udpPort}))
	if err != nil {
		return nil, errors.Join(fmt.Errorf("opening UDP port %d: %w", udpPort, err), s.Close())
	}
	return s, nil
}

// Close closes the socket, and ends any Receive that is waiting.
func (s *Socket) Close() error { return s.file.Close() }

// Send sends a datagram to the neighbour on p. It reports no error on purpose: a
// link that silently drops packets makes the send fail, which a router on a real
// link could not know.
func (s *Socket) Send(p topologies.Port, udpPort int, payload []byte) {
	arc := s.network.Graph.Out(s.self)[p].ID
	own := s.network.Port(arc)
	via := unix.PktInfo4(&unix.Inet4Pktinfo{Ifindex: int32(own.Index), Spec_dst: own.Address.Addr().As4()})
	to := &unix.SockaddrInet4{Port: udpPort, Addr: s.network.Peer(arc).Address.Addr().As4()}
	_ = s.raw.Control(func(fd uintptr) {
		_ = unix.Sendmsg(int(fd), payload, via, to, 0)
	})
}

// Receive waits for a datagram until the deadline, or for ever if that is zero.
// Either way it then hands over all that are queued. The payload is valid only
// during the call.
func (s *Socket) Receive(deadline time.Time, handle func(p topologies.Port, payload []byte)) error {
	if s.payload == nil {
		s.payload = make([]byte, maxPayload)
		s.control = make([]byte, maxControl)
	}
	if err := s.file.SetReadDeadline(deadline); err != nil {
		return err
	}
	err := s.raw.Read(func(fd uintptr) bool { return s.drain(int(fd), handle) })
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return s.raw.Control(func(fd uintptr) { s.drain(int(fd), handle) })
	}
	return err
}

// drain reads every queued datagram, and reports whether there was any.
func (s *Socket) drain(fd int, handle func(topologies.Port, []byte)) bool {
	gotAny := false
	for {
		size, controlSize, _, _, err := unix.Recvmsg(fd, s.payload, s.control, 0)
		if err != nil {
			return gotAny
		}
		gotAny = true
		if p, ok := s.arrivalPort(s.control[:controlSize]); ok {
			handle(p, s.payload[:size])
		}
	}
}

// arrivalPort finds the port that a datagram came in on, if it came from a neighbour.
func (s *Socket) arrivalPort(control []byte) (topologies.Port, bool) {
	var arc topologies.Arc
	var onLink, fromNeighbour bool
	for len(control) > 0 {
		header, data, rest, err := unix.ParseOneSocketControlMessage(control)
		if err != nil {
			break
		}
		// Both messages begin with the number that is wanted of them.
		value := int(binary.NativeEndian.Uint32(data))
		switch header.Type {
		case unix.IP_TTL:
			fromNeighbour = value == ttl
		case unix.IP_PKTINFO:
			arc, onLink = s.network.ArcAt(s.self, value)
		}
		control = rest
	}
	return arc.Port, onLink && fromNeighbour
}
