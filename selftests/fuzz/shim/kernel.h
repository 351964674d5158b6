/* SPDX-License-Identifier: GPL-2.0 */
/* As much of the kernel as the parsers use. It comes in front of every file. */
#ifndef FUZZ_SHIM_KERNEL_H
#define FUZZ_SHIM_KERNEL_H

#include <assert.h>
#include <limits.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/seg6.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define CONFIG_IPV6_SEG6_HMAC	1

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;
typedef __s16 s16;
typedef __s32 s32;
typedef __s64 s64;

#define __force
#define __init
#define __ro_after_init
#define __maybe_unused		__attribute__((unused))
#define __packed		__attribute__((packed))
#define likely(x)		(x)
#define unlikely(x)		(x)

/* There is one thread. */
#define READ_ONCE(x)		(x)
#define WRITE_ONCE(x, value)	((x) = (value))
#define smp_load_acquire(p)	(*(p))		/* so no ordering */
#define smp_store_release(p, v)	(*(p) = (v))	/* likewise */

typedef s64 atomic64_t;

struct rcu_head {
	void *next, *func;
};

struct rb_node {
	void *parent, *right, *left;
};

struct rb_root {
	struct rb_node *rb_node;
};

/* Arithmetic */

#define U16_MAX			UINT16_MAX
#define U64_MAX			((u64)UINT64_MAX)
#define NSEC_PER_SEC		1000000000L

#define ARRAY_SIZE(array)	(sizeof(array) / sizeof(*(array)))
#define DIV_ROUND_UP(n, d)	(((n) + (d) - 1) / (d))
#define DIV64_U64_ROUND_UP	DIV_ROUND_UP
#define round_up(n, d)		(DIV_ROUND_UP(n, d) * (d))
#define min(a, b)		((a) < (b) ? (a) : (b))
#define max(a, b)		((a) > (b) ? (a) : (b))
#define swap(a, b)		({ typeof(a) __a = (a); (a) = (b); (b) = __a; })
#define min_t(type, a, b)	min((type)(a), (type)(b))
#define max_t(type, a, b)	max((type)(a), (type)(b))
#define clamp_t(type, n, a, b)	min_t(type, max_t(type, n, a), b)
#define mul_u64_u32_div(a, b, d) ((u64)((__uint128_t)(a) * (b) / (d)))
#define reciprocal_scale(n, to)	((u32)((u64)(n) * (to) >> 32))

/* Bits */

#define BITS_PER_LONG		(8 * sizeof(long))
#define BIT(n)			(1UL << (n))
#define BIT_ULL(n)		(1ULL << (n))
#define GENMASK(high, low)	(BIT((high) + 1) - BIT(low))
#define FIELD_GET(mask, word)	(((word) & (mask)) >> __ffs64(mask))
#define FIELD_PREP(mask, value)	((u64)(value) << __ffs64(mask) & (mask))
#define __ffs64			__builtin_ctzll
#define hweight64		__builtin_popcountll
#define ilog2(n)		(63 - __builtin_clzll(n))

#define DECLARE_BITMAP(name, bits)	unsigned long name[DIV_ROUND_UP(bits, BITS_PER_LONG)]

static inline bool test_bit(unsigned long bit, const unsigned long *map)
{
	return map[bit / BITS_PER_LONG] & BIT(bit % BITS_PER_LONG);
}

static inline void __set_bit(unsigned long bit, unsigned long *map)
{
	map[bit / BITS_PER_LONG] |= BIT(bit % BITS_PER_LONG);
}

static inline bool __test_and_set_bit(unsigned long bit, unsigned long *map)
{
	bool old = test_bit(bit, map);

	__set_bit(bit, map);
	return old;
}

unsigned long find_last_bit(const unsigned long *map, unsigned long size);

/* Byte order */

#define htons			__cpu_to_be16
#define htonl			__cpu_to_be32
#define ntohs			__be16_to_cpu
#define ntohl			__be32_to_cpu
#define cpu_to_le32		__cpu_to_le32

u64 get_big_endian(const void *from, size_t len);
void put_big_endian(u64 value, void *to, size_t len);

