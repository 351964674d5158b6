/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_MT_GROUP_H
#define _SEG6EXT_MT_GROUP_H

#include <linux/hrtimer.h>

#include "renewal.h"
#include "responder.h"
#include "roster.h"
#include "route.h"
#include "store.h"

/**
 * struct mt_head - what only the head's group has
 * @renewal: when to begin a new epoch
 * @stranger: the last node that answered without being a responder
 * @culprit: during a stall, the receiver that an edge has named; or unspecified
 * @culprit_named: jiffies at which it last did
 * @mark: that of the last request, for the answers to queries
 * @priority: that of the last request, for the same purpose
 * @source_qpn: the sender's QPN
 * @ifindex: the device of its route
 *
 * The group's lock protects all but the last two, which never change.
 */
struct mt_head {
	struct mt_renewal renewal;
	struct in6_addr stranger;
	struct in6_addr culprit;
	u32 culprit_named;
	u32 mark;
	u32 priority;
	u32 source_qpn;
	int ifindex;
};

/**
 * struct mt_group - one role's state of a group, while the receivers stay the same
 * @by_key: in mt_net.groups
 * @key: the proxy and the group's QPN
 * @role: the one that this node plays
 * @sid: the address that its requests arrive for; the proxy at the head
 * @vrf: the table of its route's VRF, or 0
 * @pkey: of its requests
 * @announced: its receivers travel in announcements; this may turn on, but never off
 * @removed: it is out of the table, and freed after a grace period
 * @responders: its responders
 * @route: the route that made it, which lasts a grace period beyond @removed
 * @mt: its namespace, held
 * @source: the sender's address
 * @lock: protects the fields up to @too_big_reported; never held while a packet is sent
 * @ack_tclass: the traffic class of the last ACK or NAK, for ours
 * @cnp_tclass: the traffic class of the worst responder's CNPs, for ours
 * @cnp_depth: how many roles of this node the CNP that opened the window had passed
 * @cnp_hops: the fewest nodes that any CNP of the window had passed
 * @stalled: the stall was reported
 * @used: jiffies of the last request or announcement
 * @requests: how many have passed
 * @retransmissions: how many of those were not above the highest PSN
 * @node: its epoch, and the state of ACKs, NAKs and prunes
 * @roster: at an edge, which announcements it has had
 * @queried: at an edge, jiffies of its last query
 * @head: at the head, the rest of its state
 * @cnp: the state of CNPs
 * @too_big: the last packet that did not fit
 * @too_big_reported: jiffies of the last event about one
 * @table: where its requests are routed, or 0
 * @id: in mt_net.group_ids
 * @bytes: what it is charged for
 * @route_link: in mt_route.groups
 * @reply_address: below the head, where its aggregates go
 * @reply_cache: the route that its replies take
 * @cnp_timer: ends the CNP window
 * @free: frees it
 * @blocks: the first of @responders
 *
 * @key, @role, @sid and @vrf together identify it. What every request touches comes
 * first, and ends before @cnp.
 *
 * Other receivers, or another route, take a new group. Starting afresh is always
 * safe: the responders repeat what they have.
 */
struct mt_group {
	struct rhlist_head by_key;
	struct mt_key key;
	enum seg6ext_role role;
	struct in6_addr sid;
	u32 vrf;
	__be16 pkey;
	bool announced;
	bool removed;
	struct mt_responders responders;
	struct seg6ext_route *route;
	struct mt_net *mt;
	struct in6_addr source;

	spinlock_t lock; /* the comment above says what it protects */
	u8 ack_tclass;
	u8 cnp_tclass;
	u8 cnp_depth;
	u8 cnp_hops;
	bool stalled;
	unsigned long used;
	u64 requests;
	u64 retransmissions;
	struct mt_node node;
	union {
		struct {
			struct mt_roster roster;
			u16 queried;
		};
		struct mt_head *head;
	};
	struct mt_cnp_window cnp;
	struct seg6ext_too_big too_big;
	u32 too_big_reported;

	u32 table;
	u32 id;
	u32 bytes;
	struct list_head route_link;
	struct in6_addr reply_address;
	struct seg6ext_dst_cache reply_cache;
	struct hrtimer cnp_timer;
	struct rcu_work free;

	struct mt_block blocks[];
};

static inline struct mt_route *mt_group_route(const struct mt_group *group)
{
	return group->route->priv;
}

/* Under the group's lock, unless a request has been kept. NULL before the first is. */
static inline struct mt_store *mt_group_store(const struct mt_group *group)
{
	struct mt_repair *repair = group->node.repair;

	return repair ? container_of(repair, struct mt_store, repair) : NULL;
}

/* What a group counts towards, or NULL for the head's, which its configuration bounds. */
static inline struct mt_usage *mt_usage_of(struct mt_net *mt, enum seg6ext_role role,
					   unsigned int nr_responders)
{
	if (role == SEG6EXT_ROLE_HEAD)
		return NULL;
	return role == SEG6EXT_ROLE_EDGE && !nr_responders ? &mt->passing : &mt->learned;
}

static inline struct mt_usage *mt_group_usage(const struct mt_group *group)
{
	return mt_usage_of(group->mt, group->role, group->responders.capacity);
}

/* The source address of its replies. */
static inline const struct in6_addr *mt_group_name(const struct mt_group *group)
{
	return mt_route_name(mt_group_route(group), &group->sid);
}

static inline struct mt_receiver *mt_group_receiver(const struct mt_group *group,
						    unsigned int index)
{
	return &mt_responder_at(&group->responders, index)->receiver;
}

/*
 * At the head or a transit node, the branch that leads to responder @index alone, or -1.
 * A head without branches sends to its edges, which are its first responders.
 */
static inline int mt_group_branch_of(const struct mt_group *group, unsigned int index)
{
	const struct mt_route *route = mt_group_route(group);

	if (route->nr_branches)
		return mt_route_find_branch(route, &mt_group_receiver(group, index)->addr);
	if (group->role != SEG6EXT_ROLE_HEAD || mt_responder_is_optional(&group->responders, index))
		return -1;
	return index;
}

/* For a node that is not an edge. An address may be given twice. */
static inline void mt_group_add_responder(struct mt_group *group, const struct in6_addr *addr,
					  bool optional)
{
	mt_responders_add(&group->responders, &(struct mt_receiver){ .addr = *addr }, optional);
}

/* A head without the epoch TLV does not number its announcements, and answers no query. */
static inline bool mt_group_awaits_announcement(const struct mt_group *group)
{
	return group->role == SEG6EXT_ROLE_EDGE && group->announced && group->node.epoch.boot &&
	       !READ_ONCE(group->roster.complete);
}

/* Was @group made for the receivers that @pkt is meant for, by the present route? */
static inline bool mt_group_is_current(const struct mt_group *group,
				       const struct seg6ext_ctx *ctx, const struct mt_packet *pkt)
{
	return group && mt_same_membership(&group->node.epoch, &pkt->stamp.epoch) &&
	       group->route == ctx->route &&
	       ipv6_addr_equal(&group->source, &pkt->roce->ip.saddr) &&
	       (!pkt->ipv4 || ipv6_addr_equal(&group->reply_address, mt_packet_reply_address(pkt)));
}

enum seg6ext_stat mt_group_alloc(struct mt_group **new, const struct seg6ext_ctx *ctx,
				 const struct mt_packet *pkt, enum seg6ext_role role,
				 unsigned int nr_responders);
void mt_group_free(struct mt_group *group);
int mt_groups_module_init(void);
void mt_groups_module_exit(void);

#endif /* _SEG6EXT_MT_GROUP_H */
