// SPDX-License-Identifier: GPL-2.0
/*
 * Responses are addressed to the proxy, not to this node, so a netfilter hook catches
 * them. What no role of this node can merge travels on as if there were no hook.
 */
#include <net/addrconf.h>
#include <net/l3mdev.h>
#include <net/xfrm.h>

#include "datapath/deliver.h"
#include "message.h"
#include "response.h"
#include "table.h"
#include "upstream.h"

/* Where a response starts in a tunnel, and where an IPv4 one would if it were widened. */
#define MT_TUNNEL_LEN	((int)sizeof(struct ipv6hdr))
#define MT_IPV4_OFFSET	(-ROCE4_WIDENING)

union mt_response_copy {
	struct roce_hdr hdr;
	u8 octets[MT_MESSAGE_MAX_LEN];
};

/* A child's tunnel has the child as its source, inside and out. Others are the operator's. */
static bool mt_tunnel_is_ours(const struct sk_buff *skb, const struct roce_hdr *inner)
{
	return ipv6_addr_equal(&ipv6_hdr(skb)->saddr, &inner->ip.saddr);
}

/* Is this an aggregate that a child has sent to its `upstream`? */
bool mt_response_is_tunnelled(const struct sk_buff *skb)
{
	const struct roce_hdr *hdr;
	struct roce_hdr buf;

	if (ipv6_hdr(skb)->nexthdr != IPPROTO_IPV6)
		return false;

	hdr = skb_header_pointer(skb, MT_TUNNEL_LEN, sizeof(buf), &buf);
	return hdr && roce_is_roce(hdr) && hdr->bth.opcode == ROCE_AGGREGATE &&
	       mt_tunnel_is_ours(skb, hdr);
}

/* Ends the tunnel of an aggregate that was not merged, so that it goes on to the proxy. */
enum seg6ext_stat mt_response_unwrap(const struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	return seg6ext_deliver(ctx, skb, MT_TUNNEL_LEN, IPPROTO_IPV6,
			       (ctx->in ?: ctx->dev)->ifindex);
}

/*
 * The hook takes a response before ip6_forward() would check it. Policy applies
 * to the response's own header, or wrapping it would be a way around.
 */
static bool mt_passes_ipsec_policy(struct sk_buff *skb, int offset)
{
	bool passes;

	if (!pskb_may_pull(skb, offset + sizeof(struct roce_hdr)))
		return false;
	if (offset == MT_IPV4_OFFSET)
		return xfrm4_policy_check(NULL, XFRM_POLICY_FWD, skb);

	skb_set_network_header(skb, offset);
	passes = xfrm6_policy_check(NULL, XFRM_POLICY_FWD, skb);
	skb_reset_network_header(skb);
	return passes;
}

static bool mt_is_from_responder(const struct mt_offer *offer)
{
	struct rhlist_head *pos;
	struct mt_group *group;

	rhl_for_each_entry_rcu(group, pos, offer->groups, by_key)
		if (mt_group_hears_vrf(group, offer->vrf) &&
		    mt_responders_find(&group->responders, offer->from) >= 0)
			return true;
	return false;
}

/* Does a tunnel to @daddr end at an address of this node, or at the SID of one of the groups? */
static bool mt_tunnel_ends_here(const struct mt_offer *offer, const struct in6_addr *daddr,
				const struct nf_hook_state *state)
{
	struct rhlist_head *pos;
	struct mt_group *group;

	rhl_for_each_entry_rcu(group, pos, offer->groups, by_key)
		if (mt_group_hears_vrf(group, offer->vrf) && ipv6_addr_equal(daddr, &group->sid))
			return true;
	return state->in && ipv6_chk_addr(state->net, daddr, state->in, 0);
}

/* Returns as mt_upstream_offer() does. @hdr is a copy of the packet from @offset on. */
static enum seg6ext_stat mt_response_offer(struct mt_offer *offer, struct mt_message *msg,
					   const struct roce_hdr *hdr, struct sk_buff *skb,
					   const struct nf_hook_state *state, int offset)
{
	enum seg6ext_stat verdict;

	verdict = mt_message_decode(msg, hdr, skb->len - offset,
				    offset == MT_IPV4_OFFSET ? ip_hdr(skb) : NULL);
	if (!verdict && state->in && !mt_passes_ipsec_policy(skb, offset))
		verdict = SEG6EXT_DROP_IPSEC_POLICY;
	/* Somebody else's packet is not ours to judge. */
	if (unlikely(verdict))
		return mt_is_from_responder(offer) ? verdict : SEG6EXT_MT_RESPONSES_PASSED;

	local_bh_disable();
	verdict = mt_upstream_offer(offer);
	local_bh_enable();

	/* A receiver on the head's own host may reach its edge by another route than ours. */
	if (verdict == SEG6EXT_DROP_MT_UNKNOWN_RESPONDER && !state->in)
		return SEG6EXT_MT_RESPONSES_PASSED;
	return verdict;
}

/*
 * Returns whether the IPv6 packet at @offset is a response, and then has copied it. Most
 * are a receiver's ACK in the linear part, whose constant size makes for a quicker copy.
 */
static bool mt_response_copy6(union mt_response_copy *copy, const struct sk_buff *skb, int offset)
{
	const struct roce_hdr *hdr = skb_header_pointer(skb, offset, sizeof(*hdr), copy);

	/* A mapped address in IPv6 must not pass for an IPv4 receiver's. */
	if (!hdr || !roce_is_roce(hdr) || !roce_is_response(hdr->bth.opcode) ||
	    ipv6_addr_v4mapped(&hdr->ip.daddr))
		return false;

	if (skb->len - offset == MT_ACK_LEN && !skb_is_nonlinear(skb)) {
		memcpy(copy->octets, skb->data + offset, MT_ACK_LEN);
		return true;
	}
	return !skb_copy_bits(skb, offset, copy,
			      min_t(unsigned int, skb->len - offset, sizeof(*copy)));
}

