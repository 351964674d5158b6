/* SPDX-License-Identifier: GPL-2.0 */
/* What End.Replicate does where a packet leaves the tree. */
#ifndef _SEG6EXT_MT_LEAF_H
#define _SEG6EXT_MT_LEAF_H

#include "route.h"

static inline bool mt_is_leaf(const struct seg6ext_route *route)
{
	const struct mt_route *priv = route->priv;

	return seg6ext_route_device(route) || priv->contexts.nr;
}

enum seg6ext_stat mt_leaf_deliver(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
				  const struct seg6ext_headers *headers);

#endif /* _SEG6EXT_MT_LEAF_H */
