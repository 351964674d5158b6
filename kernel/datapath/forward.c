// SPDX-License-Identifier: GPL-2.0
/* The way from a behaviour onwards: sending its copies. */
#include <linux/icmpv6.h>
#include <linux/netfilter_ipv6.h>
#include <net/addrconf.h>
#include <net/ip6_route.h>
#include <net/seg6.h>

#include "deliver.h"
#include "forward.h"

/* Consumes @skb, which leaves by its dst if the firewall lets it. */
static __always_inline void __seg6ext_output(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
					     u8 family)
{
	struct net_device *out = READ_ONCE(skb_dst(skb)->dev);
	int err;

	seg6ext_count(ctx->sn, SEG6EXT_COPIES_OUT);
	skb->dev = ctx->in ?: out;
	if (ctx->in)
		err = NF_HOOK(family, NF_INET_FORWARD, ctx->sn->net, NULL, skb, ctx->in, out,
			      dst_output);
	else
		err = dst_output(ctx->sn->net, NULL, skb);

	/* This is the verdict of any hook on the way, POSTROUTING too. */
	if (unlikely(err == -EPERM))
		seg6ext_count_unsent_copy(ctx, NULL, SEG6EXT_DROP_FIREWALL);
}

void seg6ext_output(const struct seg6ext_ctx *ctx, struct sk_buff *skb, u8 family)
{
	__seg6ext_output(ctx, skb, family);
}

/* Sends an IPv6 packet by its dst, or returns why the caller must drop it. */
enum seg6ext_stat seg6ext_transmit(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	unsigned int mtu = dst_mtu(skb_dst(skb));

	if (unlikely(seg6ext_exceeds_mtu(skb, mtu))) {
		seg6ext_note_too_big(ctx, skb->len, mtu);
		return SEG6EXT_DROP_TOO_BIG;
	}

	__seg6ext_output(ctx, skb, NFPROTO_IPV6);
	return SEG6EXT_OK;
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
 * @skb: consumed; it has no dst, and room for an Ethernet header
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

	reason = seg6ext_transmit(ctx, skb);
	if (!reason)
		return true;
drop:
	seg6ext_drop(ctx, skb, reason);
	return false;
}

/* For a packet that is forwarded as it is: tells the sender if it cannot be. */
enum seg6ext_stat seg6ext_check_hop_limit(struct sk_buff *skb)
{
	if (likely(ipv6_hdr(skb)->hop_limit > 1))
		return SEG6EXT_OK;

	icmpv6_send(skb, ICMPV6_TIME_EXCEED, ICMPV6_EXC_HOPLIMIT, 0);
	return SEG6EXT_DROP_HOP_LIMIT;
}

/* Tells the sender of @skb, once, the size at which all copies would have fitted. */
void seg6ext_report_too_big(const struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	u32 excess = ctx->too_big.size - ctx->too_big.mtu;

	/* In a chain the first role reports, since it has the sender's packet. */
	if (excess && !ctx->chained && skb->protocol == htons(ETH_P_IPV6))
		icmpv6_send(skb, ICMPV6_PKT_TOOBIG, 0, skb->len - min(excess, skb->len));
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
