// Package onehop exchanges UDP datagrams with a router's direct neighbours.
package onehop

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"slices"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/internal/addr"
	"github.com/faultline-net/faultline/topologies"
)

// ttl proves that a datagram came from a neighbour (RFC 5082): no router could
// have forwarded it and left that much.
const ttl = 255

// Socket is bound to one UDP port on all of a router's links. Send is safe for
// concurrent use, and one goroutine at a time may Receive.
type Socket struct {
	file     *os.File
	raw      syscall.RawConn
	ports    []topologies.Arc
	buf, oob []byte
}

// Listen opens a socket in the calling thread's namespace.
func Listen(ports []topologies.Arc, udpPort int) (*Socket, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return nil, fmt.Errorf("opening UDP port %d: %w", udpPort, err)
	}
	s := &Socket{file: os.NewFile(uintptr(fd), "udp"), ports: ports, buf: make([]byte, 2048), oob: make([]byte, 128)}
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
	arc := s.ports[p].ID
	via := unix.PktInfo4(&unix.Inet4Pktinfo{Ifindex: int32(addr.Index(arc)), Spec_dst: addr.End(arc).Addr().As4()})
	_ = s.raw.Control(func(fd uintptr) {
		_ = unix.Sendmsg(int(fd), payload, via, &unix.SockaddrInet4{Port: udpPort, Addr: addr.Peer(arc).As4()}, 0)
	})
}

// Receive waits for a datagram until the deadline, or for ever if that is zero.
// Either way it then hands over all that are queued. The payload is valid only
// during the call.
func (s *Socket) Receive(deadline time.Time, handle func(p topologies.Port, payload []byte)) error {
	if err := s.file.SetReadDeadline(deadline); err != nil {
		return err
	}
	err := s.raw.Read(func(fd uintptr) bool { return s.drain(int(fd), handle) })
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return s.raw.Control(func(fd uintptr) { s.drain(int(fd), handle) })
	}
	return err
}

func (s *Socket) drain(fd int, handle func(topologies.Port, []byte)) (got bool) {
	for {
		n, oobn, _, _, err := unix.Recvmsg(fd, s.buf, s.oob, 0)
		if err != nil {
			return got
		}
		got = true
		if p, ok := s.arrival(s.oob[:oobn]); ok {
			handle(p, s.buf[:n])
		}
	}
}

// arrival finds the port that a datagram came in on, if it came from a neighbour.
func (s *Socket) arrival(oob []byte) (topologies.Port, bool) {
	port, direct := -1, false
	for len(oob) > 0 {
		header, data, rest, err := unix.ParseOneSocketControlMessage(oob)
		if err != nil {
			break
		}
		switch value := int(binary.NativeEndian.Uint32(data)); header.Type {
		case unix.IP_TTL:
			direct = value == ttl
		case unix.IP_PKTINFO:
			port = slices.IndexFunc(s.ports, func(a topologies.Arc) bool { return addr.Index(a.ID) == value })
		}
		oob = rest
	}
	return topologies.Port(port), direct && port >= 0
}
