package linux

import (
	"errors"
	"fmt"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/binaryutil"
	"github.com/google/nftables/expr"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/kernel/nft"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/topologies"
)

// filter is a router's nftables table. It stays empty until a table needs it, so
// a scheme without tags needs no nftables at all.
type filter struct {
	ns      *netns.Namespace
	self    topologies.RouterID
	network *network.Network

	rewriter
	conn       *nftables.Conn
	table      *nftables.Table
	sets       uint32
	prerouting *nftables.Chain
	retags     *nftables.Set
	marked     [maxTag + 1]bool     // the tags that prerouting knows
	realms     [untagRealm + 1]bool // those in retags

	input    *nftables.Chain
	discards []agents.Discard
	byPort   map[topologies.Port]*portDiscards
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
	f.conn, err = nft.Dial(f.ns)
	if err != nil {
		return err
	}
	f.rewriter = chooseRewriter(f.ns)
	f.table = f.conn.AddTable(&nftables.Table{Family: nftables.TableFamilyIPv4, Name: f.tableName})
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

// addSet numbers the set itself. The library would use a global counter with no
// lock, and agents install their tables side by side.
func (f *filter) addSet(set *nftables.Set) error {
	f.sets++
	set.ID = f.sets
	return f.conn.AddSet(set, nil)
}

func (f *filter) rule(chain *nftables.Chain, parts ...[]expr.Any) {
	f.conn.AddRule(&nftables.Rule{Table: f.table, Chain: chain, Exprs: slices.Concat(parts...)})
}

// addTags prepares the filter for the tags of t. It reports whether they are its first.
func (f *filter) addTags(t *agents.Table) (first bool, err error) {
	marked := f.marked
	realms := f.realms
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
	first = f.retags == nil
	if first {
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
	f.marked = marked
	f.realms = realms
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
	if err := f.addSet(f.retags); err != nil {
		return err
	}
	// A tag that no later rule knows keeps a mark that has no table.
	f.prerouting = f.hook("prerouting", nftables.ChainHookPrerouting)
	f.rule(f.prerouting, mark(expr.CmpOpNeq, 0, maxTag+1))
	// A DSCP value that a program sets, as ssh does, would pass for a tag at the next router.
	f.rule(f.hook("output", nftables.ChainHookOutput), nft.In(nft.Destination, f.network.Loopbacks), f.setDSCP(0))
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
	f.rule(chain, f.setDSCP(tag))
	return f.conn.SetAddElements(f.retags, []nftables.SetElement{
		{Key: u32(realm), VerdictData: &expr.Verdict{Kind: expr.VerdictGoto, Chain: chain.Name}},
	})
}
