// SPDX-License-Identifier: GPL-2.0
/* Working out, for the operator, whom a group waits for. */
#include "waiting.h"

static const struct mt_ack_state *mt_responder_of(const struct mt_group *group, unsigned int index)
{
	return mt_ack_state_at(&group->node.agg, index);
}

static u64 mt_edge_hash(const struct mt_group *group, unsigned int index)
{
	return mt_responder_at(&group->responders, index)->edge_hash;
}

static bool mt_is_outdated(const struct mt_group *group, unsigned int index)
{
	return mt_responder_of(group, index)->outdated;
}

static bool mt_is_unheard(const struct mt_group *group, unsigned int index)
{
	return mt_aggregator_lacks(&group->node.agg, index);
}

static bool mt_is_unheard_edge(const struct mt_group *group, unsigned int index)
{
	return mt_edge_hash(group, index) && !mt_responder_of(group, index)->count;
}

/* If a single edge is missing, wherever it is in the tree, the digests differ by its own. */
static bool mt_is_the_missing_edge(const struct mt_group *group, unsigned int index)
{
	const struct mt_node *node = &group->node;

	return mt_edge_hash(group, index) &&
	       mt_digest(node->epoch.counter, mt_edge_hash(group, index)) ==
	       node->agg.whole_digest - node->agg.digest;
}

static bool mt_head_hears_a_transit_node(const struct mt_group *group)
{
	unsigned int i;

	for (i = 0; i < group->responders.nr; i++)
		if (mt_responder_of(group, i)->count && !mt_edge_hash(group, i))
			return true;
	return false;
}

/* Lists the responders that @match, and returns whether there are any. */
static bool mt_name_missing(const struct mt_group *group, struct mt_waiting *waiting,
			    bool (*match)(const struct mt_group *group, unsigned int index))
{
	unsigned int i;

	for (i = 0; i < group->responders.nr; i++) {
		if (!match(group, i))
			continue;
		if (waiting->nr_missing < MT_MAX_NAMED)
			waiting->missing[waiting->nr_missing] = i;
		waiting->nr_missing++;
	}
	return waiting->nr_missing;
}

/* The head names edges where it can, since its branches may be no more than the way to them. */
static void mt_head_name_unheard(const struct mt_group *group, struct mt_waiting *waiting)
{
	const struct mt_aggregator *agg = &group->node.agg;

	if (!mt_name_missing(group, waiting, mt_is_the_missing_edge))
		mt_name_missing(group, waiting, mt_head_hears_a_transit_node(group) ?
						mt_is_unheard : mt_is_unheard_edge);

	/* Where edges are heard directly, a silent branch proves nothing. */
	if (waiting->nr_missing && agg->span > agg->nr - agg->nr_optional)
		waiting->behind = waiting->missing[0];
}

/* Under the group's lock. */
void mt_group_explain(const struct mt_group *group, struct mt_waiting *waiting)
{
	const struct mt_aggregator *agg = &group->node.agg;

	*waiting = (struct mt_waiting){ .behind = mt_aggregator_behind(agg) };
	if (!agg->started)
		return;

	if (mt_group_awaits_announcement(group)) {
		waiting->reason = SEG6EXT_WAITING_ANNOUNCEMENT;
	} else if (mt_name_missing(group, waiting, mt_is_outdated)) {
		waiting->reason = SEG6EXT_WAITING_OUTDATED;
	} else if (mt_aggregator_is_mismatched(agg)) {
		waiting->reason = SEG6EXT_WAITING_MISMATCH;
	} else if (group->role == SEG6EXT_ROLE_HEAD && !agg->ack.count) {
		waiting->reason = SEG6EXT_WAITING_UNHEARD;
		mt_head_name_unheard(group, waiting);
	} else if (mt_name_missing(group, waiting, mt_is_unheard)) {
		waiting->reason = SEG6EXT_WAITING_UNHEARD;
	} else if (waiting->behind >= 0) {
		waiting->reason = SEG6EXT_WAITING_BEHIND;
	}
}
