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

// sieve holds the discards of one port as sets of sources. Its rules are written
// once, since changing elements is many times quicker and protocols do it in a hurry.
type sieve struct {
	// Packets from a source in banned are dropped. So are those from one in
	// watched, once the kernel has put it in overtaken.
	banned, watched sources
	overtaken       *nftables.Set
}

type sources struct {
	*nftables.Set
	has []bool // by router
}

// discard replaces the discards. Those that stay keep what they have seen.
func (f *filter) discard(discards []agents.Discard) error {
	if slices.Equal(discards, f.discards) {
		return nil
	}
	if err := f.connect(); err != nil {
		return err
	}
	f.discards = discards
	var errs []error
	for _, arc := range f.network.Graph.Out(f.self) {
		s := f.sieves[arc.Port]
		if s == nil && !slices.ContainsFunc(discards, func(d agents.Discard) bool { return d.In == arc.Port }) {
			continue
		} else if s == nil {
			var err error
			if s, err = f.addSieve(arc); err != nil {
				return err
			}
		}
		_, bannedErr := f.fill(&s.banned, arc.Port, false)
		fresh, watchedErr := f.fill(&s.watched, arc.Port, true)
		if errs = append(errs, bannedErr, watchedErr); len(fresh) > 0 {
			// Forget an earlier watch. Deleting what is not there is an error, and adding what is there is none.
			errs = append(errs, f.conn.SetAddElements(s.overtaken, fresh), f.conn.SetDeleteElements(s.overtaken, fresh))
		}
	}
	return errors.Join(append(errs, f.flush())...)
}

// fill makes a set hold the sources of one kind of discard, and returns those that it added.
func (f *filter) fill(set *sources, p topologies.Port, overtaken bool) (added []nftables.SetElement, err error) {
	var removed []nftables.SetElement
	for r, has := range set.has {
		src := topologies.RouterID(r)
		set.has[r] = slices.ContainsFunc(f.discards, func(d agents.Discard) bool {
			return d.In == p && d.Overtaken == overtaken && (d.Src == src || d.Src == agents.AnyRouter)
		})
		if element := (nftables.SetElement{Key: f.network.Nodes[src].Address.AsSlice()}); set.has[r] && !has {
			added = append(added, element)
		} else if has && !set.has[r] {
			removed = append(removed, element)
		}
	}
	if len(added) > 0 {
		err = f.conn.SetAddElements(set.Set, added)
	}
	if len(removed) > 0 {
		err = errors.Join(err, f.conn.SetDeleteElements(set.Set, removed))
	}
	return added, err
}

func (f *filter) addSieve(arc topologies.Arc) (s *sieve, err error) {
	if f.sieves == nil {
		f.input, f.sieves = f.hook("input", nftables.ChainHookInput), map[topologies.Port]*sieve{}
	}
	newSet := func(name string, dynamic bool) *nftables.Set {
		set := &nftables.Set{Table: f.table, Name: name + "_" + f.network.Port(arc.ID).Name, KeyType: nftables.TypeIPAddr, Dynamic: dynamic}
		err = errors.Join(err, f.addSet(set))
		return set
	}
	s = &sieve{
		banned:    sources{newSet("banned", false), make([]bool, len(f.network.Nodes))},
		watched:   sources{newSet("watched", false), make([]bool, len(f.network.Nodes))},
		overtaken: newSet("overtaken", true),
	}
	f.sieves[arc.Port] = s

	from := func(set *nftables.Set) []expr.Any {
		return []expr.Any{nft.Load(nft.Source, 4), &expr.Lookup{SourceRegister: 1, SetName: set.Name, SetID: set.ID}}
	}
	port := func(op expr.CmpOp) []expr.Any {
		return append(nft.In(nft.Destination, netip.PrefixFrom(f.network.Nodes[f.self].Address, 32)),
			&expr.Meta{Key: expr.MetaKeyIIF, Register: 1}, &expr.Cmp{Op: op, Register: 1, Data: u32(uint32(f.network.Port(arc.ID).Index))})
	}
	f.rule(f.input, port(expr.CmpOpEq), from(s.banned.Set), nft.Drop())
	f.rule(f.input, port(expr.CmpOpEq), from(s.watched.Set), from(s.overtaken), nft.Drop())
	f.rule(f.input, port(expr.CmpOpNeq), from(s.watched.Set), []expr.Any{
		nft.Load(nft.Source, 4), &expr.Dynset{SrcRegKey: 1, SetName: s.overtaken.Name, SetID: s.overtaken.ID, Operation: unix.NFT_DYNSET_OP_ADD},
	})
	return s, err
}
