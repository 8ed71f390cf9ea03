package probe

import (
	"net"
	"slices"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"golang.org/x/net/bpf"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
)

type stack = []gopacket.SerializableLayer

var probeHeader = header{round: 7, flow: 8, seq: 9}

func ethernet(kind layers.EthernetType) *layers.Ethernet {
	return &layers.Ethernet{SrcMAC: make([]byte, 6), DstMAC: make([]byte, 6), EthernetType: kind}
}

// udpTo is the headers of a datagram with DSCP 5.
func udpTo(ipv6 bool, ttl uint8, port layers.UDPPort) stack {
	udp := &layers.UDP{DstPort: port}
	if ipv6 {
		ip := &layers.IPv6{Version: 6, TrafficClass: 5 << 2, HopLimit: ttl, NextHeader: layers.IPProtocolUDP, SrcIP: net.IPv6zero, DstIP: net.IPv6zero}
		return stack{ethernet(layers.EthernetTypeIPv6), ip, udp}
	}
	ip := &layers.IPv4{Version: 4, TOS: 5 << 2, TTL: ttl, Protocol: layers.IPProtocolUDP, SrcIP: make([]byte, 4), DstIP: make([]byte, 4)}
	return stack{ethernet(layers.EthernetTypeIPv4), ip, udp}
}

func probeTo(ipv6 bool, port layers.UDPPort) stack {
	return append(udpTo(ipv6, 60, port), gopacket.Payload(probeHeader.append(nil, time.Now())))
}

// capture passes a frame through the filter and, if that keeps it, the decoder.
func capture(t *testing.T, watchBFD bool, s stack) (sighting, frameKind) {
	t.Helper()
	frame := gopacket.NewSerializeBuffer()
	if err := gopacket.SerializeLayers(frame, gopacket.SerializeOptions{FixLengths: true}, s...); err != nil {
		t.Fatal(err)
	}
	vm, err := bpf.NewVM(frameFilter(watchBFD))
	if err != nil {
		t.Fatal(err)
	}
	kept, err := vm.Run(frame.Bytes())
	if err != nil {
		t.Fatal(err)
	}
	if kept == 0 {
		return sighting{}, otherFrame
	}
	return new(decoder).decode(frame.Bytes())
}

func TestOnlyTheProbePortsAreCaptured(t *testing.T) {
	const first, last = network.FirstProbePort, network.FirstProbePort + network.ProbePorts - 1
	for _, ipv6 := range []bool{false, true} {
		for port, want := range map[layers.UDPPort]frameKind{first - 1: otherFrame, first: probeFrame, last: probeFrame, last + 1: otherFrame} {
			got, kind := capture(t, true, probeTo(ipv6, port))
			if kind != want || (want == probeFrame && got != sighting{probeHeader, position{ttl: 60}, agents.Tags(5)}) {
				t.Errorf("IPv6 %t, port %d: kind %d, %+v", ipv6, port, kind, got)
			}
		}
	}
}

func TestProbesAreFoundUnderLabels(t *testing.T) {
	for depth := 1; depth <= maxLabels; depth++ {
		labelled := stack{ethernet(layers.EthernetTypeMPLSUnicast)}
		var tags []agents.Tag
		for i := range depth {
			tags = append(tags, agents.Tag(100+i))
			labelled = append(labelled, &layers.MPLS{Label: uint32(dataplane.LabelOffset + 100 + i), TTL: uint8(50 + i), StackBottom: i == depth-1})
		}
		got, kind := capture(t, false, slices.Concat(labelled, probeTo(false, network.FirstProbePort)[1:]))
		if kind != probeFrame || got != (sighting{probeHeader, position{ttl: 50}, agents.Tags(tags...)}) {
			t.Errorf("%d labels: kind %d, %+v", depth, kind, got)
		}
		if _, kind := capture(t, false, slices.Concat(labelled, probeTo(false, 53)[1:])); kind != otherFrame {
			t.Errorf("%d labels: another port was captured", depth)
		}
	}
}

func TestProbesAreFoundInsideVXLAN(t *testing.T) {
	for _, outer := range []bool{false, true} {
		for _, inner := range []bool{false, true} {
			tunnel := append(udpTo(outer, 30, vxlanPort), &layers.VXLAN{ValidIDFlag: true, VNI: 100})
			got, kind := capture(t, false, slices.Concat(tunnel, probeTo(inner, network.FirstProbePort)))
			if kind != probeFrame || got.header != probeHeader || got.ttl != 60 || got.outerTTL != 30 || got.tunnel == 0 || got.tags != agents.Tags(100) {
				t.Errorf("IPv6 outside %t, inside %t: kind %d, %+v", outer, inner, kind, got)
			}
		}
	}
}

func TestOnlyABFDTimeoutIsAnAlarm(t *testing.T) {
	for _, c := range []struct {
		watch      bool
		state      layers.BFDState
		diagnostic layers.BFDDiagnostic
		want       frameKind
	}{
		{true, layers.BFDStateDown, layers.BFDDiagnosticTimeExpired, timeoutFrame},
		{false, layers.BFDStateDown, layers.BFDDiagnosticTimeExpired, otherFrame},
		{true, layers.BFDStateUp, layers.BFDDiagnosticTimeExpired, otherFrame},
		{true, layers.BFDStateDown, layers.BFDDiagnosticNone, otherFrame},
		{true, layers.BFDStateAdminDown, layers.BFDDiagnosticAdminDown, otherFrame},
	} {
		packet := append(udpTo(false, 255, bfdPort), &layers.BFD{Version: 1, State: c.state, Diagnostic: c.diagnostic, DetectMultiplier: 3})
		if _, kind := capture(t, c.watch, packet); kind != c.want {
			t.Errorf("%+v: kind %d", c, kind)
		}
	}
}