/* The same for IPv4, which only receivers send. The copy is widened. */
static bool mt_response_copy4(union mt_response_copy *copy, const struct sk_buff *skb)
{
	unsigned int len = min_t(unsigned int, skb->len + ROCE4_WIDENING, sizeof(*copy));
	const struct roce_hdr *hdr = &copy->hdr;

	return len >= sizeof(*hdr) && roce4_widen(&copy->hdr.ip, ip_hdr(skb)) &&
	       !skb_copy_bits(skb, sizeof(struct iphdr), copy->octets + sizeof(hdr->ip),
			      len - sizeof(hdr->ip)) &&
	       roce_is_roce(hdr) &&
	       (hdr->bth.opcode == ROCE_ACKNOWLEDGE || hdr->bth.opcode == ROCE_CNP);
}

static noinline unsigned int mt_response_input(struct mt_net *mt, struct sk_buff *skb,
					       const struct nf_hook_state *state, int offset)
{
	enum seg6ext_stat verdict = SEG6EXT_MT_RESPONSES_PASSED;
	bool ends_here, tunnelled = offset == MT_TUNNEL_LEN;
	union mt_response_copy buf;
	struct mt_message msg;
	struct mt_offer offer;
	struct mt_key key;

	if (offset == MT_IPV4_OFFSET ? !mt_response_copy4(&buf, skb) :
				       !mt_response_copy6(&buf, skb, offset))
		return NF_ACCEPT;

	key = (struct mt_key){ *mt_message_proxy(&buf.hdr, skb->len - offset), roce_qpn(&buf.hdr) };
	offer = (struct mt_offer) {
		.msg	= &msg,
		.groups	= mt_groups_lookup(mt, &key),
		.from	= &buf.hdr.ip.saddr,
		.vrf	= l3mdev_fib_table_rcu(state->in ?: state->out),
		.skb	= skb,
	};
	if (!offer.groups && (!tunnelled || buf.hdr.bth.opcode != ROCE_AGGREGATE))
		return NF_ACCEPT;

	ends_here = tunnelled && mt_tunnel_is_ours(skb, &buf.hdr) &&
		    mt_tunnel_ends_here(&offer, &ipv6_hdr(skb)->daddr, state);
	offer.elsewhere = tunnelled && !ends_here;
	if (offer.groups)
		verdict = mt_response_offer(&offer, &msg, &buf.hdr, skb, state, offset);

	if (likely(!verdict)) {
		seg6ext_count(mt->sn, mt_message_counter(&msg, true));
		consume_skb(skb);
		return NF_STOLEN;
	}

	if (verdict == SEG6EXT_MT_RESPONSES_PASSED) {
		const struct seg6ext_ctx ctx = { .sn = mt->sn, .in = state->in };

		if (!ends_here || !state->in) {
			if (offer.groups)
				seg6ext_count(mt->sn, verdict);
			return NF_ACCEPT;
		}
		verdict = buf.hdr.bth.opcode == ROCE_AGGREGATE ? mt_response_unwrap(&ctx, skb) :
								 SEG6EXT_DROP_MT_UNKNOWN_RESPONDER;
	}
	if (verdict) {
		seg6ext_count_drop(mt->sn, skb, verdict);
		seg6ext_free_dropped(skb, verdict);
	}
	return NF_STOLEN;
}

/* Every IPv6 packet of the namespace comes by, so decide fast. */
static unsigned int mt_response_hook(void *mt, struct sk_buff *skb,
				     const struct nf_hook_state *state)
{
	const struct roce_hdr *hdr = (const struct roce_hdr *)ipv6_hdr(skb);

	if (hdr->ip.nexthdr == IPPROTO_IPV6)
		return mt_response_input(mt, skb, state, MT_TUNNEL_LEN);
	if (hdr->ip.nexthdr != IPPROTO_UDP ||
	    (skb_headlen(skb) >= sizeof(*hdr) && hdr->udp.dest != htons(ROCE_UDP_PORT)))
		return NF_ACCEPT;
	return mt_response_input(mt, skb, state, 0);
}

static unsigned int mt_response_hook4(void *mt, struct sk_buff *skb,
				      const struct nf_hook_state *state)
{
	const struct udphdr *udp = (const struct udphdr *)(ip_hdr(skb) + 1);

	if (ip_hdr(skb)->protocol != IPPROTO_UDP ||
	    (skb_headlen(skb) >= sizeof(struct iphdr) + sizeof(*udp) &&
	     udp->dest != htons(ROCE_UDP_PORT)))
		return NF_ACCEPT;
	return mt_response_input(mt, skb, state, MT_IPV4_OFFSET);
}

void mt_response_init(struct mt_net *mt)
{
	seg6ext_hook_add_point(&mt->hook, NFPROTO_IPV6, NF_INET_PRE_ROUTING, mt_response_hook, mt);
	seg6ext_hook_add_point(&mt->hook, NFPROTO_IPV4, NF_INET_PRE_ROUTING, mt_response_hook4, mt);
	/* For a receiver on the edge node itself. */
	seg6ext_hook_add_point(&mt->hook, NFPROTO_IPV6, NF_INET_LOCAL_OUT, mt_response_hook, mt);
	seg6ext_hook_add_point(&mt->hook, NFPROTO_IPV4, NF_INET_LOCAL_OUT, mt_response_hook4, mt);
}
