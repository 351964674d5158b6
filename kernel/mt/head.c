// SPDX-License-Identifier: GPL-2.0
/* `encap mt`: takes the source's requests, and sends them into the tree. */
#include <net/dsfield.h>
#include <net/ip.h>

#include "datapath/deliver.h"
#include "announce.h"
#include "probe.h"
#include "request.h"
#include "table.h"

/*
 * After a request with inline TLVs: must the group turn to announcements? With `tlvs inline`
 * it does so only for a packet that would have fitted in release 0.1.0, without the epoch TLV.
 */
static bool mt_head_must_announce(const struct mt_wrapping *wrap)
{
	u32 excess = wrap->ctx->too_big.size - wrap->ctx->too_big.mtu;

	return excess && (wrap->config->tlvs != SEG6EXT_TLVS_INLINE || excess <= MT_TLV_EPOCH_LEN);
}

/* What a wrapping points to while it carries a request. */
struct mt_head_cargo {
	struct roce_hdr inner;
	struct seg6ext_payload payload;
	u8 announced[MT_TLV_EMPTY_LEN];
};

/* The caller releases @cargo->payload. */
static void mt_head_load(struct mt_wrapping *wrap, struct mt_head_cargo *cargo,
			 const struct mt_packet *pkt, unsigned int copies)
{
	cargo->inner = *pkt->roce;
	if (wrap->ctx->in)
		cargo->inner.ip.hop_limit--;
	seg6ext_payload_init(&cargo->payload, pkt->skb, pkt->offset + sizeof(cargo->inner),
			     pkt->len - sizeof(cargo->inner), copies);
	wrap->tclass = ipv6_get_dsfield(&pkt->roce->ip);
	wrap->inner = &cargo->inner;
	wrap->inner_len = sizeof(cargo->inner);
	wrap->payload = &cargo->payload;
	wrap->nexthdr = IPPROTO_IPV6;
	if (pkt->ipv4) {
		wrap->nexthdr = IPPROTO_IPIP;
		wrap->inner = roce4_narrow(&cargo->inner.ip, pkt->ipv4);
		wrap->inner_len -= ROCE4_WIDENING;
	}
}

static void mt_head_choose_tlvs(struct mt_wrapping *wrap, struct mt_head_cargo *cargo,
				bool announced)
{
	if (announced) {
		mt_tlvs_encode_announced(&mt_params.types, cargo->announced);
		wrap->tlvs = (struct mt_encoded){ cargo->announced, sizeof(cargo->announced) };
	} else if (roce_header_len(cargo->inner.bth.opcode) > sizeof(cargo->inner)) {
		wrap->tlvs = wrap->config->with_memory;
	} else {
		wrap->tlvs = wrap->config->plain;
	}
}

static void mt_head_forward(struct mt_wrapping *wrap, const struct mt_packet *pkt,
			    const struct mt_request_info *info, bool announce)
{
	struct mt_group *group = wrap->group;
	struct mt_head_cargo cargo;

	mt_head_load(wrap, &cargo, pkt, mt_wrap_nr_branches(wrap));
	if (!READ_ONCE(group->announced)) {
		mt_head_choose_tlvs(wrap, &cargo, false);
		mt_wrap_send(wrap, info->needed, info);
		if (likely(!mt_head_must_announce(wrap)))
			goto out;

		/* Receivers on branches that had room get a duplicate, which does no harm. */
		WRITE_ONCE(group->announced, true);
		wrap->ctx->too_big = (struct seg6ext_too_big){};
		announce = true;
	}

	if (announce)
		mt_announce(wrap, pkt->skb);
	mt_head_choose_tlvs(wrap, &cargo, true);
	mt_wrap_send(wrap, info->needed, info);
out:
	seg6ext_payload_release(&cargo.payload);
}

static enum seg6ext_stat mt_head_resend(struct seg6ext_ctx *ctx, struct mt_group *group,
					struct sk_buff *skb, unsigned int index,
					const struct mt_stamp *stamp)
{
	struct mt_wrapping wrap = { .stamp = stamp };
	struct mt_head_cargo cargo;
	enum seg6ext_stat reason;
	struct mt_packet pkt;

	if (!mt_packet_parse(&pkt, skb, NULL))
		return SEG6EXT_DROP_MT_NOT_ROCE;
	reason = mt_wrap_init(&wrap, ctx, group);
	if (reason)
		return reason;

	mt_head_load(&wrap, &cargo, &pkt, 1);
	mt_head_choose_tlvs(&wrap, &cargo, READ_ONCE(group->announced));
	mt_wrap_send_on(&wrap, mt_group_branch_of(group, index));
	seg6ext_payload_release(&cargo.payload);
	return SEG6EXT_OK;
}

