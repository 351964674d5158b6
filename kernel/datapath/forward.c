// SPDX-License-Identifier: GPL-2.0
/* The way from a behaviour onwards: sending its copies. */
#include <linux/icmpv6.h>
#include <linux/netfilter_ipv6.h>
#include <net/addrconf.h>
#include <net/icmp.h>
#include <net/ip6_route.h>
#include <net/ndisc.h>
#include <net/sch_generic.h>
#include <net/seg6.h>

#include "deliver.h"
#include "forward.h"

/*
 * Returns 1 if @skb may go on, or else what has become of it. A packet that a rule queues
 * can outlive the module, so the function that it goes on with must not be ours.
 */
static __always_inline int seg6ext_pass_forward_hook(const struct seg6ext_ctx *ctx,
						     struct sk_buff *skb, u8 family,
						     struct net_device *out)
{
	seg6ext_count(ctx->sn, SEG6EXT_COPIES_OUT);
	skb->dev = ctx->in ?: out;
	if (!ctx->in)
		return 1;
	return nf_hook(family, NF_INET_FORWARD, ctx->sn->net, NULL, skb, ctx->in, out,
		       READ_ONCE(skb_dst(skb)->output));
}

/* @err is the verdict of any hook on the way, or that of the device's queue. */
static void seg6ext_note_result(struct seg6ext_ctx *ctx, int err)
{
	if (err == -EPERM)
		seg6ext_count_unsent_copy(ctx, NULL, SEG6EXT_DROP_FIREWALL);
	else if (err == NET_XMIT_DROP)
		ctx->queue_full = true;
}

/* Consumes @skb, which leaves by its dst if the firewall lets it. */
void seg6ext_output(struct seg6ext_ctx *ctx, struct sk_buff *skb, u8 family)
{
	int err = seg6ext_pass_forward_hook(ctx, skb, family, READ_ONCE(skb_dst(skb)->dev));

	seg6ext_note_result(ctx, err == 1 ? dst_output(ctx->sn->net, NULL, skb) : err);
}

/* For a whole packet: has ip6_output() only to pass POSTROUTING and find the neighbour? */
static __always_inline bool seg6ext_is_plain(const struct sk_buff *skb, struct dst_entry *dst,
					     const struct net_device *dev)
{
	const struct inet6_dev *idev = ip6_dst_idev(dst);

	return READ_ONCE(dst->output) == ip6_output && !dst->lwtstate && idev &&
	       idev->dev == dev && !READ_ONCE(idev->cnf.disable_ipv6) &&
	       skb->len <= min_t(u32, dst_metric_raw(dst, RTAX_MTU) ?: READ_ONCE(idev->cnf.mtu6),
				 IP6_MAX_MTU) &&
	       skb_headroom(skb) >= LL_RESERVED_SPACE(dev) &&
	       !ipv6_addr_is_multicast(&ipv6_hdr(skb)->daddr);
}

/*
 * Does what dst_output() would for a plain packet, in fewer instructions. Every packet
 * passes the hooks and looks up its neighbour, so a change to either applies at once.
 */
static __always_inline int seg6ext_output_plain(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
						struct dst_entry *dst, struct net_device *dev)
{
	unsigned long refdst = skb->_skb_refdst;
	struct net *net = ctx->sn->net;
	const u8 *data = skb->data;
	unsigned int len = skb->len;
	struct neighbour *neigh;
	int err;

	err = seg6ext_pass_forward_hook(ctx, skb, NFPROTO_IPV6, dev);
	if (unlikely(err != 1))
		return err;

	/* With this flag, ip6_output() can take over without a second pass of the hook. */
	IP6CB(skb)->flags |= IP6SKB_REROUTED;
	skb->protocol = htons(ETH_P_IPV6);
	skb->dev = dev;
	err = nf_hook(NFPROTO_IPV6, NF_INET_POST_ROUTING, net, NULL, skb, ctx->in ?: dev, dev,
		      ip6_output);
	if (unlikely(err != 1))
		return err;
	if (unlikely(skb->_skb_refdst != refdst || skb->data != data || skb->len != len))
		return dst_output(net, NULL, skb);

	neigh = __ipv6_neigh_lookup_noref(dev, rt6_nexthop(dst_rt6_info(dst),
							   &ipv6_hdr(skb)->daddr));
	if (unlikely(!neigh))
		return ip6_output(net, NULL, skb);

	IP6_UPD_PO_STATS(net, ip6_dst_idev(dst), IPSTATS_MIB_OUT, len);
	return neigh_output(neigh, skb, false);
}

static noinline enum seg6ext_stat seg6ext_transmit_slow(struct seg6ext_ctx *ctx,
							struct sk_buff *skb)
{
	unsigned int mtu = dst_mtu(skb_dst(skb));

	if (seg6ext_exceeds_mtu(skb, mtu)) {
		seg6ext_note_too_big(ctx, skb->len, mtu);
		return SEG6EXT_DROP_TOO_BIG;
	}

	seg6ext_output(ctx, skb, NFPROTO_IPV6);
	return SEG6EXT_OK;
}

static __always_inline enum seg6ext_stat __seg6ext_transmit(struct seg6ext_ctx *ctx,
							    struct sk_buff *skb,
							    struct dst_entry *dst)
{
	struct net_device *dev = READ_ONCE(dst->dev);
	int err;

	ctx->out = dev;
	if (unlikely(!seg6ext_is_plain(skb, dst, dev)))
		return seg6ext_transmit_slow(ctx, skb);

	err = seg6ext_output_plain(ctx, skb, dst, dev);
	if (unlikely(err))
		seg6ext_note_result(ctx, err);
	return SEG6EXT_OK;
}

