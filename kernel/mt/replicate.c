// SPDX-License-Identifier: GPL-2.0
/*
 * End.Replicate (RFC 9524), for any traffic. Of End.MT traffic it also learns
 * the groups, so that it can merge the responses of its branches.
 */
#include "datapath/copy.h"
#include "datapath/options.h"
#include "leaf.h"
#include "outlet.h"
#include "probe.h"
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
	return mt_group_request(*group, ctx, &pkt, info);
}

/* The size of the tunnel's headers. Its SRH leaves out the first segment, or is left out. */
static unsigned int mt_branch_tunnel_len(const struct mt_branch *branch)
{
	if (likely(!branch->nr_segs))
		return 0;
	return sizeof(struct ipv6hdr) + seg6ext_reduced_srh_len(branch->nr_segs);
}

/* H.Encaps.Red of RFC 8986, into the room in front of the copy. */
static enum seg6ext_stat mt_branch_put_tunnel(const struct seg6ext_ctx *ctx,
					      const struct mt_branch *branch, struct sk_buff *copy,
					      const struct ipv6hdr *inner)
{
	unsigned int len = copy->len - sizeof(struct ipv6hdr);
	enum seg6ext_stat reason;
	struct in6_addr saddr;

	reason = seg6ext_tunnel_source(ctx, &saddr);
	if (reason)
		return reason;
	if (len > U16_MAX)
		return SEG6EXT_DROP_TOO_BIG;

	seg6ext_put_header(ipv6_hdr(copy), ipv6_get_dsfield(inner), ntohl(ip6_flowlabel(inner)),
			   len, branch->nr_segs > 1 ? NEXTHDR_ROUTING : IPPROTO_IPV6, &saddr,
			   branch->segs);
	if (branch->nr_segs > 1)
		seg6ext_reduced_srh_init((struct ipv6_sr_hdr *)(ipv6_hdr(copy) + 1), IPPROTO_IPV6,
					 branch->segs, branch->nr_segs);
	return SEG6EXT_OK;
}

/* @stamp, unless it is NULL, takes the place of the packet's epoch TLV. */
static __always_inline void mt_branch_send(struct seg6ext_ctx *ctx, struct mt_branch *branch,
					   struct seg6ext_payload *payload,
					   const struct seg6ext_headers *headers,
					   const struct mt_stamp *stamp)
{
	unsigned int tunnel_len = mt_branch_tunnel_len(branch);
	enum seg6ext_stat reason;
	struct sk_buff *copy;
	struct ipv6hdr *hdr;

	copy = seg6ext_copy(ctx, payload, tunnel_len + headers->payload);
	if (!copy)
		return;

	hdr = memcpy(copy->data + tunnel_len, payload->skb->data, headers->payload);
	hdr->daddr = branch->addr;
	hdr->hop_limit--;
	if (stamp) {
		void *srh = (void *)hdr + headers->srh;

		mt_stamp_encode(&mt_params.types, stamp, srh + seg6ext_srh_segments_end(srh));
	}

	reason = tunnel_len ? mt_branch_put_tunnel(ctx, branch, copy, hdr) : SEG6EXT_OK;
	if (reason)
		seg6ext_drop(ctx, copy, reason);
	else
		seg6ext_send(ctx, copy, &branch->cache);
}

/* @group and @info are NULL unless the packet is a request whose responses this node merges. */
static void mt_replicate_branches(struct seg6ext_ctx *ctx, struct sk_buff *skb,
				  const struct seg6ext_headers *headers, struct mt_group *group,
				  const struct mt_request_info *info)
{
	struct mt_route *route = ctx->route->priv;
	unsigned int i, nr = route->nr_branches, index = mt_outlet_first(info, nr);
	u64 needed = info ? info->needed : U64_MAX;
	struct seg6ext_payload payload;

	seg6ext_payload_init(&payload, skb, headers->payload, skb->len - headers->payload, nr);
	for (i = 0; i < nr; i++, index = mt_outlet_after(index, nr)) {
		struct mt_branch *branch = &route->branches[index];

		if (!(needed & BIT_ULL(index)) || mt_outlet_must_wait(group, info, &branch->addr))
			continue;
		mt_branch_send(ctx, branch, &payload, headers, NULL);
		mt_outlet_check_queue(ctx, group, info, &branch->addr);
	}
	seg6ext_payload_release(&payload);
}

