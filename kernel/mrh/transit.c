// SPDX-License-Identifier: GPL-2.0
/*
 * A packet with an MRH is addressed to this node, and the kernel would refuse
 * its routing type, so a netfilter hook takes it first.
 */
#include <linux/icmpv6.h>
#include <net/xfrm.h>

#include "datapath/srh.h"
#include "state.h"

static unsigned int mrh_count_branches(const u8 *header, const struct mrh_position *position)
{
	struct mrh_branch branch;
	struct mrh_block block;
	unsigned int nr = 0;

	/* It matters only whether there are several. */
	mrh_block_open(&block, header, position);
	while (nr < SEG6EXT_SEVERAL_COPIES && mrh_block_next(&block, &branch))
		nr++;
	return nr;
}

static void mrh_transit_replicate(struct seg6ext_ctx *ctx, struct sk_buff *skb,
				  const struct seg6ext_headers *headers,
				  const struct mrh_position *position,
				  struct seg6ext_probing *probing)
{
	const u8 *header = skb->data + headers->routing;
	struct mrh_datagram datagram = {
		.skb		= skb,
		.probing	= probing,
		.nexthdr	= headers->nexthdr,
		.expired	= ipv6_hdr(skb)->hop_limit <= 1,
	};
	struct mrh_branch branch;
	struct mrh_block block;

	mrh_datagram_load(&datagram, headers->payload, mrh_count_branches(header, position));

	mrh_block_open(&block, header, position);
	while (mrh_block_next(&block, &branch)) {
		struct mrh_link *link = mrh_link_take(ctx, &datagram, branch.link, !branch.next.sl);
		struct sk_buff *copy;

		if (!link)
			continue;
		copy = seg6ext_copy(ctx, &datagram.payload, headers->payload);
		if (!copy)
			continue;

		memcpy(copy->data, skb->data, headers->payload);
		ipv6_hdr(copy)->hop_limit--;
		mrh_header_set_position(copy->data + headers->routing, &branch.next);
		mrh_link_send(ctx, link, copy);
	}
	seg6ext_payload_release(&datagram.payload);

	if (datagram.stopped)
		icmpv6_send(skb, ICMPV6_TIME_EXCEED, ICMPV6_EXC_HOPLIMIT, 0);
	seg6ext_report_too_big(ctx, skb);
}

static noinline enum seg6ext_stat mrh_transit_probe(struct seg6ext_ctx *ctx, struct sk_buff *skb,
						    const struct seg6ext_headers *headers,
						    const struct mrh_position *position)
{
	const struct mrh_settings *settings = rcu_dereference(mrh_net(ctx->sn)->settings);
	struct seg6ext_probing probing;
	enum seg6ext_stat reason;

	reason = seg6ext_probe_receive(&probing, skb, headers, settings ? &settings->allow : NULL);
	if (reason)
		return reason;

	BUILD_BUG_ON(sizeof(probing.probe->path) != SEG6EXT_MAX_PROBE_PATH * sizeof(__be16));
	if (probing.probe->depth >= SEG6EXT_MAX_PROBE_PATH)
		return SEG6EXT_DROP_HOP_LIMIT;

	probing.answer.behavior = SEG6EXT_BEHAVIOR_MRH;
	mrh_answer_probe(ctx, &probing, position->sl ? 0 : mrh_probe_leaf_flag(ctx));
	if (position->sl)
		mrh_transit_replicate(ctx, skb, headers, position, &probing);
	consume_skb(skb);
	return SEG6EXT_OK;
}

static enum seg6ext_stat mrh_transit_input(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	struct seg6ext_headers headers;
	struct mrh_position position;
	enum seg6ext_stat reason;

	reason = seg6ext_headers_parse(skb, &headers);
	if (reason)
		return reason;
	reason = mrh_header_parse(skb->data + headers.routing, &position);
	if (reason)
		return reason;
	if (seg6ext_is_probe(skb, &headers))
		return mrh_transit_probe(ctx, skb, &headers, &position);
	if (!position.sl)
		return mrh_deliver(ctx, skb, headers.payload, headers.nexthdr);

	mrh_transit_replicate(ctx, skb, &headers, &position, NULL);
	consume_skb(skb);
	return SEG6EXT_OK;
}

static bool mrh_is_present(struct sk_buff *skb)
{
	struct seg6ext_headers headers;

	/* Even of a packet that is cut short, the start of the routing header is known. */
	seg6ext_headers_parse(skb, &headers);
	return headers.routing && !ipv6_addr_is_multicast(&ipv6_hdr(skb)->daddr) &&
	       skb->data[headers.routing + offsetof(struct ipv6_rt_hdr, type)] == mrh_routing_type;
}

static noinline unsigned int mrh_transit_take(struct seg6ext_net *sn, struct sk_buff *skb,
					      struct net_device *in)
{
	const struct mrh_settings *settings = rcu_dereference(mrh_net(sn)->settings);
	struct seg6ext_ctx ctx = { .sn = sn, .handler = mrh_transit_input, .in = in };

	if (!mrh_is_present(skb))
		return NF_ACCEPT;

	local_bh_disable();
	if (settings && !seg6ext_prefixes_allow(&settings->allow, &ipv6_hdr(skb)->saddr))
		seg6ext_drop(&ctx, skb, SEG6EXT_DROP_SOURCE_DENIED);
	else if (!xfrm6_policy_check(NULL, XFRM_POLICY_IN, skb))
		seg6ext_drop(&ctx, skb, SEG6EXT_DROP_IPSEC_POLICY);
	else
		seg6ext_dispatch(&ctx, skb);
	local_bh_enable();
	return NF_STOLEN;
}

static unsigned int mrh_transit_hook(void *sn, struct sk_buff *skb,
				     const struct nf_hook_state *state)
{
	u8 nexthdr = ipv6_hdr(skb)->nexthdr;

	if (nexthdr != NEXTHDR_ROUTING && nexthdr != NEXTHDR_HOP && nexthdr != NEXTHDR_DEST)
		return NF_ACCEPT;
	return mrh_transit_take(sn, skb, state->in);
}

void mrh_transit_init(struct seg6ext_net *sn)
{
	seg6ext_hook_add_point(&mrh_net(sn)->hook, NFPROTO_IPV6, NF_INET_LOCAL_IN, mrh_transit_hook,
			       sn);
}
