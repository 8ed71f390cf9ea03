// The little of the kernel's interface that the program uses. It stands here in
// place of the system's headers, whose types would end up in the objects and make
// them differ from one machine to the next.
#pragma once

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;

#define SECTION(name) __attribute__((section(name), used))
#define INLINE static inline __attribute__((always_inline))
// The verifier checks a global function once, on its own, where it would follow any
// other down every path that leads to it. It takes the pointers passed in for possibly null.
#define GLOBAL __attribute__((noinline))

// The loader sets the size of a map that has none here.
#define MAP(name, kind, key_type, value_type) \
	struct {                              \
		int (*type)[kind];            \
		key_type *key;                \
		value_type *value;            \
	} name SECTION(".maps")

#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define be16(x) __builtin_bswap16(x)
#define be32(x) __builtin_bswap32(x)
#else
#define be16(x) ((u16)(x))
#define be32(x) ((u32)(x))
#endif

enum { BPF_MAP_TYPE_HASH = 1, BPF_MAP_TYPE_ARRAY = 2, BPF_MAP_TYPE_LRU_HASH = 9 };
enum { BPF_NOEXIST = 1 };
enum { BPF_F_INGRESS = 1 };
enum { BPF_ADJ_ROOM_MAC = 1 };
enum { TC_ACT_UNSPEC = -1, TC_ACT_SHOT = 2 };
enum { ETH_P_IP = 0x0800, ETH_P_8021Q = 0x8100, ETH_P_MPLS_UC = 0x8847 };
enum { IPPROTO_TCP = 6, IPPROTO_UDP = 17 };
enum { PACKET_OTHERHOST = 3 };
enum { LOOPBACK_IFINDEX = 1 };

// The structure goes on, but the program reads no more of it.
struct __sk_buff {
	u32 len, pkt_type, mark, queue_mapping, protocol;
	u32 vlan_present, vlan_tci, vlan_proto, priority, ingress_ifindex, ifindex;
};

struct ipv4 {
	u8 version_and_length, tos;
	u16 length, id, fragment;
	u8 ttl, protocol;
	u16 checksum;
	u32 src, dst;
};

static void *(*const bpf_map_lookup_elem)(void *map, const void *key) = (void *)1;
static long (*const bpf_map_update_elem)(void *map, const void *key, const void *value, u64 flags) = (void *)2;
static long (*const bpf_skb_store_bytes)(struct __sk_buff *skb, u32 offset, const void *from, u32 len, u64 flags) = (void *)9;
static long (*const bpf_clone_redirect)(struct __sk_buff *skb, u32 ifindex, u64 flags) = (void *)13;
static long (*const bpf_skb_vlan_push)(struct __sk_buff *skb, u16 protocol, u16 tci) = (void *)18;
static long (*const bpf_skb_vlan_pop)(struct __sk_buff *skb) = (void *)19;
static long (*const bpf_skb_load_bytes)(const struct __sk_buff *skb, u32 offset, void *to, u32 len) = (void *)26;
static long (*const bpf_skb_adjust_room)(struct __sk_buff *skb, int change, u32 mode, u64 flags) = (void *)50;
static long (*const bpf_loop)(u32 times, void *callback, void *context, u64 flags) = (void *)181;

// What a callback tells bpf_loop.
enum { GO_ON, STOP };
