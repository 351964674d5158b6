// SPDX-License-Identifier: GPL-2.0
/* `encap mt`: wraps the source's requests, and names the receivers to the edges. */
#include <linux/jhash.h>
#include <net/dsfield.h>
#include <net/ip6_route.h>

#include "config.h"
#include "copy.h"
#include "group.h"
#include "main.h"

/* Well below any sensible mt_idle_timeout_ms, after which the edges forget. */
#define MT_IDLE_SPELL		HZ

struct mt_announcement {
	struct roce_hdr hdr;
	__le32 icrc;
};

/**
 * struct mt_wrapping - the outer headers of one packet, but for the branch
 * @ctx: the route
 * @pkt: the source's request
 * @config: its group
 * @saddr: the tunnel source
 * @tlvs: the End.MT and memory TLVs, padded
 * @announced: for an announcement, the receivers in @tlvs
 * @nr_announced: their number, else 0
 */
struct mt_wrapping {
	struct seg6ext_ctx *ctx;
	const struct mt_packet *pkt;
	const struct mt_config *config;
	struct in6_addr saddr;
	struct mt_encoded tlvs;
	const struct mt_listing *announced;
	unsigned int nr_announced;
};

static unsigned int mt_head_srh_len(const struct mt_route *route, unsigned int tlvs_len)
{
	return MT_SRH_FIXED_LEN + tlvs_len + (route->hmac_key ? sizeof(struct sr6_tlv_hmac) : 0);
}

static enum seg6ext_stat mt_head_put_headers(struct mt_wrapping *wrap, struct sk_buff *skb,
					     const struct in6_addr *branch)
{
	const struct mt_route *route = wrap->ctx->route->priv;
	unsigned int srh_len = mt_head_srh_len(route, wrap->tlvs.len);
	const struct mt_packet *pkt = wrap->pkt;
	struct ipv6hdr *outer = ipv6_hdr(skb);
	struct ipv6_sr_hdr *srh = (struct ipv6_sr_hdr *)(outer + 1);

	/* One label per group, so that ECMP keeps announcements and requests in order. */
	seg6ext_put_header(outer, ipv6_get_dsfield(&pkt->roce->ip),
			   jhash_2words(ipv6_addr_hash(&pkt->key.proxy), pkt->key.qpn, 0),
			   skb->len - sizeof(*outer), NEXTHDR_ROUTING, &wrap->saddr, branch);

	*srh = (struct ipv6_sr_hdr) {
		.nexthdr	= IPPROTO_IPV6,
		.hdrlen		= srh_len / 8 - 1,
		.type		= IPV6_SRCRT_TYPE_4,
		.segments_left	= 1,
		.first_segment	= 1,
	};
	put_unaligned_be16(wrap->config->epoch, &srh->tag);
	srh->segments[0] = pkt->key.proxy;
	srh->segments[1] = *branch;
	memcpy((u8 *)srh + MT_SRH_FIXED_LEN, wrap->tlvs.data, wrap->tlvs.len);

	if (!route->hmac_key)
		return SEG6EXT_OK;
	return seg6ext_srh_sign(wrap->ctx->sn->net, srh, &wrap->saddr, route->hmac_key);
}

/*
 * A branch that is an edge gets only the announcements that name it. All of them
 * on every branch would overflow a queue, and at the same place each time.
 */
static bool mt_head_concerns(const struct mt_wrapping *wrap, const struct in6_addr *branch)
{
	const struct mt_config *config = wrap->config;

	return !wrap->nr_announced ||
	       mt_listings_have_edge(wrap->announced, wrap->nr_announced, branch) ||
	       !mt_listings_have_edge(config->listings, config->nr, branch);
}

