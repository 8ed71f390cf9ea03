// One router's forwarding. It runs where frames come in: on each port, and on the
// loopback interface for those that the router itself sends. It leaves a frame
// that is to go on rewritten, with the index of its port's interface as its mark, and
// the rule in handover.go sends it.

#include "packet.h"

// PASS goes on to any other program on the interface, then nftables, then the stack.
enum { PASS = TC_ACT_UNSPEC, DROP = TC_ACT_SHOT };

INLINE struct kinds *kinds_in_use(void) { return bpf_map_lookup_elem(&in_use, &(u32){0}); }

INLINE struct span *find(u8 in_use, u32 ifindex, u32 label, u32 dst)
{
	return in_use ? bpf_map_lookup_elem(&entries, &(struct key){ifindex, label, dst}) : 0;
}

// lookup is agents.Table.Lookup.
INLINE struct span *lookup(struct __sk_buff *skb, struct packet *p)
{
	struct kinds *kinds = kinds_in_use();
	if (!kinds)
		return 0;
	u32 in = skb->ifindex, label = p->label, dst = router_of(p->ip.dst);
	u8 used = label ? kinds->keys >> 4 : kinds->keys;
	return find(used & 1, in, label, dst) ?: find(used & 2, ANY, label, dst) ?:
	       find(used & 4, in, label, ANY) ?: find(used & 8, ANY, label, ANY);
}

// mix is the finaliser of SplitMix64.
INLINE u64 mix(u64 x)
{
	x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
	x = (x ^ x >> 27) * 0x94d049bb133111eb;
	return x ^ x >> 31;
}

// flow_hash covers both addresses, the protocol and both ports. It leaves out the
// ports of fragments, since only the first has them.
INLINE u64 flow_hash(struct __sk_buff *skb, struct packet *p)
{
	u32 ports = 0;
	if ((p->ip.protocol == IPPROTO_TCP || p->ip.protocol == IPPROTO_UDP) && !(p->ip.fragment & be16(0x3fff)))
		bpf_skb_load_bytes(skb, label_at(p->depth) + 4 * (p->ip.version_and_length & 0xf), &ports, sizeof(ports));
	u64 hash = mix((u64)be32(p->ip.src) << 32 | be32(p->ip.dst));
	return mix(hash ^ ((u64)be32(ports) << 32 | p->ip.protocol << 16 | (config.self_address & 0xffff)));
}

// A draw picks one of the hops offered to it, each as likely as its weight.
struct draw {
	u32 total, picked;
};

INLINE void offer(struct draw *d, u32 index, u32 weight, u32 random)
{
	d->total += weight;
	if ((u64)random * d->total >> 32 < weight)
		d->picked = index;
}

INLINE int is_up(struct hop *hop)
{
	u32 *state = bpf_map_lookup_elem(&port_states, &hop->port);
	return state && !*state;
}

struct choice {
	u64 hash;
	u32 first;
	struct draw all, live;
	u32 ready;
};

// take acts on a group that has a live hop. A flow draws among all of the group's
// hops, and among the live ones only if that hop is down, so a failure moves no flow
// that it does not have to.
GLOBAL int take(struct __sk_buff *skb, struct packet *p, struct choice *c)
{
	if (!c)
		return STOP;
	u32 index = c->all.picked;
	struct hop *hop = bpf_map_lookup_elem(&hops, &index);
	if (hop && !is_up(hop)) {
		index = c->live.picked;
		hop = bpf_map_lookup_elem(&hops, &index);
	}
	if (!hop || rewrite(skb, p, index))
		return STOP;
	skb->mark = hop->ifindex;
	if (hop->replicate) {
		// The copy has to come in somewhere for nftables to see it.
		bpf_clone_redirect(skb, LOOPBACK_IFINDEX, BPF_F_INGRESS);
		return GO_ON;
	}
	c->ready = 1;
	return STOP;
}

// consider offers an action's ith hop to the draws of its group.
GLOBAL int consider(struct __sk_buff *skb, struct packet *p, struct choice *c, u32 i)
{
	if (!c)
		return STOP;
	u32 index = c->first + i;
	struct hop *hop = bpf_map_lookup_elem(&hops, &index);
	if (!hop)
		return STOP;
	u64 random = mix(c->hash + i);
	offer(&c->all, index, hop->weight, random);
	if (is_up(hop))
		offer(&c->live, index, hop->weight, random >> 32);
	if (!hop->ends_group)
		return GO_ON;
	u32 any_live = c->live.total;
	c->all.total = c->live.total = 0;
	return any_live ? take(skb, p, c) : GO_ON;
}

