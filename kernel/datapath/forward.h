/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_FORWARD_H
#define _SEG6EXT_FORWARD_H

#include <net/inet_ecn.h>

#include "lookup.h"

#define SEG6EXT_HOP_LIMIT	64

/* The outer header of a tunnel. The low 20 bits of @hash become the flow label. */
static inline void seg6ext_put_header(struct ipv6hdr *hdr, u8 tclass, u32 hash,
				      unsigned int payload_len, u8 nexthdr,
				      const struct in6_addr *saddr, const struct in6_addr *daddr)
{
	ip6_flow_hdr(hdr, tclass, htonl(hash) & IPV6_FLOWLABEL_MASK);
	hdr->payload_len = htons(payload_len);
	hdr->nexthdr = nexthdr;
	hdr->hop_limit = SEG6EXT_HOP_LIMIT;
	hdr->saddr = *saddr;
	hdr->daddr = *daddr;
}

/* RFC 6040, figure 4, on two traffic classes. Returns false for "drop". */
static inline bool seg6ext_ecn_decapsulate(u8 outer, u8 *inner)
{
	outer &= INET_ECN_MASK;
	if (INET_ECN_is_not_ect(*inner))
		return outer != INET_ECN_CE;
	if (outer == INET_ECN_CE || (outer == INET_ECN_ECT_1 && !INET_ECN_is_ce(*inner)))
		*inner = (*inner & ~INET_ECN_MASK) | outer;
	return true;
}

/* A packet that conntrack reassembled is cut up again on output. */
static inline bool seg6ext_exceeds_mtu(const struct sk_buff *skb, unsigned int mtu)
{
	if (likely(skb->len <= mtu))
		return false;
	if (skb_is_gso(skb))
		return !skb_gso_validate_network_len(skb, mtu);
	return !skb->ignore_df || !IP6CB(skb)->frag_max_size || IP6CB(skb)->frag_max_size > mtu;
}

void seg6ext_output(struct seg6ext_ctx *ctx, struct sk_buff *skb, u8 family);
enum seg6ext_stat seg6ext_transmit(struct seg6ext_ctx *ctx, struct sk_buff *skb);
bool seg6ext_send(struct seg6ext_ctx *ctx, struct sk_buff *skb, struct seg6ext_dst_cache *cache);
unsigned int seg6ext_backlog(const struct net_device *dev);
enum seg6ext_stat seg6ext_check_hop_limit(struct sk_buff *skb);
void seg6ext_report_too_big(const struct seg6ext_ctx *ctx, struct sk_buff *skb);
void seg6ext_share_with_mroute(const struct seg6ext_ctx *ctx, struct sk_buff *skb);
enum seg6ext_stat seg6ext_tunnel_source(const struct seg6ext_ctx *ctx, struct in6_addr *saddr);

#endif /* _SEG6EXT_FORWARD_H */
