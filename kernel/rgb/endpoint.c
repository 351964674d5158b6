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

/* The answer lists the BFR-ids above @base that the probe was for, the lowest in bit 0. */
void rgb_answer_probe(const struct seg6ext_ctx *ctx, struct seg6ext_probing *probing, u8 flags,
		      const u64 *words, unsigned int nr, unsigned int base)
{
	__le64 bits[RGB_MAX_WORDS];
	unsigned int i;

	for (i = 0; i < nr; i++)
		bits[i] = cpu_to_le64(words[i]);
	probing->answer.base = htons(base);
	seg6ext_probe_answer(ctx, probing, flags, bits, nr * sizeof(*bits));
}

/* An End.RGB SID gives an inline datagram to its own stack, and needs no device for that. */
u8 rgb_probe_leaf_flag(const struct seg6ext_ctx *ctx, const struct seg6ext_probing *probing)
{
	if (ctx->route->ops->input && probing->probe->flags & SEG6EXT_PROBE_INLINE)
		return SEG6EXT_ANSWER_LEAF;
	return seg6ext_probe_leaf_flag(ctx, seg6ext_route_device(ctx->route));
}

/* Answers in the place of a delivery, and leaves the other bits to the caller. */
static noinline enum seg6ext_stat rgb_endpoint_probe(struct seg6ext_ctx *ctx, struct sk_buff *skb,
						     const struct seg6ext_headers *headers,
						     const struct rgb_bift *bift,
						     struct rgb_option *option)
{
	const struct rgb_bits arrived = option->bits;
	bool own = rgb_take_own_bit(bift, option);
	struct seg6ext_probing probing;
	enum seg6ext_stat reason;

	reason = seg6ext_probe_receive(&probing, skb, headers, &ctx->route->allow);
	if (reason)
		return reason;

	probing.answer.behavior = SEG6EXT_BEHAVIOR_END_RGB;
	probing.answer.bfr_id = htonl(bift->bfr_id);
	rgb_answer_probe(ctx, &probing, own ? rgb_probe_leaf_flag(ctx, &probing) : 0, arrived.word,
			 option->words, rgb_bift_base(bift));

	if (rgb_bits_first(option->bits.word, option->words) >= 0)
		reason = rgb_endpoint_forward(ctx, skb, headers, bift, option);
	if (!reason)
		consume_skb(skb);
	return reason;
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
	if (seg6ext_is_probe(skb, &headers))
		return rgb_endpoint_probe(ctx, skb, &headers, bift, &option);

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
