package recorder

import (
	"bytes"
	"encoding/binary"
	"slices"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/cause"
	"github.com/faultline-net/faultline/harness/internal/kernel/packet"
)

const (
	ospfProtocol, vrrpProtocol = 89, 112
	bgpPort, bfdPort           = 179, 3784
	// IS-IS rides on IEEE 802.2, whose frames have a length where others have a type.
	longest8022 = 1500
	isoSAP      = 0xfe
	// jumboLLC takes the length's place in larger frames.
	jumboLLC = 0x8870

	ethernetSize, etherType = 14, 12
	llcSize                 = 3
)

type program = []bpf.Instruction

var (
	accept = program{bpf.RetConstant{Val: 1 << 18}}
	reject = program{bpf.RetConstant{}}
)

// controlFilter accepts the packets of BFD, OSPF, IS-IS, BGP and VRRP.
func controlFilter() program {
	const ipv4Protocol, ipv6NextHeader, ipv6Size = 9, 6, 40
	ipv4 := slices.Concat(
		program{bpf.LoadMemShift{Off: ethernetSize}, bpf.LoadAbsolute{Off: ethernetSize + ipv4Protocol, Size: 1}},
		transportFilter())
	ipv6 := slices.Concat(
		program{bpf.LoadConstant{Dst: bpf.RegX, Val: ipv6Size}, bpf.LoadAbsolute{Off: ethernetSize + ipv6NextHeader, Size: 1}},
		transportFilter())
	return slices.Concat(
		program{bpf.LoadAbsolute{Off: etherType, Size: 2}},
		packet.When(bpf.JumpEqual, unix.ETH_P_IP, ipv4),
		packet.When(bpf.JumpEqual, unix.ETH_P_IPV6, ipv6),
		packet.When(bpf.JumpEqual, jumboLLC, accept),
		packet.When(bpf.JumpLessOrEqual, longest8022, accept),
		reject)
}

// transportFilter takes the protocol in the accumulator, and the size of the IP header in X.
func transportFilter() program {
	srcPort := program{bpf.LoadIndirect{Off: ethernetSize, Size: 2}}
	dstPort := program{bpf.LoadIndirect{Off: ethernetSize + 2, Size: 2}}
	isBGP := packet.When(bpf.JumpEqual, bgpPort, accept)
	return slices.Concat(
		packet.When(bpf.JumpEqual, unix.IPPROTO_UDP, slices.Concat(dstPort, packet.When(bpf.JumpEqual, bfdPort, accept), reject)),
		packet.When(bpf.JumpEqual, unix.IPPROTO_TCP, slices.Concat(srcPort, isBGP, dstPort, isBGP, reject)),
		packet.When(bpf.JumpEqual, ospfProtocol, accept),
		packet.When(bpf.JumpEqual, vrrpProtocol, accept),
		reject)
}

// decoder reads control packets without allocating.
type decoder struct {
	ipv4 layers.IPv4
	ipv6 layers.IPv6
	tcp  layers.TCP
	udp  layers.UDP
	bfd  layers.BFD
}

// decode fills in all but the time and the arc.
func (d *decoder) decode(frame []byte) (p cause.Packet, ok bool) {
	if len(frame) < ethernetSize+llcSize {
		return p, false
	}
	body := frame[ethernetSize:]
	switch kind := binary.BigEndian.Uint16(frame[etherType:]); {
	case kind == unix.ETH_P_IP && d.ipv4.DecodeFromBytes(body, gopacket.NilDecodeFeedback) == nil:
		p = d.transport(d.ipv4.Protocol, d.ipv4.Payload)
	case kind == unix.ETH_P_IPV6 && d.ipv6.DecodeFromBytes(body, gopacket.NilDecodeFeedback) == nil:
		p = d.transport(d.ipv6.NextHeader, d.ipv6.Payload)
	case (kind <= longest8022 || kind == jumboLLC) && body[0] == isoSAP:
		p = decodeISIS(body[llcSize:])
	}
	p.Sender = [6]byte(frame[6:])
	return p, p.Protocol != ""
}

func (d *decoder) transport(protocol layers.IPProtocol, body []byte) cause.Packet {
	switch {
	case protocol == ospfProtocol:
		return decodeOSPF(body)
	case protocol == vrrpProtocol:
		return decodeVRRP(body)
	case protocol == layers.IPProtocolUDP && d.udp.DecodeFromBytes(body, gopacket.NilDecodeFeedback) == nil && d.udp.DstPort == bfdPort:
		return d.decodeBFD(d.udp.Payload)
	case protocol == layers.IPProtocolTCP && d.tcp.DecodeFromBytes(body, gopacket.NilDecodeFeedback) == nil:
		if d.tcp.SrcPort == bgpPort || d.tcp.DstPort == bgpPort {
			return decodeBGP(&d.tcp)
		}
	}
	return cause.Packet{}
}

