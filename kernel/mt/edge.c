// SPDX-License-Identifier: GPL-2.0
/* End.MT: learning a group's receivers from the packets that reach an edge. */
#include "fanout.h"
#include "limit.h"
#include "probe.h"
#include "request.h"
#include "table.h"
#include "upstream.h"

/* A request that an edge cannot serve draws a query, but no more often than this. */
#define MT_QUERY_INTERVAL	DIV_ROUND_UP(HZ, 100)

static bool mt_receiver_equal(const struct mt_receiver *a, const struct mt_receiver *b)
{
	return a->qpn == b->qpn && a->has_memory == b->has_memory && a->va == b->va &&
	       a->rkey == b->rkey;
}

/* The quick check for the order that our head keeps. The TLVs list as many as the group has. */
static bool mt_edge_tlvs_match_in_order(const struct mt_group *group, const struct mt_tlvs *tlvs)
{
	struct mt_tlv_cursor cursor = {};
	unsigned int i, index = 0;

	while (index < tlvs->listed && mt_tlvs_next_own(tlvs, &cursor)) {
		for (i = 0; i < cursor.tlv->nr; i++) {
			const struct mt_receiver *known = mt_group_receiver(group, index++);
			const struct mt_tlv_entry *entry = &cursor.tlv->entry[i];
			struct in6_addr addr;

			memcpy(&addr, entry->addr, sizeof(addr));
			if (!ipv6_addr_equal(&addr, &known->addr) ||
			    get_unaligned_be24(entry->qpn) != known->qpn)
				return false;
		}
	}
	return true;
}

/* Do the TLVs list exactly the group's receivers? Their memory may differ. */
static bool mt_edge_tlvs_match_group(const struct mt_group *group, const struct mt_tlvs *tlvs)
{
	DECLARE_BITMAP(seen, MT_SRH_MAX_RECEIVERS) = {};
	struct mt_tlv_cursor cursor = {};
	struct mt_receiver receiver;
	int index = -1;

	if (tlvs->listed != group->responders.nr || tlvs->listed > MT_SRH_MAX_RECEIVERS)
		return false;
	if (likely(mt_edge_tlvs_match_in_order(group, tlvs)))
		return true;

	while (mt_tlvs_next(tlvs, &cursor, &receiver)) {
		index = mt_responders_find_near(&group->responders, &receiver.addr, index + 1);
		if (index < 0 || mt_group_receiver(group, index)->qpn != receiver.qpn ||
		    __test_and_set_bit(index, seen))
			return false;
	}
	return true;
}

static void mt_edge_hash_receivers(struct mt_group *group)
{
	unsigned int i;
	u64 sum = 0;

	for (i = 0; i < group->responders.nr; i++) {
		const struct mt_receiver *receiver = mt_group_receiver(group, i);

		sum += mt_receiver_hash(&receiver->addr, receiver->qpn);
	}
	mt_node_set_hash(&group->node, sum);
}

/* An announcement of an earlier epoch still names the right receivers, but undoes nothing. */
static void mt_edge_inherit(struct mt_group *group, struct mt_group *known)
{
	unsigned int i;

	for (i = 0; i < known->responders.nr; i++)
		mt_responders_add(&group->responders, mt_group_receiver(known, i), false);

	spin_lock(&known->lock);
	group->node.epoch.counter = max(group->node.epoch.counter, known->node.epoch.counter);
	group->roster = known->roster;
	group->queried = known->queried;
	spin_unlock(&known->lock);
}

/* Installs a group of the receivers of @known, if any, and the @nr_new others in the TLVs. */
static enum seg6ext_stat mt_edge_learn(struct mt_group **new, const struct seg6ext_ctx *ctx,
				       const struct mt_packet *pkt, const struct mt_tlvs *tlvs,
				       struct mt_group *known, unsigned int nr_new)
{
	unsigned int nr = nr_new + (known ? known->responders.nr : 0);
	const struct mt_route *route = ctx->route->priv;
	struct mt_tlv_cursor cursor = {};
	struct mt_receiver receiver;
	enum seg6ext_stat reason;
	struct mt_group *group;
	bool sound = true;

	if (nr > SEG6EXT_MAX_EDGE_RECEIVERS) {
		mt_report_limit(mt_net(ctx->sn), &pkt->key, SEG6EXT_ROLE_EDGE, &pkt->outer->daddr,
				"max_edge_receivers", SEG6EXT_MAX_EDGE_RECEIVERS);
		return SEG6EXT_DROP_MT_LIMIT;
	}

