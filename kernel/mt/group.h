/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_MT_GROUP_H
#define _SEG6EXT_MT_GROUP_H

#include <linux/hrtimer.h>

#include "member.h"
#include "route.h"

/**
 * struct mt_group - one role's state of a group, for one epoch
 * @node: in mt_net.groups
 * @key: with @role, @sid and @vrf, its identity
 * @role: see above
 * @sid: the address that its requests arrive for; the proxy at the head
 * @vrf: the table of its route's VRF, or 0
 * @epoch: 0 under a head that knows only the draft
 * @announced: its receivers travel in announcements; the head may turn this on
 * @removed: it is out of the table, and freed after a grace period
 * @members: its responders
 * @route: the route that made it; for comparing only
 * @mt: its namespace, held
 * @source: the sender's address
 * @lock: protects the fields up to @too_big_reported; never held while a packet is sent
 * @ack_tclass: the traffic class of the last ACK or NAK, for ours
 * @cnp_tclass: the same for the worst responder's CNPs
 * @cnp_depth: how many roles of this node the CNP that opened the window had passed
 * @stalled: the stall was reported
 * @used: jiffies of the last request or announcement
 * @requests: statistics
 * @retransmissions: statistics
 * @agg: the state of ACKs and NAKs
 * @cnp: the state of CNPs
 * @too_big: the last packet that did not fit
 * @too_big_reported: jiffies of the last event about one
 * @table: where its requests are routed, or 0
 * @source_qpn: at the head, the sender's QPN
 * @cache: where it came from
 * @id: in mt_net.group_ids
 * @pkey: of its requests
 * @name: the source address of its replies
 * @upstream: where they are tunnelled, or unspecified
 * @route_link: in mt_route.groups
 * @bytes: what it is charged for
 * @reply_cache: the route that its replies take
 * @cnp_timer: ends the CNP window
 * @free: frees it
 * @blocks: the first of @members
 *
 * What every request touches comes first, and ends with @agg.
 *
 * Whatever else changes, such as the epoch or the members, takes a new group.
 * Starting afresh is always safe: the responders repeat what they have.
 */
struct mt_group {
	struct rhlist_head node;
	struct mt_key key;
	enum seg6ext_role role;
	struct in6_addr sid;
	u32 vrf;
	u16 epoch;
	bool announced;
	bool removed;
	struct mt_members members;
	const struct mt_route *route;
	struct mt_net *mt;
	struct in6_addr source;

	spinlock_t lock; /* see above */
	u8 ack_tclass;
	u8 cnp_tclass;
	u8 cnp_depth;
	bool stalled;
	unsigned long used;
	u64 requests;
	u64 retransmissions;
	struct mt_aggregator agg;
	struct mt_cnp_window cnp;
	struct seg6ext_too_big too_big;
	unsigned long too_big_reported;

	u32 table;
	u32 source_qpn;
	struct kmem_cache *cache;
	u32 id;
	__be16 pkey;
	struct in6_addr name;
	struct in6_addr upstream;
	struct list_head route_link;
	size_t bytes;
	struct seg6ext_dst_cache reply_cache;
	struct hrtimer cnp_timer;
	struct rcu_work free;

	struct mt_block blocks[];
};

static inline struct mt_receiver *mt_group_receiver(const struct mt_group *group,
						    unsigned int index)
{
	return &mt_member_at(&group->members, index)->receiver;
}

/* For a node that is not an edge. An address may be given twice. */
static inline void mt_group_add_responder(struct mt_group *group, const struct in6_addr *addr)
{
	mt_members_add(&group->members, &(struct mt_receiver){ .addr = *addr });
}

/* Was @group made for the connection that @pkt belongs to, by the present route? */
static inline bool mt_group_is_current(const struct mt_group *group,
				       const struct seg6ext_ctx *ctx, const struct mt_packet *pkt)
{
	return group && group->epoch == pkt->epoch && group->route == ctx->route->priv &&
	       ipv6_addr_equal(&group->source, &pkt->roce->ip.saddr);
}

/* group.c */
enum seg6ext_stat mt_group_alloc(struct mt_group **new, const struct seg6ext_ctx *ctx,
				 const struct mt_packet *pkt, enum seg6ext_role role,
				 unsigned int nr_members);
void mt_group_free(struct mt_group *group);
void mt_group_request(struct mt_group *group, const struct mt_packet *pkt,
		      struct mt_passage *passage);
void mt_group_check_mtu(struct mt_group *group, const struct seg6ext_ctx *ctx);
int mt_groups_module_init(void);
void mt_groups_module_exit(void);

/* table.c; packets call it under RCU */
#define mt_for_each_group(group, pos, mt, key) \
	rhl_for_each_entry_rcu(group, pos, mt_groups_lookup(mt, key), node)

struct rhlist_head *mt_groups_lookup(struct mt_net *mt, const struct mt_key *key);
void mt_groups_prefetch(struct mt_net *mt, const struct mt_key *key);
struct mt_group *mt_group_find(const struct seg6ext_ctx *ctx, const struct mt_packet *pkt,
			       enum seg6ext_role role);
enum seg6ext_stat mt_group_install(struct mt_group *group, const struct seg6ext_ctx *ctx);
bool mt_group_remove(struct mt_group *group);
bool mt_groups_remove_key(struct mt_net *mt, const struct mt_key *key, bool learned_too);
void mt_groups_remove_route(struct mt_net *mt, struct mt_route *route);
void mt_groups_flush(struct mt_net *mt);
int mt_groups_init(struct mt_net *mt);
void mt_groups_stop(struct mt_net *mt);
void mt_groups_destroy(struct mt_net *mt);

#endif /* _SEG6EXT_MT_GROUP_H */
