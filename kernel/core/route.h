/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_ROUTE_H
#define _SEG6EXT_ROUTE_H

#include <net/lwtunnel.h>

#include "addr.h"
#include "counters.h"
#include "netlink.h"
#include "netns.h"

struct seg6ext_ctx;
struct seg6ext_route;

#define SEG6EXT_FILL_SIZE	144

#define SEG6EXT_ATTR(name)	BIT_ULL(SEG6EXT_A_ENCAP_##name - SEG6EXT_A_ENCAP_BEHAVIOR)
#define SEG6EXT_SID_ATTRS	(SEG6EXT_ATTR(ALLOW) | SEG6EXT_ATTR(TABLE))

/**
 * struct seg6ext_request - a route as the user asks for it
 * @encap: RTA_ENCAP, validated
 * @tb: its attributes; of one that repeats, the last
 * @extack: for the reason of a refusal
 * @family: of the route
 * @table: its table
 * @ifindex: the route's device, 0 if it has none yet
 * @group: the destination of an IPv6 multicast route, else NULL
 * @unicast: no multicast address matches the route
 * @host: the route has a full-length prefix
 */
struct seg6ext_request {
	const struct nlattr *encap;
	struct nlattr *tb[SEG6EXT_A_ENCAP_MAX + 1];
	struct netlink_ext_ack *extack;
	unsigned int family;
	u32 table;
	int ifindex;
	const struct in6_addr *group;
	bool unicast;
	bool host;
};

#define seg6ext_request_for_each(pos, type, req, rem) \
	seg6ext_for_each_attr(pos, type, nla_data((req)->encap), nla_len((req)->encap), rem)

/**
 * struct seg6ext_behavior_ops - what a route does
 * @attrs: the SEG6EXT_ATTR()s that it takes, besides the counters
 * @in_place: it makes no copies, so @input takes GSO and unfinished checksums
 * @checks_allow: it applies `allow` itself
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
 * @destroy: optional: undo @parse; may sleep. No packet uses the route any more,
 *	and the namespace may be gone.
 */
struct seg6ext_behavior_ops {
	u64 attrs;
	bool in_place;
	bool checks_allow;
	int (*parse)(struct seg6ext_route *route, const struct seg6ext_request *req);
	int (*fill)(struct sk_buff *skb, const struct seg6ext_route *route);
	enum seg6ext_stat (*input)(struct seg6ext_ctx *ctx, struct sk_buff *skb);
	enum seg6ext_stat (*output)(struct seg6ext_ctx *ctx, struct sk_buff *skb);
	void (*destroy)(struct seg6ext_route *route);
};

/**
 * struct seg6ext_route - the state behind one of our routes; never changes
 * @ops: its behaviour
 * @sn: its namespace, held
 * @priv: the behaviour's own
 * @memory: what was allocated for it
 * @bytes: all that it is charged for
 * @counters: NULL unless the user asked for them
 * @table: `lookup`, or 0
 * @deliver: index of the `deliver` device, or 0
 * @headroom: set by an ingress: the most that it adds to a packet
 * @hooks: those that it is a user of: its behaviour's, and seg6ext_net.ipv4_hook
 * @nr_hooks: their number
 * @allow: the sources that it serves
 * @joined_ifindex: where it joined @joined_group, or 0
 * @joined_group: see above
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
	u32 table;
	int deliver;
	unsigned int headroom;
	struct seg6ext_hook *hooks[2];
	unsigned int nr_hooks;
	struct seg6ext_prefixes allow;
	int joined_ifindex;
	struct in6_addr joined_group;
	struct work_struct release;
	unsigned int attrs_len;
	u8 attrs[] __aligned(NLA_ALIGNTO);
};

extern unsigned int seg6ext_encap_type;

static inline struct seg6ext_route *seg6ext_lwt_route(const struct lwtunnel_state *lwt)
{
	return *(struct seg6ext_route * const *)lwt->data;
}

int seg6ext_parse_prefixes(struct seg6ext_prefixes *list, int type, const struct nlattr *head,
			   int len, struct netlink_ext_ack *extack);
void *seg6ext_route_alloc(struct seg6ext_route *route, size_t size,
			  struct netlink_ext_ack *extack);
int seg6ext_route_use_hook(struct seg6ext_route *route, struct seg6ext_hook *hook);
int seg6ext_route_join(struct seg6ext_route *route, const struct seg6ext_request *req);

int seg6ext_route_init(void);
void seg6ext_route_exit(void);

#endif /* _SEG6EXT_ROUTE_H */
