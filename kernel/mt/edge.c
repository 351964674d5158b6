// SPDX-License-Identifier: GPL-2.0
/* End.MT: learning a group's receivers from the packets that reach an edge. */
#include "fanout.h"
#include "main.h"
#include "report.h"

static bool mt_receiver_equal(const struct mt_receiver *a, const struct mt_receiver *b)
{
	return a->qpn == b->qpn && a->has_memory == b->has_memory && a->va == b->va &&
	       a->rkey == b->rkey;
}

/* Do the TLVs list exactly the group's receivers? Their memory may differ. */
static bool mt_edge_lists_members(const struct mt_group *group, const struct mt_tlvs *tlvs)
{
	DECLARE_BITMAP(seen, MT_SRH_MAX_RECEIVERS) = {};
	struct mt_tlv_cursor cursor = {};
	struct mt_receiver receiver;
	int index = -1;

	if (tlvs->listed != group->agg.nr || tlvs->listed > MT_SRH_MAX_RECEIVERS)
		return false;

	while (mt_tlvs_next(tlvs, &cursor, &receiver)) {
		index = mt_members_find_near(&group->members, &receiver.addr, index + 1);
		if (index < 0 || mt_group_receiver(group, index)->qpn != receiver.qpn ||
		    __test_and_set_bit(index, seen))
			return false;
	}
	return true;
}

/* Installs a group of the receivers of @known, if any, and the @nr_new others in the TLVs. */
static enum seg6ext_stat mt_edge_learn(struct mt_group **new, const struct seg6ext_ctx *ctx,
				       const struct mt_packet *pkt, const struct mt_tlvs *tlvs,
				       const struct mt_group *known, unsigned int nr_new)
{
	unsigned int i, nr = known ? known->agg.nr : 0;
	const struct mt_route *route = ctx->route->priv;
	struct mt_tlv_cursor cursor = {};
	struct mt_receiver receiver;
	enum seg6ext_stat reason;
	struct mt_group *group;
	bool sound = true;

	if (nr + nr_new > SEG6EXT_MAX_EDGE_RECEIVERS) {
		mt_report_limit(ctx->sn->mt, &pkt->key, SEG6EXT_ROLE_EDGE, &pkt->outer->daddr,
				"max_edge_receivers", SEG6EXT_MAX_EDGE_RECEIVERS);
		return SEG6EXT_DROP_MT_LIMIT;
	}

	reason = mt_group_alloc(&group, ctx, pkt, SEG6EXT_ROLE_EDGE, nr + nr_new);
	if (reason)
		return reason;

	for (i = 0; i < nr; i++)
		mt_members_add(&group->members, mt_group_receiver(known, i));
	while (sound && mt_tlvs_next(tlvs, &cursor, &receiver)) {
		if (known && mt_members_find(&known->members, &receiver.addr) >= 0)
			continue;
		receiver.denied = !seg6ext_prefixes_allow(&route->allow_receivers, &receiver.addr);
		/* Responses name no QP, so two receivers at one address could not be told apart. */
		sound = seg6ext_addr_is_routable(&receiver.addr) &&
			mt_members_add(&group->members, &receiver);
	}
	if (!sound) {
		mt_group_free(group);
		return SEG6EXT_DROP_MT_TLV_INCONSISTENT;
	}

	group->announced = pkt->roce->bth.opcode == ROCE_ANNOUNCEMENT;
	*new = group;
	return mt_group_install(group, ctx);
}

/* The group of @pkt in its epoch, or NULL. */
static struct mt_group *mt_edge_find(const struct seg6ext_ctx *ctx, const struct mt_packet *pkt,
				     const struct mt_tlvs *tlvs)
{
	struct mt_group *group = mt_group_find(ctx, pkt, SEG6EXT_ROLE_EDGE);

	if (likely(mt_group_is_current(group, ctx, pkt)))
		return group;

	/* With receivers listed, a new group takes its place instead. */
	if (group && !tlvs->listed)
		mt_group_remove(group);
	return NULL;
}

/* Adds the receivers of an announcement to those of its epoch. */
static enum seg6ext_stat mt_edge_announcement(const struct seg6ext_ctx *ctx,
					      const struct mt_packet *pkt,
					      const struct mt_tlvs *tlvs)
{
	struct mt_group *group = mt_edge_find(ctx, pkt, tlvs);
	struct mt_tlv_cursor cursor = {};
	struct mt_receiver receiver;
	unsigned int nr_new = 0;

	/* Inline TLVs may have come without the receivers' memory. */
	if (group && !group->announced)
		group = NULL;

	while (mt_tlvs_next(tlvs, &cursor, &receiver)) {
		int index = group ? mt_members_find(&group->members, &receiver.addr) : -1;

		if (index < 0)
			nr_new++;
		else if (!mt_receiver_equal(&receiver, mt_group_receiver(group, index)))
			return SEG6EXT_DROP_MT_TLV_INCONSISTENT;
	}

	seg6ext_count(ctx->sn, SEG6EXT_MT_ANNOUNCEMENTS_IN);
	if (group)
		WRITE_ONCE(group->used, jiffies);
	return nr_new ? mt_edge_learn(&group, ctx, pkt, tlvs, group, nr_new) : SEG6EXT_OK;
}

