// SPDX-License-Identifier: GPL-2.0
/*
 * End.Replicate (RFC 9524), for any traffic. Of End.MT traffic it also learns
 * the groups, so that it can merge the responses of its branches.
 */
#include "datapath/copy.h"
#include "datapath/deliver.h"
#include "request.h"
#include "response.h"
#include "table.h"

static bool mt_replicate_is_request(struct mt_packet *pkt, struct sk_buff *skb,
				    const struct seg6ext_headers *headers)
{
	const struct ipv6_sr_hdr *srh = seg6ext_srh(skb, headers);

	return headers->srh && seg6ext_srh_is_valid(srh) &&
	       mt_tlvs_present(&mt_params.types, (const u8 *)srh + seg6ext_srh_segments_end(srh),
			       (const u8 *)srh + ipv6_optlen(srh)) &&
	       mt_packet_parse(pkt, skb, headers) && roce_is_request(pkt->roce->bth.opcode);
}

static enum seg6ext_stat mt_replicate_learn(struct mt_group **group,
					    const struct seg6ext_ctx *ctx,
					    const struct mt_packet *pkt)
{
	const struct mt_route *route = ctx->route->priv;
	enum seg6ext_stat reason;
	unsigned int i;

	reason = mt_group_alloc(group, ctx, pkt, SEG6EXT_ROLE_TRANSIT, route->nr_responders);
	if (reason)
		return reason;

	for (i = 0; i < route->nr_responders; i++)
		mt_group_add_responder(*group, &route->responders[i], false);
	if (route->nr_branches)
		mt_node_set_branches(&(*group)->node, GENMASK_ULL(route->nr_branches - 1, 0));
	return mt_group_install(*group, ctx);
}

/* Sets @group and @info if the packet is a request whose responses this node merges. */
static enum seg6ext_stat mt_replicate_observe(struct mt_group **group, struct mt_request_info *info,
					      const struct seg6ext_ctx *ctx, struct sk_buff *skb,
					      const struct seg6ext_headers *headers)
{
	const struct mt_route *route = ctx->route->priv;
	enum seg6ext_stat reason;
	struct mt_packet pkt;

	if (!route->nr_responders || !mt_replicate_is_request(&pkt, skb, headers))
		return SEG6EXT_OK;

	*group = mt_group_find(ctx, &pkt, SEG6EXT_ROLE_TRANSIT);
	if (unlikely(!mt_group_is_current(*group, ctx, &pkt))) {
		reason = mt_replicate_learn(group, ctx, &pkt);
		if (reason)
			return reason;
	}
	return mt_group_request(*group, &pkt, info);
}

static void mt_replicate_branches(struct seg6ext_ctx *ctx, struct sk_buff *skb,
				  const struct seg6ext_headers *headers, u64 needed)
{
	struct mt_route *route = ctx->route->priv;
	struct seg6ext_payload payload;
	unsigned int i;

	seg6ext_payload_init(&payload, skb, headers->payload, skb->len - headers->payload,
			     route->nr_branches);

	for (i = 0; i < route->nr_branches; i++) {
		struct sk_buff *copy;

		if (!(needed & BIT_ULL(i)))
			continue;
		copy = seg6ext_copy(ctx, &payload, headers->payload);
		if (!copy)
			continue;
		memcpy(copy->data, skb->data, headers->payload);
		ipv6_hdr(copy)->daddr = route->branches[i].addr;
		ipv6_hdr(copy)->hop_limit--;
		seg6ext_send(ctx, copy, &route->branches[i].cache);
	}

	seg6ext_payload_release(&payload);
}

static enum seg6ext_stat mt_replicate_leaf(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
					   const struct seg6ext_headers *headers)
{
	/* One more segment may name the context of delivery, of which we have but one. */
	if (headers->srh && seg6ext_srh(skb, headers)->segments_left > 1)
		return SEG6EXT_DROP_SEGMENTS_LEFT;

	return seg6ext_deliver(ctx, skb, headers->payload, headers->nexthdr,
			       seg6ext_route_device(ctx->route));
}

static enum seg6ext_stat mt_replicate_input(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	struct mt_request_info info = { .needed = U64_MAX };
	struct seg6ext_headers headers;
	struct mt_group *group = NULL;
	enum seg6ext_stat reason;

	/* Of the ICMP errors, RFC 9524 leaves a replication node Packet Too Big. */
	if (ipv6_hdr(skb)->hop_limit <= 1)
		return SEG6EXT_DROP_HOP_LIMIT;
	/* A child's `upstream` names this SID, but the hook knew no group for the aggregate. */
	if (unlikely(mt_response_is_tunnelled(skb)))
		return mt_response_unwrap(ctx, skb);

	reason = seg6ext_headers_parse(skb, &headers);
	if (reason)
		return reason;
	reason = mt_replicate_observe(&group, &info, ctx, skb, &headers);
	if (reason)
		return reason;

	seg6ext_share_with_mroute(ctx, skb);
	mt_replicate_branches(ctx, skb, &headers, info.needed);
	seg6ext_report_too_big(ctx, skb);
	if (group)
		mt_group_check_mtu(group, ctx);

	if (seg6ext_route_device(ctx->route))
		return mt_replicate_leaf(ctx, skb, &headers);
	consume_skb(skb);
	return SEG6EXT_OK;
}

static int mt_replicate_parse(struct seg6ext_route *route, const struct seg6ext_request *req)
{
	bool responders = req->tb[SEG6EXT_A_ENCAP_RESPONDER];
	bool branches = req->tb[SEG6EXT_A_ENCAP_BRANCH];
	int err;

	if (!branches && !seg6ext_route_device(route) && !(responders && req->group))
		return seg6ext_refuse(req->extack, NULL, EINVAL,
				      "End.Replicate needs branches, deliver, or responders on a multicast address");
	if (req->group && (branches || responders) && !req->tb[SEG6EXT_A_ENCAP_NODE])
		return seg6ext_refuse(req->extack, NULL, EINVAL,
				      "End.Replicate on a multicast address needs a node address");

	/* Where stock multicast routing replicates, it also sees to the group's arrival. */
	if (branches || seg6ext_route_device(route)) {
		err = seg6ext_join(route->sn, &route->join, req);
		if (err)
			return err;
	}
	return mt_route_parse(route, req);
}

const struct seg6ext_behavior_ops mt_replicate_ops = {
	.behavior	= SEG6EXT_BEHAVIOR_END_REPLICATE,
	.attrs		= SEG6EXT_ATTRS(SEG6EXT_SID_ATTRS, MT_CNP_ATTRS, MT_NODE_ATTRS,
					MT_TREE_ATTRS, SEG6EXT_A_ENCAP_DELIVER),
	.parse		= mt_replicate_parse,
	.input		= mt_replicate_input,
	.destroy	= mt_route_destroy,
};