/* Sends the @inner_len octets at @inner, followed by @payload, down every branch. */
static void mt_head_send(struct mt_wrapping *wrap, const void *inner, unsigned int inner_len,
			 const struct seg6ext_payload *payload)
{
	struct mt_route *route = wrap->ctx->route->priv;
	unsigned int srh_len = mt_head_srh_len(route, wrap->tlvs.len);
	unsigned int i, offset = sizeof(struct ipv6hdr) + srh_len;
	unsigned int len = offset + inner_len + payload->len;
	struct seg6ext_ctx *ctx = wrap->ctx;

	/* The HMAC may be what no longer fits the SRH. */
	if (unlikely(srh_len > SEG6EXT_SRH_MAX_LEN || len > IP6_MAX_MTU)) {
		seg6ext_note_too_big(ctx, len, len > IP6_MAX_MTU ? IP6_MAX_MTU :
					       len - (srh_len - SEG6EXT_SRH_MAX_LEN));
		seg6ext_skip(ctx, payload->skb, SEG6EXT_DROP_TOO_BIG);
		return;
	}

	for (i = 0; i < route->nr_branches; i++) {
		enum seg6ext_stat reason;
		struct sk_buff *skb;

		if (!mt_head_concerns(wrap, &route->branches[i].addr))
			continue;

		skb = seg6ext_copy(ctx, payload, offset + inner_len);
		if (!skb)
			continue;

		memcpy(skb->data + offset, inner, inner_len);
		reason = mt_head_put_headers(wrap, skb, &route->branches[i].addr);
		if (reason)
			seg6ext_drop(ctx, skb, reason);
		else
			seg6ext_send(ctx, skb, &route->branches[i].cache);
	}
}

/* Announcements keep to the minimum MTU, since we do not know those down the tree. */
static noinline void mt_head_announce(struct mt_wrapping *wrap)
{
	const struct mt_config *config = wrap->config;
	const struct mt_packet *pkt = wrap->pkt;
	struct seg6ext_payload nothing;
	struct mt_announcement inner;
	unsigned int done, nr, room;
	u8 *tlvs;

	room = IPV6_MIN_MTU - sizeof(struct ipv6hdr) - sizeof(inner) -
	       mt_head_srh_len(wrap->ctx->route->priv, 0);
	tlvs = kmalloc(room, GFP_ATOMIC | __GFP_NOWARN);
	if (!tlvs) {
		seg6ext_skip(wrap->ctx, pkt->skb, SEG6EXT_DROP_NO_MEMORY);
		return;
	}

	roce_init_header(&inner.hdr, &config->source, &config->key.proxy, sizeof(inner));
	inner.hdr.ip.hop_limit = SEG6EXT_HOP_LIMIT;
	inner.hdr.udp.source = pkt->roce->udp.source;
	inner.hdr.bth.opcode = ROCE_ANNOUNCEMENT;
	inner.hdr.bth.pkey = pkt->roce->bth.pkey;
	inner.hdr.bth.qpn = htonl(config->key.qpn);
	inner.icrc = roce_icrc(&inner.hdr, sizeof(inner.hdr));
	seg6ext_payload_init(&nothing, pkt->skb, 0, 0, 0);

	wrap->tlvs.data = tlvs;
	for (done = 0; done < config->nr; done += nr) {
		nr = config->nr - done;
		wrap->tlvs.len = mt_tlvs_encode(&mt_params.types, config->listings + done, &nr,
						true, tlvs, room);
		wrap->announced = config->listings + done;
		wrap->nr_announced = nr;
		mt_head_send(wrap, &inner, sizeof(inner), &nothing);
		seg6ext_count(wrap->ctx->sn, SEG6EXT_MT_ANNOUNCEMENTS_OUT);
		seg6ext_renew_handovers();
	}
	wrap->nr_announced = 0;
	kfree(tlvs);
}

static void mt_head_forward(struct mt_wrapping *wrap, struct mt_group *group, bool announce)
{
	const struct mt_route *route = wrap->ctx->route->priv;
	const struct mt_config *config = wrap->config;
	const struct mt_packet *pkt = wrap->pkt;
	struct roce_hdr inner = *pkt->roce;
	struct seg6ext_payload payload;
	u8 empty[MT_TLV_EMPTY_LEN];

	if (wrap->ctx->in)
		inner.ip.hop_limit--;
	seg6ext_payload_init(&payload, pkt->skb, sizeof(inner), pkt->len - sizeof(inner),
			     route->nr_branches);

	if (!READ_ONCE(group->announced)) {
		wrap->tlvs = roce_header_len(inner.bth.opcode) > sizeof(inner) ?
			     config->with_memory : config->plain;
		mt_head_send(wrap, &inner, sizeof(inner), &payload);
		if (likely(!wrap->ctx->too_big.size) || config->tlvs == SEG6EXT_TLVS_INLINE)
			goto out;

		/* Receivers on branches that had room get a duplicate, which does no harm. */
		WRITE_ONCE(group->announced, true);
		wrap->ctx->too_big = (struct seg6ext_too_big){};
		announce = true;
	}

	if (announce)
		mt_head_announce(wrap);
	mt_tlvs_encode_announced(&mt_params.types, empty);
	wrap->tlvs = (struct mt_encoded){ empty, sizeof(empty) };
	mt_head_send(wrap, &inner, sizeof(inner), &payload);
out:
	seg6ext_payload_release(&payload);
}

