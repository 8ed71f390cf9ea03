// Package agents defines what a recovery scheme is: a pure function from a
// topology to forwarding tables of one shape. The model walks the tables and the
// data planes install them, and neither knows any scheme by name.
package agents

import (
	"cmp"
	"encoding/binary"
	"iter"
	"maps"
	"slices"

	"github.com/faultline-net/faultline/topologies"
)

const (
	// AnyPort in a Key matches every packet that no entry for its own port matches.
	AnyPort topologies.Port = -1
	// Local in a Key matches the packets that the router itself sends.
	Local topologies.Port = -2
	// AnyRouter in a Key with a tag matches every destination, as a label does.
	AnyRouter topologies.RouterID = -1
)

// Key selects packets by incoming port, outermost tag and destination.
type Key struct {
	In  topologies.Port
	Tag Tag
	Dst topologies.RouterID
}

// To is the key of untagged packets for dst, whatever port they come in on.
func To(dst topologies.RouterID) Key { return Key{In: AnyPort, Dst: dst} }

// Hop is one way out of a router.
type Hop struct {
	Port topologies.Port
	// Tags take the place of the tag that the key matched: none pops it, one
	// swaps it, and more push. To keep a tag, name it again.
	Tags Stack
	// Weight is the hop's share of the flows in its group. Zero means 1.
	Weight uint16
}

// Group is a set of equally preferred hops. Flows are hashed over the live ones.
type Group []Hop

// Action is what a router does with a packet: it takes the first group that has
// a live port, and drops the packet if there is none.
type Action struct {
	Groups []Group
	// Replicate sends a copy by every group that has a live port. The
	// destination keeps the copy that arrives first.
	Replicate bool
}

// Discard makes a router drop packets addressed to itself, by source and port.
// Protocols use it for a while to keep packets in order; the model ignores it.
type Discard struct {
	// Src may be AnyRouter.
	Src topologies.RouterID
	In  topologies.Port
	// Overtaken holds the discard back until a packet from the same source has
	// arrived on another port.
	Overtaken bool
}

// Table is one router's forwarding table. It is safe for concurrent reading once
// nothing writes to it.
//
// A packet at its destination is delivered, unless it has a tag that an entry
// there matches.
type Table struct {
	Discards []Discard

	routers int
	entries int
	rows    map[rowKey]*row
	// Most lookups want one of the rows for AnyPort and a small tag, and many
	// tables have no row for a port, so these two save a search of rows.
	common  [64]*row
	byPort  bool
	actions []Action // each distinct action once; index 0 means "no entry"
	ids     map[string]int32
}

type rowKey struct {
	in  topologies.Port
	tag Tag
}

// row holds action indexes for one incoming port and tag.
type row struct {
	byDst  []int32 // nil until some destination has an entry
	anyDst int32
}

// NewTable returns an empty table for a router of g.
func NewTable(g *topologies.Graph) *Table {
	return &Table{routers: g.NumRouters(), rows: map[rowKey]*row{}, actions: make([]Action, 1), ids: map[string]int32{}}
}

// NewTables returns an empty table for each router of g.
func NewTables(g *topologies.Graph) []*Table {
	tables := make([]*Table, g.NumRouters())
	for i := range tables {
		tables[i] = NewTable(g)
	}
	return tables
}

// Set makes the entry for k, from groups in order of preference. It copies the
// groups and leaves out empty ones. An entry with no groups drops its packets.
func (t *Table) Set(k Key, groups ...Group) { t.SetAction(k, Action{Groups: groups}) }

// SetAction is Set for a whole Action.
func (t *Table) SetAction(k Key, a Action) {
	r := t.row(k.In, k.Tag)
	if r == nil {
		r = &row{}
		t.addRow(rowKey{k.In, k.Tag}, r)
	}
	slot := &r.anyDst
	if k.Dst != AnyRouter {
		if r.byDst == nil {
			r.byDst = make([]int32, t.routers)
		}
		slot = &r.byDst[k.Dst]
	}
	if *slot == 0 {
		t.entries++
	}
	*slot = t.intern(a)
}

