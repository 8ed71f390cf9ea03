package linux

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/binaryutil"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/addr"
	"github.com/faultline-net/faultline/internal/netns"
	"github.com/faultline-net/faultline/internal/nft"
	"github.com/faultline-net/faultline/topologies"
)

// filter is a router's nftables table. It stays empty until a table needs it, so
// a scheme without tags needs no nftables at all.
type filter struct {
	ns    *netns.Namespace
	self  topologies.RouterID
	ports []topologies.Arc

	conn       *nftables.Conn
	table      *nftables.Table
	prerouting *nftables.Chain
	retags     *nftables.Set
	marked     [maxTag + 1]bool     // the tags that prerouting knows
	realms     [untagRealm + 1]bool // those in retags

	input    *nftables.Chain
	discards []agents.Discard
	// overtakers holds, for each Overtaken discard, the sources seen on other ports.
	overtakers map[agents.Discard]*nftables.Set
}

var u32 = binaryutil.NativeEndian.PutUint32

func (f *filter) close() error {
	if f.conn == nil {
		return nil
	}
	return f.conn.CloseLasting()
}

func (f *filter) connect() (err error) {
	if f.conn != nil {
		return nil
	}
	if f.conn, err = nft.Dial(f.ns); err != nil {
		return err
	}
	f.table = f.conn.AddTable(&nftables.Table{Family: nftables.TableFamilyIPv4, Name: "faultline"})
	return nil
}

func (f *filter) flush() error {
	if err := f.conn.Flush(); err != nil {
		return fmt.Errorf("writing nftables rules: %w", err)
	}
	return nil
}

func (f *filter) hook(name string, hook *nftables.ChainHook) *nftables.Chain {
	return f.conn.AddChain(&nftables.Chain{
		Name: name, Table: f.table, Type: nftables.ChainTypeFilter, Hooknum: hook, Priority: nftables.ChainPriorityMangle,
	})
}

func (f *filter) rule(chain *nftables.Chain, parts ...[]expr.Any) {
	f.conn.AddRule(&nftables.Rule{Table: f.table, Chain: chain, Exprs: slices.Concat(parts...)})
}

// tags prepares the filter for the tags of t. It reports whether they are its first.
func (f *filter) tags(t *agents.Table) (first bool, err error) {
	marked, realms := f.marked, f.realms
	for k, action := range t.All() {
		marked[k.Tag] = k.Tag != agents.Untagged
		for _, group := range action.Groups {
			for _, h := range group {
				r := realm(k, h)
				realms[r] = r != 0
			}
		}
	}
	if marked == f.marked && realms == f.realms {
		return false, nil
	}
	if first = f.retags == nil; first {
		if err := f.startTagging(); err != nil {
			return false, err
		}
	}
	for tag := range marked {
		if marked[tag] && !f.marked[tag] {
			f.rule(f.prerouting, mark(expr.CmpOpEq, byte(tag), uint32(tag)))
		}
	}
	// In several transactions: every request is acknowledged, and the answers
	// must fit a socket's default buffer.
	for r := range realms {
		if r%16 == 0 {
			err = errors.Join(err, f.flush())
		}
		if realms[r] && !f.realms[r] {
			err = errors.Join(err, f.addRetag(uint32(r)))
		}
	}
	f.marked, f.realms = marked, realms
	return first, errors.Join(err, f.flush())
}

// mark gives a mark to the packets whose DSCP compares with tag as op says.
func mark(op expr.CmpOp, tag byte, mark uint32) []expr.Any {
	return []expr.Any{
		nft.Load(nft.TOS, 1), nft.Mask(0xfc), &expr.Cmp{Op: op, Register: 1, Data: []byte{tag << 2}},
		&expr.Immediate{Register: 1, Data: u32(mark)}, &expr.Meta{Key: expr.MetaKeyMARK, Register: 1, SourceRegister: true},
	}
}

func (f *filter) startTagging() error {
	if err := f.connect(); err != nil {
		return err
	}
	f.retags = &nftables.Set{
		Table: f.table, Name: "retag", IsMap: true, KeyByteOrder: binaryutil.NativeEndian,
		KeyType: nftables.TypeRealm, DataType: nftables.TypeVerdict,
	}
	if err := f.conn.AddSet(f.retags, nil); err != nil {
		return err
	}
	// A tag that no later rule knows keeps a mark that has no table.
	f.prerouting = f.hook("prerouting", nftables.ChainHookPrerouting)
	f.rule(f.prerouting, mark(expr.CmpOpNeq, 0, maxTag+1))
	// A DSCP value that a program sets, as ssh does, would pass for a tag at the next router.
	f.rule(f.hook("output", nftables.ChainHookOutput), nft.In(nft.Destination, addr.Routers), setDSCP(0))
	// The upper half of the class is the realm of the route back to the source.
	f.rule(f.hook("postrouting", nftables.ChainHookPostrouting), []expr.Any{
		&expr.Rt{Register: 1, Key: expr.RtClassid}, nft.Mask(u32(0xffff)...),
		&expr.Lookup{SourceRegister: 1, IsDestRegSet: true, SetName: f.retags.Name, SetID: f.retags.ID},
	})
	return nil
}

func (f *filter) addRetag(realm uint32) error {
	tag := byte(realm % untagRealm)
	chain := f.conn.AddChain(&nftables.Chain{Name: fmt.Sprintf("tag%d", tag), Table: f.table})
	f.rule(chain, setDSCP(tag))
	return f.conn.SetAddElements(f.retags, []nftables.SetElement{
		{Key: u32(realm), VerdictData: &expr.Verdict{Kind: expr.VerdictGoto, Chain: chain.Name}},
	})
}

// setDSCP rewrites the header's first two bytes, since checksums go by pairs.
func setDSCP(tag byte) []expr.Any {
	return []expr.Any{
		nft.Load(0, 2),
		&expr.Bitwise{SourceRegister: 1, DestRegister: 1, Len: 2, Mask: []byte{0xff, 0x03}, Xor: []byte{0, tag << 2}},
		&expr.Payload{
			OperationType: expr.PayloadWrite, SourceRegister: 1, Base: expr.PayloadBaseNetworkHeader, Len: 2,
			CsumType: expr.CsumTypeInet, CsumOffset: nft.Checksum,
		},
	}
}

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
