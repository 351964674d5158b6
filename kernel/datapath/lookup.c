// SPDX-License-Identifier: GPL-2.0
/* Finding the route for a copy, and caching it. */
#include <net/ip.h>
#include <net/ip6_route.h>
#include <net/nexthop.h>
#include <net/xfrm.h>

#include "lookup.h"

static void seg6ext_dst_cache_set(struct seg6ext_dst_cache *cache, struct dst_entry *dst)
{
	struct dst_entry *old;

	if (atomic_xchg(&cache->updating, 1))
		return;

	/* seg6ext_nexthop_set_device() may take the old one meanwhile. */
	old = unrcu_pointer(xchg(&cache->dst, RCU_INITIALIZER(dst_clone(dst))));
	/* See seg6ext_dst_cache_get(). */
	smp_store_release(&cache->cookie, rt6_get_cookie(dst_rt6_info(dst)));
	atomic_set_release(&cache->updating, 0);
	dst_release(old);
}

/* The caller is the cache's last user. */
void seg6ext_dst_cache_destroy(struct seg6ext_dst_cache *cache)
{
	dst_release(rcu_dereference_protected(cache->dst, true));
}

/* Would every packet to @daddr get the same answer, and would we learn of a change? */
static bool seg6ext_dst_is_cacheable(const struct net *net, u32 table, struct dst_entry *dst,
				     const struct in6_addr *daddr)
{
	const struct fib6_info *from;

	/* A tunnel's state may cache us in turn, and the cycle would never be freed. */
	if (dst->lwtstate || fib6_routes_require_src(net))
		return false;
	if (!table && fib6_has_custom_rules(net))
		return false;
#ifdef CONFIG_XFRM
	if (READ_ONCE(net->xfrm.policy_count[XFRM_POLICY_OUT]) ||
	    READ_ONCE(net->xfrm.policy_default[XFRM_POLICY_OUT]) == XFRM_USERPOLICY_BLOCK)
		return false;
#endif
	from = rcu_dereference(dst_rt6_info(dst)->from);
	/* Routes that share a nexthop object share a dst, which knows only its first user. */
	if (!from || !ipv6_prefix_equal(&from->fib6_dst.addr, daddr, from->fib6_dst.plen))
		return false;
	return from->nh ? !nexthop_is_multipath(from->nh) : !READ_ONCE(from->fib6_nsiblings);
}

/* In table @id, or by the rules if that is 0. */
static struct dst_entry *seg6ext_fib_lookup(struct net *net, u32 id, struct flowi6 *fl6)
{
	struct fib6_table *table;
	struct dst_entry *dst;

	if (id) {
		table = fib6_get_table(net, id);
		if (!table)
			return NULL;
		dst = &ip6_pol_route(net, table, fl6->flowi6_oif, fl6, NULL,
				     fl6->flowi6_oif ? RT6_LOOKUP_F_IFACE : 0)->dst;
	} else {
		dst = ip6_route_output(net, NULL, fl6);
	}

	if (dst->error) {
		dst_release(dst);
		return NULL;
	}
	return dst;
}

static void seg6ext_flow_init(struct flowi6 *fl6, const struct sk_buff *skb)
{
	const struct ipv6hdr *hdr = ipv6_hdr(skb);

	*fl6 = (struct flowi6) {
		.flowi6_iif	= LOOPBACK_IFINDEX,
		.flowi6_mark	= skb->mark,
		.flowi6_proto	= hdr->nexthdr,
		.flowlabel	= ip6_flowinfo(hdr),
		.daddr		= hdr->daddr,
		.saddr		= hdr->saddr,
	};
}

/* IPsec policies select by the ports of the upper layer, which starts at @offset. */
static void seg6ext_flow_add_ports(union flowi_uli *uli, u8 protocol, const struct sk_buff *skb,
				   int offset)
{
	__be16 ports[2];

	if (offset < 0 || (protocol != IPPROTO_UDP && protocol != IPPROTO_TCP) ||
	    skb_copy_bits(skb, offset, ports, sizeof(ports)))
		return;

	uli->ports.sport = ports[0];
	uli->ports.dport = ports[1];
}

