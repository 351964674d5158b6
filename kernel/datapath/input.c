// SPDX-License-Identifier: GPL-2.0
/* From a route lookup to a behaviour: the checks that all of them share. */
#include <net/ip.h>
#include <net/l3mdev.h>
#include <net/xfrm.h>

#include "input.h"

/*
 * Copies can come back to a behaviour in the same call, also by way of stock routes
 * and tunnels, and multiply each time. Only the CPU can keep count of that.
 */
struct seg6ext_nesting {
	unsigned int depth;
	unsigned int handovers;
};

static DEFINE_PER_CPU(struct seg6ext_nesting, seg6ext_nesting);

/* Accounts for a copy of @skb that is not made. */
void seg6ext_count_unsent_copy(const struct seg6ext_ctx *ctx, const struct sk_buff *skb,
			       enum seg6ext_stat reason)
{
	seg6ext_count_drop(ctx->sn, skb, reason);
	seg6ext_counters_add(ctx->counters, false, 0);
}

void seg6ext_drop(const struct seg6ext_ctx *ctx, struct sk_buff *skb, enum seg6ext_stat reason)
{
	seg6ext_count_unsent_copy(ctx, skb, reason);
	seg6ext_free_dropped(skb, reason);
}

/*
 * The offset of the TCP or UDP header, as @protocol says, if @skb is an unfragmented packet to
 * the service port, and otherwise 0. The IP header has been pulled.
 */
unsigned int seg6ext_service_offset(const struct sk_buff *skb, u8 protocol)
{
	bool ipv4 = skb->protocol == htons(ETH_P_IP);
	unsigned int offset = ipv4 ? ip_hdrlen(skb) : sizeof(struct ipv6hdr);
	__be16 ports[2];

	if (ipv4 ? ip_hdr(skb)->protocol != protocol || ip_is_fragment(ip_hdr(skb)) :
		   ipv6_hdr(skb)->nexthdr != protocol)
		return 0;
	if (skb_copy_bits(skb, offset, ports, sizeof(ports)))
		return 0;
	return ports[1] == htons(SEG6EXT_SERVICE_PORT) ? offset : 0;
}

/* For a behaviour that makes a bounded series of packets from one: the next starts afresh. */
void seg6ext_renew_handovers(void)
{
	if (__this_cpu_read(seg6ext_nesting.depth) == 1)
		__this_cpu_write(seg6ext_nesting.handovers, 0);
}

static enum seg6ext_stat seg6ext_call(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	struct seg6ext_nesting *nesting = this_cpu_ptr(&seg6ext_nesting);
	enum seg6ext_stat reason;

	if (likely(!nesting->depth))
		nesting->handovers = 0;
	else if (!ctx->route || !ctx->route->ops->in_place)
		nesting->handovers++;
	if (nesting->depth == SEG6EXT_MAX_CHAIN_DEPTH || nesting->handovers > SEG6EXT_MAX_CHAINED)
		return SEG6EXT_DROP_LOCAL_LOOP;

	nesting->depth++;
	reason = ctx->handler(ctx, skb);
	nesting->depth--;
	return reason;
}

static void seg6ext_handle(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	unsigned int len = skb->len;
	enum seg6ext_stat reason;

	reason = seg6ext_call(ctx, skb);
	if (reason)
		seg6ext_drop(ctx, skb, reason);
	else
		seg6ext_counters_add(ctx->counters, true, len);
}

static void seg6ext_serve_one(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	/* Copies share their payload, so no device can finish its checksum. */
	if (skb->ip_summed == CHECKSUM_PARTIAL && skb_csum_hwoffload_help(skb, 0))
		seg6ext_drop(ctx, skb, SEG6EXT_DROP_OFFLOAD);
	else
		seg6ext_handle(ctx, skb);
}

static void seg6ext_serve_segments(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	struct sk_buff *segs, *seg, *next;

	segs = __skb_gso_segment(skb, 0, !ctx->in);
	if (IS_ERR_OR_NULL(segs)) {
		seg6ext_drop(ctx, skb, SEG6EXT_DROP_OFFLOAD);
		return;
	}

	skb_list_walk_safe(segs, seg, next) {
		skb_mark_not_on_list(seg);
		ctx->too_big = (struct seg6ext_too_big){};
		seg6ext_serve_one(ctx, seg);
	}
	consume_skb(skb);
}

/* Gives @skb to ctx->handler, as the behaviours expect it, and consumes it. */
void seg6ext_dispatch(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	if (unlikely(!skb_frags_readable(skb)))
		seg6ext_drop(ctx, skb, SEG6EXT_DROP_OFFLOAD);
	else if (skb_is_gso(skb))
		seg6ext_serve_segments(ctx, skb);
	else
		seg6ext_serve_one(ctx, skb);
}

static bool seg6ext_source_is_allowed(const struct seg6ext_ctx *ctx, const struct sk_buff *skb,
				      const struct in6_addr *source)
{
	return seg6ext_prefixes_allow(&ctx->route->allow, source) ||
	       (ctx->route->ops->is_exempt && ctx->route->ops->is_exempt(skb));
}

