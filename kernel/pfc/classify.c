// SPDX-License-Identifier: GPL-2.0
/* Which of a qdisc's queues a packet belongs in. */
#include <linux/icmpv6.h>
#include <net/ndisc.h>

#include "qdisc.h"

static bool pfc_is_ipv6_control(const struct sk_buff *skb)
{
	int offset = skb_network_offset(skb);
	const struct ipv6_opt_hdr *routing;
	const struct ipv6hdr *hdr;
	const struct ethhdr *eth;
	union {
		struct ipv6hdr hdr;
		struct ipv6_opt_hdr routing;
		struct ethhdr eth;
		u8 type;
	} buf;
	const u8 *type;
	u8 nexthdr;

	hdr = skb_header_pointer(skb, offset, sizeof(*hdr), &buf);
	if (!hdr)
		return false;
	nexthdr = hdr->nexthdr;
	offset += sizeof(*hdr);

	if (nexthdr == IPPROTO_ICMPV6 && hdr->hop_limit == 255) {
		type = skb_header_pointer(skb, offset, sizeof(*type), &buf);
		return type && *type >= NDISC_ROUTER_SOLICITATION && *type <= NDISC_REDIRECT;
	}

	if (nexthdr == NEXTHDR_ROUTING) {
		routing = skb_header_pointer(skb, offset, sizeof(*routing), &buf);
		if (!routing)
			return false;
		nexthdr = routing->nexthdr;
		offset += ipv6_optlen(routing);
	}
	if (nexthdr != IPPROTO_ETHERNET || skb->len > offset + ETH_ZLEN + ETH_FCS_LEN)
		return false;

	eth = skb_header_pointer(skb, offset, sizeof(*eth), &buf);
	return eth && eth->h_proto == htons(ETH_P_PAUSE);
}

/* Were these held too, two routers that pause each other would never go on. */
bool pfc_is_control(const struct sk_buff *skb)
{
	__be16 protocol = skb_protocol(skb, true);

	if (protocol == htons(ETH_P_IPV6))
		return pfc_is_ipv6_control(skb);
	return protocol == htons(ETH_P_PAUSE) || protocol == htons(ETH_P_ARP);
}

/* The number of the packet's tenant. */
u32 pfc_classify(struct pfc_qdisc *q, struct sk_buff *skb)
{
	u32 id = skb->tc_index & SEG6EXT_MAX_TENANT;

	/* A bridged frame has passed no hook, and must not make up tenants. */
	if (!(skb->tc_index & PFC_TC_INDEX_FROM_SID) || !test_bit(id, q->pfc->sid_tenants))
		return pfc_rules_match(q->pfc, skb, pfc_qdisc_ifindex(q));

	skb->tc_index = 0;
	return id;
}

/* tc_index survives a veth, so another namespace could choose its tenant here. */
static unsigned int pfc_scrub_hook(void *priv, struct sk_buff *skb,
				   const struct nf_hook_state *state)
{
	if (unlikely(skb->tc_index & PFC_TC_INDEX_FROM_SID))
		skb->tc_index = 0;
	return NF_ACCEPT;
}

void pfc_classify_init(struct pfc_net *pfc)
{
	seg6ext_hook_add_point(&pfc->scrub_hook, NFPROTO_IPV4, NF_INET_PRE_ROUTING, pfc_scrub_hook,
			       NULL);
	seg6ext_hook_add_point(&pfc->scrub_hook, NFPROTO_IPV6, NF_INET_PRE_ROUTING, pfc_scrub_hook,
			       NULL);
}
