package probe

import (
	"slices"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/packet"
	"github.com/faultline-net/faultline/harness/internal/kernel/rtnl"
	"github.com/faultline-net/faultline/harness/internal/network"
)

// maxLabels is the deepest stack under which the filter finds a probe.
const maxLabels = 24

// The sizes of headers, and the offsets of fields within them.
const (
	ethernetSize, etherType  = 14, 12
	ipv4Size, ipv4Protocol   = 20, 9
	ipv6Size, ipv6NextHeader = 40, 6
	udpSize, udpDstPort      = 8, 2
	vxlanSize                = 8
	bfdState                 = 1
)

type program = []bpf.Instruction

var (
	accept = program{bpf.RetConstant{Val: frameSize}}
	reject = program{bpf.RetConstant{}}
)

// filter accepts the probes that come in. Taking each frame only where it arrives
// shows each crossing of a link once.
func filter(watchBFD bool) program {
	return slices.Concat(
		program{bpf.LoadExtension{Num: bpf.ExtType}},
		packet.When(bpf.JumpEqual, unix.PACKET_OUTGOING, reject),
		// The eBPF data plane passes a router's own packets through lo, which is no link.
		program{bpf.LoadExtension{Num: bpf.ExtInterfaceIndex}},
		packet.When(bpf.JumpEqual, rtnl.Loopback, reject),
		frameFilter(watchBFD),
	)
}

// frameFilter accepts probes in either family, under labels and inside VXLAN. With
// watchBFD it also accepts the packets of BFD sessions that are not up.
func frameFilter(watchBFD bool) program {
	udp := udpFilter(watchBFD)
	return slices.Concat(
		program{bpf.LoadAbsolute{Off: etherType, Size: 2}},
		packet.When(bpf.JumpEqual, unix.ETH_P_IP, udpAt(ethernetSize+ipv4Protocol, ethernetSize+ipv4Size, udp)),
		packet.When(bpf.JumpEqual, unix.ETH_P_IPV6, udpAt(ethernetSize+ipv6NextHeader, ethernetSize+ipv6Size, udp)),
		packet.When(bpf.JumpEqual, unix.ETH_P_MPLS_UC, labelFilter()),
		reject,
	)
}

// udpAt checks the protocol field, and runs then with the offset of the UDP header in X.
func udpAt(protocol, header uint32, then program) program {
	return slices.Concat(
		program{bpf.LoadAbsolute{Off: protocol, Size: 1}},
		packet.When(bpf.JumpNotEqual, unix.IPPROTO_UDP, reject),
		program{bpf.LoadConstant{Dst: bpf.RegX, Val: header}},
		then,
	)
}

func udpFilter(watchBFD bool) program {
	const innerIP = udpSize + vxlanSize + ethernetSize
	vxlan := slices.Concat(
		program{bpf.LoadIndirect{Off: udpSize + vxlanSize + etherType, Size: 2}},
		packet.When(bpf.JumpEqual, unix.ETH_P_IP, probePortAt(innerIP+ipv4Size)),
		packet.When(bpf.JumpEqual, unix.ETH_P_IPV6, probePortAt(innerIP+ipv6Size)),
		reject,
	)
	var bfd program
	if watchBFD {
		const stateUp = 3 << 6
		bfd = packet.When(bpf.JumpEqual, bfdPort, slices.Concat(
			program{bpf.LoadIndirect{Off: udpSize + bfdState, Size: 1}},
			packet.When(bpf.JumpLessThan, stateUp, accept),
			reject,
		))
	}
	return slices.Concat(
		program{bpf.LoadIndirect{Off: udpDstPort, Size: 2}},
		bfd,
		packet.When(bpf.JumpEqual, vxlanPort, vxlan),
		packet.When(bpf.JumpEqual, linuxVXLANPort, vxlan),
		probePortAt(0),
	)
}

// probePortAt accepts a frame if the UDP header at this offset from X goes to a probe port.
func probePortAt(offset uint32) program {
	return slices.Concat(
		program{bpf.LoadIndirect{Off: offset + udpDstPort, Size: 2}},
		packet.When(bpf.JumpLessThan, network.FirstProbePort, reject),
		packet.When(bpf.JumpLessThan, network.FirstProbePort+network.ProbePorts, accept),
		reject,
	)
}

// labelFilter finds the bottom of an MPLS stack, and an IPv4 probe under it.
func labelFilter() program {
	const perLabel = 3
	var find program
	for depth := range uint32(maxLabels) {
		label := ethernetSize + 4*depth
		pastReject := uint8(perLabel*(maxLabels-depth-1) + 1)
		find = append(find,
			bpf.LoadConstant{Dst: bpf.RegX, Val: label + 4},
			bpf.LoadAbsolute{Off: label + 2, Size: 1},
			bpf.JumpIf{Cond: bpf.JumpBitsSet, Val: 1, SkipTrue: pastReject})
	}
	return slices.Concat(
		find,
		reject,
		program{bpf.LoadIndirect{Off: ipv4Protocol, Size: 1}},
		packet.When(bpf.JumpNotEqual, unix.IPPROTO_UDP, reject),
		probePortAt(ipv4Size),
	)
}
