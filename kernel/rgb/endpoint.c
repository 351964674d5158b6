// SPDX-License-Identifier: GPL-2.0
/* End.RGB: replication endpoint, egress, or both. It sends no ICMP errors. */
#include "datapath/overlay.h"
#include "replicate.h"

static enum seg6ext_stat rgb_endpoint_deliver(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
					      const struct seg6ext_headers *headers)
{
	if (seg6ext_is_ip(headers->nexthdr))
		return seg6ext_overlay_leave(ctx, skb, headers->payload, headers->nexthdr,
					     seg6ext_route_device(ctx->route));

	/* It is multicast in all but its address, and must not draw ICMP errors. */
	skb->pkt_type = PACKET_MULTICAST;
	return seg6ext_deliver_upper(ctx, skb, headers);
}

static enum seg6ext_stat rgb_endpoint_forward(struct seg6ext_ctx *ctx, struct sk_buff *skb,
					      const struct seg6ext_headers *headers,
					      const struct rgb_bift *bift,
					      struct rgb_option *option)
{
	struct rgb_packet pkt = {
		.header_len	= headers->payload,
		.option		= headers->options + option->offset,
		.hop_limit	= ipv6_hdr(skb)->hop_limit - 1,
		.ttl		= option->ttl - 1,
		.skb		= skb,
		.offset		= headers->payload,
	};

	if (option->ttl <= 1)
		return SEG6EXT_DROP_RGB_TTL;
	if (ipv6_hdr(skb)->hop_limit <= 1)
		return SEG6EXT_DROP_HOP_LIMIT;

	pkt.checksum = rgb_find_checksum(skb, headers->payload, headers->nexthdr);
	pkt.header = skb->data;
	rgb_replicate(ctx, bift, &pkt, option);
	return SEG6EXT_OK;
}

static enum seg6ext_stat rgb_endpoint_parse_option(struct rgb_option *option,
						   const struct sk_buff *skb,
						   const struct seg6ext_headers *headers)
{
	const u8 *header = skb->data + headers->options;

	if (!headers->options)
		return SEG6EXT_DROP_RGB_NO_OPTION;
	return rgb_option_parse(option, header, ipv6_optlen((const struct ipv6_opt_hdr *)header),
				rgb_option_type);
}

static enum seg6ext_stat rgb_endpoint_input(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	struct seg6ext_headers headers;
	const struct rgb_bift *bift;
	struct rgb_option option;
	enum seg6ext_stat reason;
	bool own;

	reason = seg6ext_headers_parse(skb, &headers);
	if (!reason)
		reason = rgb_endpoint_parse_option(&option, skb, &headers);
	if (reason == SEG6EXT_DROP_RGB_NO_OPTION && headers.nexthdr == IPPROTO_ICMPV6)
		return seg6ext_deliver_upper(ctx, skb, &headers);
	if (reason)
		return reason;

	bift = seg6ext_table_by_number(&rgb_net(ctx->sn)->bifts, option.bift);
	if (!bift)
		return SEG6EXT_DROP_RGB_NO_BIFT;
	if (bift->words != option.words)
		return SEG6EXT_DROP_RGB_BSL_MISMATCH;
	if (!option.ttl)
		return SEG6EXT_DROP_RGB_TTL;

	own = rgb_take_own_bit(bift, &option);
	if (rgb_bits_first(option.bits.word, option.words) >= 0)
		reason = rgb_endpoint_forward(ctx, skb, &headers, bift, &option);
	else if (!own)
		reason = SEG6EXT_DROP_RGB_EMPTY;

	if (own) {
		/* RFC 8296: a packet on its last hop still reaches this node. */
		if (reason)
			seg6ext_count_unsent_copy(ctx, skb, reason);
		return rgb_endpoint_deliver(ctx, skb, &headers);
	}
	if (!reason)
		consume_skb(skb);
	return reason;
}

static int rgb_endpoint_parse(struct seg6ext_route *route, const struct seg6ext_request *req)
{
	if (req->group)
		return seg6ext_refuse(req->extack, NULL, EINVAL,
				      "An End.RGB SID must be a unicast address");

	return seg6ext_route_use_hook(route, &rgb_net(route->sn)->hook);
}

const struct seg6ext_behavior_ops rgb_endpoint_ops = {
	.behavior	= SEG6EXT_BEHAVIOR_END_RGB,
	.attrs		= SEG6EXT_ATTRS(SEG6EXT_SID_ATTRS, SEG6EXT_A_ENCAP_DELIVER),
	.parse		= rgb_endpoint_parse,
	.input		= rgb_endpoint_input,
};
