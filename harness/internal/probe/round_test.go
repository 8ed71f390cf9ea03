package probe

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"golang.org/x/net/bpf"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/internal/addr"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

func TestTrace(t *testing.T) {
	g := modeltest.Load(t, "ring:4")
	type seen struct {
		from, to topologies.RouterID
		ttl      uint8
		tag      agents.Tag
	}
	for name, c := range map[string]struct {
		seen               []seen
		delivered          bool
		outcome            model.Outcome
		path               []topologies.RouterID
		loop, copies       int
		incomplete, anyWay bool
	}{
		"delivered":      {seen: []seen{{0, 1, 9, 0}, {1, 2, 8, 0}}, delivered: true, path: []topologies.RouterID{0, 1, 2}},
		"never left":     {outcome: model.Dropped, path: []topologies.RouterID{0}},
		"seen, not read": {seen: []seen{{0, 1, 9, 0}, {1, 2, 8, 0}}, outcome: model.Dropped, path: []topologies.RouterID{0, 1, 2}},
		"turned back":    {seen: []seen{{0, 1, 9, 0}, {1, 0, 8, 0}, {0, 3, 7, 0}, {3, 2, 6, 0}}, delivered: true, path: []topologies.RouterID{0, 1, 0, 3, 2}},
		"another tag":    {seen: []seen{{0, 1, 9, 0}, {1, 0, 8, 1}, {0, 1, 7, 1}, {1, 2, 6, 1}}, delivered: true, path: []topologies.RouterID{0, 1, 0, 1, 2}},
		"looped":         {seen: []seen{{0, 1, 9, 0}, {1, 0, 8, 0}, {0, 1, 7, 0}, {1, 0, 6, 0}}, outcome: model.Looped, path: []topologies.RouterID{0, 1, 0, 1}, loop: 2},
		"escaped a loop": {seen: []seen{{0, 1, 9, 0}, {1, 0, 8, 0}, {0, 1, 7, 0}, {1, 2, 6, 0}}, delivered: true, path: []topologies.RouterID{0, 1, 0, 1, 2}, loop: 2},
		"duplicated":     {seen: []seen{{0, 1, 9, 0}, {1, 2, 8, 0}, {1, 2, 8, 0}}, delivered: true, path: []topologies.RouterID{0, 1, 2}, copies: 1},
		"two ways":       {seen: []seen{{0, 3, 9, 1}, {0, 1, 9, 2}, {3, 2, 8, 0}, {1, 2, 8, 0}}, delivered: true, path: []topologies.RouterID{0, 3, 2}, copies: 2},
		"a gap":          {seen: []seen{{0, 1, 9, 0}, {3, 2, 6, 0}}, delivered: true, incomplete: true, anyWay: true},
		"unseen":         {delivered: true, incomplete: true, anyWay: true},
	} {
		r := &Round{g: g, id: 1, flows: []network.Pair{{Src: 0, Dst: 2}}}
		r.probes.add(Probe{})
		// The rings are read in no useful order.
		for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(len(c.seen)) {
			s := c.seen[i]
			arc := g.Out(s.from)[slices.IndexFunc(g.Out(s.from), func(a topologies.Arc) bool { return a.To == s.to })]
			r.saw(sighting{header{round: 1}, s.ttl, agents.Tags(s.tag)}, arc.ID, time.Unix(0, int64(i)))
			r.saw(sighting{header{round: 2}, s.ttl, agents.Tags(s.tag)}, arc.ID, time.Unix(0, int64(i)))
		}
		if r.delivered(header{round: 1}, 3); c.delivered {
			r.delivered(header{round: 1}, 2)
		}
		got := r.Trace(0, 0)
		path := model.Routers(g, 0, got.Steps)
		if got.Outcome != c.outcome || got.Incomplete != c.incomplete || (!c.anyWay && (!slices.Equal(path, c.path) || len(got.Loop) != c.loop || len(got.Copies) != c.copies)) {
			t.Errorf("%s: %+v along %v", name, got, path)
		}
	}
}

func TestFilterAndDecoderFindProbesUnderLabels(t *testing.T) {
	raw, err := filter()
	if err != nil {
		t.Fatal(err)
	}
	// The first six instructions ask the kernel for the direction and the interface.
	program, _ := bpf.Disassemble(raw[6:])
	vm, err := bpf.NewVM(program)
	if err != nil {
		t.Fatal(err)
	}
	want := header{round: 7, flow: 8, seq: 9}
	for depth := range maxLabels + 1 {
		for _, port := range []layers.UDPPort{addr.ProbePort, addr.ProtocolPort} {
			ethernet := &layers.Ethernet{SrcMAC: make([]byte, 6), DstMAC: make([]byte, 6), EthernetType: layers.EthernetTypeIPv4}
			stack, tags, ttl := []gopacket.SerializableLayer{ethernet}, []agents.Tag{5}, uint8(60)
			for i := range depth {
				ethernet.EthernetType, tags, ttl = layers.EthernetTypeMPLSUnicast, append(tags[:i], agents.Tag(100+i)), 50
				stack = append(stack, &layers.MPLS{Label: uint32(dataplane.LabelOffset + 100 + i), TTL: uint8(50 + i), StackBottom: i == depth-1})
			}
			stack = append(stack,
				&layers.IPv4{Version: 4, TOS: 5 << 2, TTL: 60, Protocol: layers.IPProtocolUDP, SrcIP: make([]byte, 4), DstIP: make([]byte, 4)},
				&layers.UDP{DstPort: port}, gopacket.Payload(want.append(nil, time.Now())))
			frame := gopacket.NewSerializeBuffer()
			if err := gopacket.SerializeLayers(frame, gopacket.SerializeOptions{FixLengths: true}, stack...); err != nil {
				t.Fatal(err)
			}
			if kept, err := vm.Run(frame.Bytes()); err != nil || (kept > 0) != (port == addr.ProbePort) {
				t.Errorf("%d labels, port %d: kept %d bytes, %v", depth, port, kept, err)
			}
			if got, ok := new(decoder).decode(frame.Bytes()); !ok || got != (sighting{want, ttl, agents.Tags(tags...)}) {
				t.Errorf("%d labels: decoded %+v, %t", depth, got, ok)
			}
		}
	}
}
