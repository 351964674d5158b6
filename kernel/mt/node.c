// SPDX-License-Identifier: GPL-2.0
#include <linux/log2.h>

#include "node.h"

/* @node is zeroed. The caller goes on to give the aggregator its responders. */
void mt_node_init(struct mt_node *node, enum seg6ext_role role, const struct mt_epoch *epoch)
{
	bool draft_only = !epoch->counter;

	node->role = role;
	node->epoch = *epoch;
	mt_node_set_branches(node, U64_MAX);

	node->agg.epochless = draft_only;
	/* Leaving a responder out is safe only under a head that checks who was heard. */
	node->agg.wait_for_all = role == SEG6EXT_ROLE_EDGE || draft_only;
}

void mt_node_set_hash(struct mt_node *node, u64 hash)
{
	node->hash = hash;
	node->agg.whole_digest = mt_digest(node->epoch.counter, hash);
}

void mt_node_set_branches(struct mt_node *node, u64 branches)
{
	node->branches = branches;
	node->needed = branches;
}

static void mt_node_renew(struct mt_node *node, const struct mt_stamp *stamp, u32 psn, u32 now)
{
	node->epoch.counter = stamp->epoch.counter;
	node->renewals++;
	node->needed = node->branches;
	node->unneeded = 0;
	mt_node_set_hash(node, node->hash);
	mt_aggregator_renew(&node->agg, stamp->highest, psn, now);
	if (node->repair)
		mt_repair_forget(node->repair, node->agg.nr);
}

/*
 * A NAK can go up only when all receivers have reached the gap, and all that they are sent
 * until then is lost on them. A node sees the gap at once, so it asks for just those requests.
 */
static void mt_node_find_gap(const struct mt_node *node, u32 psn, struct mt_output *out)
{
	s32 missing = roce_distance(psn, node->agg.latest) - 1;

	if (likely(missing <= 0) || missing > MT_MAX_GAP || !node->repair || !node->needed ||
	    node->role == SEG6EXT_ROLE_HEAD || mt_node_only_watches(node))
		return;

	out->gap_psn = (psn - missing) & ROCE_NUMBER_MASK;
	out->gap = missing;
}

/**
 * mt_node_request() - note a request, before it is forwarded
 * @node: the node
 * @stamp: the request's, which has the node's membership
 * @psn: the request's
 * @now: the time
 * @info: on return, what the request is
 * @out: on return, what to send up
 *
 * Return: false if its epoch is over. It may then be from an earlier connection, and
 * must not be forwarded. The same goes for a repair in an epoch that the node has not
 * seen, since the node may have forgotten that its receivers confirmed all of it.
 */
bool mt_node_request(struct mt_node *node, const struct mt_stamp *stamp, u32 psn, u32 now,
		     struct mt_request_info *info, struct mt_output *out)
{
	if (unlikely(stamp->age_ms) &&
	    (!node->agg.started || stamp->epoch.counter != node->epoch.counter))
		return false;

	if (unlikely(stamp->epoch.counter != node->epoch.counter)) {
		if (stamp->epoch.counter < node->epoch.counter)
			return false;
		mt_node_renew(node, stamp, psn, now);
	}

	node->flags = stamp->flags;
	node->agg.head_waits = stamp->flags & MT_STAMP_WAITING;
	mt_node_begin_output(node, out);
	mt_node_find_gap(node, psn, out);
	mt_aggregator_request(&node->agg, psn, now, info, &out->replies);
	mt_aggregator_raise(&node->agg, stamp->highest);
	info->needed = node->needed;

	if (unlikely(mt_node_only_watches(node)))
		out->replies.nr = 0;
	/* A prune can be lost, or never pass the parent, so it is repeated ever more rarely. */
	if (unlikely(!node->needed) && node->prunable)
		out->prune = is_power_of_2(++node->unneeded);
	return true;
}

static bool mt_node_in_epoch(const struct mt_node *node, const struct mt_message *msg)
{
	return msg->boot == node->epoch.boot &&
	       (msg->counter == node->epoch.counter || node->agg.epochless);
}

/* Is @msg from this epoch, or from another one with the same receivers? */
bool mt_node_knows_membership(const struct mt_node *node, const struct mt_message *msg)
{
	if (!node->epoch.boot)
		return mt_node_in_epoch(node, msg);
	return msg->boot == node->epoch.boot && msg->counter >= node->epoch.membership;
}

/* Takes in an ACK or NAK of responder @index, or says why it cannot. @out has been begun. */
enum seg6ext_stat mt_node_response(struct mt_node *node, unsigned int index,
				   const struct mt_message *msg, u32 now, struct mt_output *out)
{
	struct mt_response response = msg->response;
	bool in_range;

	if (node->role == SEG6EXT_ROLE_EDGE) {
		response.count = 1;
	} else if (!mt_node_in_epoch(node, msg)) {
		/* This is how a node answers that has seen the Tag, but knows no epoch TLV. */
		if (node->epoch.boot && !msg->boot && msg->counter == mt_epoch_tag(&node->epoch))
			mt_ack_state_at(&node->agg, index)->outdated = true;
		return SEG6EXT_DROP_MT_WRONG_EPOCH;
	} else if (!response.count || response.count > SEG6EXT_MAX_RECEIVERS) {
		if (!node->agg.epochless)
			return SEG6EXT_DROP_MT_BAD_RESPONSE;
		/* A node that knows only the draft does not count. */
		response.count = 1;
	}

	response.repaired = false;
	if (node->repair)
		in_range = mt_repair_response(node->repair, &node->agg, index, &response, now,
					      &out->replies);
	else
		in_range = mt_aggregator_response(&node->agg, index, &response, now, &out->replies);
	if (!in_range)
		return SEG6EXT_DROP_MT_PSN_RANGE;

	out->repairing = response.repaired;
	if (unlikely(mt_node_only_watches(node)))
		out->replies.nr = 0;
	return SEG6EXT_OK;
}

/* Takes in the word of responder @index that @branch has no receivers. @out has been begun. */
enum seg6ext_stat mt_node_prune(struct mt_node *node, unsigned int index, unsigned int branch,
				const struct mt_message *msg, struct mt_output *out)
{
	if (!mt_node_in_epoch(node, msg))
		return SEG6EXT_DROP_MT_WRONG_EPOCH;

	mt_ack_state_at(&node->agg, index)->pruned = true;
	out->prune = node->prunable && node->needed == BIT_ULL(branch);
	node->needed &= ~BIT_ULL(branch);
	return SEG6EXT_OK;
}

/* Takes in the word of responder @index that it has missed some requests. */
enum seg6ext_stat mt_node_gap(struct mt_node *node, unsigned int index,
			      const struct mt_message *msg)
{
	const struct mt_aggregator *agg = &node->agg;

	if (!mt_node_in_epoch(node, msg))
		return SEG6EXT_DROP_MT_WRONG_EPOCH;
	if (!msg->response.count || msg->response.count > MT_MAX_GAP)
		return SEG6EXT_DROP_MT_BAD_RESPONSE;

	if (node->repair)
		mt_repair_fill(node->repair, index,
			       agg->highest + roce_distance(msg->response.psn, agg->highest),
			       msg->response.count);
	return SEG6EXT_OK;
}