/* Sets @group to the one that has the receivers of a request. */
static enum seg6ext_stat mt_edge_resolve(struct mt_group **group, const struct seg6ext_ctx *ctx,
					 const struct mt_packet *pkt, const struct mt_tlvs *tlvs)
{
	struct mt_group *known = mt_edge_find(ctx, pkt, tlvs);
	enum seg6ext_stat reason;

	*group = known;
	if (!tlvs->listed && tlvs->announced)
		return known && known->announced ? SEG6EXT_OK : SEG6EXT_DROP_MT_NOT_ANNOUNCED;
	if (known && tlvs->listed && mt_edge_lists_members(known, tlvs))
		return SEG6EXT_OK;

	reason = tlvs->listed ? mt_edge_learn(group, ctx, pkt, tlvs, NULL, tlvs->listed) :
				SEG6EXT_DROP_MT_NOT_LISTED;
	/* Well-formed TLVs have said that the old receivers are not the group. */
	if (known && reason && reason != SEG6EXT_DROP_MT_TLV_INCONSISTENT)
		mt_group_remove(known);
	return reason;
}

static enum seg6ext_stat mt_edge_request(struct seg6ext_ctx *ctx, const struct mt_packet *pkt,
					 const struct mt_tlvs *tlvs)
{
	u8 tclass = ipv6_get_dsfield(&pkt->roce->ip);
	struct mt_fanout fanout;
	enum seg6ext_stat reason;
	struct mt_group *group;

	if (pkt->roce->ip.hop_limit <= 1)
		return SEG6EXT_DROP_HOP_LIMIT;
	if (!seg6ext_ecn_decapsulate(ipv6_get_dsfield(pkt->outer), &tclass))
		return SEG6EXT_DROP_ECN;

	mt_fanout_init(&fanout, ctx, pkt, tclass, tlvs->listed ?: SEG6EXT_SEVERAL_COPIES);
	reason = mt_edge_resolve(&group, ctx, pkt, tlvs);
	if (!reason)
		mt_fanout_run(&fanout, group, pkt, tlvs);
	mt_fanout_release(&fanout);
	return reason;
}

static enum seg6ext_stat mt_edge_check_srh(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
					   struct seg6ext_headers *headers)
{
	const struct mt_route *route = ctx->route->priv;
	enum seg6ext_stat reason;
	struct ipv6_sr_hdr *srh;

	reason = seg6ext_headers_parse(skb, headers);
	if (reason)
		return reason;
	if (!headers->srh)
		return SEG6EXT_DROP_NO_SRH;

	srh = seg6ext_srh(skb, headers);
	if (!srh->segments_left)
		return SEG6EXT_DROP_SEGMENTS_LEFT;
	if (!seg6ext_srh_is_valid(srh))
		return SEG6EXT_DROP_BAD_SRH;
	if (ipv6_hdr(skb)->hop_limit <= 1)
		return SEG6EXT_DROP_HOP_LIMIT;
	if (route->hmac_required)
		return seg6ext_srh_verify(ctx->sn->net, srh, &ipv6_hdr(skb)->saddr);
	return SEG6EXT_OK;
}

static enum seg6ext_stat mt_edge_serve(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	struct seg6ext_headers headers;
	enum seg6ext_stat reason;
	struct mt_packet pkt;
	struct mt_tlvs tlvs;
	bool announcement;

	reason = mt_edge_check_srh(ctx, skb, &headers);
	if (reason)
		return reason;
	if (!mt_packet_parse(&pkt, skb, &headers))
		return SEG6EXT_DROP_MT_NOT_ROCE;
	mt_groups_prefetch(ctx->sn->mt, &pkt.key);

	announcement = pkt.roce->bth.opcode == ROCE_ANNOUNCEMENT;
	if (!announcement && !roce_is_request(pkt.roce->bth.opcode))
		return SEG6EXT_DROP_MT_OPCODE;
	/* Without an epoch, nothing would ever end an announcement. */
	if (announcement && !pkt.epoch)
		return SEG6EXT_DROP_MT_TLV_INCONSISTENT;

	tlvs.types = &mt_params.types;
	tlvs.start = (const u8 *)pkt.srh + seg6ext_srh_segments_end(pkt.srh);
	tlvs.end = (const u8 *)pkt.srh + ipv6_optlen(pkt.srh);
	tlvs.names[0] = &pkt.outer->daddr;
	tlvs.names[1] = mt_route_name(ctx->route->priv, &pkt);
	reason = mt_tlvs_check(&tlvs);
	if (reason)
		return reason;

	return announcement ? mt_edge_announcement(ctx, &pkt, &tlvs) :
			      mt_edge_request(ctx, &pkt, &tlvs);
}

static enum seg6ext_stat mt_edge_input(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	enum seg6ext_stat reason;

	seg6ext_share_with_mroute(ctx, skb);
	reason = mt_edge_serve(ctx, skb);
	if (!reason)
		consume_skb(skb);
	return reason;
}

static int mt_edge_parse(struct seg6ext_route *route, const struct seg6ext_request *req)
{
	if (req->group && !req->tb[SEG6EXT_A_ENCAP_NODE])
		return seg6ext_refuse(req->extack, NULL, EINVAL,
				      "End.MT on a multicast address needs a node address");

	return seg6ext_route_join(route, req) ?: mt_route_parse(route, req);
}

const struct seg6ext_behavior_ops mt_edge_ops = {
	.attrs		= SEG6EXT_SID_ATTRS | MT_CNP_ATTRS | MT_NODE_ATTRS |
			  SEG6EXT_ATTR(ALLOW_RECEIVER) | SEG6EXT_ATTR(HMAC_REQUIRE),
	.parse		= mt_edge_parse,
	.input		= mt_edge_input,
	.destroy	= mt_route_destroy,
};