	reason = mt_group_alloc(&group, ctx, pkt, SEG6EXT_ROLE_EDGE, nr);
	if (reason)
		return reason;

	group->queried = jiffies - MT_QUERY_INTERVAL;
	if (known)
		mt_edge_inherit(group, known);
	while (sound && mt_tlvs_next(tlvs, &cursor, &receiver)) {
		if (known && mt_responders_find(&known->responders, &receiver.addr) >= 0)
			continue;
		receiver.denied = !seg6ext_prefixes_allow(&route->allow_receivers, &receiver.addr);
		/* Responses name no QP, so two receivers at one address could not be told apart. */
		sound = mt_addr_is_host(&receiver.addr) &&
			mt_same_family(&receiver.addr, &pkt->key.proxy) &&
			mt_responders_add(&group->responders, &receiver, false);
	}
	if (!sound) {
		mt_group_free(group);
		return SEG6EXT_DROP_MT_TLV_INCONSISTENT;
	}

	mt_edge_hash_receivers(group);
	group->announced = pkt->roce->bth.opcode == ROCE_ANNOUNCEMENT ||
			   (tlvs->announced && !tlvs->listed);
	/* Inline TLVs are complete, so an edge that they leave out has no receivers. */
	mt_node_set_branches(&group->node, nr || group->announced);
	*new = group;
	return mt_group_install(group, ctx);
}

/* Sets @group to that of @pkt, with its receivers, or to NULL. Fails if the packet is too late. */
static enum seg6ext_stat mt_edge_find(struct mt_group **group, const struct seg6ext_ctx *ctx,
				      const struct mt_packet *pkt, const struct mt_tlvs *tlvs)
{
	struct mt_group *found = mt_group_find(ctx, pkt, SEG6EXT_ROLE_EDGE);

	*group = mt_group_is_current(found, ctx, pkt) ? found : NULL;
	if (likely(*group) || !found)
		return SEG6EXT_OK;
	if (found->route == ctx->route &&
	    mt_earlier_membership(&pkt->stamp.epoch, &found->node.epoch))
		return SEG6EXT_DROP_MT_OLD_EPOCH;

	/* With receivers listed, a new group takes its place instead. */
	if (!tlvs->listed)
		mt_group_remove(found);
	return SEG6EXT_OK;
}

static enum seg6ext_stat mt_edge_read_part(struct mt_part *part, const struct mt_packet *pkt)
{
	struct mt_wire_part wire;

	if (pkt->len < sizeof(*pkt->roce) + sizeof(wire) + ROCE_ICRC_LEN ||
	    skb_copy_bits(pkt->skb, pkt->offset + sizeof(*pkt->roce), &wire, sizeof(wire)))
		return SEG6EXT_DROP_TRUNCATED;
	return mt_part_decode(part, &wire) ? SEG6EXT_OK : SEG6EXT_DROP_MT_TLV_INCONSISTENT;
}

/*
 * Two CPUs that learn at once each build on the same group, and one result is lost. Its
 * roster is lost with it, so the edge will ask for those receivers again.
 */
static void mt_edge_note_part(struct mt_group *group, const struct mt_packet *pkt,
			      const struct mt_part *part)
{
	unsigned int next;
	bool query;

	spin_lock(&group->lock);
	query = mt_roster_note(&group->roster, part, &group->sid, mt_group_name(group),
			       group->announced ? group->responders.nr : 0);
	next = group->roster.own_next;
	if (query)
		group->queried = jiffies;
	if (group->roster.complete)
		WRITE_ONCE(group->announced, true);
	if (group->roster.complete && !group->responders.nr)
		mt_node_set_branches(&group->node, 0);
	spin_unlock(&group->lock);

	if (query)
		mt_upstream_query(group, pkt, next);
}

/*
 * When the head turns to announcements in mid-transfer, a group that was learned from inline
 * TLVs stays, so that no pending NAK is forgotten. It only lacks its receivers' memory, which
 * no request reads before the list is complete. Returns false if the receivers are others.
 */
