package ebpf

import (
	"encoding/binary"
	"maps"
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/kernel/rtnl"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
)

// discardsKey is the entry whose span lists the discards: DISCARDS_LABEL in bpf/maps.h.
var discardsKey = forwardKey{Label: 1}

// contents is what a program's maps hold. The two arrays are only added to, since
// a packet on another core may be reading any span that an entry has ever named.
// The zero value is empty maps.
type contents struct {
	entries map[forwardKey]forwardSpan
	// actions finds a span of hops by its bytes.
	actions        map[string]forwardSpan
	hops, discards int
	lastDiscards   []forwardDiscard
	// kinds too is only added to.
	kinds forwardKinds
}

// update is the writes that turn some contents into a table.
type update struct {
	hops     []forwardHop
	discards []forwardDiscard
	keys     []forwardKey
	spans    []forwardSpan
	gone     []forwardKey
	kinds    forwardKinds
	// needs is how full the maps get on the way.
	needs sizes

	entries map[forwardKey]forwardSpan
	actions map[string]forwardSpan // those in hops
}

func (c *contents) update(s *site, t *agents.Table, discards []forwardDiscard) *update {
	u := &update{kinds: c.kinds, entries: make(map[forwardKey]forwardSpan, t.Len()+1), actions: map[string]forwardSpan{}}
	set := func(key forwardKey, span forwardSpan) {
		u.entries[key] = span
		if was, had := c.entries[key]; !had || was != span {
			u.keys = append(u.keys, key)
			u.spans = append(u.spans, span)
		}
	}
	// Entries with one action share its memory, and most tables have few actions.
	known := map[*agents.Group]forwardSpan{}
	if len(discards) > 0 {
		span := c.entries[discardsKey]
		if !slices.Equal(discards, c.lastDiscards) {
			u.discards = discards
			span = forwardSpan{First: uint32(c.discards), Count: uint32(len(discards))}
		}
		set(discardsKey, span)
		u.kinds.Discards = 1
	}
	for k, action := range t.All() {
		var span forwardSpan
		if len(action.Groups) > 0 {
			span = known[&action.Groups[0]]
			if span.Count == 0 {
				span = c.place(u, encodeAction(s, action))
				known[&action.Groups[0]] = span
			}
		}
		set(encodeKey(s, k), span)
		u.kinds.Keys |= 1 << (4*bit(k.Tag != agents.Untagged) + 2*bit(k.Dst == agents.AnyRouter) + bit(k.In == agents.AnyPort))
	}
	for key := range c.entries {
		if _, kept := u.entries[key]; !kept {
			u.gone = append(u.gone, key)
		}
	}
	u.needs = sizes{len(u.entries) + len(u.gone), c.hops + len(u.hops), c.discards + len(u.discards)}
	return u
}

// place finds the hops in the array, or has u add them.
func (c *contents) place(u *update, hops []forwardHop) forwardSpan {
	var id []byte
	for _, h := range hops {
		id = append(id, h.Replicate, h.EndsGroup, byte(h.Depth))
		id = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint16(id, h.Weight), h.Port)
		for _, label := range h.Labels[:h.Depth] {
			id = binary.BigEndian.AppendUint32(id, label)
		}
	}
	span, found := c.actions[string(id)]
	if !found {
		span = forwardSpan{First: uint32(c.hops + len(u.hops)), Count: uint32(len(hops))}
		u.hops = append(u.hops, hops...)
		u.actions[string(id)] = span
	}
	return span
}

// commit notes that u has been written.
func (c *contents) commit(u *update) {
	if c.actions == nil {
		c.actions = u.actions
	} else {
		maps.Copy(c.actions, u.actions)
	}
	if _, listed := u.entries[discardsKey]; !listed || len(u.discards) > 0 {
		c.lastDiscards = u.discards
	}
	c.entries = u.entries
	c.kinds = u.kinds
	c.hops = u.needs.hops
	c.discards = u.needs.discards
}

func bit(set bool) uint8 {
	if set {
		return 1
	}
	return 0
}

func encodeKey(s *site, k agents.Key) forwardKey {
	key := forwardKey{Dst: s.hostNumber(k.Dst)}
	if k.Tag != agents.Untagged {
		key.Label = uint32(k.Tag) + dataplane.LabelOffset
	}
	if k.In == agents.Local {
		key.Ifindex = rtnl.Loopback
	} else if k.In != agents.AnyPort {
		key.Ifindex = s.ifindex(k.In)
	}
	return key
}

func encodeAction(s *site, action agents.Action) []forwardHop {
	var hops []forwardHop
	for _, group := range action.Groups {
		for _, h := range group {
			arc := s.arcs()[h.Port].ID
			hop := forwardHop{Port: uint32(h.Port), Ifindex: s.ifindex(h.Port), Weight: h.Weight, Depth: uint32(h.Tags.Depth())}
			// As in an Ethernet header, the destination comes first.
			written := copy(hop.Macs[:], s.network.Peer(arc).MAC)
			copy(hop.Macs[written:], s.network.Port(arc).MAC)
			for i, tag := range h.Tags.List() {
				hop.Labels[i] = uint32(tag) + dataplane.LabelOffset
			}
			hop.Replicate = bit(action.Replicate)
			hops = append(hops, hop)
		}
		hops[len(hops)-1].EndsGroup = 1
	}
	return hops
}

// encodeDiscards gives each new Overtaken discard a new id. Those that stay keep
// theirs, and with it what they have seen.
func (p *plane) encodeDiscards(discards []agents.Discard) []forwardDiscard {
	ids := map[agents.Discard]uint32{}
	encoded := make([]forwardDiscard, len(discards))
	for i, d := range discards {
		if d.Overtaken && ids[d] == 0 {
			ids[d] = p.discardIDs[d]
			if ids[d] == 0 {
				p.lastDiscardID++
				ids[d] = p.lastDiscardID
			}
		}
		encoded[i] = forwardDiscard{Src: p.site.hostNumber(d.Src), Port: uint32(d.In), Ifindex: p.site.ifindex(d.In), Id: ids[d]}
	}
	p.discardIDs = ids
	return encoded
}
