package relay

import (
	"encoding/binary"
	"math/rand/v2"

	"github.com/gopacket/gopacket"
	"golang.org/x/sys/unix"
)

// Each frame comes after a virtio_net_hdr. These are its size and the offsets of its fields.
const (
	vnetSize           = 10
	vnetFlags          = 0
	vnetSegmentation   = 1
	vnetChecksumStart  = 6
	vnetChecksumOffset = 8

	ethernetSize = 14
)

// corrupt flips one bit after a frame's Ethernet header. It reports false for a frame
// that is better dropped: one that the kernel has yet to cut into segments would get
// checksums that hide the damage.
func corrupt(data []byte, random *rand.Rand) bool {
	if len(data) <= vnetSize+ethernetSize || data[vnetSegmentation] != unix.VIRTIO_NET_HDR_GSO_NONE {
		return false
	}
	frame := data[vnetSize:]
	if data[vnetFlags]&unix.VIRTIO_NET_HDR_F_NEEDS_CSUM != 0 {
		start := int(binary.NativeEndian.Uint16(data[vnetChecksumStart:]))
		field := start + int(binary.NativeEndian.Uint16(data[vnetChecksumOffset:]))
		if field+2 > len(frame) {
			return false
		}
		// The field holds the sum of the pseudo-header already.
		sum := gopacket.FoldChecksum(gopacket.ComputeChecksum(frame[start:], 0))
		binary.BigEndian.PutUint16(frame[field:], sum)
	}
	// With no flags, the receiver checks the sums itself.
	data[vnetFlags] = 0
	packet := frame[ethernetSize:]
	packet[random.IntN(len(packet))] ^= 1 << random.IntN(8)
	return true
}
