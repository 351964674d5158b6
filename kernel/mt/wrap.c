// SPDX-License-Identifier: GPL-2.0
/* The headers that the head puts around requests and announcements. */
#include <net/ip6_route.h>

#include "outlet.h"
#include "wrap.h"

static enum seg6ext_stat mt_wrap_put_headers(struct mt_wrapping *wrap, struct sk_buff *skb,
					     unsigned int srh_len, const struct in6_addr *branch)
{
	const struct mt_route *route = mt_group_route(wrap->group);
	const struct mt_key *key = &wrap->config->key;
	struct ipv6hdr *outer = ipv6_hdr(skb);
	struct ipv6_sr_hdr *srh = (struct ipv6_sr_hdr *)(outer + 1);
	u8 *tlvs = (u8 *)srh + MT_SRH_FIXED_LEN;

	seg6ext_put_header(outer, wrap->tclass, mt_flow_label(key), skb->len - sizeof(*outer),
			   NEXTHDR_ROUTING, &wrap->saddr, branch);

	seg6ext_srh_init(srh, srh_len, wrap->nexthdr, branch, 1, &key->proxy);
	put_unaligned_be16(mt_epoch_tag(&wrap->stamp->epoch), &srh->tag);
	mt_stamp_encode(&mt_params.types, wrap->stamp, tlvs);
	memcpy(tlvs + MT_TLV_EPOCH_LEN, wrap->tlvs.data, wrap->tlvs.len);

	if (!route->hmac_key)
		return SEG6EXT_OK;
	return seg6ext_srh_sign(wrap->ctx->sn->net, srh, &wrap->saddr, route->hmac_key);
}

void mt_wrap_send_on(struct mt_wrapping *wrap, unsigned int branch)
{
	struct mt_route *route = mt_group_route(wrap->group);
	unsigned int offset = mt_wrap_len(route, wrap->tlvs.len);
	unsigned int len = offset + wrap->inner_len + wrap->payload->len;
	unsigned int srh_len = offset - sizeof(struct ipv6hdr);
	struct seg6ext_ctx *ctx = wrap->ctx;
	enum seg6ext_stat reason;
	struct sk_buff *skb;

	/* The HMAC may be what no longer fits the SRH. */
	if (unlikely(srh_len > SEG6EXT_SRH_MAX_LEN || len > IP6_MAX_MTU)) {
		seg6ext_note_too_big(ctx, len, len > IP6_MAX_MTU ? IP6_MAX_MTU :
					       len - (srh_len - SEG6EXT_SRH_MAX_LEN));
		seg6ext_count_unsent_copy(ctx, wrap->payload->skb, SEG6EXT_DROP_TOO_BIG);
		return;
	}

	skb = seg6ext_copy(ctx, wrap->payload, offset + wrap->inner_len);
	if (!skb)
		return;

	memcpy(skb->data + offset, wrap->inner, wrap->inner_len);
	reason = mt_wrap_put_headers(wrap, skb, srh_len, mt_wrap_branch(wrap, branch));
	if (reason)
		seg6ext_drop(ctx, skb, reason);
	else if (route->nr_branches)
		seg6ext_send(ctx, skb, &route->branches[branch].cache);
	else
		seg6ext_send(ctx, skb, &mt_responder_at(&wrap->group->responders, branch)->cache);
}

/*
 * Sends on those of the route's branches that have a bit in @branches, or to every edge.
 * @info is NULL unless the packet is a request.
 */
void mt_wrap_send(struct mt_wrapping *wrap, u64 branches, const struct mt_request_info *info)
{
	unsigned int i, nr = mt_wrap_nr_branches(wrap), branch = mt_outlet_first(info, nr);
	bool to_edges = !mt_group_route(wrap->group)->nr_branches;

	for (i = 0; i < nr; i++, branch = mt_outlet_after(branch, nr)) {
		const struct in6_addr *addr = mt_wrap_branch(wrap, branch);

		if ((!to_edges && !(branches & BIT_ULL(branch))) ||
		    mt_outlet_must_wait(wrap->group, info, addr))
			continue;
		wrap->ctx->queue_full = false;
		mt_wrap_send_on(wrap, branch);
		mt_outlet_check_queue(wrap->ctx, wrap->group, info, addr);
	}
}

/* For a packet that no request of the source has caused: fills in the group's part of @wrap. */
enum seg6ext_stat mt_wrap_init(struct mt_wrapping *wrap, struct seg6ext_ctx *ctx,
			       struct mt_group *group)
{
	wrap->ctx = ctx;
	wrap->group = group;
	wrap->config = mt_config_find(group->mt, &group->key);
	if (!wrap->config || wrap->config->membership != group->node.epoch.membership)
		return SEG6EXT_DROP_MT_WRONG_EPOCH;
	return seg6ext_tunnel_source(ctx, &wrap->saddr);
}