/* Sends an IPv6 packet by its dst, or returns why the caller must drop it. */
enum seg6ext_stat seg6ext_transmit(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	if (skb_is_gso(skb) || IP6CB(skb)->frag_max_size)
		return seg6ext_transmit_slow(ctx, skb);
	return __seg6ext_transmit(ctx, skb, skb_dst(skb));
}

static bool seg6ext_dst_is_sid(const struct dst_entry *dst, const struct sk_buff *skb)
{
	return lwtunnel_output_redirect(dst->lwtstate) &&
	       dst->lwtstate->type == seg6ext_encap_type &&
	       !ipv6_addr_is_multicast(&ipv6_hdr(skb)->daddr);
}

/**
 * seg6ext_send() - route a finished IPv6 packet by its destination
 * @ctx: the behaviour that made it
 * @skb: consumed; it is from seg6ext_alloc() or seg6ext_copy()
 * @cache: for this destination and table, or NULL
 *
 * This stands in for ip6_forward(), which would refuse local and multicast
 * packets, send a Redirect for some copies and an ICMP error for each.
 *
 * Return: false if the packet was dropped; that has been counted.
 */
bool seg6ext_send(struct seg6ext_ctx *ctx, struct sk_buff *skb, struct seg6ext_dst_cache *cache)
{
	struct dst_entry *dst = cache ? seg6ext_dst_cache_get(cache) : NULL;
	enum seg6ext_stat reason;

	if (likely(dst)) {
		skb_dst_set_noref(skb, dst);
	} else {
		reason = seg6ext_route_slow(ctx, skb, cache);
		if (reason)
			goto drop;
		dst = skb_dst(skb);
	}

	if (unlikely(seg6ext_dst_is_sid(dst, skb))) {
		skb->dev = ctx->in ?: READ_ONCE(dst->dev);
		seg6ext_chain(ctx, skb);
		return true;
	}

	/* Soft-RoCE only listens on the device that holds its address. */
	if (unlikely(dst_rt6_info(dst)->rt6i_flags & RTF_LOCAL)) {
		seg6ext_receive(ctx, skb, ip6_dst_idev(dst)->dev, false);
		return true;
	}

	reason = __seg6ext_transmit(ctx, skb, dst);
	if (likely(!reason))
		return true;
drop:
	seg6ext_drop(ctx, skb, reason);
	return false;
}

/* How many packets wait in the qdiscs of @dev. One that counts them per CPU is left out. */
unsigned int seg6ext_backlog(const struct net_device *dev)
{
	unsigned int i, packets = 0;

	for (i = 0; i < READ_ONCE(dev->real_num_tx_queues); i++) {
		const struct Qdisc *qdisc = rcu_dereference_bh(netdev_get_tx_queue(dev, i)->qdisc);

		packets += READ_ONCE(qdisc->q.qlen);
	}
	return packets;
}

/* For a packet that is forwarded as it is: tells the sender if it cannot be. */
enum seg6ext_stat seg6ext_check_hop_limit(struct sk_buff *skb)
{
	bool ipv4 = skb->protocol == htons(ETH_P_IP);

	if (likely((ipv4 ? ip_hdr(skb)->ttl : ipv6_hdr(skb)->hop_limit) > 1))
		return SEG6EXT_OK;

	if (ipv4)
		icmp_send(skb, ICMP_TIME_EXCEEDED, ICMP_EXC_TTL, 0);
	else
		icmpv6_send(skb, ICMPV6_TIME_EXCEED, ICMPV6_EXC_HOPLIMIT, 0);
	return SEG6EXT_DROP_HOP_LIMIT;
}

/* Tells the sender of @skb, once, the size at which all copies would have fitted. */
void seg6ext_report_too_big(const struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	u32 fitting, excess = ctx->too_big.size - ctx->too_big.mtu;

	/* In a chain the first role reports, since it has the sender's packet. */
	if (!excess || ctx->chained)
		return;

	fitting = skb->len - min(excess, skb->len);
	if (skb->protocol == htons(ETH_P_IPV6))
		icmpv6_send(skb, ICMPV6_PKT_TOOBIG, 0, fitting);
	else if (ctx->route && ctx->route->ops->takes_ipv4)
		icmp_send(skb, ICMP_DEST_UNREACH, ICMP_FRAG_NEEDED, htonl(fitting));
}

/* A route on a multicast address hides the group from stock multicast routing. Undo that. */
void seg6ext_share_with_mroute(const struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
#ifdef CONFIG_IPV6_MROUTE
	struct sk_buff *clone;

	if (!ipv6_addr_is_multicast(&ipv6_hdr(skb)->daddr) ||
	    !atomic_read(&ctx->sn->net->ipv6.devconf_all->mc_forwarding))
		return;

	clone = skb_clone(skb, GFP_ATOMIC);
	if (clone)
		skb_dst(skb)->lwtstate->orig_input(clone);
	else
		seg6ext_count_unsent_copy(ctx, skb, SEG6EXT_DROP_NO_MEMORY);
#endif
}

/* `ip sr tunsrc`, or else the global address that the route's device would use. */
enum seg6ext_stat seg6ext_tunnel_source(const struct seg6ext_ctx *ctx, struct in6_addr *saddr)
{
	static const struct in6_addr global = { .s6_addr = { 0x20 } };
	struct net *net = ctx->sn->net;

	*saddr = *rcu_dereference(seg6_pernet(net)->tun_src);
	if (ipv6_addr_any(saddr) &&
	    (ipv6_dev_get_saddr(net, ctx->dev, &global, IPV6_PREFER_SRC_PUBLIC, saddr) ||
	     !seg6ext_addr_is_routable(saddr)))
		return SEG6EXT_DROP_NO_SOURCE_ADDRESS;
	return SEG6EXT_OK;
}