static void mt_head_add_edges(struct mt_group *group, const struct mt_config *config, bool optional)
{
	unsigned int i;

	for (i = 0; i < config->nr; i++)
		if (mt_config_starts_edge(config, i))
			mt_group_add_responder(group, &config->entries[i].edge, optional);
}

/* Without branches the edges come first, and alone, since mt_wrap_branch() counts on that. */
static void mt_head_add_responders(struct mt_group *group, const struct mt_config *config)
{
	const struct mt_route *route = mt_group_route(group);
	unsigned int i;

	if (route->edges_respond)
		mt_head_add_edges(group, config, false);
	for (i = 0; i < route->nr_responders; i++)
		mt_group_add_responder(group, &route->responders[i], !route->nr_branches);
	if (!route->edges_respond)
		mt_head_add_edges(group, config, true);
}

static void mt_head_hash_receivers(struct mt_group *group, const struct mt_config *config)
{
	unsigned int i;
	int edge = 0;
	u64 sum = 0;

	for (i = 0; i < config->nr; i++) {
		const struct mt_receiver_entry *entry = &config->entries[i];
		u64 hash = mt_receiver_hash(&entry->receiver.addr, entry->receiver.qpn);

		edge = mt_responders_find_near(&group->responders, &entry->edge, edge);
		mt_responder_at(&group->responders, edge)->edge_hash += hash;
		sum += hash;
	}
	mt_node_set_hash(&group->node, sum);
}

static enum seg6ext_stat mt_head_start(struct mt_group **new, const struct seg6ext_ctx *ctx,
				       struct mt_packet *pkt, struct mt_config *config)
{
	const struct mt_route *route = ctx->route->priv;
	enum seg6ext_stat reason;
	struct mt_group *group;

	/* If the route was replaced, the tree remembers what this group cannot check. */
	if (atomic_xchg(&config->used, 1))
		pkt->stamp.epoch.counter = mt_next_counter(&mt_net(ctx->sn)->counters,
							   config->membership);

	reason = mt_group_alloc(&group, ctx, pkt, SEG6EXT_ROLE_HEAD,
				route->nr_responders + config->nr_edges);
	if (reason)
		return reason;

	mt_head_add_responders(group, config);
	mt_head_hash_receivers(group, config);
	group->head->source_qpn = config->source_qpn;
	group->head->ifindex = ctx->dev->ifindex;
	group->node.agg.size = config->nr;
	group->announced = !config->encoded;
	*new = group;
	return mt_group_install(group, ctx);
}

/* Fills in the stamp of @pkt and notes the request. Returns whether to announce before it. */
static bool mt_head_note_request(const struct mt_wrapping *wrap, struct mt_packet *pkt,
				 struct mt_request_info *info)
{
	unsigned long lifetime = msecs_to_jiffies(READ_ONCE(mt_params.idle_timeout_ms));
	struct mt_group *group = wrap->group;
	struct mt_renewal *renewal = &group->head->renewal;
	bool forgotten, renewed;
	struct mt_output out;

	spin_lock(&group->lock);
	forgotten = !group->node.agg.started || time_after(jiffies, group->used + lifetime / 2);
	renewed = mt_renewal_request(renewal, &group->node, roce_psn(pkt->roce),
				     pkt->roce->bth.psn & htonl(ROCE_BTH_ACK_REQUEST), jiffies,
				     mt_silence(), &group->mt->counters, &pkt->stamp);
	pkt->stamp.flags |= MT_STAMP_REPORT;
	forgotten |= renewed && mt_renewal_should_announce(renewal);
	group->head->mark = pkt->skb->mark;
	group->head->priority = pkt->skb->priority;
	mt_group_note_request(group, wrap->ctx, pkt, info, &out);
	mt_renewal_pass_replies(renewal, &group->node, jiffies, &out.replies);
	spin_unlock(&group->lock);

	mt_group_finish_request(group, info, &out);
	if (unlikely(renewed))
		seg6ext_count(wrap->ctx->sn, SEG6EXT_MT_RENEWALS);

	/*
	 * A long announcement may fill a queue and so cost the request behind it. Sent at
	 * every timeout it would do so for ever; instead, an edge asks for what it lacks.
	 */
	return forgotten || (renewed && READ_ONCE(group->announced) && mt_announce_is_short(wrap));
}

