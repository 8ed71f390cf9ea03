// Reading and rewriting a frame: Ethernet, any MPLS labels, IPv4.
//
// All access is through helpers and every loop is a bpf_loop. The program then
// loads without CAP_PERFMON, and the verifier's work does not depend on any limit.
#pragma once

#include "maps.h"

enum { ETHERTYPE = 12, ETHERNET = 14, LABEL = 4 };
enum { LABEL_SHIFT = 12, BOTTOM = 0x100, MAX_DEPTH = 128 };

// A copied packet has three labels under its tags: the label offset itself, and
// two that carry half of its number each, in their label and TTL fields. Their
// highest bit is set, which keeps them clear of the reserved labels.
enum { NUMBER_LABELS = 3, HALF_BITS = 27 };

struct packet {
	struct ipv4 ip;
	// depth counts the labels in the frame now, and kept those at the bottom that go on with it.
	u32 depth, kept;
	// The label stack entries that the frame came with: the first, and the last three.
	u32 top, last[NUMBER_LABELS];
	// label is that of the outermost tag, or 0.
	u32 label;
	// ttl is the outermost.
	u32 ttl;
};

INLINE u32 label_at(u32 depth) { return ETHERNET + LABEL * depth; }

INLINE u32 router_of(u32 address) { return be32(address) & config.host_mask; }

INLINE int is_router(u32 address) { return !((be32(address) ^ config.self_address) & ~config.host_mask); }

INLINE int is_self(u32 address) { return be32(address) == config.self_address; }

struct reading {
	struct __sk_buff *skb;
	struct packet *packet;
};

static long read_label(u32 i, struct reading *r)
{
	struct packet *p = r->packet;
	u32 entry;
	if (bpf_skb_load_bytes(r->skb, label_at(i), &entry, LABEL))
		return STOP;
	entry = be32(entry);
	if (i == 0)
		p->top = entry;
	p->last[0] = p->last[1];
	p->last[1] = p->last[2];
	p->last[2] = entry;
	return entry & BOTTOM ? STOP : GO_ON;
}

// parse returns 0 if the frame is IPv4 for a router's own address.
GLOBAL int parse(struct __sk_buff *skb, struct packet *p)
{
	if (!p)
		return -1;
	if (skb->protocol == be16(ETH_P_MPLS_UC)) {
		p->depth = bpf_loop(MAX_DEPTH, read_label, &(struct reading){skb, p}, 0);
		if (!(p->last[2] & BOTTOM))
			return -1;
	} else if (skb->protocol != be16(ETH_P_IP)) {
		return -1;
	}
	if (bpf_skb_load_bytes(skb, label_at(p->depth), &p->ip, sizeof(p->ip)))
		return -1;
	p->ttl = p->depth ? p->top & 0xff : p->ip.ttl;
	p->label = p->top >> LABEL_SHIFT > config.label_offset ? p->top >> LABEL_SHIFT : 0;
	p->kept = p->label ? p->depth - 1 : p->depth;
	return p->ip.version_and_length >> 4 != 4 || !is_router(p->ip.dst);
}

INLINE int has_number(struct packet *p) { return p->last[0] >> LABEL_SHIFT == config.label_offset; }

INLINE u32 half_to_entry(u32 half) { return 1u << 31 | (half >> 8) << LABEL_SHIFT | (half & 0xff); }

INLINE u64 entry_to_half(u32 entry) { return (entry << 1 >> 1 >> LABEL_SHIFT) << 8 | (entry & 0xff); }

INLINE u64 number_of(struct packet *p) { return entry_to_half(p->last[1]) << HALF_BITS | entry_to_half(p->last[2]); }

// set_protocol sets the frame's type and the kernel's own note of it. No helper
// sets that note, but popping a VLAN header takes it from the frame. The
// outermost VLAN header is held outside the frame, so it takes two to get one in.
GLOBAL int set_protocol(struct __sk_buff *skb, u16 protocol)
{
	const int vlan_header = 4;
	return bpf_skb_vlan_push(skb, be16(ETH_P_8021Q), 0) || bpf_skb_vlan_push(skb, be16(ETH_P_8021Q), 0) ||
	       bpf_skb_store_bytes(skb, ETHERTYPE + vlan_header, &protocol, sizeof(protocol), 0) ||
	       bpf_skb_vlan_pop(skb) || bpf_skb_vlan_pop(skb);
}

