package linux

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/addr"
	"github.com/faultline-net/faultline/internal/nft"
	"github.com/faultline-net/faultline/topologies"
)

// discard replaces the discards. Those that stay keep what they have seen.
func (f *filter) discard(discards []agents.Discard) error {
	if slices.Equal(discards, f.discards) {
		return nil
	}
	if err := f.connect(); err != nil {
		return err
	}
	if f.input == nil {
		f.input = f.hook("input", nftables.ChainHookInput)
		f.overtakers = map[agents.Discard]*nftables.Set{}
	}
	f.discards = discards
	f.conn.FlushChain(f.input)
	for d, set := range f.overtakers {
		if !slices.Contains(discards, d) {
			f.conn.DelSet(set)
			delete(f.overtakers, d)
		}
	}
	for _, d := range discards {
		if err := f.addDiscard(d); err != nil {
			return err
		}
	}
	return f.flush()
}

func (f *filter) addDiscard(d agents.Discard) error {
	host := func(r topologies.RouterID) netip.Prefix { return netip.PrefixFrom(addr.Router(r), 32) }
	from := addr.Routers
	if d.Src != agents.AnyRouter {
		from = host(d.Src)
	}
	flow := slices.Concat(nft.In(nft.Source, from), nft.In(nft.Destination, host(f.self)))
	port := func(op expr.CmpOp) []expr.Any {
		return []expr.Any{
			&expr.Meta{Key: expr.MetaKeyIIF, Register: 1},
			&expr.Cmp{Op: op, Register: 1, Data: u32(uint32(addr.Index(f.ports[d.In].ID)))},
		}
	}
	if !d.Overtaken {
		f.rule(f.input, flow, port(expr.CmpOpEq), nft.Drop())
		return nil
	}
	set := f.overtakers[d]
	if set == nil {
		set = &nftables.Set{
			Table: f.table, Name: fmt.Sprintf("overtook_%s_%d", addr.Interface(d.In), d.Src+1),
			KeyType: nftables.TypeIPAddr, Dynamic: true, Size: addr.MaxRouters,
		}
		if err := f.conn.AddSet(set, nil); err != nil {
			return err
		}
		f.overtakers[d] = set
	}
	source := nft.Load(nft.Source, 4)
	f.rule(f.input, flow, port(expr.CmpOpNeq),
		[]expr.Any{source, &expr.Dynset{SrcRegKey: 1, SetName: set.Name, SetID: set.ID, Operation: unix.NFT_DYNSET_OP_ADD}})
	f.rule(f.input, flow, port(expr.CmpOpEq),
		[]expr.Any{source, &expr.Lookup{SourceRegister: 1, SetName: set.Name, SetID: set.ID}}, nft.Drop())
	return nil
}