static enum seg6ext_stat seg6ext_apply_ipsec(struct net *net, struct sk_buff *skb,
					     struct dst_entry *dst, const struct flowi *fl)
{
	dst = xfrm_lookup(net, dst, fl, NULL, 0);
	if (IS_ERR(dst))
		return SEG6EXT_DROP_IPSEC_POLICY;

	skb_dst_set(skb, dst);
	return SEG6EXT_OK;
}

/* Gives an IPv6 packet the reference to @dst, or to what IPsec puts in its place. */
enum seg6ext_stat seg6ext_set_dst6(struct net *net, struct sk_buff *skb, struct dst_entry *dst)
{
	struct flowi6 fl6;
	__be16 fragment;
	int offset;

	seg6ext_flow_init(&fl6, skb);
	offset = ipv6_skip_exthdr(skb, sizeof(struct ipv6hdr), &fl6.flowi6_proto, &fragment);
	if (!(fragment & htons(IP6_OFFSET)))
		seg6ext_flow_add_ports(&fl6.uli, fl6.flowi6_proto, skb, offset);
	return seg6ext_apply_ipsec(net, skb, dst, flowi6_to_flowi(&fl6));
}

/* The same for an IPv4 packet. */
enum seg6ext_stat seg6ext_set_dst4(struct net *net, struct sk_buff *skb, struct dst_entry *dst)
{
	const struct iphdr *hdr = ip_hdr(skb);
	struct flowi4 fl4 = {
		.flowi4_mark	= skb->mark,
		.flowi4_proto	= hdr->protocol,
		.daddr		= hdr->daddr,
		.saddr		= hdr->saddr,
	};

	if (!(hdr->frag_off & htons(IP_OFFSET)))
		seg6ext_flow_add_ports(&fl4.uli, hdr->protocol, skb, ip_hdrlen(skb));
	return seg6ext_apply_ipsec(net, skb, dst, flowi4_to_flowi(&fl4));
}

/* Routes @skb, which has no dst, by its destination, and refills @cache if there is one. */
enum seg6ext_stat seg6ext_route_slow(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
				     struct seg6ext_dst_cache *cache)
{
	struct net *net = ctx->sn->net;
	struct dst_entry *dst;
	struct flowi6 fl6;

	seg6ext_flow_init(&fl6, skb);
	dst = seg6ext_fib_lookup(net, ctx->table, &fl6);

	/* Every device has ff00::/8, so that route says nothing about the way. */
	if (ipv6_addr_is_multicast(&fl6.daddr) && ctx->dev &&
	    (!dst || dst_rt6_info(dst)->rt6i_dst.plen <= 8)) {
		dst_release(dst);
		fl6.flowi6_oif = ctx->dev->ifindex;
		dst = seg6ext_fib_lookup(net, ctx->table, &fl6);
	}
	if (!dst)
		return SEG6EXT_DROP_NO_ROUTE;

	if (cache && seg6ext_dst_is_cacheable(net, ctx->table, dst, &fl6.daddr))
		seg6ext_dst_cache_set(cache, dst);
	return seg6ext_set_dst6(net, skb, dst);
}

/* The kernel does not export fib_get_table(). */
static int seg6ext_fib4_lookup(struct net *net, u32 id, struct flowi4 *fl4, struct fib_result *res)
{
	struct hlist_head *tables = &net->ipv4.fib_table_hash[id % FIB_TABLE_HASHSZ];
	struct fib_table *table;

	if (!id)
		return fib_lookup(net, fl4, res, 0);

	hlist_for_each_entry_rcu(table, tables, tb_hlist)
		if (table->tb_id == id)
			return fib_table_lookup(table, fl4, res, FIB_LOOKUP_NOREF);
	return -ENETUNREACH;
}

/*
 * Returns the `encap rgb` or `encap mrh` route for @group, or NULL. It looks in @table, or by
 * the rules if that is 0, and only on the device @ifindex unless that is 0. The caller holds
 * the RCU read lock, which keeps the route valid even if it is deleted meanwhile.
 */
