package probe

import (
	"errors"
	"fmt"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/topologies"
)

// socket sends and receives the probes of one address and port of a node.
type socket struct {
	node    topologies.RouterID
	address netip.AddrPort
	// number is its place in Prober.sockets.
	number int
	// fd is -1 while it is not open.
	fd int
	// round is the latest that needed it.
	round uint32
	// drops is how many probes it had dropped at the last look, and used says that it has received any since.
	drops uint32
	used  bool
}

// route is the two ends of a flow.
type route struct{ from, to *socket }

// The sockets that no round needs stay open up to these numbers, which keeps a large lab within its limit on open files.
const (
	spareSockets        = 2048
	spareSocketsPerNode = 4
)

// routesOf opens the sockets that the latest round's flows need and that are not open yet.
func (p *Prober) routesOf(flows []network.Flow) ([]route, error) {
	routes := make([]route, len(flows))
	unopened := map[topologies.RouterID][]*socket{}
	socketAt := func(node topologies.RouterID, address netip.AddrPort) *socket {
		s := p.taps[node].sockets[address]
		if s == nil {
			s = &socket{node: node, address: address, number: len(p.sockets), fd: -1}
			p.sockets = append(p.sockets, s)
			p.taps[node].sockets[address] = s
		}
		if s.fd < 0 && s.round != p.rounds {
			unopened[node] = append(unopened[node], s)
		}
		s.round = p.rounds
		return s
	}
	for i, f := range flows {
		src, dst := f.Ports.Numbers()
		routes[i].from = socketAt(f.Src, netip.AddrPortFrom(f.From, src))
		routes[i].to = socketAt(f.Dst, netip.AddrPortFrom(f.To, dst))
		if f.Service != nil {
			for _, node := range f.Service.Listeners {
				socketAt(node, netip.AddrPortFrom(f.To, dst))
			}
		}
	}
	if len(unopened) > 0 {
		if err := p.closeSpareSockets(); err != nil {
			return nil, err
		}
	}
	for node, sockets := range unopened {
		if err := p.openSockets(node, sockets); err != nil {
			return nil, err
		}
	}
	return routes, nil
}

// closeSpareSockets closes the latest of the sockets that this round does not need, if they are too many.
func (p *Prober) closeSpareSockets() error {
	room := max(spareSockets, spareSocketsPerNode*len(p.taps))
	for _, s := range p.sockets {
		if s.fd < 0 || s.round == p.rounds {
			continue
		}
		room--
		if room >= 0 {
			continue
		}
		drops, err := s.newDrops()
		p.closedDrops += drops
		if err := errors.Join(err, s.close()); err != nil {
			return err
		}
	}
	return nil
}

// reopenSockets moves a node's sockets to its present namespace.
func (p *Prober) reopenSockets(node topologies.RouterID) error {
	var sockets []*socket
	for _, s := range p.taps[node].sockets {
		if err := s.close(); err != nil {
			return err
		}
		sockets = append(sockets, s)
	}
	return p.openSockets(node, sockets)
}

func (p *Prober) openSockets(node topologies.RouterID, sockets []*socket) error {
	return p.config.Namespace(node).Do(func() error {
		for _, s := range sockets {
			err := s.open(p.config.TTL)
			if err == nil && p.config.Size > 0 {
				err = s.forbidFragments()
			}
			if err == nil {
				err = unix.EpollCtl(p.poller, unix.EPOLL_CTL_ADD, s.fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(s.number)})
			}
			if errors.Is(err, unix.EMFILE) {
				err = fmt.Errorf(`%w; raise the limit with "ulimit -n"`, err)
			}
			if err != nil {
				return fmt.Errorf("opening the probe socket %v in %s: %w", s.address, p.graph.RouterName(node), err)
			}
		}
		return nil
	})
}

// open opens the socket in the calling thread's namespace.
func (s *socket) open(ttl int) error {
	family, level, ttlOption, freeBind := unix.AF_INET, unix.IPPROTO_IP, unix.IP_TTL, unix.IP_FREEBIND
	if s.address.Addr().Is6() {
		family, level, ttlOption, freeBind = unix.AF_INET6, unix.IPPROTO_IPV6, unix.IPV6_UNICAST_HOPS, unix.IPV6_FREEBIND
	}
	fd, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return err
	}
	s.fd = fd
	s.drops = 0
	// The kernel caps these at what the machine allows. The send buffer is
	// charged for probes that wait in a rate-limited link's queue.
	const buffer = 4 << 20
	return errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, buffer),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, buffer),
		unix.SetsockoptInt(fd, level, ttlOption, ttl),
		// The address may be tentative, or gone with a link that is down.
		unix.SetsockoptInt(fd, level, freeBind, 1),
		unix.Bind(fd, s.sockaddr()),
	)
}

// forbidFragments has probes sent whole, whatever the kernel learns of the path's MTU.
func (s *socket) forbidFragments() error {
	if s.address.Addr().Is6() {
		return unix.SetsockoptInt(s.fd, unix.IPPROTO_IPV6, unix.IPV6_MTU_DISCOVER, unix.IPV6_PMTUDISC_PROBE)
	}
	return unix.SetsockoptInt(s.fd, unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_PROBE)
}

func (s *socket) sockaddr() unix.Sockaddr {
	port := int(s.address.Port())
	if ip := s.address.Addr(); ip.Is6() {
		return &unix.SockaddrInet6{Port: port, Addr: ip.As16()}
	}
	return &unix.SockaddrInet4{Port: port, Addr: s.address.Addr().As4()}
}

func (s *socket) close() error {
	if s.fd < 0 {
		return nil
	}
	fd := s.fd
	s.fd = -1
	return unix.Close(fd)
}

// newDrops counts the probes that the socket had no room for since the last call.
func (s *socket) newDrops() (int, error) {
	if !s.used {
		return 0, nil
	}
	s.used = false
	var memory [unix.SK_MEMINFO_VARS]uint32
	size := uint32(unsafe.Sizeof(memory))
	_, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(s.fd), unix.SOL_SOCKET, unix.SO_MEMINFO,
		uintptr(unsafe.Pointer(&memory)), uintptr(unsafe.Pointer(&size)), 0)
	if errno != 0 {
		return 0, fmt.Errorf("reading the probe socket's counters: %w", errno)
	}
	before := s.drops
	s.drops = memory[unix.SK_MEMINFO_DROPS]
	return int(s.drops - before), nil
}
