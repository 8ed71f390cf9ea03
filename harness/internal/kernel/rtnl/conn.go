// Package rtnl sends rtnetlink requests in batches.
//
// vishvananda/netlink makes a round trip for every request, and cannot choose the
// index of a veth's second end. A lab needs both, for up to a million routes.
package rtnl

import (
	"encoding/binary"
	"errors"
	"fmt"
	"syscall"

	"golang.org/x/sys/unix"
)

var native = binary.NativeEndian

// maxBatch keeps the answers to a batch in which every request fails within the
// default receive buffer.
const maxBatch = 128

// Conn queues requests for one namespace. Flush sends what is left and reports
// the first refusal. It is not safe for concurrent use.
type Conn struct {
	fd      int
	buf     []byte
	start   int // of the request being built
	pending []request
	reply   []byte
	err     error
}

// request is what is kept of a queued request, to explain a refusal.
type request struct {
	what string
	// harmless is the refusal, if any, that means the kernel is already as asked.
	harmless unix.Errno
}

// Dial opens a connection to the calling thread's namespace.
func Dial() (*Conn, error) {
	fd, err := socket()
	if err != nil {
		return nil, err
	}
	for _, option := range []int{unix.NETLINK_CAP_ACK, unix.NETLINK_EXT_ACK} {
		if err := unix.SetsockoptInt(fd, unix.SOL_NETLINK, option, 1); err != nil {
			return nil, errors.Join(fmt.Errorf("opening netlink: %w", err), unix.Close(fd))
		}
	}
	return &Conn{fd: fd, reply: make([]byte, 512)}, nil
}

func socket() (int, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
	if err != nil {
		return 0, fmt.Errorf("opening netlink: %w", err)
	}
	return fd, nil
}

// Close closes the connection.
func (c *Conn) Close() error { return unix.Close(c.fd) }

// Flush returns once the kernel has carried out every queued request.
func (c *Conn) Flush() error {
	c.send()
	err := c.err
	c.err = nil
	return err
}

// send relies on rtnetlink doing its work inside the write, and asks for no
// acknowledgements: whatever can be read afterwards is a refusal.
func (c *Conn) send() {
	if len(c.pending) == 0 {
		return
	}
	_, err := unix.Write(c.fd, c.buf)
	for err == nil {
		var n int
		n, err = unix.Read(c.fd, c.reply)
		if err == nil && c.err == nil {
			c.err = c.refusal(c.reply[:n])
		}
	}
	if !errors.Is(err, unix.EAGAIN) && c.err == nil {
		c.err = fmt.Errorf("netlink: %w", err)
	}
	c.buf = c.buf[:0]
	c.pending = c.pending[:0]
}

// refusal turns the kernel's answer to a pending request into an error, or nil if it is harmless.
func (c *Conn) refusal(message []byte) error {
	const (
		// Offsets in the message.
		kindAt       = 4
		sequenceAt   = 8
		errnoAt      = unix.SizeofNlMsghdr
		attributesAt = errnoAt + unix.SizeofNlMsgerr
	)
	if len(message) < attributesAt || native.Uint16(message[kindAt:]) != unix.NLMSG_ERROR {
		return errors.New("netlink: unexpected answer")
	}
	sequence := int(native.Uint32(message[sequenceAt:]))
	if sequence >= len(c.pending) {
		return errors.New("netlink: an answer to no request")
	}
	refused := c.pending[sequence]
	errno := errnoOf(message[errnoAt:])
	if errno == refused.harmless {
		return nil
	}
	attribute := message[attributesAt:]
	if len(attribute) > unix.SizeofRtAttr && native.Uint16(attribute[2:]) == unix.NLMSGERR_ATTR_MSG {
		explanation := unix.ByteSliceToString(attribute[unix.SizeofRtAttr:])
		return fmt.Errorf("%s: %s: %w", refused.what, explanation, errno)
	}
	return fmt.Errorf("%s: %w", refused.what, errno)
}

// errnoOf reads the body of an error message, which starts with the negated number.
func errnoOf(body []byte) syscall.Errno { return syscall.Errno(-int32(native.Uint32(body))) }

// begin opens a request, and end closes it.
func (c *Conn) begin(r request, kind, flags uint16) {
	c.start = len(c.buf)
	c.u32(0) // the length, which end fills in
	c.u16(kind)
	c.u16(flags | unix.NLM_F_REQUEST)
	c.u32(uint32(len(c.pending))) // the sequence number, which comes back in a refusal
	c.u32(0)                      // the sender's port
	c.pending = append(c.pending, r)
}

func (c *Conn) end() {
	native.PutUint32(c.buf[c.start:], uint32(len(c.buf)-c.start))
	if len(c.pending) == maxBatch {
		c.send()
	}
}

func (c *Conn) bytes(b ...byte) { c.buf = append(c.buf, b...) }
func (c *Conn) u16(v uint16)    { c.buf = native.AppendUint16(c.buf, v) }
func (c *Conn) u32(v uint32)    { c.buf = native.AppendUint32(c.buf, v) }

// nest opens an attribute, and unnest closes the one that opened at mark.
func (c *Conn) nest(kind uint16) (mark int) {
	mark = len(c.buf)
	c.u16(0) // the length, which unnest fills in
	c.u16(kind)
	return mark
}

func (c *Conn) unnest(mark int) {
	native.PutUint16(c.buf[mark:], uint16(len(c.buf)-mark))
	for len(c.buf)%unix.NLMSG_ALIGNTO != 0 {
		c.bytes(0)
	}
}

func (c *Conn) attr(kind uint16, value ...byte) {
	mark := c.nest(kind)
	c.bytes(value...)
	c.unnest(mark)
}

func (c *Conn) attrU32(kind uint16, v uint32) {
	mark := c.nest(kind)
	c.u32(v)
	c.unnest(mark)
}

func (c *Conn) attrString(kind uint16, s string) { c.attr(kind, append([]byte(s), 0)...) }
