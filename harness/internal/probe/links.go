package probe

import (
	"fmt"
	"net"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/topologies"
)

// ProbeLinks puts probes straight onto each arc, whatever the routes say, and
// reports which arcs carried any.
func (p *Prober) ProbeLinks(arcs []topologies.Arc, probes int) ([]bool, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	r := p.emptyRound()
	r.oneHop = true
	for i := range probes * len(arcs) {
		r.add(i)
		if err := p.sendFrame(arcs[i%len(arcs)], header{round: r.id, flow: uint32(i)}); err != nil {
			return nil, err
		}
		precise.SleepUntil(precise.Now() + p.config.Spacing)
		if i%readAfter == readAfter-1 {
			p.readAll(r)
		}
	}
	p.finish(r)
	carried := make([]bool, len(arcs))
	for h := range r.hops.all() {
		i := int(h.probe) % len(arcs)
		carried[i] = carried[i] || h.arc == arcs[i].ID
	}
	return carried, nil
}

func (p *Prober) sendFrame(arc topologies.Arc, h header) error {
	t := p.taps[arc.From]
	if t.raw < 0 {
		err := p.config.Namespace(arc.From).Do(func() (err error) {
			t.raw, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
			return err
		})
		if err != nil {
			return fmt.Errorf("opening a packet socket in %s: %w", p.graph.RouterName(arc.From), err)
		}
	}
	frame, err := oneHopFrame(h)
	if err != nil {
		return err
	}
	err = unix.Sendto(t.raw, frame, 0, &unix.SockaddrLinklayer{Ifindex: p.config.Network.Port(arc.ID).Index})
	if err != nil && !droppedAtSource(err) {
		return fmt.Errorf("sending a probe on link %s: %w", p.graph.LinkName(arc.Link), err)
	}
	return nil
}

// oneHopFrame is a probe that goes no further than the next node. No bridge passes
// on the nearest-bridge address of IEEE 802.1Q, and no router a TTL of 1.
func oneHopFrame(h header) ([]byte, error) {
	nowhere := net.IPv4(198, 19, 255, 255)
	ip := &layers.IPv4{Version: 4, TTL: 1, Protocol: layers.IPProtocolUDP, SrcIP: nowhere, DstIP: nowhere}
	udp := &layers.UDP{SrcPort: network.FirstProbePort, DstPort: network.FirstProbePort}
	if err := udp.SetNetworkLayerForChecksum(ip); err != nil {
		return nil, err
	}
	ethernet := &layers.Ethernet{
		SrcMAC:       net.HardwareAddr{0x02, 0xfa, 0, 0, 0, 0},
		DstMAC:       net.HardwareAddr{0x01, 0x80, 0xc2, 0, 0, 0x0e},
		EthernetType: layers.EthernetTypeIPv4,
	}
	frame := gopacket.NewSerializeBuffer()
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	err := gopacket.SerializeLayers(frame, options, ethernet, ip, udp, gopacket.Payload(h.append(nil, time.Now())))
	return frame.Bytes(), err
}
