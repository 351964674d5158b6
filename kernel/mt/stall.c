// SPDX-License-Identifier: GPL-2.0
/*
 * Only an edge knows which receiver holds a group up, and only a node itself knows that a
 * copy did not fit. If the head asks with MT_STAMP_REPORT, such a node keeps telling it.
 *
 * In such a message the SID is that receiver, the PSN is what it has confirmed, and the count
 * is 0 if it was never heard. The digest holds the size of the copy and the MTU, or is 0.
 */
#include "report.h"
#include "stall.h"

/* For so long a report stands, unless it is repeated. */
#define MT_STALL_LIFETIME	(4 * MT_WATCH_PERIOD)
/* A source that is stuck tries again about this often. One that is silent may have ended. */
#define MT_RETRY_PERIOD		(5 * HZ)

/*
 * Under the group's lock. Makes @msg a stall if there is anything to tell. A transit node
 * does not wait for a branch that it has never reached, so it need not be stalled itself.
 */
void mt_stall_describe(const struct mt_group *group, struct mt_message *msg)
{
	int behind = group->stalled ? mt_aggregator_behind(&group->node.agg) : -1;

	if (group->role == SEG6EXT_ROLE_HEAD || !(group->node.flags & MT_STAMP_REPORT) ||
	    time_after(jiffies, group->used + MT_RETRY_PERIOD))
		return;

	if (group->too_big.size && (u32)jiffies - group->too_big_reported < MT_RETRY_PERIOD) {
		msg->response.digest = (u64)group->too_big.size << 32 | group->too_big.mtu;
	} else if (group->role == SEG6EXT_ROLE_EDGE && behind >= 0) {
		const struct mt_ack_state *state = mt_ack_state_at(&group->node.agg, behind);

		msg->sid = mt_group_receiver(group, behind)->addr;
		msg->response.psn = state->psn & ROCE_NUMBER_MASK;
		msg->response.count = state->ever_heard;
	} else {
		return;
	}

	msg->kind = MT_KIND_STALL;
	msg->counter = group->node.epoch.counter;
	msg->boot = group->node.epoch.boot;
	msg->tclass = group->ack_tclass;
}

/* A healthy edge waits too, if the source has stopped before asking for an ACK. */
static bool mt_stall_is_the_cause(const struct mt_aggregator *agg, const struct mt_response *report)
{
	return !report->count || (agg->ever_acked && roce_distance(report->psn, agg->ack.psn) <= 0);
}

/* Under the lock of the head's group. Returns whether the culprit is a new one. */
static bool mt_stall_note_culprit(struct mt_group *group, const struct mt_message *msg)
{
	struct mt_head *head = group->head;
	bool same = ipv6_addr_equal(&head->culprit, &msg->sid);

	if (!group->stalled || !mt_stall_is_the_cause(&group->node.agg, &msg->response))
		return false;
	/* Of several that are equally to blame, stay with one. */
	if (!same && !ipv6_addr_any(&head->culprit) &&
	    (u32)jiffies - head->culprit_named < MT_STALL_LIFETIME)
		return false;

	head->culprit = msg->sid;
	head->culprit_named = jiffies;
	return !same;
}

enum seg6ext_stat mt_stall_take(struct mt_group *head, const struct mt_message *msg)
{
	u64 sizes = msg->response.digest;
	bool known, too_big, news = false;

	spin_lock(&head->lock);
	known = mt_node_knows_membership(&head->node, msg);
	too_big = known && sizes && head->stalled;
	if (known && !sizes)
		news = mt_stall_note_culprit(head, msg);
	spin_unlock(&head->lock);

	if (too_big)
		mt_report_too_big(head, (struct seg6ext_too_big){ sizes >> 32, (u32)sizes });
	if (news)
		mt_report_event(head, SEG6EXT_EVENT_STALLED);
	return known ? SEG6EXT_OK : SEG6EXT_DROP_MT_WRONG_EPOCH;
}
