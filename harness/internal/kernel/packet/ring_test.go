package packet_test

import (
	"encoding/binary"
	"slices"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/packet"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planetest"
)

const (
	slots = 256
	// localExperimental is the EtherType of the test's frames.
	localExperimental = 0x88b5
	frameLength       = 600
)

func TestARingGivesEachFrameOnceAndCountsThoseWithNoRoom(t *testing.T) {
	g, pair := NewWithT(t), planetest.Pair(t, 1)
	filter := slices.Concat(
		[]bpf.Instruction{bpf.LoadAbsolute{Off: 12, Size: 2}},
		packet.When(bpf.JumpEqual, localExperimental, []bpf.Instruction{bpf.RetConstant{Val: frameLength}}),
		[]bpf.Instruction{bpf.RetConstant{}},
	)
	ring := planetest.Open(pair, 1, func() (*packet.Ring, error) { return packet.OpenRing(256, slots, filter) })
	defer func() { g.Expect(ring.Close()).To(Succeed()) }()
	socket := planetest.Open(pair, 0, func() (int, error) { return unix.Socket(unix.AF_PACKET, unix.SOCK_RAW, 0) })
	defer func() { g.Expect(unix.Close(socket)).To(Succeed()) }()

	var sent, read uint16
	send := func(count int) {
		frame := make([]byte, frameLength)
		binary.BigEndian.PutUint16(frame[12:], localExperimental)
		for range count {
			binary.BigEndian.PutUint16(frame[14:], sent)
			g.Expect(unix.Sendto(socket, frame, 0, &unix.SockaddrLinklayer{Ifindex: pair.Port(0).Index})).To(Succeed())
			sent++
		}
	}
	readAll := func() uint16 {
		for frame := range ring.Frames() {
			g.Expect(binary.BigEndian.Uint16(frame.Data[14:])).To(Equal(read))
			g.Expect(frame.Length).To(Equal(frameLength))
			g.Expect(frame.Interface).To(Equal(pair.Peer(0).Index))
			g.Expect(frame.At).To(BeTemporally("~", time.Now(), time.Minute))
			read++
		}
		return read
	}

	// Three of these go round the ring twice.
	for range 3 {
		send(200)
		g.Eventually(readAll).Should(Equal(sent))
	}
	g.Expect(ring.Dropped()).To(BeZero())

	send(slots + 10)
	g.Eventually(ring.Dropped).Should(BeNumerically(">", 0))
	g.Expect(readAll()).To(BeNumerically(">=", 600+slots))
}
