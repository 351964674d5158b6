/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The rules by which a head, a transit node and an edge all follow a group: which
 * packets belong to its epoch, what a renewal forgets, and which branches are pruned.
 *
 * A node lives as long as the group's receivers stay the same. It knows nothing of
 * skbs, locks or clocks: the caller serialises all calls, and supplies the time.
 */
#ifndef _SEG6EXT_MT_NODE_H
#define _SEG6EXT_MT_NODE_H

#include "uapi/seg6ext.h"
#include "epoch.h"
#include "repair.h"
#include "stats.h"

/* These numbers are on the wire. */
enum mt_kind {
	MT_KIND_RESPONSE,	/* an ACK or a NAK */
	MT_KIND_CNP,
	MT_KIND_PRUNE,		/* "no receiver is below me" */
	MT_KIND_QUERY,		/* "tell me my receivers" */
	MT_KIND_GAP,		/* "these requests have not reached me" */
	MT_KIND_STALL,		/* "this is what I am stuck on" */
	MT_KINDS
};

/**
 * struct mt_message - anything that travels up the tree
 * @response: the ACK or NAK. In a query, the count says where the answer should start.
 *	In a gap, the PSN and the count say what is missing, and confirm nothing.
 *	For a stall, see stall.c.
 * @counter: of its epoch; without @boot, the UDP source port
 * @boot: of its epoch; 0 in a plain RoCEv2 response, which is a receiver's or that
 *	of a node under a head without the epoch TLV
 * @kind: an enum mt_kind
 * @tclass: its traffic class
 * @depth: how many roles of this node it has passed
 * @hops: in a CNP, how many transit nodes have merged it
 * @sid: in a prune or a query, the address at which the sender gets its requests.
 *	In a stall, the receiver that is at fault.
 */
struct mt_message {
	struct mt_response response;
	u64 counter;
	u32 boot;
	u8 kind;
	u8 tclass;
	u8 depth;
	u8 hops;
	struct in6_addr sid;
};

/**
 * struct mt_node - one role's knowledge of one group
 * @epoch: the present one; only its counter ever changes
 * @hash: at the head and at an edge, the sum of the hashes of its receivers
 * @needed: a bit for each branch that has not been pruned in this epoch. An edge
 *	has a single bit, and none once it knows that it has no receivers.
 * @branches: @needed as it is when an epoch begins
 * @unneeded: the requests of this epoch that came while @needed was empty
 * @renewals: how often the epoch has been renewed
 * @role: an enum seg6ext_role
 * @flags: the MT_STAMP_* of the latest request
 * @prunable: from the caller: it tells its parent when @needed is empty
 * @repair: from the caller, at any time: the requests that it keeps; or NULL
 * @agg: the ACKs and NAKs of this epoch
 */
struct mt_node {
	struct mt_epoch epoch;
	u64 hash;
	u64 needed;
	u64 branches;
	u32 unneeded;
	u32 renewals;
	u8 role;
	u8 flags;
	bool prunable;
	struct mt_repair *repair;
	struct mt_aggregator agg;
};

/**
 * struct mt_output - what a node has to send up, once the caller has let go of it
 * @replies: ACKs and NAKs
 * @counter: of the epoch that all this belongs to
 * @gap_psn: the first of @gap
 * @gap: how many requests to ask the parent for
 * @direct: that epoch has MT_STAMP_DIRECT
 * @prune: tell the parent that this node needs no more of the epoch's requests
 * @repairing: a NAK is answered from the kept requests
 */
struct mt_output {
	struct mt_replies replies;
	u64 counter;
	u32 gap_psn;
	u8 gap;
	bool direct;
	bool prune;
	bool repairing;
};

/* In a direct epoch a transit node keeps track for the operator, but speaks for nobody. */
static inline bool mt_node_only_watches(const struct mt_node *node)
{
	return node->role == SEG6EXT_ROLE_TRANSIT && node->flags & MT_STAMP_DIRECT;
}

static inline void mt_node_begin_output(const struct mt_node *node, struct mt_output *out)
{
	out->replies.nr = 0;
	out->counter = node->epoch.counter;
	out->direct = node->flags & MT_STAMP_DIRECT;
	out->gap = 0;
	out->prune = false;
	out->repairing = false;
}

/*
 * Might the node have to send this request again? A head without the epoch TLV does not
 * say when a connection ends, so its requests could be taken for those of the next one.
 */
static inline bool mt_node_should_keep(const struct mt_node *node,
				       const struct mt_request_info *info)
{
	return node->epoch.boot && node->agg.nr && node->needed && !mt_node_only_watches(node) &&
	       !(node->flags & MT_STAMP_SETTLED) &&
	       (!node->agg.ack.count || psn_after(info->psn, node->agg.ack.psn));
}

/* A node that has not been heard may not have seen this epoch, and would refuse them. */
static inline bool mt_node_takes_repairs(const struct mt_node *node, unsigned int index)
{
	return node->role == SEG6EXT_ROLE_EDGE || mt_ack_state_at(&node->agg, index)->count;
}

/* For an announcement or a repair. */
static inline struct mt_stamp mt_node_stamp(const struct mt_node *node)
{
	return (struct mt_stamp) {
		.epoch		= node->epoch,
		.highest	= node->agg.highest & ROCE_NUMBER_MASK,
		.flags		= node->flags & ~MT_STAMP_SETTLED,
	};
}

/*
 * Must a message that the node has taken in travel on as well? Below the head, @idle is
 * the time since the last request. After @silence an edge cannot be sure that its
 * receivers' responses are still meant for it, rather than for another connection.
 */
static inline bool mt_node_must_pass_on(const struct mt_node *node, const struct mt_message *msg,
					u32 idle, u32 silence)
{
	if (node->role == SEG6EXT_ROLE_EDGE)
		return idle >= silence && node->epoch.boot;
	return mt_node_only_watches(node) && msg->kind != MT_KIND_PRUNE;
}

/*
 * May a message that the node has refused, for @reason, travel on? A node further up may
 * be able to merge it. But only a head that checks digests can tell what it is worth.
 */
static inline bool mt_node_may_pass_on(const struct mt_node *node, const struct mt_message *msg,
				       enum seg6ext_stat reason)
{
	return (node->epoch.boot || msg->boot) &&
	       (reason == SEG6EXT_DROP_MT_WRONG_EPOCH || reason == SEG6EXT_DROP_MT_PSN_RANGE ||
		reason == SEG6EXT_DROP_MT_UNKNOWN_RESPONDER);
}

void mt_node_init(struct mt_node *node, enum seg6ext_role role, const struct mt_epoch *epoch);
void mt_node_set_hash(struct mt_node *node, u64 hash);
void mt_node_set_branches(struct mt_node *node, u64 branches);
bool mt_node_request(struct mt_node *node, const struct mt_stamp *stamp, u32 psn, u32 now,
		     struct mt_request_info *info, struct mt_output *out);
enum seg6ext_stat mt_node_response(struct mt_node *node, unsigned int index,
				   const struct mt_message *msg, u32 now, struct mt_output *out);
enum seg6ext_stat mt_node_prune(struct mt_node *node, unsigned int index, unsigned int branch,
				const struct mt_message *msg, struct mt_output *out);
enum seg6ext_stat mt_node_gap(struct mt_node *node, unsigned int index,
			      const struct mt_message *msg);
bool mt_node_knows_membership(const struct mt_node *node, const struct mt_message *msg);

#endif /* _SEG6EXT_MT_NODE_H */
