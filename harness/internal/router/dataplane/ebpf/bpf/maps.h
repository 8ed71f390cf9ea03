// What the program shares with the Go side.
#pragma once

#include "kernel.h"

enum { MAX_PUSHED = 16 };

// A router is known by the host part of its address, so that 0 is none.
enum { ANY = 0 };

struct router {
	// first_number is where this router starts to number the packets it copies.
	u64 first_number;
	u32 self_address;
	u32 label_offset;
	u32 ports;
	// host_mask covers the bits in which the routers' addresses differ.
	u32 host_mask;
};

volatile const struct router config;

// The label of the one entry whose span is in discards and not in hops.
enum { DISCARDS_LABEL = 1 };

struct key {
	u32 ifindex; // or ANY
	u32 label;   // 0 for an untagged packet
	u32 dst;     // or ANY
};

// Which kinds of key the table has, so that the program looks for no other.
struct kinds {
	// A key's bit is 4 if it has a label, plus 2 if it is for any destination, plus 1 if for any port.
	u8 keys;
	u8 discards;
};

struct span {
	u32 first, count;
};

// An action is a span of hops, group after group.
struct hop {
	u32 port, ifindex;
	u8 macs[12];
	u16 weight;
	u8 ends_group, replicate;
	u32 depth;
	u32 labels[MAX_PUSHED];
};

struct discard {
	u32 src; // or ANY
	u32 port, ifindex;
	// id is 0 unless the discard waits to be overtaken. No id is used twice.
	u32 id;
};

// The discards that one source has overtaken on one port, by their ids.
struct overtakes {
	u32 own, any;
};

MAP(entries, BPF_MAP_TYPE_HASH, struct key, struct span);
MAP(in_use, BPF_MAP_TYPE_ARRAY, u32, struct kinds);
MAP(hops, BPF_MAP_TYPE_ARRAY, u32, struct hop);
MAP(discards, BPF_MAP_TYPE_ARRAY, u32, struct discard);

// By port: 0 while it is up.
MAP(port_states, BPF_MAP_TYPE_ARRAY, u32, u32);
// By source and port.
MAP(overtaken, BPF_MAP_TYPE_ARRAY, u32, struct overtakes);
// By destination: how many packets have been numbered.
MAP(numbered, BPF_MAP_TYPE_ARRAY, u32, u64);
// By number / 64: a bit for each packet that has been delivered.
MAP(delivered, BPF_MAP_TYPE_LRU_HASH, u64, u64);