static enum seg6ext_stat mt_replicate_resend(struct seg6ext_ctx *ctx, struct mt_group *group,
					     struct sk_buff *skb, unsigned int index,
					     const struct mt_stamp *stamp)
{
	struct mt_route *route = ctx->route->priv;
	struct seg6ext_headers headers;
	struct seg6ext_payload payload;
	enum seg6ext_stat reason;

	reason = seg6ext_headers_parse(skb, &headers);
	if (reason)
		return reason;

	seg6ext_payload_init(&payload, skb, headers.payload, skb->len - headers.payload, 1);
	mt_branch_send(ctx, &route->branches[mt_group_branch_of(group, index)], &payload, &headers,
		       stamp);
	seg6ext_payload_release(&payload);
	return SEG6EXT_OK;
}

/* RFC 9524 wants these drops logged. The log is the host's. */
static enum seg6ext_stat mt_replicate_refuse(const struct seg6ext_ctx *ctx,
					     const struct sk_buff *skb, enum seg6ext_stat reason,
					     const char *what)
{
	if (!ctx->sn->unprivileged)
		net_info_ratelimited("End.Replicate %pI6c drops a packet from %pI6c for its %s\n",
				     &ipv6_hdr(skb)->daddr, &ipv6_hdr(skb)->saddr, what);
	return reason;
}

static enum seg6ext_stat mt_replicate_check(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
					    const struct seg6ext_headers *headers)
{
	const struct mt_route *route = ctx->route->priv;
	enum seg6ext_stat reason = SEG6EXT_DROP_HMAC_MISSING;

	if (unlikely(ipv6_hdr(skb)->hop_limit < route->hop_threshold))
		return mt_replicate_refuse(ctx, skb, SEG6EXT_DROP_HOP_THRESHOLD, "hop limit");

	if (route->hmac_required) {
		if (headers->srh && seg6ext_srh_is_valid(seg6ext_srh(skb, headers)))
			reason = seg6ext_srh_verify(ctx->sn->net, seg6ext_srh(skb, headers),
						    &ipv6_hdr(skb)->saddr);
		if (reason)
			return mt_replicate_refuse(ctx, skb, reason, "HMAC");
	}

	/* Options in front of a routing header are for every node, and the others for leaves. */
	return headers->options ? seg6ext_check_options(skb, 0, headers->routing) : SEG6EXT_OK;
}

static enum seg6ext_stat mt_replicate_input(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	struct seg6ext_headers headers;
	struct mt_group *group = NULL;
	struct mt_request_info info;
	enum seg6ext_stat reason;
	bool is_probe;

	/* Of the ICMP errors, RFC 9524 allows only Packet Too Big and an unknown option. */
	if (ipv6_hdr(skb)->hop_limit <= 1)
		return SEG6EXT_DROP_HOP_LIMIT;
	/* A child's `upstream` names this SID, but the hook knew no group for the aggregate. */
	if (unlikely(mt_response_is_tunnelled(skb)))
		return mt_response_unwrap(ctx, skb);

	reason = seg6ext_headers_parse(skb, &headers);
	if (reason)
		return reason;
	reason = mt_replicate_check(ctx, skb, &headers);
	if (reason)
		return reason;
	is_probe = seg6ext_is_probe(skb, &headers);
	if (is_probe)
		reason = mt_probe_answer(ctx, skb, &headers,
					 mt_is_leaf(ctx->route) ? SEG6EXT_ANSWER_LEAF : 0);
	else
		reason = mt_replicate_observe(&group, &info, ctx, skb, &headers);
	if (reason)
		return reason;

	seg6ext_share_with_mroute(ctx, skb);
	mt_replicate_branches(ctx, skb, &headers, group, group ? &info : NULL);
	seg6ext_report_too_big(ctx, skb);
	if (group)
		mt_group_check_mtu(group, ctx);

	if (mt_is_leaf(ctx->route) && !is_probe)
		return mt_leaf_deliver(ctx, skb, &headers);
	consume_skb(skb);
	return SEG6EXT_OK;
}

