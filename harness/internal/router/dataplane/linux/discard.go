package linux

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/kernel/nft"
	"github.com/faultline-net/faultline/topologies"
)

// portDiscards holds the discards of one port as sets of sources. Its rules are
// written once, since changing elements is many times quicker and protocols do it in a hurry.
type portDiscards struct {
	// Packets from a source in banned are dropped. So are those from one in
	// watched, once the kernel has put it in overtaken.
	banned, watched sourceSet
	overtaken       *nftables.Set
}

// sourceSet is a set of routers' addresses in the kernel, with a copy of what it holds.
type sourceSet struct {
	*nftables.Set
	has []bool // by router
}

// setDiscards replaces the discards. Those that stay keep what they have seen.
func (f *filter) setDiscards(discards []agents.Discard) error {
	if slices.Equal(discards, f.discards) {
		return nil
	}
	if err := f.connect(); err != nil {
		return err
	}
	f.discards = discards
	var errs []error
	for _, arc := range f.network.Graph.Out(f.self) {
		errs = append(errs, f.updatePort(arc.Port))
	}
	errs = append(errs, f.flush())
	return errors.Join(errs...)
}

// updatePort queues the changes to the sets of one port.
func (f *filter) updatePort(p topologies.Port) error {
	if f.byPort[p] == nil {
		needed := slices.ContainsFunc(f.discards, func(d agents.Discard) bool { return d.In == p })
		if !needed {
			return nil
		}
		if err := f.addPort(p); err != nil {
			return err
		}
	}
	sets := f.byPort[p]
	if _, err := f.fill(&sets.banned, f.sources(p, false)); err != nil {
		return err
	}
	newlyWatched, err := f.fill(&sets.watched, f.sources(p, true))
	if err != nil || len(newlyWatched) == 0 {
		return err
	}
	// Forget what an earlier watch saw. Deleting an element that is not there is an
	// error, so each is added first.
	if err := f.conn.SetAddElements(sets.overtaken, newlyWatched); err != nil {
		return err
	}
	return f.conn.SetDeleteElements(sets.overtaken, newlyWatched)
}

// sources marks, by router, the sources of one kind of discard on a port.
func (f *filter) sources(p topologies.Port, overtaken bool) []bool {
	marked := make([]bool, len(f.network.Nodes))
	for _, d := range f.discards {
		switch {
		case d.In != p || d.Overtaken != overtaken:
		case d.Src == agents.AnyRouter:
			return slices.Repeat([]bool{true}, len(marked))
		default:
			marked[d.Src] = true
		}
	}
	return marked
}

// fill makes a set hold the wanted routers, and returns those that it added.
func (f *filter) fill(set *sourceSet, wanted []bool) (added []nftables.SetElement, err error) {
	var removed []nftables.SetElement
	for r, has := range set.has {
		if has == wanted[r] {
			continue
		}
		element := nftables.SetElement{Key: f.network.Nodes[r].Address.AsSlice()}
		if has {
			removed = append(removed, element)
		} else {
			added = append(added, element)
		}
	}
	set.has = wanted
	if len(added) > 0 {
		err = f.conn.SetAddElements(set.Set, added)
	}
	if len(removed) > 0 {
		err = errors.Join(err, f.conn.SetDeleteElements(set.Set, removed))
	}
	return added, err
}

// addPort makes the empty sets of a port, and the rules that use them.
func (f *filter) addPort(p topologies.Port) error {
	if f.byPort == nil {
		f.input = f.hook("input", nftables.ChainHookInput)
		f.byPort = map[topologies.Port]*portDiscards{}
	}
	port := f.network.PortOf(f.self, p)
	newSet := func(name string) *nftables.Set {
		return &nftables.Set{Table: f.table, Name: name + "_" + port.Name, KeyType: nftables.TypeIPAddr}
	}
	banned := newSet("banned")
	watched := newSet("watched")
	overtaken := newSet("overtaken")
	overtaken.Dynamic = true
	if err := errors.Join(f.addSet(banned), f.addSet(watched), f.addSet(overtaken)); err != nil {
		return err
	}
	routers := len(f.network.Nodes)
	f.byPort[p] = &portDiscards{
		banned:    sourceSet{banned, make([]bool, routers)},
		watched:   sourceSet{watched, make([]bool, routers)},
		overtaken: overtaken,
	}

	toSelf := nft.In(nft.Destination, netip.PrefixFrom(f.network.Nodes[f.self].Address, 32))
	onPort := arrivesOn(expr.CmpOpEq, port.Index)
	onOtherPort := arrivesOn(expr.CmpOpNeq, port.Index)
	f.rule(f.input, toSelf, onPort, sourceIn(banned), nft.Drop())
	f.rule(f.input, toSelf, onPort, sourceIn(watched), sourceIn(overtaken), nft.Drop())
	f.rule(f.input, toSelf, onOtherPort, sourceIn(watched), addSourceTo(overtaken))
	return nil
}

// arrivesOn matches the packets whose incoming interface compares with index as op says.
func arrivesOn(op expr.CmpOp, index int) []expr.Any {
	return []expr.Any{
		&expr.Meta{Key: expr.MetaKeyIIF, Register: 1},
		&expr.Cmp{Op: op, Register: 1, Data: u32(uint32(index))},
	}
}

func sourceIn(set *nftables.Set) []expr.Any {
	return []expr.Any{nft.Load(nft.Source, 4), &expr.Lookup{SourceRegister: 1, SetName: set.Name, SetID: set.ID}}
}

func addSourceTo(set *nftables.Set) []expr.Any {
	return []expr.Any{
		nft.Load(nft.Source, 4),
		&expr.Dynset{SrcRegKey: 1, SetName: set.Name, SetID: set.ID, Operation: unix.NFT_DYNSET_OP_ADD},
	}
}
