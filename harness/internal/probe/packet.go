package probe

import (
	"encoding/binary"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/kernel/rtnl"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/internal/addr"
)

// A probe's UDP payload is the magic, then round, flow and sequence number as 32
// bits each, then the send time in Unix nanoseconds. All are big-endian.
const (
	magic       = "FLTL"
	payloadSize = 24
)

// FrameBits is the size of an unlabelled probe on a link.
const FrameBits = 8 * (14 + 20 + 8 + payloadSize)

type header struct{ round, flow, seq uint32 }

func (h header) append(b []byte, sent time.Time) []byte {
	b = append(b, magic...)
	for _, v := range [...]uint32{h.round, h.flow, h.seq} {
		b = binary.BigEndian.AppendUint32(b, v)
	}
	return binary.BigEndian.AppendUint64(b, uint64(sent.UnixNano()))
}

func parseHeader(b []byte) (header, bool) {
	if len(b) < payloadSize || string(b[:len(magic)]) != magic {
		return header{}, false
	}
	u32 := binary.BigEndian.Uint32
	return header{u32(b[4:]), u32(b[8:]), u32(b[12:])}, true
}

// sighting is what one captured frame says of a probe.
type sighting struct {
	header
	// ttl is the outermost one, which falls by one at each router.
	ttl  uint8
	tags agents.Stack
}

// decoder reads frames without allocating.
type decoder struct {
	ethernet layers.Ethernet
	ip       layers.IPv4
	udp      layers.UDP
}

var dscpStacks = func() (stacks [64]agents.Stack) {
	for dscp := range stacks {
		stacks[dscp] = agents.Tags(agents.Tag(dscp))
	}
	return stacks
}()

func (d *decoder) decode(frame []byte) (s sighting, ok bool) {
	if d.ethernet.DecodeFromBytes(frame, gopacket.NilDecodeFeedback) != nil {
		return s, false
	}
	rest, labelled := d.ethernet.Payload, d.ethernet.EthernetType == layers.EthernetTypeMPLSUnicast
	if labelled {
		s.tags, s.ttl, rest = labels(rest)
	}
	if d.ip.DecodeFromBytes(rest, gopacket.NilDecodeFeedback) != nil || d.udp.DecodeFromBytes(d.ip.Payload, gopacket.NilDecodeFeedback) != nil {
		return s, false
	}
	if !labelled {
		s.tags, s.ttl = dscpStacks[d.ip.TOS>>2], d.ip.TTL
	}
	s.header, ok = parseHeader(d.udp.Payload)
	return s, ok
}

// labels reads an MPLS stack. The tags end at the first label that is none:
// what lies under it is the data plane's own business.
func labels(b []byte) (tags agents.Stack, ttl uint8, rest []byte) {
	list := make([]agents.Tag, 0, maxLabels)
	for depth, bottom := 0, false; !bottom && len(b) >= 4; depth, b = depth+1, b[4:] {
		entry := binary.BigEndian.Uint32(b)
		if depth == 0 {
			ttl = uint8(entry)
		}
		if label := entry >> 12; label > dataplane.LabelOffset && len(list) == depth {
			list = append(list, agents.Tag(label-dataplane.LabelOffset))
		}
		bottom = entry&0x100 != 0
	}
	return agents.Tags(list...), ttl, b
}

// maxLabels is the deepest stack under which the filter finds a probe.
const maxLabels = 24

// filter accepts the probes that come in, with or without labels. Taking each
// frame only where it arrives shows each crossing of a link once.
func filter() ([]bpf.RawInstruction, error) {
	const ethernet = 14
	accept, reject := bpf.RetConstant{Val: frameSize}, bpf.RetConstant{}
	program := []bpf.Instruction{
		bpf.LoadExtension{Num: bpf.ExtType},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.PACKET_OUTGOING, SkipFalse: 1},
		reject,
		// The eBPF data plane passes a router's own packets through lo, which is no link.
		bpf.LoadExtension{Num: bpf.ExtInterfaceIndex},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: rtnl.Loopback, SkipFalse: 1},
		reject,
		bpf.LoadConstant{Dst: bpf.RegX, Val: ethernet},
		bpf.LoadAbsolute{Off: 12, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.ETH_P_IP, SkipTrue: 3*maxLabels + 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.ETH_P_MPLS_UC, SkipFalse: 3 * maxLabels},
	}
	for depth := range uint32(maxLabels) {
		program = append(program,
			bpf.LoadConstant{Dst: bpf.RegX, Val: ethernet + 4*(depth+1)},
			bpf.LoadAbsolute{Off: ethernet + 4*depth + 2, Size: 1},
			bpf.JumpIf{Cond: bpf.JumpBitsSet, Val: 1, SkipTrue: uint8(3*(maxLabels-depth-1) + 1)})
	}
	// X is now the offset of the IP header.
	return bpf.Assemble(append(program,
		reject,
		bpf.LoadIndirect{Off: 9, Size: 1},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.IPPROTO_UDP, SkipFalse: 3},
		bpf.LoadIndirect{Off: 22, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: addr.ProbePort, SkipFalse: 1},
		accept, reject))
}