#define get_unaligned(p)	(((const struct { typeof(*(p)) value; } __packed *)(p))->value)
#define get_unaligned_be16(p)	((u16)get_big_endian(p, 2))
#define get_unaligned_be24(p)	((u32)get_big_endian(p, 3))
#define get_unaligned_be32(p)	((u32)get_big_endian(p, 4))
#define get_unaligned_be48(p)	get_big_endian(p, 6)
#define get_unaligned_be64(p)	get_big_endian(p, 8)
#define put_unaligned_be16(v, p) put_big_endian(v, p, 2)
#define put_unaligned_be24(v, p) put_big_endian(v, p, 3)
#define put_unaligned_be32(v, p) put_big_endian(v, p, 4)
#define put_unaligned_be48(v, p) put_big_endian(v, p, 6)
#define put_unaligned_be64(v, p) put_big_endian(v, p, 8)

/* Checksums and hashes */

#define CSUM_MANGLED_0		((__sum16)0xffff)
#define csum_unfold(sum)	((__wsum)(sum))
#define csum_sub(a, b)		csum_add(a, ~(b))
#define crypto_memneq		memcmp

__wsum csum_add(__wsum a, __wsum b);
__wsum csum_block_add(__wsum sum, __wsum block, int offset);
__wsum csum_partial(const void *data, int len, __wsum sum);
__sum16 csum_fold(__wsum sum);
u32 crc32_le(u32 crc, const u8 *data, size_t len);
u32 jhash_1word(u32 word, u32 seed);

/* IPv4 */

#define IP_DF			0x4000
#define IP_MF			0x2000
#define IP_OFFSET		0x1fff
#define ip_send_check(hdr)	((hdr)->check = csum_fold(csum_partial(hdr, sizeof(*(hdr)), 0)))

#define ipv4_is_multicast(a)	(ntohl(a) >> 28 == 0xe)
#define ipv6_addr_v4mapped(a)	(!memcmp(a, (u8 [12]) { [10] = 0xff, 0xff }, 12))
#define ipv6_addr_set_v4mapped(ipv4, a) \
	(*(a) = (struct in6_addr){ .s6_addr32 = { 0, 0, htonl(0xffff), ipv4 } })

/* IPv6 */

#define NEXTHDR_HOP		0
#define NEXTHDR_ROUTING		43
#define NEXTHDR_DEST		60

#define ipv6_optlen(hdr)	(((hdr)->hdrlen + 1) << 3)
#define ipv6_hdr(skb)		((struct ipv6hdr *)(skb)->data)
#define ipv6_addr_equal(a, b)	(!memcmp(a, b, sizeof(struct in6_addr)))
#define ipv6_addr_any(a)	ipv6_addr_equal(a, &(struct in6_addr){})

#define IPV6_DEFAULT_HOPLIMIT	64
#define ipv6_get_dsfield(hdr)	((u8)(get_unaligned_be16(hdr) >> 4))
#define ip6_flowlabel(hdr)	htonl(get_unaligned_be32(hdr) & 0xfffff)
#define ip6_flow_hdr(hdr, tclass, label) \
	put_unaligned_be32(0x60000000 | (tclass) << 20 | ntohl(label), hdr)

/* Only declared: the parsers include addr.h, but do not use all of it. */
bool ipv6_addr_loopback(const struct in6_addr *addr);
bool ipv6_addr_is_multicast(const struct in6_addr *addr);
bool ipv6_prefix_equal(const struct in6_addr *a, const struct in6_addr *b, unsigned int len);

/* @data is an allocation of @linear octets; the other octets are only in @whole. */
struct sk_buff {
	u8 *data;
	unsigned int linear;
	const u8 *whole;
	unsigned int len;
};

bool pskb_may_pull(struct sk_buff *skb, unsigned int len);

/* A namespace with one HMAC key. */
struct net {
	struct seg6_hmac_info {
		u32 hmackeyid;
	} key;
};

struct seg6_hmac_info *seg6_hmac_info_lookup(struct net *net, u32 key);
int seg6_hmac_compute(struct seg6_hmac_info *info, struct ipv6_sr_hdr *srh,
		      struct in6_addr *saddr, u8 *output);

#endif
