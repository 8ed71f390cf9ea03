package recorder

import (
	"encoding/binary"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	. "github.com/onsi/gomega"
	"golang.org/x/net/bpf"

	"github.com/faultline-net/faultline/harness/internal/cause"
)

var sender = [6]byte{2, 0, 0, 0, 0, 1}

func frameOf(g Gomega, ipv6 bool, protocol layers.IPProtocol, rest ...gopacket.SerializableLayer) []byte {
	ethernet := &layers.Ethernet{SrcMAC: sender[:], DstMAC: sender[:], EthernetType: layers.EthernetTypeIPv4}
	var ip gopacket.SerializableLayer = &layers.IPv4{Version: 4, Protocol: protocol, SrcIP: net.IPv4(198, 18, 0, 1), DstIP: net.IPv4(198, 18, 0, 2)}
	if ipv6 {
		ethernet.EthernetType = layers.EthernetTypeIPv6
		ip = &layers.IPv6{Version: 6, NextHeader: protocol, SrcIP: net.ParseIP("fe80::1"), DstIP: net.ParseIP("fe80::2")}
	}
	buffer := gopacket.NewSerializeBuffer()
	all := append([]gopacket.SerializableLayer{ethernet, ip}, rest...)
	g.Expect(gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true}, all...)).To(Succeed())
	return buffer.Bytes()
}

// bytesWith returns zeros, but for a 16-bit number at an offset and the given start.
func bytesWith(offset int, value uint16, start ...byte) gopacket.Payload {
	data := make([]byte, 48)
	copy(data, start)
	binary.BigEndian.PutUint16(data[offset:], value)
	return data
}

func bgpMessage(kind byte) []byte { return append(slices.Clone(bgpMarker), 0, 19, kind) }

type example struct {
	frame []byte
	want  cause.Packet
}

func examples(g Gomega) map[string]example {
	bgp := func(payload ...[]byte) []byte {
		return frameOf(g, true, layers.IPProtocolTCP, &layers.TCP{SrcPort: bgpPort, DstPort: 40000}, gopacket.Payload(slices.Concat(payload...)))
	}
	bfd := &layers.BFD{Version: 1, State: layers.BFDStateUp, DetectMultiplier: 3, DesiredMinTxInterval: 50_000, RequiredMinRxInterval: 70_000}
	expired := &layers.BFD{Version: 1, State: layers.BFDStateDown, Diagnostic: layers.BFDDiagnosticTimeExpired}
	isis := slices.Concat(sender[:], sender[:], []byte{0, 51, isoSAP, isoSAP, 3}, bytesWith(15, 30, 0x83, 20, 1, 0, 17))
	return map[string]example{
		"OSPF hello":   {frameOf(g, false, ospfProtocol, bytesWith(34, 40, 2, 1)), cause.Packet{Protocol: cause.OSPF, Kind: cause.Hello, Hold: 40 * time.Second}},
		"OSPFv3 hello": {frameOf(g, true, ospfProtocol, bytesWith(26, 4, 3, 1)), cause.Packet{Protocol: cause.OSPF, Kind: cause.Hello, Hold: 4 * time.Second}},
		"OSPF update":  {frameOf(g, false, ospfProtocol, bytesWith(34, 40, 2, 4)), cause.Packet{Protocol: cause.OSPF, Kind: cause.Update}},
		"IS-IS hello":  {isis, cause.Packet{Protocol: cause.ISIS, Kind: cause.Hello, Hold: 30 * time.Second}},
		"BGP update":   {bgp(bgpMessage(4), bgpMessage(2)), cause.Packet{Protocol: cause.BGP, Kind: cause.Update}},
		"BGP ack":      {bgp(), cause.Packet{Protocol: cause.BGP}},
		"VRRP goodbye": {frameOf(g, false, vrrpProtocol, bytesWith(4, 0, 0x21, 1, 0)), cause.Packet{Protocol: cause.VRRP, Kind: cause.Goodbye}},
		"BFD expired":  {frameOf(g, true, layers.IPProtocolUDP, &layers.UDP{DstPort: bfdPort}, expired), cause.Packet{Protocol: cause.BFD, Kind: cause.Expired}},
		"BFD up": {
			frameOf(g, false, layers.IPProtocolUDP, &layers.UDP{DstPort: bfdPort}, bfd),
			cause.Packet{Protocol: cause.BFD, Kind: cause.Hello, Multiplier: 3, Transmit: 50 * time.Millisecond, Accept: 70 * time.Millisecond},
		},
		"a probe":   {frame: frameOf(g, false, layers.IPProtocolUDP, &layers.UDP{SrcPort: bfdPort, DstPort: 18001})},
		"other TCP": {frame: frameOf(g, false, layers.IPProtocolTCP, &layers.TCP{SrcPort: 22, DstPort: 18100})},
	}
}

func TestTheFilterAndTheDecoderAgreeOnControlPackets(t *testing.T) {
	g := NewWithT(t)
	filter, err := bpf.NewVM(controlFilter())
	g.Expect(err).NotTo(HaveOccurred())
	for name, e := range examples(g) {
		kept, err := filter.Run(e.frame)
		g.Expect(kept > 0, err).To(Equal(e.want.Protocol != ""), name)
		got, isControl := new(decoder).decode(e.frame)
		g.Expect(isControl).To(Equal(kept > 0), name)
		e.want.Sender = sender
		g.Expect(got).To(Equal(e.want), name)
	}
}

// A link that corrupts frames can hand the decoder anything.
func FuzzDecode(f *testing.F) {
	for _, e := range examples(NewWithT(f)) {
		for size := range len(e.frame) {
			f.Add(e.frame[:size])
		}
	}
	f.Fuzz(func(t *testing.T, frame []byte) {
		if p, ok := new(decoder).decode(frame); ok && p.Hold < 0 {
			t.Errorf("a hold time of %v", p.Hold)
		}
	})
}