struct choosing {
	struct __sk_buff *skb;
	struct packet *packet;
	struct choice *choice;
};

static long next_hop(u32 i, struct choosing *c) { return consider(c->skb, c->packet, c->choice, i) ? STOP : GO_ON; }

// number gives a packet that is about to be copied its number, unless it has one.
GLOBAL int number(struct __sk_buff *skb, struct packet *p, u32 first_hop)
{
	struct hop *hop = bpf_map_lookup_elem(&hops, &first_hop);
	if (!p || !hop || !hop->replicate || p->depth)
		return 0;
	u32 dst = router_of(p->ip.dst);
	u64 *count = bpf_map_lookup_elem(&numbered, &dst);
	return !count || add_number(skb, p, config.first_number + __sync_fetch_and_add(count, 1));
}

GLOBAL int send(struct __sk_buff *skb, struct packet *p, u32 first, u32 count)
{
	if (!p || !count)
		return DROP;
	if (skb->ifindex != LOOPBACK_IFINDEX) {
		// The stack finds it expired too, and answers with an ICMP error.
		if (p->ttl <= 1)
			return is_self(p->ip.dst) || strip(skb, p) ? DROP : PASS;
		p->ttl--;
	}
	struct choice c = {.first = first, .hash = count > 1 ? flow_hash(skb, p) : 0};
	if (number(skb, p, first))
		return DROP;
	bpf_loop(count, next_hop, &(struct choosing){skb, p, &c}, 0);
	return c.ready ? PASS : DROP;
}

struct arrival {
	u32 first, src, ifindex;
	u32 discarded;
};

GLOBAL int apply_discard(struct arrival *a, u32 i)
{
	if (!a)
		return STOP;
	u32 index = a->first + i;
	struct discard *d = bpf_map_lookup_elem(&discards, &index);
	if (!d || (d->src != ANY && d->src != a->src))
		return GO_ON;
	if (!d->id) {
		a->discarded |= d->ifindex == a->ifindex;
		return GO_ON;
	}
	index = a->src * config.ports + d->port;
	struct overtakes *o = bpf_map_lookup_elem(&overtaken, &index);
	if (!o)
		return GO_ON;
	if (d->ifindex == a->ifindex)
		a->discarded |= o->own == d->id || o->any == d->id;
	else if (d->src == ANY)
		o->any = d->id;
	else
		o->own = d->id;
	return GO_ON;
}

static long next_discard(u32 i, struct arrival *a) { return apply_discard(a, i) ? STOP : GO_ON; }

GLOBAL int is_discarded(struct __sk_buff *skb, struct packet *p)
{
	struct kinds *kinds = kinds_in_use();
	struct span *list = find(kinds && kinds->discards, ANY, DISCARDS_LABEL, ANY);
	if (!p || !list || !is_router(p->ip.src))
		return 0;
	struct arrival a = {.first = list->first, .src = router_of(p->ip.src), .ifindex = skb->ifindex};
	bpf_loop(list->count, next_discard, &a, 0);
	return a.discarded;
}

// is_duplicate notes a number, and reports whether it had been noted before. The
// head end is no part of the key: each starts at a random one of 2^54 numbers.
GLOBAL int is_duplicate(u64 number)
{
	u64 block = number / 64, bit = 1ull << number % 64;
	u64 *bits = bpf_map_lookup_elem(&delivered, &block);
	if (!bits) {
		if (!bpf_map_update_elem(&delivered, &block, &bit, BPF_NOEXIST))
			return 0;
		// Another core was first.
		bits = bpf_map_lookup_elem(&delivered, &block);
	}
	return bits && __sync_fetch_and_or(bits, bit) & bit;
}

GLOBAL int deliver(struct __sk_buff *skb, struct packet *p)
{
	if (!p)
		return DROP;
	return is_discarded(skb, p) || (has_number(p) && is_duplicate(number_of(p))) || strip(skb, p) ? DROP : PASS;
}

SECTION("tc") int forward(struct __sk_buff *skb)
{
	struct packet p = {};
	// A copy has its mark already, and the next router's hardware address.
	if (skb->pkt_type == PACKET_OTHERHOST)
		return PASS;
	// A mark that a socket set would be taken for a port.
	skb->mark = 0;
	if (parse(skb, &p))
		return PASS;
	int arrived = is_self(p.ip.dst);
	struct span *action = arrived && !p.label ? 0 : lookup(skb, &p);
	if (action)
		return send(skb, &p, action->first, action->count);
	return arrived ? deliver(skb, &p) : DROP;
}
