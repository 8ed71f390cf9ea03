package linux

import (
	"errors"
	"io/fs"
	"sync"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"github.com/google/nftables/xt"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/kernel/nft"
)

// rewriter is a way to set a packet's DSCP, and the table that it works in.
type rewriter struct {
	tableName string
	setDSCP   func(tag byte) []expr.Any
}

// byPayload is nftables' own way. It rewrites the header's first two bytes, since checksums go by pairs.
var byPayload = rewriter{"faultline", func(tag byte) []expr.Any {
	return []expr.Any{
		nft.Load(0, 2),
		&expr.Bitwise{SourceRegister: 1, DestRegister: 1, Len: 2, Mask: []byte{0xff, 0x03}, Xor: []byte{0, tag << 2}},
		&expr.Payload{
			OperationType: expr.PayloadWrite, SourceRegister: 1, Base: expr.PayloadBaseNetworkHeader, Len: 2,
			CsumType: expr.CsumTypeInet, CsumOffset: nft.Checksum,
		},
	}
}}

// byTarget is what "iptables -j DSCP" installs. Some kernels let only the host's
// root write arbitrary bytes of a packet, and leave this to a user namespace.
var byTarget = rewriter{"mangle", func(tag byte) []expr.Any {
	return []expr.Any{&expr.Target{Name: "DSCP", Info: &xt.Unknown{tag, 0, 0, 0, 0, 0, 0, 0}}}
}}

var chosen struct {
	sync.Once
	rewriter
}

// chooseRewriter asks the kernel once, in a transaction that leaves nothing behind.
func chooseRewriter(ns *netns.Namespace) rewriter {
	chosen.Do(func() {
		chosen.rewriter = byPayload
		// A refusal leaves answers unread, so this takes a connection of its own.
		conn, err := nft.Dial(ns)
		if err != nil {
			return
		}
		defer func() { _ = conn.CloseLasting() }()
		table := conn.AddTable(&nftables.Table{Family: nftables.TableFamilyIPv4, Name: "faultline_probe"})
		chain := conn.AddChain(&nftables.Chain{Name: "probe", Table: table})
		conn.AddRule(&nftables.Rule{Table: table, Chain: chain, Exprs: byPayload.setDSCP(0)})
		conn.DelTable(table)
		if errors.Is(conn.Flush(), fs.ErrPermission) {
			chosen.rewriter = byTarget
		}
	})
	return chosen.rewriter
}
