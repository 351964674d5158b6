/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The devices that configuration names. A route outlives a device in its options, so it
 * follows that device through renames, and after its deletion waits for another of its name.
 */
#ifndef _SEG6EXT_DEVICE_H
#define _SEG6EXT_DEVICE_H

#include <linux/netdevice.h>

#include "netns.h"

/* No lookup finds a device by this index. */
#define SEG6EXT_DEVICE_MISSING	(-1)

/**
 * struct seg6ext_device_ref - a device by its name; it holds no reference
 * @ifindex: its index, SEG6EXT_DEVICE_MISSING, or 0 if the ref is not in use
 * @name: its present or last name
 * @changed: optional: called after @ifindex has changed, under seg6ext_net.lock
 * @link: in seg6ext_net.device_refs
 */
struct seg6ext_device_ref {
	int ifindex;
	char name[IFNAMSIZ];
	void (*changed)(struct seg6ext_device_ref *ref);
	struct hlist_node link;
};

bool seg6ext_dev_exists(struct net *net, int ifindex);
int seg6ext_get_ifindex(struct net *net, const struct nlattr *attr, int *ifindex,
			struct netlink_ext_ack *extack);

int seg6ext_device_ref_parse(struct net *net, struct seg6ext_device_ref *ref,
			     const struct nlattr *attr, struct netlink_ext_ack *extack);
void seg6ext_device_ref_copy(struct seg6ext_net *sn, struct seg6ext_device_ref *ref,
			     const struct seg6ext_device_ref *from);
void seg6ext_device_ref_watch(struct seg6ext_net *sn, struct seg6ext_device_ref *ref,
			      void (*changed)(struct seg6ext_device_ref *ref));
void seg6ext_device_ref_unwatch(struct seg6ext_net *sn, struct seg6ext_device_ref *ref);
int seg6ext_device_ref_fill_missing(struct sk_buff *skb, int type,
				    const struct seg6ext_device_ref *ref);
void seg6ext_device_refs_update(struct seg6ext_net *sn, const struct net_device *dev);

#endif /* _SEG6EXT_DEVICE_H */
