package lab

import (
	"fmt"

	"github.com/google/nftables"
	"github.com/google/nftables/binaryutil"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/kernel/nft"
	"github.com/faultline-net/faultline/internal/addr"
	"github.com/faultline-net/faultline/topologies"
)

// dropper makes frames vanish as they leave a router's ports. The egress hook
// comes after both data planes and before the far end's capture, so a dropped
// frame is never seen to cross.
type dropper struct {
	ns     *netns.Namespace
	conn   *nftables.Conn
	table  *nftables.Table
	chains map[topologies.Port]*nftables.Chain
}

// set queues a change of a port's loss, from 0 to 1. The changes up to the next
// commit take effect as one.
func (d *dropper) set(p topologies.Port, loss float64) (err error) {
	if d.conn == nil {
		if d.conn, err = nft.Dial(d.ns); err != nil {
			return err
		}
		d.table = d.conn.AddTable(&nftables.Table{Family: nftables.TableFamilyNetdev, Name: "faultline_links"})
		d.chains = map[topologies.Port]*nftables.Chain{}
	}
	chain := d.chains[p]
	if chain == nil {
		chain = d.conn.AddChain(&nftables.Chain{
			Name: addr.Interface(p), Table: d.table, Type: nftables.ChainTypeFilter,
			Hooknum: nftables.ChainHookEgress, Priority: nftables.ChainPriorityFilter, Device: addr.Interface(p),
		})
		d.chains[p] = chain
	}
	d.conn.FlushChain(chain)
	if loss == 0 {
		return nil
	}
	var when []expr.Any
	if loss < 1 {
		const scale = 1_000_000
		when = []expr.Any{
			&expr.Numgen{Register: 1, Type: unix.NFT_NG_RANDOM, Modulus: scale},
			&expr.Byteorder{SourceRegister: 1, DestRegister: 1, Op: expr.ByteorderHton, Len: 4, Size: 4},
			&expr.Cmp{Op: expr.CmpOpLt, Register: 1, Data: binaryutil.BigEndian.PutUint32(uint32(loss * scale))},
		}
	}
	d.conn.AddRule(&nftables.Rule{Table: d.table, Chain: chain, Exprs: append(when, nft.Drop()...)})
	return nil
}

func (d *dropper) commit() error {
	if d.conn == nil {
		return nil
	}
	if err := d.conn.Flush(); err != nil {
		return fmt.Errorf("dropping packets on a link (this needs the nftables egress hook of Linux 5.16): %w", err)
	}
	return nil
}

func (d *dropper) close() error {
	if d.conn == nil {
		return nil
	}
	return d.conn.CloseLasting()
}
