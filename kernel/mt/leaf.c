// SPDX-License-Identifier: GPL-2.0
/* RFC 9524, section 2.2.1, from line S18 on. */
#include "datapath/deliver.h"
#include "datapath/options.h"
#include "leaf.h"

/* The context SID has a route of its own, which says where the payload goes. */
static enum seg6ext_stat mt_leaf_enter_context(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
					       const struct seg6ext_headers *headers)
{
	struct ipv6_sr_hdr *srh;

	if (skb_cow(skb, ETH_HLEN))
		return SEG6EXT_DROP_NO_MEMORY;

	srh = seg6ext_srh(skb, headers);
	srh->segments_left = 0;
	ipv6_hdr(skb)->daddr = srh->segments[0];
	ipv6_hdr(skb)->hop_limit--;
	seg6ext_receive(ctx, skb, ctx->in ?: ctx->dev, false);
	return SEG6EXT_OK;
}

/* Consumes @skb, or returns why the caller must drop it. */
enum seg6ext_stat mt_leaf_deliver(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
				  const struct seg6ext_headers *headers)
{
	const struct ipv6_sr_hdr *srh = seg6ext_srh(skb, headers);
	unsigned int left = headers->srh ? srh->segments_left : 0;
	const struct mt_route *route = ctx->route->priv;
	enum seg6ext_stat reason;

	if (left > 1)
		return SEG6EXT_DROP_SEGMENTS_LEFT;
	if (left && route->contexts.nr) {
		if (!seg6ext_srh_is_valid(srh))
			return SEG6EXT_DROP_BAD_SRH;
		if (seg6ext_prefixes_allow(&route->contexts, &srh->segments[0]))
			return mt_leaf_enter_context(ctx, skb, headers);
	}

	reason = seg6ext_check_options(skb, headers->routing, headers->payload);
	if (reason)
		return reason;

	/* A ping reaches every leaf, but its checksum is right for only one (section 2.2.2). */
	if (headers->nexthdr == IPPROTO_ICMPV6 && !left) {
		skb->ip_summed = CHECKSUM_NONE;
		return seg6ext_deliver_upper(ctx, skb, headers);
	}
	return seg6ext_deliver(ctx, skb, headers->payload, headers->nexthdr,
			       seg6ext_route_device(ctx->route));
}
