package probe

import (
	"fmt"
	"net/netip"

	"github.com/gopacket/gopacket/afpacket"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
)

// A tap's ring holds 1,024 frames.
const (
	frameSize = 256
	blockSize = 1 << 16
	blocks    = 4
)

// tap is the prober's place in one node: a capture of every probe that comes in on
// any link, and the sockets that have been needed there.
type tap struct {
	ring *afpacket.TPacket
	// drops is how many frames the ring had dropped at the last look.
	drops   uint
	sockets map[netip.AddrPort]*socket
	// raw puts frames straight onto a link. It is -1 until it is needed.
	raw int
}

func openTap(ns *netns.Namespace, program []bpf.RawInstruction) (*tap, error) {
	t := &tap{sockets: map[netip.AddrPort]*socket{}, raw: -1}
	err := ns.Do(func() (err error) {
		t.ring, err = openRing(frameSize, blocks, program)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("opening the capture: %w", err)
	}
	if _, err := t.newDrops(); err != nil {
		t.ring.Close()
		return nil, err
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
	if t == nil {
		return nil
	}
	if t.raw < 0 {
		t.ring.Close()
		return nil
	}
	// Each waits for the kernel's grace period, and they can share one.
	closed := make(chan error, 1)
	go func() { closed <- unix.Close(t.raw) }()
	t.ring.Close()
	return <-closed
}

// newDrops counts the frames that the ring had no room for since the last call.
func (t *tap) newDrops() (int, error) {
	stats, _, err := t.ring.SocketStats()
	if err != nil {
		return 0, fmt.Errorf("reading the capture's counters: %w", err)
	}
	before := t.drops
	t.drops = stats.Drops()
	return int(t.drops - before), nil
}