/* Each path is a branch, and then the segments that lead to it. */
static int mt_replicate_parse_path(struct seg6ext_route *route, const struct nlattr *attr,
				   struct netlink_ext_ack *extack)
{
	unsigned int i, nr = nla_len(attr) / sizeof(struct in6_addr);
	const struct in6_addr *addrs = nla_data(attr);
	struct mt_route *priv = route->priv;
	struct in6_addr *segs;
	int index;

	if (nla_len(attr) % sizeof(*addrs) || nr < 2 || nr > 1 + SEG6EXT_MAX_SEGS)
		return seg6ext_refuse(extack, attr, EINVAL, "A path has between 1 and "
				      __stringify(SEG6EXT_MAX_SEGS) " segments");

	index = mt_route_find_branch(priv, addrs);
	if (index < 0 || priv->branches[index].nr_segs)
		return seg6ext_refuse(extack, attr, EINVAL,
				      "Each path must be for another of the branches");
	for (i = 1; i < nr; i++)
		if (!seg6ext_addr_is_routable(&addrs[i]))
			return seg6ext_refuse(extack, attr, EINVAL,
					      "A segment must be a routable unicast address");

	segs = seg6ext_route_alloc(route, (nr - 1) * sizeof(*segs), extack);
	if (IS_ERR(segs))
		return PTR_ERR(segs);

	priv->branches[index].segs = memcpy(segs, addrs + 1, (nr - 1) * sizeof(*segs));
	priv->branches[index].nr_segs = nr - 1;
	return 0;
}

static int mt_replicate_parse_options(struct seg6ext_route *route,
				      const struct seg6ext_request *req)
{
	struct mt_route *priv = route->priv;
	const struct nlattr *attr;
	int err, rem;

	seg6ext_request_for_each(attr, SEG6EXT_A_ENCAP_PATH, req, rem) {
		err = mt_replicate_parse_path(route, attr, req->extack);
		if (err)
			return err;
	}

	priv->hop_threshold = seg6ext_get_u32(req->tb[SEG6EXT_A_ENCAP_HOP_THRESHOLD], 0);
	return seg6ext_parse_prefixes(&priv->contexts, SEG6EXT_A_ENCAP_CONTEXT,
				      nla_data(req->encap), nla_len(req->encap), req->extack);
}

static int mt_replicate_parse(struct seg6ext_route *route, const struct seg6ext_request *req)
{
	bool responders = req->tb[SEG6EXT_A_ENCAP_RESPONDER];
	bool branches = req->tb[SEG6EXT_A_ENCAP_BRANCH];
	bool leaf = seg6ext_route_device(route) || req->tb[SEG6EXT_A_ENCAP_CONTEXT];
	int err;

	if (!branches && !leaf && !(responders && req->group))
		return seg6ext_refuse(req->extack, NULL, EINVAL,
				      "End.Replicate needs branches, deliver, or responders on a multicast address");
	if (req->group && (branches || responders) && !req->tb[SEG6EXT_A_ENCAP_NODE])
		return seg6ext_refuse(req->extack, NULL, EINVAL,
				      "End.Replicate on a multicast address needs a node address");

	/* Where stock multicast routing replicates, it also sees to the group's arrival. */
	if (branches || leaf) {
		err = seg6ext_join(route->sn, &route->join, req);
		if (err)
			return err;
	}

	err = mt_route_parse(route, req, mt_replicate_resend);
	if (err)
		return err;
	return mt_replicate_parse_options(route, req);
}

const struct seg6ext_behavior_ops mt_replicate_ops = {
	.behavior	= SEG6EXT_BEHAVIOR_END_REPLICATE,
	.attrs		= SEG6EXT_ATTRS(SEG6EXT_SID_ATTRS, MT_ROLE_ATTRS, MT_NODE_ATTRS,
					MT_TREE_ATTRS, SEG6EXT_A_ENCAP_DELIVER,
					SEG6EXT_A_ENCAP_PATH, SEG6EXT_A_ENCAP_CONTEXT,
					SEG6EXT_A_ENCAP_HOP_THRESHOLD,
					SEG6EXT_A_ENCAP_HMAC_REQUIRE),
	.parse		= mt_replicate_parse,
	.input		= mt_replicate_input,
	.destroy	= mt_route_destroy,
};
