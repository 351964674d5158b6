/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_MRH_STATE_H
#define _SEG6EXT_MRH_STATE_H

#include "core/object.h"
#include "core/stale.h"
#include "datapath/copy.h"
#include "datapath/forward.h"
#include "datapath/probe.h"
#include "header.h"

/**
 * struct mrh_link - what a link number means on this node
 * @obj: in mrh_net.links
 * @key: the number
 * @local: it leads to this node
 * @decap: a leaf behind it gets the bare datagram
 * @nexthop: the neighbour, unless it is @local
 */
struct mrh_link {
	struct seg6ext_object obj;
	u32 key;
	bool local;
	bool decap;
	struct seg6ext_nexthop nexthop;
};

/* Replaced whole. There are none unless one of them is set. */
struct mrh_settings {
	struct seg6ext_stale stale;
	struct seg6ext_device_ref deliver;
	struct seg6ext_prefixes allow;
};

/**
 * struct mrh_ingress - the state of an `encap mrh` route
 * @packets: what each datagram becomes
 * @nr: their number
 * @fallback: the table with another route for its groups, or 0
 * @falling_back: that route serves, because the tree is broken
 */
struct mrh_ingress {
	struct list_head packets;
	unsigned int nr;
	u32 fallback;
	bool falling_back;
};

/* Each link, and the settings, are users of @hook. */
struct mrh_net {
	struct seg6ext_table links;
	struct mrh_settings __rcu *settings;
	struct seg6ext_hook hook;
};

/**
 * struct mrh_datagram - what is being sent down a tree
 * @skb: holds it, perhaps behind other headers
 * @payload: its octets
 * @probing: NULL unless it is a probe
 * @nexthdr: its type
 * @expired: the hop limit allows only local delivery
 * @stopped: set if that kept a copy back
 */
struct mrh_datagram {
	struct sk_buff *skb;
	struct seg6ext_payload payload;
	struct seg6ext_probing *probing;
	u8 nexthdr;
	bool expired;
	bool stopped;
};

static inline struct mrh_net *mrh_net(const struct seg6ext_net *sn)
{
	return sn->state[MRH_PROTOCOL];
}

extern u8 mrh_routing_type;
extern const struct seg6ext_behavior_ops mrh_ingress_ops;
extern const struct seg6ext_object_ops mrh_link_ops;

struct mrh_link *mrh_link_take(struct seg6ext_ctx *ctx, struct mrh_datagram *datagram,
			       unsigned int number, bool leaf);
void mrh_link_send(struct seg6ext_ctx *ctx, struct mrh_link *link, struct sk_buff *skb);
enum seg6ext_stat mrh_deliver(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
			      unsigned int offset, u8 nexthdr);

void mrh_datagram_load(struct mrh_datagram *datagram, unsigned int offset, unsigned int copies);
void mrh_answer_probe(const struct seg6ext_ctx *ctx, const struct seg6ext_probing *probing,
		      u8 flags);
u8 mrh_probe_leaf_flag(const struct seg6ext_ctx *ctx);

bool mrh_fall_back(const struct seg6ext_ctx *ctx, struct sk_buff *skb);
void mrh_transit_init(struct seg6ext_net *sn);

#endif /* _SEG6EXT_MRH_STATE_H */
