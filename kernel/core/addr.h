/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_ADDR_H
#define _SEG6EXT_ADDR_H

#include <net/ipv6.h>

#include "uapi/seg6ext.h"

struct seg6ext_prefixes {
	unsigned int nr;
	struct seg6ext_prefix prefix[SEG6EXT_MAX_PREFIXES];
};

/* An empty list allows everything. */
static inline bool seg6ext_prefixes_allow(const struct seg6ext_prefixes *list,
					  const struct in6_addr *addr)
{
	unsigned int i;

	for (i = 0; i < list->nr; i++)
		if (ipv6_prefix_equal(addr, &list->prefix[i].addr, list->prefix[i].len))
			return true;
	return !list->nr;
}

/* Can be a neighbour's, on a given link. */
static inline bool seg6ext_addr_is_unicast(const struct in6_addr *addr)
{
	return !ipv6_addr_any(addr) && !ipv6_addr_loopback(addr) && !ipv6_addr_is_multicast(addr);
}

/* Names one node, and can be looked up without knowing a link. */
static inline bool seg6ext_addr_is_routable(const struct in6_addr *addr)
{
	return seg6ext_addr_is_unicast(addr) &&
	       (addr->s6_addr16[0] & htons(0xffc0)) != htons(0xfe80);
}

/* A multicast group of either family, where one of IPv4 is mapped. */
static inline bool seg6ext_addr_is_group(const struct in6_addr *addr)
{
	return ipv6_addr_is_multicast(addr) ||
	       (ipv6_addr_v4mapped(addr) && ipv4_is_multicast(addr->s6_addr32[3]));
}

/* The order of memcmp(), without the call. */
static inline int seg6ext_addr_cmp(const struct in6_addr *a, const struct in6_addr *b)
{
	u64 x = get_unaligned_be64(a->s6_addr), y = get_unaligned_be64(b->s6_addr);

	if (x == y) {
		x = get_unaligned_be64(a->s6_addr + 8);
		y = get_unaligned_be64(b->s6_addr + 8);
	}
	return x < y ? -1 : x > y;
}

#endif /* _SEG6EXT_ADDR_H */
