/* SPDX-License-Identifier: GPL-2.0 */
/* IP multicast on its way into and out of End.RGB and MRH. */
#ifndef _SEG6EXT_OVERLAY_H
#define _SEG6EXT_OVERLAY_H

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

/* The state in a namespace. Each IPv4 route is a user of @ipv4_hook. */
struct seg6ext_overlay_net {
	struct seg6ext_hook ipv4_hook;
};

int seg6ext_overlay_net_init(struct seg6ext_net *sn);
int seg6ext_overlay_prepare_route(struct seg6ext_route *route, const struct seg6ext_request *req);
enum seg6ext_stat seg6ext_overlay_enter(struct sk_buff *skb, struct seg6ext_datagram *datagram);
enum seg6ext_stat seg6ext_overlay_check_payload(struct sk_buff *skb, unsigned int offset,
						u8 nexthdr);
enum seg6ext_stat seg6ext_overlay_leave(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
					unsigned int offset, u8 nexthdr, int ifindex);

#endif /* _SEG6EXT_OVERLAY_H */
