package probe

import (
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/gopacket/gopacket"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/kernel/packet"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/topologies"
)

// Live captures every frame on one link, probe or not.
type Live struct {
	g     *topologies.Graph
	arcs  []topologies.Arc
	rings []*packet.Ring
}

// Listen captures each direction of a link where it arrives.
func Listen(n *network.Network, link topologies.LinkID, namespace func(topologies.RouterID) *netns.Namespace) (*Live, error) {
	g := n.Graph
	l := &Live{g: g, arcs: g.Arcs()[2*link : 2*link+2]}
	for _, arc := range l.arcs {
		// A socket that is bound to the interface would fail when that is set down.
		filter := program{
			bpf.LoadExtension{Num: bpf.ExtType},
			bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.PACKET_OUTGOING, SkipTrue: 3},
			bpf.LoadExtension{Num: bpf.ExtInterfaceIndex},
			bpf.JumpIf{Cond: bpf.JumpEqual, Val: uint32(n.Peer(arc.ID).Index), SkipFalse: 1},
			bpf.RetConstant{Val: 1 << 16},
			bpf.RetConstant{},
		}
		err := namespace(arc.To).Do(func() error {
			ring, err := packet.OpenRing(2048, 2048, filter)
			if err == nil {
				l.rings = append(l.rings, ring)
			}
			return err
		})
		if err != nil {
			l.Close()
			return nil, fmt.Errorf("capturing on link %s: %w", g.LinkName(link), err)
		}
	}
	return l, nil
}

// Close ends the capture.
func (l *Live) Close() {
	for _, ring := range l.rings {
		_ = ring.Close()
	}
}

// Copy writes the frames as pcapng until ctx is done.
func (l *Live) Copy(ctx context.Context, w io.Writer) error {
	out, err := newPcapng(w, l.g, l.arcs, "link "+l.g.LinkName(l.arcs[0].Link))
	if err != nil {
		return err
	}
	type frame struct {
		data []byte
		info gopacket.CaptureInfo
	}
	tick := time.NewTicker(5 * time.Millisecond)
	defer tick.Stop()
	for done := false; ; {
		var frames []frame
		for side, ring := range l.rings {
			for f := range ring.Frames() {
				info := gopacket.CaptureInfo{Timestamp: f.At, CaptureLength: len(f.Data), Length: f.Length, InterfaceIndex: side}
				frames = append(frames, frame{slices.Clone(f.Data), info})
			}
		}
		slices.SortStableFunc(frames, func(a, b frame) int { return a.info.Timestamp.Compare(b.info.Timestamp) })
		for _, f := range frames {
			if err := out.WritePacket(f.info, f.data); err != nil {
				return err
			}
		}
		if err := out.Flush(); err != nil || done {
			return err
		}
		select {
		case <-tick.C:
		case <-ctx.Done():
			done = true
		}
	}
}
