package lab

import (
	"fmt"

	"github.com/google/nftables"
	"github.com/google/nftables/binaryutil"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/kernel/nft"
)

// dropTable is the nftables table, in the netdev family, that holds a dropper's chains.
const dropTable = "faultline_links"

// dropper makes frames vanish as they leave the interfaces of one namespace. The
// egress hook comes after both data planes and before the far end's capture, so a
// dropped frame is never seen to cross.
type dropper struct {
	ns     *netns.Namespace
	conn   *nftables.Conn
	table  *nftables.Table
	chains map[string]*nftables.Chain
}

// loss is what an interface drops: a share of its frames, and all that carry more than mtu bytes, if that is set.
type loss struct {
	share float64
	mtu   int
}

// set gives interfaces, by name, their losses. The changes take effect as one.
func (d *dropper) set(losses map[string]loss) error {
	if len(losses) == 0 {
		return nil
	}
	if err := d.open(); err != nil {
		return err
	}
	for device, loss := range losses {
		chain := d.chainOf(device)
		d.conn.FlushChain(chain)
		if loss.share > 0 {
			d.conn.AddRule(&nftables.Rule{Table: d.table, Chain: chain, Exprs: append(atRandom(loss.share), nft.Drop()...)})
		}
		if loss.mtu > 0 {
			d.conn.AddRule(&nftables.Rule{Table: d.table, Chain: chain, Exprs: append(largerThan(loss.mtu), nft.Drop()...)})
		}
	}
	if err := d.conn.Flush(); err != nil {
		return fmt.Errorf("dropping packets on a link (this needs the nftables egress hook of Linux 5.16): %w", err)
	}
	return nil
}

func (d *dropper) open() (err error) {
	if d.conn != nil {
		return nil
	}
	if d.conn, err = nft.Dial(d.ns); err != nil {
		return err
	}
	d.table = d.conn.AddTable(&nftables.Table{Family: nftables.TableFamilyNetdev, Name: dropTable})
	d.chains = map[string]*nftables.Chain{}
	return nil
}

func (d *dropper) chainOf(device string) *nftables.Chain {
	if d.chains[device] == nil {
		d.chains[device] = d.conn.AddChain(egressChain(d.table, device))
	}
	return d.chains[device]
}

func egressChain(table *nftables.Table, device string) *nftables.Chain {
	return &nftables.Chain{
		Name:     device,
		Table:    table,
		Type:     nftables.ChainTypeFilter,
		Hooknum:  nftables.ChainHookEgress,
		Priority: nftables.ChainPriorityFilter,
		Device:   device,
	}
}

// atRandom matches a share of the frames.
func atRandom(share float64) []expr.Any {
	if share >= 1 {
		return nil
	}
	const scale = 1_000_000
	return []expr.Any{
		&expr.Numgen{Register: 1, Type: unix.NFT_NG_RANDOM, Modulus: scale},
		&expr.Byteorder{SourceRegister: 1, DestRegister: 1, Op: expr.ByteorderHton, Len: 4, Size: 4},
		&expr.Cmp{Op: expr.CmpOpLt, Register: 1, Data: binaryutil.BigEndian.PutUint32(uint32(share * scale))},
	}
}

// largerThan matches the frames that carry more than so many bytes after their Ethernet header.
func largerThan(mtu int) []expr.Any {
	const ethernetSize = 14
	return []expr.Any{
		&expr.Meta{Key: expr.MetaKeyLEN, Register: 1},
		&expr.Byteorder{SourceRegister: 1, DestRegister: 1, Op: expr.ByteorderHton, Len: 4, Size: 4},
		&expr.Cmp{Op: expr.CmpOpGt, Register: 1, Data: binaryutil.BigEndian.PutUint32(uint32(ethernetSize + mtu))},
	}
}

func (d *dropper) close() error {
	if d.conn == nil {
		return nil
	}
	return d.conn.CloseLasting()
}
