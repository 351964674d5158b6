/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_DELIVER_H
#define _SEG6EXT_DELIVER_H

#include "input.h"
#include "srh.h"

static inline bool seg6ext_is_ip(u8 nexthdr)
{
	return nexthdr == IPPROTO_IPIP || nexthdr == IPPROTO_IPV6;
}

static inline bool seg6ext_dev_is_ethernet(const struct net_device *dev)
{
	return dev->type == ARPHRD_ETHER || dev->type == ARPHRD_LOOPBACK;
}

void seg6ext_push_mac_header(struct sk_buff *skb, const struct net_device *dev);
void seg6ext_receive(const struct seg6ext_ctx *ctx, struct sk_buff *skb, struct net_device *dev,
		     bool framed);
enum seg6ext_stat seg6ext_decapsulate(struct sk_buff *skb, unsigned int offset, u8 nexthdr);
enum seg6ext_stat seg6ext_deliver(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
				  unsigned int offset, u8 nexthdr, int ifindex);
enum seg6ext_stat seg6ext_deliver_local(const struct seg6ext_ctx *ctx, struct sk_buff *skb);
enum seg6ext_stat seg6ext_deliver_upper(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
					const struct seg6ext_headers *headers);

#endif /* _SEG6EXT_DELIVER_H */
