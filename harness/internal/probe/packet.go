package probe

import (
	"encoding/binary"
	"hash/crc32"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
)

// A probe's UDP payload is the magic, then round, flow and sequence number as 32
// bits each, then the send time in Unix nanoseconds. All are big-endian.
const (
	magic       = measure.Magic
	payloadSize = 24
)

// The UDP ports of other protocols that the prober looks into.
const (
	bfdPort        = 3784
	vxlanPort      = 4789
	linuxVXLANPort = 8472
)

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
	return header{round: u32(b[4:]), flow: u32(b[8:]), seq: u32(b[12:])}, true
}

// sighting is what one captured frame says of a probe.
type sighting struct {
	header
	position
	// tags holds its MPLS labels, its VXLAN network identifier or else its DSCP.
	tags agents.Stack
}

// position tells how far a probe has come.
type position struct {
	// ttl is the probe's own, or that of its outermost label.
	ttl uint8
	// outerTTL is that of the tunnel which it is in, and tunnel a hash of the
	// tunnel's far end. Both are zero outside a tunnel.
	outerTTL uint8
	tunnel   uint16
}

type frameKind int

const (
	otherFrame frameKind = iota
	probeFrame
	// timeoutFrame is a BFD packet of a session whose detection time has expired.
	timeoutFrame
)

// decoder reads the frames of untunnelled probes without allocating.
type decoder struct {
	ethernet layers.Ethernet
	ipv4     layers.IPv4
	ipv6     layers.IPv6
	udp      layers.UDP
	vxlan    layers.VXLAN
	bfd      layers.BFD
}

// datagram is what the decoder keeps of a frame's headers, down to UDP.
type datagram struct {
	ttl     uint8
	tags    agents.Stack
	dst     []byte
	port    layers.UDPPort
	payload []byte
}

func (d *decoder) decode(frame []byte) (sighting, frameKind) {
	outer, ok := d.datagram(frame)
	if !ok {
		return sighting{}, otherFrame
	}
	s := sighting{position: position{ttl: outer.ttl}, tags: outer.tags}
	payload := outer.payload
	switch outer.port {
	case bfdPort:
		return s, d.bfdKind(payload)
	case vxlanPort, linuxVXLANPort:
		if d.vxlan.DecodeFromBytes(payload, gopacket.NilDecodeFeedback) != nil {
			return s, otherFrame
		}
		inner, ok := d.datagram(d.vxlan.Payload)
		if !ok {
			return s, otherFrame
		}
		s.position = position{ttl: inner.ttl, outerTTL: outer.ttl, tunnel: uint16(crc32.ChecksumIEEE(outer.dst)) | 1}
		s.tags = agents.Tags(agents.Tag(d.vxlan.VNI))
		payload = inner.payload
	}
	s.header, ok = parseHeader(payload)
	if !ok {
		return s, otherFrame
	}
	return s, probeFrame
}

func (d *decoder) bfdKind(payload []byte) frameKind {
	if d.bfd.DecodeFromBytes(payload, gopacket.NilDecodeFeedback) != nil {
		return otherFrame
	}
	if d.bfd.State == layers.BFDStateUp || d.bfd.Diagnostic != layers.BFDDiagnosticTimeExpired {
		return otherFrame
	}
	return timeoutFrame
}

var dscpStacks = func() (stacks [64]agents.Stack) {
	for dscp := range stacks {
		stacks[dscp] = agents.Tags(agents.Tag(dscp))
	}
	return stacks
}()

func (d *decoder) datagram(frame []byte) (found datagram, ok bool) {
	if d.ethernet.DecodeFromBytes(frame, gopacket.NilDecodeFeedback) != nil {
		return found, false
	}
	rest := d.ethernet.Payload
	labelled := d.ethernet.EthernetType == layers.EthernetTypeMPLSUnicast
	var labelTags agents.Stack
	var labelTTL uint8
	if labelled {
		labelTags, labelTTL, rest = labels(rest)
	}
	if d.ethernet.EthernetType == layers.EthernetTypeIPv6 {
		if d.ipv6.DecodeFromBytes(rest, gopacket.NilDecodeFeedback) != nil {
			return found, false
		}
		found = datagram{ttl: d.ipv6.HopLimit, tags: dscpStacks[d.ipv6.TrafficClass>>2], dst: d.ipv6.DstIP}
		rest = d.ipv6.Payload
	} else {
		if d.ipv4.DecodeFromBytes(rest, gopacket.NilDecodeFeedback) != nil {
			return found, false
		}
		found = datagram{ttl: d.ipv4.TTL, tags: dscpStacks[d.ipv4.TOS>>2], dst: d.ipv4.DstIP}
		rest = d.ipv4.Payload
	}
	if labelled {
		found.tags = labelTags
		found.ttl = labelTTL
	}
	if d.udp.DecodeFromBytes(rest, gopacket.NilDecodeFeedback) != nil {
		return found, false
	}
	found.port = d.udp.DstPort
	found.payload = d.udp.Payload
	return found, true
}

// labels reads an MPLS stack. The tags end at the first label that is none:
// what lies under it is the data plane's own business.
func labels(b []byte) (tags agents.Stack, ttl uint8, rest []byte) {
	const bottomOfStack = 0x100
	list := make([]agents.Tag, 0, maxLabels)
	for depth := 0; len(b) >= 4; depth++ {
		entry := binary.BigEndian.Uint32(b)
		b = b[4:]
		if depth == 0 {
			ttl = uint8(entry)
		}
		if label := entry >> 12; label > dataplane.LabelOffset && len(list) == depth {
			list = append(list, agents.Tag(label-dataplane.LabelOffset))
		}
		if entry&bottomOfStack != 0 {
			break
		}
	}
	return agents.Tags(list...), ttl, b
}