// intern stores each distinct action once: a router has few, and many entries.
func (t *Table) intern(a Action) int32 {
	key := make([]byte, 1, 128)
	if a.Replicate {
		key[0] = 1
	}
	for _, group := range a.Groups {
		if len(group) > 0 {
			key = binary.AppendUvarint(key, uint64(len(group)))
		}
		for _, h := range group {
			key = binary.AppendVarint(key, int64(h.Port))
			key = binary.AppendUvarint(key, uint64(max(h.Weight, 1)))
			key = binary.AppendUvarint(key, uint64(h.Tags.Depth()))
			key = append(key, h.Tags.packed...)
		}
	}
	if id, ok := t.ids[string(key)]; ok {
		return id
	}
	own := Action{Replicate: a.Replicate}
	for _, group := range a.Groups {
		if len(group) == 0 {
			continue
		}
		group = slices.Clone(group)
		for i := range group {
			group[i].Weight = max(group[i].Weight, 1)
		}
		own.Groups = append(own.Groups, group)
	}
	id := int32(len(t.actions))
	t.actions = append(t.actions, own)
	t.ids[string(key)] = id
	return id
}

// Get returns the entry with exactly the key k. The caller must not modify it.
func (t *Table) Get(k Key) (Action, bool) {
	id := t.row(k.In, k.Tag).get(k.Dst)
	return t.actions[id], id != 0
}

// Lookup returns the entry that a packet matches. An entry for its destination
// beats one for AnyRouter, and after that one for its port beats one for AnyPort.
// The caller must not modify the action.
func (t *Table) Lookup(k Key) (Action, bool) {
	own, shared := t.row(k.In, k.Tag), t.row(AnyPort, k.Tag)
	id := own.get(k.Dst)
	if id == 0 {
		id = shared.get(k.Dst)
	}
	if id == 0 {
		id = cmp.Or(own.get(AnyRouter), shared.get(AnyRouter))
	}
	return t.actions[id], id != 0
}

func (t *Table) row(in topologies.Port, tag Tag) *row {
	switch {
	case in == AnyPort && tag < Tag(len(t.common)):
		return t.common[tag]
	case in != AnyPort && !t.byPort:
		return nil
	}
	return t.rows[rowKey{in, tag}]
}

func (t *Table) addRow(k rowKey, r *row) {
	t.rows[k] = r
	if k.in != AnyPort {
		t.byPort = true
	} else if k.tag < Tag(len(t.common)) {
		t.common[k.tag] = r
	}
}

func (r *row) get(dst topologies.RouterID) int32 {
	switch {
	case r == nil:
		return 0
	case dst == AnyRouter:
		return r.anyDst
	case r.byDst == nil:
		return 0
	}
	return r.byDst[dst]
}

// Len counts the entries.
func (t *Table) Len() int { return t.entries }

// All yields the entries by tag, then port, then destination.
func (t *Table) All() iter.Seq2[Key, Action] {
	return func(yield func(Key, Action) bool) {
		keys := slices.SortedFunc(maps.Keys(t.rows), func(a, b rowKey) int {
			return cmp.Or(cmp.Compare(a.tag, b.tag), cmp.Compare(a.in, b.in))
		})
		for _, k := range keys {
			r := t.rows[k]
			if r.anyDst != 0 && !yield(Key{k.in, k.tag, AnyRouter}, t.actions[r.anyDst]) {
				return
			}
			for dst, id := range r.byDst {
				if id != 0 && !yield(Key{k.in, k.tag, topologies.RouterID(dst)}, t.actions[id]) {
					return
				}
			}
		}
	}
}

// Clone returns a copy that can be changed without changing t.
func (t *Table) Clone() *Table {
	c := *t
	c.Discards, c.actions, c.ids = slices.Clone(t.Discards), slices.Clone(t.actions), maps.Clone(t.ids)
	c.rows = make(map[rowKey]*row, len(t.rows))
	for k, r := range t.rows {
		c.addRow(k, &row{slices.Clone(r.byDst), r.anyDst})
	}
	return &c
}
