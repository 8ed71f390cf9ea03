// Package packet opens raw sockets that receive frames with the kernel's time stamps.
package packet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
)

// Open returns a socket that gets every frame which comes into the calling thread's
// namespace. It never blocks.
func Open(buffer int) (int, error) {
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, int(everyProtocol()))
	if err != nil {
		return 0, err
	}
	err = errors.Join(
		GrowBuffer(fd, buffer),
		unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, 1),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS_NEW, 1))
	if err != nil {
		return 0, errors.Join(err, unix.Close(fd))
	}
	return fd, nil
}

// GrowBuffer sets any socket's receive buffer. Only the host's root may go past the machine's limit.
func GrowBuffer(fd, size int) error {
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, size) == nil {
		return nil
	}
	return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, size)
}

// Filter replaces the program that decides which frames a socket gets.
func Filter(fd int, program []bpf.Instruction) error {
	raw, err := bpf.Assemble(program)
	if err != nil {
		return err
	}
	filter := make([]unix.SockFilter, len(raw))
	for i, r := range raw {
		filter[i] = unix.SockFilter{Code: r.Op, Jt: r.Jt, Jf: r.Jf, K: r.K}
	}
	err = unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]})
	if err != nil {
		return fmt.Errorf("filtering a packet socket: %w", err)
	}
	return nil
}

// When is a piece of a filter. It runs then, which must return, if the accumulator passes the test.
func When(test bpf.JumpTest, value uint32, then []bpf.Instruction) []bpf.Instruction {
	return append([]bpf.Instruction{bpf.JumpIf{Cond: test, Val: value, SkipFalse: uint8(len(then))}}, then...)
}

// ArrivalTime reads a frame's time stamp from its control message, as a reading of precise.Now.
func ArrivalTime(control []byte) time.Duration {
	if len(control) == 0 {
		return precise.Now()
	}
	_, stamp, _, err := unix.ParseOneSocketControlMessage(control)
	if err != nil {
		return precise.Now()
	}
	seconds := int64(binary.NativeEndian.Uint64(stamp))
	nanoseconds := int64(binary.NativeEndian.Uint64(stamp[8:]))
	// The age is read first, so that a pause between the two readings cannot make the time early.
	age := max(0, time.Since(time.Unix(seconds, nanoseconds)))
	return precise.Now() - age
}