// set_depth removes labels from the top of the stack, or makes room for more.
// The kernel resizes only what it takes for IP.
GLOBAL int set_depth(struct __sk_buff *skb, struct packet *p, u32 depth)
{
	if (!p)
		return -1;
	u32 was = p->depth;
	if (depth == was)
		return 0;
	p->depth = depth;
	return (was && set_protocol(skb, be16(ETH_P_IP))) ||
	       bpf_skb_adjust_room(skb, LABEL * (int)(depth - was), BPF_ADJ_ROOM_MAC, 0) ||
	       (depth && set_protocol(skb, be16(ETH_P_MPLS_UC)));
}

// set_ip_ttl mends the checksum as RFC 1624 does.
GLOBAL int set_ip_ttl(struct __sk_buff *skb, struct packet *p)
{
	if (!p)
		return -1;
	u32 sum = (u16)~be16(p->ip.checksum) + (u16)~(p->ip.ttl << 8) + (p->ttl << 8);
	sum = (sum & 0xffff) + (sum >> 16);
	p->ip.checksum = be16(~(sum + (sum >> 16)));
	p->ip.ttl = p->ttl;
	return bpf_skb_store_bytes(skb, label_at(p->depth) + __builtin_offsetof(struct ipv4, ttl), &p->ip.ttl, 4, 0) != 0;
}

// set_kept_ttl writes the TTL into the outermost header that goes on with the packet.
INLINE int set_kept_ttl(struct __sk_buff *skb, struct packet *p)
{
	u8 ttl = p->ttl;
	if (!p->kept)
		return set_ip_ttl(skb, p);
	return bpf_skb_store_bytes(skb, label_at(p->depth - p->kept) + LABEL - 1, &ttl, 1, 0) != 0;
}

// strip leaves plain IPv4 for the router's own stack.
INLINE int strip(struct __sk_buff *skb, struct packet *p)
{
	return p->depth && (set_depth(skb, p, 0) || set_ip_ttl(skb, p));
}

// add_number puts a number on a packet that has no labels.
INLINE int add_number(struct __sk_buff *skb, struct packet *p, u64 number)
{
	const u32 half = (1 << HALF_BITS) - 1;
	u32 entries[NUMBER_LABELS] = {
		be32(config.label_offset << LABEL_SHIFT | p->ttl),
		be32(half_to_entry(number >> HALF_BITS & half)),
		be32(half_to_entry(number & half) | BOTTOM),
	};
	p->kept = NUMBER_LABELS;
	return set_ip_ttl(skb, p) || set_depth(skb, p, NUMBER_LABELS) || bpf_skb_store_bytes(skb, ETHERNET, entries, sizeof(entries), 0);
}

struct push {
	struct __sk_buff *skb;
	struct hop *hop;
	u32 ttl, depth;
	long failed;
};

static long write_label(u32 i, struct push *push)
{
	u32 entry = be32(push->hop->labels[i % MAX_PUSHED] << LABEL_SHIFT | (i + 1 == push->depth ? BOTTOM : 0) | push->ttl);
	push->failed = bpf_skb_store_bytes(push->skb, label_at(i), &entry, LABEL, 0);
	return push->failed ? STOP : GO_ON;
}

// rewrite makes the frame ready to leave by the hop at index. It can do so again for another.
GLOBAL int rewrite(struct __sk_buff *skb, struct packet *p, u32 index)
{
	struct hop *hop = bpf_map_lookup_elem(&hops, &index);
	if (!p || !hop)
		return -1;
	struct push push = {.skb = skb, .hop = hop, .ttl = p->ttl, .depth = p->kept + hop->depth};
	int swaps = p->label && hop->depth;
	if (set_depth(skb, p, push.depth) || (!swaps && set_kept_ttl(skb, p)))
		return -1;
	bpf_loop(hop->depth, write_label, &push, 0);
	return push.failed || bpf_skb_store_bytes(skb, 0, hop->macs, sizeof(hop->macs), 0);
}
