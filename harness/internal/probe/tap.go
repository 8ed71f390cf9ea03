package probe

import (
	"errors"
	"fmt"
	"unsafe"

	"github.com/gopacket/gopacket/afpacket"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/internal/addr"
	"github.com/faultline-net/faultline/topologies"
)

// A tap's ring holds 1,024 frames.
const (
	frameSize = 256
	blockSize = 1 << 16
	blocks    = 4
)

// tap is the instrument's place in one router: a UDP socket that sends and
// receives its probes, and a capture of every probe that comes in on any link.
type tap struct {
	udp  int
	ring *afpacket.TPacket
	// drops is how many packets both had dropped at the last look.
	drops uint
	// expected is set while the socket may hold probes of the current round.
	expected bool
}

func openTap(ns *netns.Namespace, r topologies.RouterID, ttl int, program []bpf.RawInstruction) (*tap, error) {
	t := &tap{udp: -1}
	err := ns.Do(func() (err error) {
		if t.udp, err = unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0); err != nil {
			return err
		}
		// The kernel caps these at what the machine allows. The send buffer is
		// charged for probes that wait in a rate-limited link's queue.
		const buffer = 4 << 20
		if err := errors.Join(
			unix.SetsockoptInt(t.udp, unix.SOL_SOCKET, unix.SO_RCVBUF, buffer),
			unix.SetsockoptInt(t.udp, unix.SOL_SOCKET, unix.SO_SNDBUF, buffer),
			unix.SetsockoptInt(t.udp, unix.IPPROTO_IP, unix.IP_TTL, ttl),
			unix.Bind(t.udp, &unix.SockaddrInet4{Port: addr.ProbePort, Addr: addr.Router(r).As4()}),
		); err != nil {
			return err
		}
		t.ring, err = openRing(frameSize, blocks, program)
		return err
	})
	if err == nil {
		_, err = t.newDrops()
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("opening the probe sockets: %w", err), t.close())
	}
	return t, nil
}

// openRing captures on all interfaces of the calling thread's namespace. It uses
// version 2 of the ring, which shows each frame at once; version 3 would hold it
// back until its block timed out.
func openRing(frameSize, blocks int, program []bpf.RawInstruction) (*afpacket.TPacket, error) {
	ring, err := afpacket.NewTPacket(afpacket.TPacketVersion2, afpacket.OptPollTimeout(0),
		afpacket.OptFrameSize(frameSize), afpacket.OptBlockSize(blockSize), afpacket.OptNumBlocks(blocks))
	if err != nil {
		return nil, err
	}
	if err := ring.SetBPF(program); err != nil {
		ring.Close()
		return nil, err
	}
	// Throw away what came in before the filter.
	for err == nil {
		_, _, err = ring.ZeroCopyReadPacketData()
	}
	return ring, nil
}

func (t *tap) close() error {
	if t == nil || t.udp < 0 {
		return nil
	}
	if t.ring != nil {
		t.ring.Close()
	}
	return unix.Close(t.udp)
}

// newDrops counts the packets that the ring and the socket had no room for since the last call.
func (t *tap) newDrops() (int, error) {
	stats, _, err := t.ring.SocketStats()
	if err != nil {
		return 0, fmt.Errorf("reading the capture's counters: %w", err)
	}
	var memory [unix.SK_MEMINFO_VARS]uint32
	size := uint32(unsafe.Sizeof(memory))
	if _, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(t.udp), unix.SOL_SOCKET, unix.SO_MEMINFO,
		uintptr(unsafe.Pointer(&memory)), uintptr(unsafe.Pointer(&size)), 0); errno != 0 {
		return 0, fmt.Errorf("reading the probe socket's counters: %w", errno)
	}
	before := t.drops
	t.drops = stats.Drops() + uint(memory[unix.SK_MEMINFO_DROPS])
	return int(t.drops - before), nil
}
