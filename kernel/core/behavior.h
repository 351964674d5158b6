/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_BEHAVIOR_H
#define _SEG6EXT_BEHAVIOR_H

#include "stat_id.h"

struct seg6ext_ctx;
struct seg6ext_request;
struct seg6ext_route;
struct sk_buff;

#define SEG6EXT_FILL_SIZE	148

#define SEG6EXT_ATTRS(...)	((const u16 []){ __VA_ARGS__, 0 })
#define SEG6EXT_SID_ATTRS	SEG6EXT_A_ENCAP_ALLOW, SEG6EXT_A_ENCAP_TABLE

/**
 * struct seg6ext_behavior_ops - what a route does
 * @behavior: its enum seg6ext_behavior
 * @attrs: the SEG6EXT_ATTRS() that it takes, besides those that all do
 * @in_place: it makes no copies, so @input takes GSO and unfinished checksums
 * @checks_allow: it applies `allow` itself
 * @takes_ipv4: it also goes on an IPv4 route, and then @input serves IPv4 packets
 * @is_exempt: optional; @input gets this packet whatever `allow` says of its source
 * @parse: set up route->priv, in memory from seg6ext_route_alloc(); may sleep,
 *	and undoes the rest if it fails
 * @fill: optional: add to a dump what @parse worked out, in at most
 *	SEG6EXT_FILL_SIZE octets. The request itself is dumped by the core.
 * @input: serve an IPv6 packet that is addressed to the route. Its header is
 *	at skb->data, it is not GSO and its checksums are complete. Consumes
 *	the packet and returns SEG6EXT_OK, or returns why the caller must drop
 *	it. Runs under RCU, with bottom halves off.
 * @output: instead of @input, and like it: serve an IPv4 or IPv6 packet that is
 *	about to leave by the route's device
 * @device_changed: optional: seg6ext_route_device() has another value now; may sleep
 * @destroy: optional: undo @parse; may sleep. No packet uses the route any more,
 *	and the namespace may be gone.
 */
struct seg6ext_behavior_ops {
	u32 behavior;
	const u16 *attrs;
	bool in_place;
	bool checks_allow;
	bool takes_ipv4;
	bool (*is_exempt)(const struct sk_buff *skb);
	int (*parse)(struct seg6ext_route *route, const struct seg6ext_request *req);
	int (*fill)(struct sk_buff *skb, const struct seg6ext_route *route);
	enum seg6ext_stat (*input)(struct seg6ext_ctx *ctx, struct sk_buff *skb);
	enum seg6ext_stat (*output)(struct seg6ext_ctx *ctx, struct sk_buff *skb);
	void (*device_changed)(struct seg6ext_route *route);
	void (*destroy)(struct seg6ext_route *route);
};

#endif /* _SEG6EXT_BEHAVIOR_H */
