/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Pause frames belong to a physical link. A VLAN, a bond or a macvlan is stacked on other
 * devices, and its links are those at the bottom of that stack.
 */
#ifndef _SEG6EXT_PFC_LINK_H
#define _SEG6EXT_PFC_LINK_H

#include <linux/netdevice.h>

struct net_device *pfc_next_lower(struct net_device *dev, struct list_head **iter);

/* The devices right below @dev. Under RCU or RTNL, like all that follows. */
#define pfc_for_each_lower(dev, lower, iter) \
	for ((iter) = &(dev)->adj_list.lower; ((lower) = pfc_next_lower(dev, &(iter)));)

static inline bool pfc_is_link(struct net_device *dev)
{
	struct list_head *iter = &dev->adj_list.lower;

	return !pfc_next_lower(dev, &iter);
}

u64 pfc_link_speed(struct net_device *dev);

#endif /* _SEG6EXT_PFC_LINK_H */