static enum seg6ext_stat mt_head_start(struct mt_group **new, const struct seg6ext_ctx *ctx,
				       const struct mt_packet *pkt, const struct mt_config *config)
{
	const struct mt_route *route = ctx->route->priv;
	enum seg6ext_stat reason;
	struct mt_group *group;
	unsigned int i, nr;

	nr = route->nr_responders + (route->edges_respond ? config->nr_edges : 0);
	reason = mt_group_alloc(&group, ctx, pkt, SEG6EXT_ROLE_HEAD, nr);
	if (reason)
		return reason;

	for (i = 0; i < route->nr_responders; i++)
		mt_group_add_responder(group, &route->responders[i]);
	for (i = 0; route->edges_respond && i < config->nr; i++)
		mt_group_add_responder(group, &config->listings[i].edge);

	group->source_qpn = config->source_qpn;
	group->agg.size = config->nr;
	group->announced = !config->encoded;
	/* The first packet of an epoch is announced like one after an idle spell. */
	group->used = jiffies - MT_IDLE_SPELL;
	*new = group;
	return mt_group_install(group, ctx);
}

static enum seg6ext_stat mt_head_check(const struct seg6ext_ctx *ctx, const struct mt_packet *pkt,
				       const struct mt_config *config)
{
	if (!config)
		return SEG6EXT_DROP_MT_NO_GROUP;
	/* The hook would have taken it, had a request of this epoch passed. */
	if (roce_is_response(pkt->roce->bth.opcode))
		return SEG6EXT_DROP_MT_UNKNOWN_RESPONDER;
	if (!ipv6_addr_equal(&pkt->roce->ip.saddr, &config->source))
		return SEG6EXT_DROP_MT_WRONG_SOURCE;
	if (!roce_is_request(pkt->roce->bth.opcode))
		return SEG6EXT_DROP_MT_OPCODE;
	return ctx->in ? seg6ext_check_hop_limit(pkt->skb) : SEG6EXT_OK;
}

static enum seg6ext_stat mt_head_input(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	struct mt_passage passage;
	enum seg6ext_stat reason;
	struct mt_wrapping wrap;
	struct mt_group *group;
	struct mt_packet pkt;
	bool idle;

	if (!mt_packet_parse(&pkt, skb, NULL))
		return SEG6EXT_DROP_MT_NOT_ROCE;

	wrap.ctx = ctx;
	wrap.pkt = &pkt;
	wrap.nr_announced = 0;
	wrap.config = mt_config_find(ctx->sn->mt, &pkt.key);
	reason = mt_head_check(ctx, &pkt, wrap.config) ?:
		 seg6ext_tunnel_source(ctx, &wrap.saddr);
	if (reason)
		return reason;

	pkt.epoch = wrap.config->epoch;
	group = mt_group_find(ctx, &pkt, SEG6EXT_ROLE_HEAD);
	if (unlikely(!mt_group_is_current(group, ctx, &pkt))) {
		reason = mt_head_start(&group, ctx, &pkt, wrap.config);
		if (reason)
			return reason;
	}

	idle = time_after_eq(jiffies, READ_ONCE(group->used) + MT_IDLE_SPELL);
	mt_group_request(group, &pkt, &passage);
	mt_head_forward(&wrap, group, idle || passage.stepped_back);

	seg6ext_report_too_big(ctx, skb);
	mt_group_check_mtu(group, ctx);
	consume_skb(skb);
	return SEG6EXT_OK;
}

static int mt_head_parse(struct seg6ext_route *route, const struct seg6ext_request *req)
{
	if (req->group)
		return seg6ext_refuse(req->extack, NULL, EINVAL,
				      "The proxy must be a unicast address");
	if (!req->tb[SEG6EXT_A_ENCAP_BRANCH])
		return seg6ext_refuse(req->extack, NULL, EINVAL, "The head needs branches");

	return mt_route_parse(route, req);
}

const struct seg6ext_behavior_ops mt_head_ops = {
	.attrs		= SEG6EXT_SID_ATTRS | MT_CNP_ATTRS | MT_TREE_ATTRS | SEG6EXT_ATTR(HMAC_KEY),
	.parse		= mt_head_parse,
	.input		= mt_head_input,
	.destroy	= mt_route_destroy,
};
