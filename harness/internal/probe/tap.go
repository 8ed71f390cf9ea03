package probe

import (
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/kernel/packet"
)

// The size of a tap's ring.
const (
	frameSize  = 256
	ringFrames = 1024
)

// tap is the prober's place in one node: a capture of every probe that comes in on
// any link, and the sockets that have been needed there.
type tap struct {
	ring    *packet.Ring
	sockets map[netip.AddrPort]*socket
	// raw puts frames straight onto a link. It is -1 until it is needed.
	raw int
}

func openTap(ns *netns.Namespace, filter program) (*tap, error) {
	t := &tap{sockets: map[netip.AddrPort]*socket{}, raw: -1}
	err := ns.Do(func() (err error) {
		t.ring, err = packet.OpenRing(frameSize, ringFrames, filter)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("opening the capture: %w", err)
	}
	return t, nil
}

func (t *tap) close() error {
	if t == nil {
		return nil
	}
	if t.raw < 0 {
		return t.ring.Close()
	}
	// Each waits for the kernel's grace period, and they can share one.
	closed := make(chan error, 1)
	go func() { closed <- unix.Close(t.raw) }()
	return errors.Join(t.ring.Close(), <-closed)
}
