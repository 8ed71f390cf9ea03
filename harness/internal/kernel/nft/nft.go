// Package nft holds the nftables pieces that the data plane and the lab share.
package nft

import (
	"fmt"
	"net"
	"net/netip"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"github.com/mdlayher/netlink"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
)

// Offsets in an IPv4 header.
const (
	TOS         = 1
	Checksum    = 10
	Source      = 12
	Destination = 16
)

// Dial opens a connection to keep. Closing one can take milliseconds, which is
// too long to spend on every change.
func Dial(ns *netns.Namespace) (*nftables.Conn, error) {
	var conn *nftables.Conn
	err := ns.Do(func() (err error) {
		conn, err = nftables.New(nftables.AsLasting(), nftables.WithSockOptions(roomForAnswers))
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("opening nftables: %w", err)
	}
	return conn, nil
}

// roomForAnswers asks for as much buffer as the machine allows, since every
// request of a transaction is acknowledged before the first can be read.
func roomForAnswers(c *netlink.Conn) error { return c.SetReadBuffer(4 << 20) }

// Load reads bytes of the IPv4 header into register 1.
func Load(offset, length uint32) expr.Any {
	return &expr.Payload{DestRegister: 1, Base: expr.PayloadBaseNetworkHeader, Offset: offset, Len: length}
}

// Mask keeps some bits of register 1.
func Mask(mask ...byte) expr.Any {
	return &expr.Bitwise{SourceRegister: 1, DestRegister: 1, Len: uint32(len(mask)), Mask: mask, Xor: make([]byte, len(mask))}
}

// Equals goes on with the rule only if register 1 holds value.
func Equals(value ...byte) expr.Any { return &expr.Cmp{Op: expr.CmpOpEq, Register: 1, Data: value} }

// In matches the address at offset against a prefix.
func In(offset uint32, p netip.Prefix) []expr.Any {
	address := p.Masked().Addr().AsSlice()
	if p.IsSingleIP() {
		return []expr.Any{Load(offset, 4), Equals(address...)}
	}
	return []expr.Any{Load(offset, 4), Mask(net.CIDRMask(p.Bits(), 32)...), Equals(address...)}
}

// Drop ends a rule by counting the packet and dropping it.
func Drop() []expr.Any { return []expr.Any{&expr.Counter{}, &expr.Verdict{Kind: expr.VerdictDrop}} }
