// SPDX-License-Identifier: GPL-2.0
/*
 * Probes in an End.MT tree. They change no group's state, and take pruned branches too.
 * An answer lists the node's branches, so that the sender knows who else should answer.
 */
#include <net/ip6_route.h>

#include "datapath/copy.h"
#include "datapath/overlay.h"
#include "config.h"
#include "probe.h"
#include "route.h"

/* So many addresses keep an answer within the smallest MTU. */
#define MT_ANSWER_ADDRS	SEG6EXT_MAX_BRANCHES

/* Scratch space, since it is too large for the stack. Bottom halves are off. */
struct mt_answer_addrs {
	struct in6_addr addr[MT_ANSWER_ADDRS];
};

static DEFINE_PER_CPU(struct mt_answer_addrs, mt_answer_addrs);

static void mt_probe_list_branches(const struct seg6ext_ctx *ctx,
				   const struct seg6ext_probing *probing, u8 flags)
{
	struct in6_addr *addrs = this_cpu_ptr(&mt_answer_addrs)->addr;
	const struct mt_route *route = ctx->route->priv;
	unsigned int i;

	for (i = 0; i < route->nr_branches; i++)
		addrs[i] = route->branches[i].addr;
	seg6ext_probe_answer(ctx, probing, flags, addrs, i * sizeof(*addrs));
}

static void mt_probe_list_edges(const struct seg6ext_ctx *ctx,
				const struct seg6ext_probing *probing,
				const struct mt_config *config)
{
	struct in6_addr *addrs = this_cpu_ptr(&mt_answer_addrs)->addr;
	unsigned int i, nr = 0;

	for (i = 0; i < config->nr; i++) {
		if (mt_config_starts_edge(config, i))
			addrs[nr++] = config->entries[i].edge;
		if (nr == MT_ANSWER_ADDRS || (nr && i + 1 == config->nr)) {
			seg6ext_probe_answer(ctx, probing,
					     SEG6EXT_ANSWER_ROOT | SEG6EXT_ANSWER_EDGES, addrs,
					     nr * sizeof(*addrs));
			nr = 0;
		}
	}
}

/* A probe has the SRH and flow label of the group's requests, but none of their End.MT TLVs. */
static void mt_probe_send(struct seg6ext_ctx *ctx, struct seg6ext_probing *probing,
			  struct seg6ext_payload *payload, const struct mt_key *key,
			  const struct in6_addr *branch)
{
	const struct mt_route *route = ctx->route->priv;
	unsigned int srh_len = MT_SRH_FIXED_LEN;
	enum seg6ext_stat reason = SEG6EXT_OK;
	struct ipv6_sr_hdr *srh;
	struct sk_buff *skb;

	if (route->hmac_key)
		srh_len += sizeof(struct sr6_tlv_hmac);
	skb = seg6ext_copy(ctx, payload, sizeof(struct ipv6hdr) + srh_len);
	if (!skb)
		return;

	srh = (struct ipv6_sr_hdr *)(ipv6_hdr(skb) + 1);
	seg6ext_put_header(ipv6_hdr(skb), 0, mt_flow_label(key), srh_len + payload->len,
			   NEXTHDR_ROUTING, &probing->root, branch);
	seg6ext_srh_init(srh, srh_len, SEG6EXT_PROBE_PROTOCOL, branch, 1, &key->proxy);
	if (skb->len > IP6_MAX_MTU)
		reason = SEG6EXT_DROP_TOO_BIG;
	else if (route->hmac_key)
		reason = seg6ext_srh_sign(ctx->sn->net, srh, &probing->root, route->hmac_key);

	if (reason)
		seg6ext_drop(ctx, skb, reason);
	else
		seg6ext_send(ctx, skb, NULL);
}

/* At the head: consumes the request for a probe, or returns why the caller must drop it. */
enum seg6ext_stat mt_probe_start(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	const struct mt_route *route = ctx->route->priv;
	struct seg6ext_probing probing;
	struct seg6ext_payload payload;
	const struct mt_config *config;
	enum seg6ext_stat reason;
	struct in6_addr sender;
	struct mt_key key;
	unsigned int i;

	seg6ext_get_addresses(skb, &sender, &key.proxy);
	reason = seg6ext_probe_start(&probing, ctx, skb, 0);
	if (reason)
		return reason;

	key.qpn = ntohl(probing.probe->qpn);
	config = mt_config_find(mt_net(ctx->sn), &key);
	/* The edges go first, so a sender that has the head's branches knows of every edge. */
	if (config)
		mt_probe_list_edges(ctx, &probing, config);
	mt_probe_list_branches(ctx, &probing,
			       SEG6EXT_ANSWER_ROOT | (config ? 0 : SEG6EXT_ANSWER_NO_GROUP));

	seg6ext_payload_init(&payload, skb, 0, skb->len, SEG6EXT_SEVERAL_COPIES);
	for (i = 0; i < route->nr_branches; i++)
		mt_probe_send(ctx, &probing, &payload, &key, &route->branches[i].addr);
	for (i = 0; config && !route->nr_branches && i < config->nr; i++)
		if (mt_config_starts_edge(config, i))
			mt_probe_send(ctx, &probing, &payload, &key, &config->entries[i].edge);
	seg6ext_payload_release(&payload);
	consume_skb(skb);
	return SEG6EXT_OK;
}

/* At a SID. The packet stays the caller's, but its data may move. */
enum seg6ext_stat mt_probe_answer(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
				  const struct seg6ext_headers *headers, u8 flags)
{
	struct seg6ext_probing probing;
	enum seg6ext_stat reason;

	reason = seg6ext_probe_receive(&probing, skb, headers, &ctx->route->allow);
	if (reason)
		return reason;

	probing.answer.behavior = ctx->route->ops->behavior;
	probing.answer.node = *mt_route_name(ctx->route->priv, &probing.answer.sid);
	mt_probe_list_branches(ctx, &probing, flags);
	return SEG6EXT_OK;
}