static noinline enum seg6ext_stat seg6ext_admit4(const struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	struct in6_addr source;

	/* An IPv4 route can use an IPv6 nexthop object. */
	if (!ctx->route->ops->takes_ipv4 || skb->protocol != htons(ETH_P_IP))
		return SEG6EXT_DROP_NOT_IPV6;
	if (!pskb_may_pull(skb, sizeof(struct iphdr)))
		return SEG6EXT_DROP_TRUNCATED;

	ipv6_addr_set_v4mapped(ip_hdr(skb)->saddr, &source);
	if (!seg6ext_source_is_allowed(ctx, skb, &source))
		return SEG6EXT_DROP_SOURCE_DENIED;
	if (!ctx->in)
		return SEG6EXT_OK;

	if (skb->pkt_type != PACKET_HOST)
		return SEG6EXT_DROP_NOT_FOR_US;
	if (!xfrm4_policy_check(NULL, XFRM_POLICY_FWD, skb))
		return SEG6EXT_DROP_IPSEC_POLICY;
	return SEG6EXT_OK;
}

static enum seg6ext_stat seg6ext_admit(const struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	if (skb_dst(skb)->ops->family != AF_INET6)
		return seg6ext_admit4(ctx, skb);
	if (!pskb_may_pull(skb, sizeof(struct ipv6hdr)))
		return SEG6EXT_DROP_TRUNCATED;
	if (!ctx->route->ops->checks_allow &&
	    !seg6ext_source_is_allowed(ctx, skb, &ipv6_hdr(skb)->saddr))
		return SEG6EXT_DROP_SOURCE_DENIED;
	if (!ctx->in || ctx->chained)
		return SEG6EXT_OK;

	if (skb->pkt_type != PACKET_HOST && !ipv6_addr_is_multicast(&ipv6_hdr(skb)->daddr))
		return SEG6EXT_DROP_NOT_FOR_US;
	if (!xfrm6_policy_check(NULL, XFRM_POLICY_FWD, skb))
		return SEG6EXT_DROP_IPSEC_POLICY;
	return SEG6EXT_OK;
}

static void seg6ext_ctx_set_route(struct seg6ext_ctx *ctx, struct seg6ext_route *route)
{
	ctx->route = route;
	ctx->sn = route->sn;
	ctx->table = route->table ?: ctx->vrf;
	ctx->counters = route->counters;
	ctx->handler = route->ops->input ?: route->ops->output;
}

/* Consumes @skb, which one ingress route leaves to another. */
void seg6ext_hand_over(const struct seg6ext_ctx *outer, struct seg6ext_route *route,
		       struct sk_buff *skb)
{
	struct seg6ext_ctx ctx = { .dev = outer->dev, .vrf = outer->vrf };

	seg6ext_ctx_set_route(&ctx, route);
	seg6ext_handle(&ctx, skb);
}

/* Consumes @skb, whose dst carries one of our routes. */
static void seg6ext_serve(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	const struct dst_entry *dst = skb_dst(skb);
	enum seg6ext_stat reason;

	ctx->dev = READ_ONCE(dst->dev);
	ctx->vrf = l3mdev_fib_table_rcu(ctx->dev);
	seg6ext_ctx_set_route(ctx, seg6ext_lwt_route(dst->lwtstate));

	reason = ctx->route->ops->input ? seg6ext_admit(ctx, skb) : SEG6EXT_OK;
	if (reason)
		seg6ext_drop(ctx, skb, reason);
	else if (ctx->route->ops->in_place)
		seg6ext_handle(ctx, skb);
	else
		seg6ext_dispatch(ctx, skb);
}

/* Hands a copy whose route is one of ours to the next role of this node. */
void seg6ext_chain(struct seg6ext_ctx *outer, struct sk_buff *skb)
{
	struct seg6ext_ctx ctx = { .in = outer->in, .chained = true };

	seg6ext_serve(&ctx, skb);
	seg6ext_note_too_big(outer, ctx.too_big.size, ctx.too_big.mtu);
}

static void seg6ext_enter(struct sk_buff *skb, struct net_device *in)
{
	struct seg6ext_ctx ctx = { .in = in };

	/* Packets that netfilter queued come back in process context. */
	local_bh_disable();
	seg6ext_serve(&ctx, skb);
	local_bh_enable();
}

int seg6ext_lwt_input(struct sk_buff *skb)
{
	seg6ext_enter(skb, skb->dev);
	return NET_RX_SUCCESS;
}

int seg6ext_lwt_output(struct net *net, struct sock *sk, struct sk_buff *skb)
{
	const struct dst_entry *dst = skb_dst(skb);

	/* A multicast SID serves what arrives; what leaves is for the link. */
	if (dst->ops->family == AF_INET6 && ipv6_addr_is_multicast(&ipv6_hdr(skb)->daddr))
		return dst->lwtstate->orig_output(net, sk, skb);

	/* ip6_output() or ip_output() would have set these. */
	skb->dev = READ_ONCE(dst->dev);
	skb->protocol = htons(dst->ops->family == AF_INET6 ? ETH_P_IPV6 : ETH_P_IP);
	seg6ext_enter(skb, NULL);
	return NET_XMIT_SUCCESS;
}

int seg6ext_lwt_xmit(struct sk_buff *skb)
{
	seg6ext_enter(skb, NULL);
	return LWTUNNEL_XMIT_DONE;
}
