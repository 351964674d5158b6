// SPDX-License-Identifier: GPL-2.0
/* Which of a qdisc's queues a packet belongs in. */
#include <linux/icmpv6.h>
#include <linux/if_vlan.h>
#include <linux/udp.h>
#include <net/inet_ecn.h>
#include <net/ip.h>
#include <net/ndisc.h>

#include "qdisc.h"

#define PFC_ROCE_PORT		4791
#define PFC_OPCODE_CNP		0x81
/* The merged responses of RDMA multicast, which have their kind behind the BTH. */
#define PFC_OPCODE_AGGREGATE	0xc1
#define PFC_AGGREGATE_CNP	1
/* With room for a tunnel and its segments. */
#define PFC_LONGEST_CNP		384

struct pfc_roce_start {
	struct udphdr udp;
	u8 opcode;
	u8 rest_of_bth[11];
	u8 kind;
} __packed;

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

/* Moves @offset past an IP header of the type @nexthdr, and that on to what follows. */
static bool pfc_skip_ip(const struct sk_buff *skb, int *offset, u8 *nexthdr)
{
	struct ipv6hdr ipv6;
	struct iphdr ipv4;
	__be16 fragment;

	if (*nexthdr == IPPROTO_IPIP && !skb_copy_bits(skb, *offset, &ipv4, sizeof(ipv4))) {
		*nexthdr = ipv4.protocol;
		*offset += ipv4.ihl * 4;
		return !ip_is_fragment(&ipv4);
	}
	if (*nexthdr != IPPROTO_IPV6 || skb_copy_bits(skb, *offset, &ipv6, sizeof(ipv6)))
		return false;

	*nexthdr = ipv6.nexthdr;
	*offset = ipv6_skip_exthdr(skb, *offset + sizeof(ipv6), nexthdr, &fragment);
	return *offset >= 0 && !fragment;
}

/* Is it a congestion notification of RoCEv2, bare or in one tunnel? */
bool pfc_is_cnp(const struct sk_buff *skb)
{
	int offset = skb_network_offset(skb);
	struct pfc_roce_start roce;
	__be16 protocol;
	u8 nexthdr;

	if (likely(skb->len > PFC_LONGEST_CNP))
		return false;

	protocol = skb_protocol(skb, true);
	if (protocol != htons(ETH_P_IP) && protocol != htons(ETH_P_IPV6))
		return false;

	nexthdr = protocol == htons(ETH_P_IP) ? IPPROTO_IPIP : IPPROTO_IPV6;
	if (!pfc_skip_ip(skb, &offset, &nexthdr) ||
	    (nexthdr != IPPROTO_UDP && !pfc_skip_ip(skb, &offset, &nexthdr)))
		return false;

	if (nexthdr != IPPROTO_UDP || skb_copy_bits(skb, offset, &roce, sizeof(roce)) ||
	    roce.udp.dest != htons(PFC_ROCE_PORT))
		return false;
	return roce.opcode == PFC_OPCODE_CNP ||
	       (roce.opcode == PFC_OPCODE_AGGREGATE && roce.kind == PFC_AGGREGATE_CNP);
}

/* The tag that the packet has, or that @dev is about to give it. */
static bool pfc_get_vlan_tag(struct net_device *dev, const struct sk_buff *skb, u16 *tci)
{
	if (is_vlan_dev(dev)) {
		*tci = vlan_dev_get_egress_qos_mask(dev, skb->priority);
		return true;
	}
	return !__vlan_hwaccel_get_tag(skb, tci) ||
	       (dev->type == ARPHRD_ETHER && skb_headlen(skb) >= VLAN_ETH_HLEN &&
		!__vlan_get_tag(skb, tci));
}

/* Returns the packet's priority, and writes it into the packet if the qdisc is to. */
unsigned int pfc_prioritize(const struct pfc_qdisc *q, struct sk_buff *skb)
{
	const struct pfc_config *config = &q->config;
	unsigned int priority;
	u16 tci;

	if (config->trust_pcp && pfc_get_vlan_tag(qdisc_dev(q->sch), skb, &tci))
		priority = tci >> VLAN_PRIO_SHIFT;
	else
		priority = config->priority[max(skb_get_dsfield(skb), 0) >> 2];

	if (config->set_priority) {
		skb->priority = priority;
		if (skb_vlan_tag_present(skb))
			skb->vlan_tci = (skb->vlan_tci & ~VLAN_PRIO_MASK) |
					priority << VLAN_PRIO_SHIFT;
	}
	return priority;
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
