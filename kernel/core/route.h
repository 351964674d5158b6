/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_ROUTE_H
#define _SEG6EXT_ROUTE_H

#include <net/lwtunnel.h>

#include "counters.h"
#include "device.h"
#include "hook.h"
#include "join.h"
#include "request.h"

/**
 * struct seg6ext_route - the state behind one of our routes; only its device changes
 * @ops: its behaviour
 * @sn: its namespace, held
 * @priv: the behaviour's own
 * @memory: what was allocated for it
 * @bytes: all that it is charged for
 * @counters: NULL unless the user asked for them
 * @dst: its prefix, as struct seg6ext_request has it
 * @table: `lookup`, or 0
 * @device: the device in its options, such as `deliver`, if there is one
 * @device_attr: where @attrs have that device's index
 * @headroom: set by an ingress: the most that it adds to a packet
 * @hooks: those that it is a user of: its protocol's, and the datapath's
 * @nr_hooks: their number
 * @allow: the sources that it serves
 * @join: the multicast group that it has made its device receive
 * @release: frees it, since the FIB lets go in softirq
 * @attrs_len: size of @attrs
 * @attrs: the request's attributes by ascending type, to dump and to compare
 */
struct seg6ext_route {
	const struct seg6ext_behavior_ops *ops;
	struct seg6ext_net *sn;
	void *priv;
	struct hlist_head memory;
	size_t bytes;
	struct seg6ext_counters __percpu *counters;
	struct seg6ext_prefix dst;
	u32 table;
	struct seg6ext_device_ref device;
	u32 *device_attr;
	unsigned int headroom;
	struct seg6ext_hook *hooks[2];
	unsigned int nr_hooks;
	struct seg6ext_prefixes allow;
	struct seg6ext_join join;
	struct work_struct release;
	unsigned int attrs_len;
	u8 attrs[] __aligned(NLA_ALIGNTO);
};

extern unsigned int seg6ext_encap_type;

static inline struct seg6ext_route *seg6ext_lwt_route(const struct lwtunnel_state *lwt)
{
	return *(struct seg6ext_route * const *)lwt->data;
}

/* The index of the device in its options, SEG6EXT_DEVICE_MISSING, or 0 if it has none. */
static inline int seg6ext_route_device(const struct seg6ext_route *route)
{
	return READ_ONCE(route->device.ifindex);
}

void *seg6ext_route_alloc(struct seg6ext_route *route, size_t size,
			  struct netlink_ext_ack *extack);
int seg6ext_route_use_hook(struct seg6ext_route *route, struct seg6ext_hook *hook);

struct seg6ext_route *seg6ext_route_new(struct net *net, const struct seg6ext_request *req);
void seg6ext_route_free(struct seg6ext_route *route);
int seg6ext_route_fill(struct sk_buff *skb, const struct seg6ext_route *route);
int seg6ext_route_fill_size(const struct seg6ext_route *route);

#endif /* _SEG6EXT_ROUTE_H */