/* A retransmission does not lower it, since the source may stop that at the next ACK. */
static void mt_head_note_next_psn(struct mt_config *config, u32 psn)
{
	u32 known = READ_ONCE(config->next_psn);
	s32 ahead = roce_distance(psn, known & ROCE_NUMBER_MASK);

	if (!known || ahead > 0 || -ahead > MT_MAX_OUTSTANDING)
		WRITE_ONCE(config->next_psn, MT_PSN_KNOWN | psn);
}

static enum seg6ext_stat mt_head_check(const struct seg6ext_ctx *ctx, const struct mt_packet *pkt,
				       const struct mt_config *config)
{
	if (!config)
		return SEG6EXT_DROP_MT_NO_GROUP;
	/* The hook would have taken it, had a request of this group passed. */
	if (roce_is_response(pkt->roce->bth.opcode))
		return SEG6EXT_DROP_MT_UNKNOWN_RESPONDER;
	if (!ipv6_addr_equal(&pkt->roce->ip.saddr, &config->source))
		return SEG6EXT_DROP_MT_WRONG_SOURCE;
	if (!roce_is_request(pkt->roce->bth.opcode))
		return SEG6EXT_DROP_MT_OPCODE;
	return ctx->in ? seg6ext_check_hop_limit(pkt->skb) : SEG6EXT_OK;
}

static noinline enum seg6ext_stat mt_head_other_traffic(struct seg6ext_ctx *ctx,
							struct sk_buff *skb)
{
	/* A host knows only the proxy address, so that is where it calls the group service. */
	if (seg6ext_service_offset(skb, IPPROTO_TCP))
		return seg6ext_deliver_local(ctx, skb);
	if (seg6ext_is_probe_request(skb))
		return mt_probe_start(ctx, skb);
	return SEG6EXT_DROP_MT_NOT_ROCE;
}

static enum seg6ext_stat mt_head_input(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	struct mt_net *mt = mt_net(ctx->sn);
	struct mt_request_info info;
	enum seg6ext_stat reason;
	struct mt_config *config;
	struct mt_wrapping wrap;
	struct mt_packet pkt;
	bool announce;

	if (!mt_packet_parse(&pkt, skb, NULL))
		return mt_head_other_traffic(ctx, skb);

	config = mt_config_find(mt, &pkt.key);
	reason = mt_head_check(ctx, &pkt, config);
	if (reason)
		return reason;
	reason = seg6ext_tunnel_source(ctx, &wrap.saddr);
	if (reason)
		return reason;

	pkt.stamp.epoch = (struct mt_epoch){ config->membership, config->membership, mt->boot };
	wrap.group = mt_group_find(ctx, &pkt, SEG6EXT_ROLE_HEAD);
	if (unlikely(!mt_group_is_current(wrap.group, ctx, &pkt))) {
		reason = mt_head_start(&wrap.group, ctx, &pkt, config);
		if (reason)
			return reason;
	}

	wrap.ctx = ctx;
	wrap.config = config;
	wrap.stamp = &pkt.stamp;
	announce = mt_head_note_request(&wrap, &pkt, &info);
	if (config->token)
		mt_head_note_next_psn(config, (pkt.stamp.highest + 1) & ROCE_NUMBER_MASK);
	mt_head_forward(&wrap, &pkt, &info, announce);

	seg6ext_report_too_big(ctx, skb);
	mt_group_check_mtu(wrap.group, ctx);
	consume_skb(skb);
	return SEG6EXT_OK;
}

static int mt_head_parse(struct seg6ext_route *route, const struct seg6ext_request *req)
{
	int err;

	if (req->group || (req->family == AF_INET && ipv4_is_multicast(req->dst.addr.s6_addr32[3])))
		return seg6ext_refuse(req->extack, NULL, EINVAL,
				      "The proxy must be a unicast address");

	err = mt_route_parse(route, req, mt_head_resend);
	if (!err)
		mt_heads_add(mt_net(route->sn), route->priv, &route->dst);
	return err;
}

const struct seg6ext_behavior_ops mt_head_ops = {
	.behavior	= SEG6EXT_BEHAVIOR_MT,
	.attrs		= SEG6EXT_ATTRS(SEG6EXT_SID_ATTRS, MT_ROLE_ATTRS, MT_TREE_ATTRS,
					SEG6EXT_A_ENCAP_HMAC_KEY),
	.takes_ipv4	= true,
	.is_exempt	= seg6ext_is_probe_request,
	.parse		= mt_head_parse,
	.input		= mt_head_input,
	.destroy	= mt_route_destroy,
};