static bool mt_edge_add_memory(struct mt_group *group, const struct mt_tlvs *tlvs)
{
	struct mt_tlv_cursor cursor = {};
	struct mt_receiver receiver;

	while (mt_tlvs_next(tlvs, &cursor, &receiver)) {
		int index = mt_responders_find(&group->responders, &receiver.addr);
		struct mt_receiver *known;

		if (index < 0 || mt_group_receiver(group, index)->qpn != receiver.qpn)
			return false;

		known = mt_group_receiver(group, index);
		spin_lock(&group->lock);
		known->va = receiver.va;
		known->rkey = receiver.rkey;
		known->has_memory = receiver.has_memory;
		spin_unlock(&group->lock);
	}
	return true;
}

/* Adds the receivers of an announcement to those that are known. */
static enum seg6ext_stat mt_edge_announcement(const struct seg6ext_ctx *ctx,
					      const struct mt_packet *pkt,
					      const struct mt_tlvs *tlvs)
{
	bool numbered = pkt->stamp.epoch.boot;
	struct mt_tlv_cursor cursor = {};
	struct mt_receiver receiver;
	enum seg6ext_stat reason;
	unsigned int nr_new = 0;
	struct mt_group *group;
	struct mt_part part;

	reason = numbered ? mt_edge_read_part(&part, pkt) : SEG6EXT_OK;
	if (reason)
		return reason;
	reason = mt_edge_find(&group, ctx, pkt, tlvs);
	if (reason)
		return reason;

	if (group && !READ_ONCE(group->announced) && !(numbered && mt_edge_add_memory(group, tlvs)))
		group = NULL;

	while (mt_tlvs_next(tlvs, &cursor, &receiver)) {
		int index = group ? mt_responders_find(&group->responders, &receiver.addr) : -1;

		if (index < 0)
			nr_new++;
		else if (!mt_receiver_equal(&receiver, mt_group_receiver(group, index)))
			return SEG6EXT_DROP_MT_TLV_INCONSISTENT;
	}

	seg6ext_count(ctx->sn, SEG6EXT_MT_ANNOUNCEMENTS_IN);
	if (group)
		WRITE_ONCE(group->used, jiffies);
	if (nr_new || (numbered && !group))
		reason = mt_edge_learn(&group, ctx, pkt, tlvs, group, nr_new);
	if (numbered && !reason)
		mt_edge_note_part(group, pkt, &part);
	return reason;
}

/*
 * Sets @group to the one that has the receivers of a request. Under a head that takes
 * prunes and queries, an edge keeps a group even while it knows no receiver.
 */
static enum seg6ext_stat mt_edge_resolve(struct mt_group **group, const struct seg6ext_ctx *ctx,
					 const struct mt_packet *pkt, const struct mt_tlvs *tlvs)
{
	bool announced = tlvs->announced && !tlvs->listed;
	enum seg6ext_stat reason;
	struct mt_group *known;

	reason = mt_edge_find(&known, ctx, pkt, tlvs);
	if (reason)
		return reason;

	*group = known;
	if (known && announced && READ_ONCE(known->announced))
		return SEG6EXT_OK;
	if (known && !announced &&
	    (tlvs->listed ? mt_edge_tlvs_match_group(known, tlvs) :
			    !READ_ONCE(known->node.branches)))
		return SEG6EXT_OK;

	if (announced && !pkt->stamp.epoch.boot)
		return SEG6EXT_DROP_MT_NOT_ANNOUNCED;

	if (tlvs->listed || pkt->stamp.epoch.boot)
		reason = mt_edge_learn(group, ctx, pkt, tlvs, NULL, tlvs->listed);
	else
		reason = SEG6EXT_DROP_MT_NOT_LISTED;

	/* Well-formed TLVs have said that the old receivers are not the group. */
	if (known && reason && reason != SEG6EXT_DROP_MT_TLV_INCONSISTENT)
		mt_group_remove(known);
	return reason;
}

static void mt_edge_query(struct mt_group *group, const struct mt_packet *pkt)
{
	unsigned int next;
	bool due;

	spin_lock(&group->lock);
	due = (u16)(jiffies - group->queried) >= MT_QUERY_INTERVAL;
	if (due)
		group->queried = jiffies;
	next = group->roster.own_next;
	spin_unlock(&group->lock);

	if (due)
		mt_upstream_query(group, pkt, next);
}

