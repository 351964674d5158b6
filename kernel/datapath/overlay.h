/* SPDX-License-Identifier: GPL-2.0 */
/* IP multicast on its way into and out of End.RGB and MRH. */
#ifndef _SEG6EXT_OVERLAY_H
#define _SEG6EXT_OVERLAY_H

#include <linux/ip.h>

#include "deliver.h"

/**
 * struct seg6ext_datagram - what an ingress takes from a datagram for its outer header
 * @nexthdr: IPPROTO_IPIP or IPPROTO_IPV6
 * @tclass: its DSCP and ECN
 * @multicast: its destination is a group
 * @hash: the same for a whole flow, fragments included
 */
struct seg6ext_datagram {
	u8 nexthdr;
	u8 tclass;
	bool multicast;
	u32 hash;
};

/* The addresses of a packet whose IP header has been pulled. Those of IPv4 are mapped. */
static inline void seg6ext_get_addresses(const struct sk_buff *skb, struct in6_addr *saddr,
					 struct in6_addr *daddr)
{
	if (skb->protocol == htons(ETH_P_IPV6)) {
		*saddr = ipv6_hdr(skb)->saddr;
		*daddr = ipv6_hdr(skb)->daddr;
	} else {
		ipv6_addr_set_v4mapped(ip_hdr(skb)->saddr, saddr);
		ipv6_addr_set_v4mapped(ip_hdr(skb)->daddr, daddr);
	}
}

/*
 * Makes the MTU of @skb's route allow for what is added now. That changes with the length
 * of the bit strings, and while another route serves as the fallback.
 */
static inline void seg6ext_overlay_set_overhead(const struct sk_buff *skb, unsigned int overhead)
{
	struct lwtunnel_state *lwt = skb_dst(skb)->lwtstate;

	if (unlikely(READ_ONCE(lwt->headroom) != overhead))
		WRITE_ONCE(lwt->headroom, overhead);
}

int seg6ext_overlay_net_init(struct seg6ext_net *sn);
int seg6ext_overlay_prepare_route(struct seg6ext_route *route, const struct seg6ext_request *req);
enum seg6ext_stat seg6ext_overlay_enter(struct sk_buff *skb, struct seg6ext_datagram *datagram);
enum seg6ext_stat seg6ext_overlay_check_payload(struct sk_buff *skb, unsigned int offset,
						u8 nexthdr);
enum seg6ext_stat seg6ext_overlay_leave(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
					unsigned int offset, u8 nexthdr, int ifindex);

#endif /* _SEG6EXT_OVERLAY_H */
