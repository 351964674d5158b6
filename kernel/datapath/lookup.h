/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_LOOKUP_H
#define _SEG6EXT_LOOKUP_H

#include <net/dst.h>

#include "input.h"

/*
 * The route to one fixed destination; all zero is empty. Unlike struct
 * dst_cache it is not per CPU, so every receiver can afford one.
 */
struct seg6ext_dst_cache {
	struct dst_entry __rcu *dst;
	u32 cookie;
	atomic_t updating;
};

/*
 * A neighbour on one device. It is looked up in @table, or else in the device's VRF.
 * Its cached route holds the device, so one that outlives the device must be told of that.
 */
struct seg6ext_nexthop {
	struct in6_addr addr;
	int ifindex;
	u32 table;
	struct seg6ext_dst_cache cache;
};

static inline struct dst_entry *seg6ext_dst_cache_get(const struct seg6ext_dst_cache *cache)
{
	/* Pairs with seg6ext_dst_cache_set(): a new cookie implies the new dst. */
	u32 cookie = smp_load_acquire(&cache->cookie);
	struct dst_entry *dst = rcu_dereference(cache->dst);

	return dst && dst->ops->check(dst, cookie) ? dst : NULL;
}

void seg6ext_dst_cache_destroy(struct seg6ext_dst_cache *cache);
enum seg6ext_stat seg6ext_set_dst4(struct net *net, struct sk_buff *skb, struct dst_entry *dst);
enum seg6ext_stat seg6ext_set_dst6(struct net *net, struct sk_buff *skb, struct dst_entry *dst);
enum seg6ext_stat seg6ext_route_slow(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
				     struct seg6ext_dst_cache *cache);

struct seg6ext_route *seg6ext_find_ingress(struct net *net, u32 table, int ifindex,
					   const struct in6_addr *group);

void seg6ext_nexthop_set_device(struct seg6ext_nexthop *nexthop, int ifindex);
bool seg6ext_nexthop_is_on_link(struct net *net, struct seg6ext_nexthop *nexthop);
enum seg6ext_stat seg6ext_route_via(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
				    struct seg6ext_nexthop *nexthop);

#endif /* _SEG6EXT_LOOKUP_H */