static enum seg6ext_stat mt_edge_deliver(struct mt_fanout *fanout, const struct mt_packet *pkt,
					 const struct mt_tlvs *tlvs)
{
	enum seg6ext_stat reason;
	struct mt_group *group;

	reason = mt_edge_resolve(&group, fanout->ctx, pkt, tlvs);
	if (reason)
		return reason;
	reason = mt_group_request(group, fanout->ctx, pkt, &fanout->info);
	if (reason)
		return reason;

	if (unlikely(tlvs->announced && mt_group_awaits_announcement(group)))
		mt_edge_query(group, pkt);
	if (unlikely(!group->responders.nr))
		return fanout->info.needed && tlvs->announced ? SEG6EXT_DROP_MT_NOT_ANNOUNCED :
								SEG6EXT_DROP_MT_NOT_LISTED;

	mt_fanout_run(fanout, group, tlvs);
	return SEG6EXT_OK;
}

static enum seg6ext_stat mt_edge_request(struct seg6ext_ctx *ctx, const struct mt_packet *pkt,
					 const struct mt_tlvs *tlvs)
{
	struct mt_fanout fanout;
	enum seg6ext_stat reason;

	reason = mt_fanout_init(&fanout, ctx, pkt, tlvs->listed ?: SEG6EXT_SEVERAL_COPIES);
	if (reason)
		return reason;

	reason = mt_edge_deliver(&fanout, pkt, tlvs);
	mt_fanout_release(&fanout);
	return reason;
}

static enum seg6ext_stat mt_edge_read_tlvs(struct mt_tlvs *tlvs, const struct seg6ext_ctx *ctx,
					   const struct mt_packet *pkt)
{
	tlvs->types = &mt_params.types;
	tlvs->start = mt_packet_tlvs(pkt);
	tlvs->end = mt_packet_tlvs_end(pkt);
	tlvs->names[0] = &pkt->outer->daddr;
	tlvs->names[1] = mt_route_name(ctx->route->priv, &pkt->outer->daddr);
	return mt_tlvs_check(tlvs);
}

static enum seg6ext_stat mt_edge_resend(struct seg6ext_ctx *ctx, struct mt_group *group,
					struct sk_buff *skb, unsigned int index,
					const struct mt_stamp *stamp)
{
	struct seg6ext_headers headers;
	struct mt_fanout fanout;
	enum seg6ext_stat reason;
	struct mt_packet pkt;
	struct mt_tlvs tlvs;

	if (seg6ext_headers_parse(skb, &headers) || !mt_packet_parse(&pkt, skb, &headers))
		return SEG6EXT_DROP_MT_NOT_ROCE;
	reason = mt_edge_read_tlvs(&tlvs, ctx, &pkt);
	if (reason)
		return reason;
	reason = mt_fanout_init(&fanout, ctx, &pkt, 1);
	if (reason)
		return reason;

	mt_fanout_repeat(&fanout, group, &tlvs, index);
	mt_fanout_release(&fanout);
	return SEG6EXT_OK;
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
	if (seg6ext_is_probe(skb, &headers))
		return mt_probe_answer(ctx, skb, &headers, SEG6EXT_ANSWER_LEAF);
	if (!mt_packet_parse(&pkt, skb, &headers))
		return SEG6EXT_DROP_MT_NOT_ROCE;

	pkt.only_read = !skb_zcopy(skb);
	announcement = pkt.roce->bth.opcode == ROCE_ANNOUNCEMENT;
	if (!announcement && !roce_is_request(pkt.roce->bth.opcode))
		return SEG6EXT_DROP_MT_OPCODE;
	/* Without an epoch, nothing would ever end an announcement. */
	if (announcement && !pkt.stamp.epoch.counter)
		return SEG6EXT_DROP_MT_TLV_INCONSISTENT;

	reason = mt_edge_read_tlvs(&tlvs, ctx, &pkt);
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
	int err;

	if (req->group && !req->tb[SEG6EXT_A_ENCAP_NODE])
		return seg6ext_refuse(req->extack, NULL, EINVAL,
				      "End.MT on a multicast address needs a node address");

	err = seg6ext_join(route->sn, &route->join, req);
	if (err)
		return err;
	return mt_route_parse(route, req, mt_edge_resend);
}

const struct seg6ext_behavior_ops mt_edge_ops = {
	.behavior	= SEG6EXT_BEHAVIOR_END_MT,
	.attrs		= SEG6EXT_ATTRS(SEG6EXT_SID_ATTRS, MT_ROLE_ATTRS, MT_NODE_ATTRS,
					SEG6EXT_A_ENCAP_ALLOW_RECEIVER,
					SEG6EXT_A_ENCAP_HMAC_REQUIRE),
	.parse		= mt_edge_parse,
	.input		= mt_edge_input,
	.destroy	= mt_route_destroy,
};