func (d *decoder) decodeBFD(body []byte) cause.Packet {
	if d.bfd.DecodeFromBytes(body, gopacket.NilDecodeFeedback) != nil {
		return cause.Packet{}
	}
	p := cause.Packet{
		Protocol:   cause.BFD,
		Multiplier: int(d.bfd.DetectMultiplier),
		Transmit:   time.Duration(d.bfd.DesiredMinTxInterval) * time.Microsecond,
		Accept:     time.Duration(d.bfd.RequiredMinRxInterval) * time.Microsecond,
	}
	switch {
	case d.bfd.State == layers.BFDStateUp:
		p.Kind = cause.Hello
	case d.bfd.Diagnostic == layers.BFDDiagnosticTimeExpired:
		p.Kind = cause.Expired
	case d.bfd.State != layers.BFDStateInit:
		p.Kind = cause.Goodbye
	}
	return p
}

// decodeOSPF follows RFC 2328, A.3, and RFC 5340, A.3.
func decodeOSPF(body []byte) cause.Packet {
	const hello, update = 1, 4
	const deadInV2, deadInV3 = 32, 26
	p := cause.Packet{Protocol: cause.OSPF}
	if len(body) < 2 {
		return p
	}
	switch version, kind := body[0], body[1]; {
	case kind == update:
		p.Kind = cause.Update
	case kind == hello && version == 2 && len(body) >= deadInV2+4:
		p.Kind = cause.Hello
		p.Hold = time.Duration(binary.BigEndian.Uint32(body[deadInV2:])) * time.Second
	case kind == hello && version == 3 && len(body) >= deadInV3+2:
		p.Kind = cause.Hello
		p.Hold = time.Duration(binary.BigEndian.Uint16(body[deadInV3:])) * time.Second
	}
	return p
}

// decodeISIS follows RFC 1142, 9.
func decodeISIS(body []byte) cause.Packet {
	const discriminator, typeAt, typeMask, holdAt = 0x83, 4, 0x1f, 15
	const lanHello1, lanHello2, pointToPointHello, lsp1, lsp2 = 15, 16, 17, 18, 20
	if len(body) < holdAt+2 || body[0] != discriminator {
		return cause.Packet{}
	}
	p := cause.Packet{Protocol: cause.ISIS}
	switch body[typeAt] & typeMask {
	case lanHello1, lanHello2, pointToPointHello:
		p.Kind = cause.Hello
		p.Hold = time.Duration(binary.BigEndian.Uint16(body[holdAt:])) * time.Second
	case lsp1, lsp2:
		p.Kind = cause.Update
	}
	return p
}

// decodeVRRP takes a priority of zero for a goodbye (RFC 5798, 5.2.4).
func decodeVRRP(body []byte) cause.Packet {
	const priorityAt = 2
	if len(body) > priorityAt && body[priorityAt] == 0 {
		return cause.Packet{Protocol: cause.VRRP, Kind: cause.Goodbye}
	}
	return cause.Packet{Protocol: cause.VRRP, Kind: cause.Hello}
}

var bgpMarker = bytes.Repeat([]byte{0xff}, 16)

// decodeBGP gives a segment the kind of its weightiest message (RFC 4271, 4.1).
func decodeBGP(segment *layers.TCP) cause.Packet {
	const lengthAt, typeAt, headerSize = 16, 18, 19
	const update, notification, keepalive = 2, 3, 4
	kinds := map[byte]cause.PacketKind{update: cause.Update, notification: cause.Goodbye, keepalive: cause.Hello}
	p := cause.Packet{Protocol: cause.BGP}
	if segment.FIN {
		p.Kind = cause.Goodbye
	}
	for rest := segment.Payload; len(rest) >= headerSize; {
		if !bytes.HasPrefix(rest, bgpMarker) {
			// Only updates are many enough to run on from one segment into the next.
			p.Kind = max(p.Kind, cause.Update)
			break
		}
		p.Kind = max(p.Kind, kinds[rest[typeAt]])
		size := max(headerSize, int(binary.BigEndian.Uint16(rest[lengthAt:])))
		rest = rest[min(size, len(rest)):]
	}
	return p
}
