package relay

import (
	"encoding/binary"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	. "github.com/onsi/gomega"
	"golang.org/x/sys/unix"
)

func TestCorruptionFlipsOneBitOfThePacket(t *testing.T) {
	g := NewWithT(t)
	random := rand.New(rand.NewPCG(1, 0))
	for range 200 {
		original := make([]byte, vnetSize+ethernetSize+1+random.IntN(100))
		data := slices.Clone(original)
		g.Expect(corrupt(data, random)).To(BeTrue())
		g.Expect(data[:vnetSize+ethernetSize]).To(Equal(original[:vnetSize+ethernetSize]))
		flipped := 0
		for _, b := range data {
			flipped += bits.OnesCount8(b)
		}
		g.Expect(flipped).To(Equal(1))
	}
}

func TestCorruptionLeavesTheReceiverToCheckTheSum(t *testing.T) {
	g := NewWithT(t)
	data := make([]byte, 100)
	data[vnetFlags] = unix.VIRTIO_NET_HDR_F_NEEDS_CSUM
	binary.NativeEndian.PutUint16(data[vnetChecksumStart:], 34)
	g.Expect(corrupt(data, rand.New(rand.NewPCG(1, 0)))).To(BeTrue())
	g.Expect(data[vnetFlags]).To(BeZero())
	g.Expect(bits.OnesCount16(binary.BigEndian.Uint16(data[vnetSize+34:]))).To(BeNumerically(">=", 15))

	data[vnetSegmentation] = unix.VIRTIO_NET_HDR_GSO_TCPV4
	g.Expect(corrupt(data, rand.New(rand.NewPCG(1, 0)))).To(BeFalse())
}