struct seg6ext_route *seg6ext_find_ingress(struct net *net, u32 table, int ifindex,
					   const struct in6_addr *group)
{
	const struct lwtunnel_state *lwt;

	if (ipv6_addr_v4mapped(group)) {
		struct flowi4 fl4 = {
			.flowi4_iif	= LOOPBACK_IFINDEX,
			.flowi4_oif	= ifindex,
			.daddr		= group->s6_addr32[3],
		};
		struct fib_result res;

		lwt = seg6ext_fib4_lookup(net, table, &fl4, &res) ? NULL : res.nhc->nhc_lwtstate;
	} else {
		struct flowi6 fl6 = { .flowi6_oif = ifindex, .daddr = *group };
		struct dst_entry *dst = seg6ext_fib_lookup(net, table, &fl6);

		lwt = dst ? dst->lwtstate : NULL;
		dst_release(dst);
	}

	if (!lwt || lwt->type != seg6ext_encap_type || !seg6ext_lwt_route(lwt)->ops->output)
		return NULL;
	return seg6ext_lwt_route(lwt);
}

static struct dst_entry *seg6ext_nexthop_lookup(struct net *net, struct seg6ext_nexthop *nexthop,
						bool cache)
{
	struct net_device *dev = dev_get_by_index_rcu(net, READ_ONCE(nexthop->ifindex));
	/* With this flag an on-link route resolves the nexthop, not the packet's destination. */
	struct flowi6 fl6 = {
		.flowi6_iif	= LOOPBACK_IFINDEX,
		.flowi6_flags	= FLOWI_FLAG_KNOWN_NH,
		.daddr		= nexthop->addr,
	};
	struct dst_entry *dst;
	u32 table;

	if (!dev)
		return NULL;

	fl6.flowi6_oif = dev->ifindex;
	table = nexthop->table ?: l3mdev_fib_table_rcu(dev);
	dst = seg6ext_fib_lookup(net, table, &fl6);
	if (dst && READ_ONCE(dst->dev) != dev) {
		dst_release(dst);
		return NULL;
	}

	if (dst && cache && seg6ext_dst_is_cacheable(net, table, dst, &fl6.daddr))
		seg6ext_dst_cache_set(&nexthop->cache, dst);
	return dst;
}

/*
 * For a nexthop whose device has gone, or has come back as @ifindex. The route to an
 * on-link nexthop is a clone outside the FIB, which on some kernels holds its device for as
 * long as we keep it. No lookup finds the old device any more, so none caches it again.
 */
void seg6ext_nexthop_set_device(struct seg6ext_nexthop *nexthop, int ifindex)
{
	WRITE_ONCE(nexthop->ifindex, ifindex);
	dst_release(unrcu_pointer(xchg(&nexthop->cache.dst, NULL)));
}

/* Is @nexthop a neighbour on its device, as far as the routes say? */
bool seg6ext_nexthop_is_on_link(struct net *net, struct seg6ext_nexthop *nexthop)
{
	struct dst_entry *dst;
	bool on_link;

	rcu_read_lock();
	dst = seg6ext_nexthop_lookup(net, nexthop, false);
	on_link = dst && !(dst_rt6_info(dst)->rt6i_flags & RTF_GATEWAY);
	dst_release(dst);
	rcu_read_unlock();
	return on_link;
}

/* Routes @skb, which has no dst, to @nexthop, whatever the FIB says of its destination. */
enum seg6ext_stat seg6ext_route_via(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
				    struct seg6ext_nexthop *nexthop)
{
	struct dst_entry *dst = seg6ext_dst_cache_get(&nexthop->cache);

	if (likely(dst)) {
		skb_dst_set_noref(skb, dst);
		return SEG6EXT_OK;
	}

	dst = seg6ext_nexthop_lookup(ctx->sn->net, nexthop, true);
	if (!dst)
		return SEG6EXT_DROP_NO_ROUTE;

	return seg6ext_set_dst6(ctx->sn->net, skb, dst);
}
