// SPDX-License-Identifier: GPL-2.0
/* The links below a device, and their speed. */
#include <linux/ethtool.h>

#include "frame.h"
#include "link.h"

#define PFC_FALLBACK_SPEED	1000000000ULL

/* A port of a switch chip has a lower device too, but its hardware makes it a link. */
struct net_device *pfc_next_lower(struct net_device *dev, struct list_head **iter)
{
	struct net_device *lower;

	if (dev->dev.parent)
		return NULL;

	do {
		lower = netdev_next_lower_dev_rcu(dev, iter);
	} while (lower && !net_eq(dev_net(lower), dev_net(dev)));
	return lower;
}

/* A quantum is the time of 512 bits on one link, not on a bond of them. 0 is unknown. */
static u64 pfc_fastest_link(struct net_device *dev)
{
	struct ethtool_link_ksettings settings;
	struct net_device *lower;
	struct list_head *iter;
	u64 speed = 0;

	if (pfc_is_link(dev)) {
		if (netif_get_link_ksettings(dev, &settings) ||
		    settings.base.speed == (u32)SPEED_UNKNOWN)
			return 0;
		return min(settings.base.speed * 1000000ULL, PFC_MAX_SPEED);
	}

	pfc_for_each_lower(dev, lower, iter) {
		netdev_lock_ops(lower);
		speed = max(speed, pfc_fastest_link(lower));
		netdev_unlock_ops(lower);
	}
	return speed;
}

/* Under RTNL and netdev_lock_ops(). */
u64 pfc_link_speed(struct net_device *dev)
{
	return pfc_fastest_link(dev) ?: PFC_FALLBACK_SPEED;
}
