package dataplane_test

import (
	"cmp"
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planetest"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

// crossing is a UDP packet seen at the far end of a link.
type crossing struct {
	model.Step
	ttl     int
	dstPort int
	payload string
}

// capture sees what comes in on every port of a network.
type capture struct {
	t       testing.TB
	n       *planetest.Network
	sockets []int
}

func startCapture(t testing.TB, n *planetest.Network) *capture {
	c := &capture{t: t, n: n}
	everything := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
	for _, ns := range n.Namespaces {
		must(t, ns.Do(func() error {
			fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, int(everything))
			if err != nil {
				return err
			}
			c.sockets = append(c.sockets, fd)
			t.Cleanup(func() { _ = unix.Close(fd) })
			return cmp.Or(unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 32<<20),
				unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, 1))
		}))
	}
	return c
}

// until gathers crossings, highest TTL first, until they are enough or patience ends.
func (c *capture) until(enough func([]crossing) bool) []crossing {
	var seen []crossing
	frame := make([]byte, 2048)
	for start := time.Now(); ; time.Sleep(time.Millisecond) {
		for r, fd := range c.sockets {
			for {
				size, from, err := unix.Recvfrom(fd, frame, 0)
				if err != nil {
					break
				}
				arc, onLink := c.n.ArcAt(topologies.RouterID(r), from.(*unix.SockaddrLinklayer).Ifindex)
				if x, isUDP := c.decode(frame[:size]); onLink && isUDP {
					x.Arc = arc.ID.Reverse()
					seen = append(seen, x)
				}
			}
		}
		slices.SortStableFunc(seen, func(a, b crossing) int { return b.ttl - a.ttl })
		if enough(seen) || time.Since(start) > planetest.Patience {
			return seen
		}
	}
}

func (c *capture) count(n int) []crossing {
	c.t.Helper()
	seen := c.until(func(seen []crossing) bool { return len(seen) >= n })
	if len(seen) != n {
		c.t.Fatalf("%d packets crossed a link, want %d", len(seen), n)
	}
	return seen
}

func (c *capture) decode(frame []byte) (x crossing, isUDP bool) {
	var tags []agents.Tag
	labels := 0
	for _, layer := range gopacket.NewPacket(frame, layers.LayerTypeEthernet, gopacket.NoCopy).Layers() {
		switch l := layer.(type) {
		case *layers.MPLS:
			x.ttl = cmp.Or(x.ttl, int(l.TTL))
			if l.Label > dataplane.LabelOffset && len(tags) == labels {
				tags = append(tags, agents.Tag(l.Label-dataplane.LabelOffset))
			}
			labels++
		case *layers.IPv4:
			x.ttl, x.Tags = cmp.Or(x.ttl, int(l.TTL)), agents.Tags(append(tags, agents.Tag(l.TOS>>2))...)
			if gopacket.FoldChecksum(gopacket.ComputeChecksum(l.Contents, 0)) != 0 {
				c.t.Errorf("wrong checksum in the IP header % x", l.Contents)
			}
		case *layers.UDP:
			x.dstPort, x.payload = int(l.DstPort), string(l.Payload)
			return x, true
		}
	}
	return x, false
}
