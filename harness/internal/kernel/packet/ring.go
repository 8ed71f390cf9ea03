package packet

import (
	"encoding/binary"
	"errors"
	"iter"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// blockSize is the unit in which a ring is allocated.
const blockSize = 1 << 16

// Ring captures on all interfaces of one namespace, into memory that it shares with the kernel.
//
// It is version 2 of the kernel's ring, which shows each frame at once; version 3 would
// hold it back until its block timed out. gopacket's afpacket makes a system call for each
// look at an empty ring, which took a fifth of a large lab's time.
type Ring struct {
	fd        int
	memory    []byte
	frameSize int
	// next is the offset of the slot to read next.
	next int
}

// Frame is a captured frame.
type Frame struct {
	// Data is as much as the filter asked for and the slot held, of Length bytes.
	Data   []byte
	Length int
	// Interface is an index.
	Interface int
	At        time.Time
}

// OpenRing captures what the filter accepts in the calling thread's namespace. The size of
// a frame's slot is a power of two, and the slots fill a multiple of 64 KiB.
func OpenRing(frameSize, frames int, filter []bpf.Instruction) (*Ring, error) {
	// With no protocol, the socket gets nothing until it is bound.
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	r := &Ring{fd: fd, frameSize: frameSize}
	if err := r.start(frames, filter); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

func (r *Ring) start(frames int, filter []bpf.Instruction) error {
	if err := Filter(r.fd, filter); err != nil {
		return err
	}
	if err := unix.SetsockoptInt(r.fd, unix.SOL_PACKET, unix.PACKET_VERSION, unix.TPACKET_V2); err != nil {
		return err
	}
	size := frames * r.frameSize
	layout := unix.TpacketReq{
		Block_size: blockSize,
		Block_nr:   uint32(size / blockSize),
		Frame_size: uint32(r.frameSize),
		Frame_nr:   uint32(frames),
	}
	if err := unix.SetsockoptTpacketReq(r.fd, unix.SOL_PACKET, unix.PACKET_RX_RING, &layout); err != nil {
		return err
	}
	memory, err := unix.Mmap(r.fd, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return err
	}
	r.memory = memory
	return unix.Bind(r.fd, &unix.SockaddrLinklayer{Protocol: everyProtocol()})
}

// everyProtocol is ETH_P_ALL in network byte order.
func everyProtocol() uint16 {
	return binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
}

// slotHeader is how the kernel starts a slot.
type slotHeader struct {
	unix.Tpacket2Hdr
	link unix.RawSockaddrLinklayer
}

// Frames yields the frames that have come since the last call. A frame's data is
// valid only until the next is asked for.
func (r *Ring) Frames() iter.Seq[Frame] {
	return func(yield func(Frame) bool) {
		for {
			slot := r.memory[r.next : r.next+r.frameSize]
			header := (*slotHeader)(unsafe.Pointer(&slot[0]))
			if atomic.LoadUint32(&header.Status)&unix.TP_STATUS_USER == 0 {
				return
			}
			more := yield(Frame{
				Data:      slot[header.Mac:][:header.Snaplen],
				Length:    int(header.Len),
				Interface: int(header.link.Ifindex),
				At:        time.Unix(int64(header.Sec), int64(header.Nsec)),
			})
			atomic.StoreUint32(&header.Status, unix.TP_STATUS_KERNEL)
			r.next = (r.next + r.frameSize) % len(r.memory)
			if !more {
				return
			}
		}
	}
}

// Dropped counts the frames that the ring had no room for since the last call.
func (r *Ring) Dropped() (int, error) {
	stats, err := unix.GetsockoptTpacketStats(r.fd, unix.SOL_PACKET, unix.PACKET_STATISTICS)
	if err != nil {
		return 0, err
	}
	return int(stats.Drops), nil
}

// Close ends the capture.
func (r *Ring) Close() error {
	var err error
	if r.memory != nil {
		err = unix.Munmap(r.memory)
		r.memory = nil
	}
	return errors.Join(err, unix.Close(r.fd))
}
