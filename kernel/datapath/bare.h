/* SPDX-License-Identifier: GPL-2.0 */
/* Sending a datagram that has left its tunnel. */
#ifndef _SEG6EXT_DATAPATH_BARE_H
#define _SEG6EXT_DATAPATH_BARE_H

#include "lookup.h"

enum seg6ext_stat seg6ext_send_bare(struct seg6ext_ctx *ctx, struct sk_buff *skb,
				    struct net_device *dev, const struct in6_addr *neighbor);

#endif /* _SEG6EXT_DATAPATH_BARE_H */
