// SPDX-License-Identifier: GPL-2.0
#include "renewal.h"

/* After this many epochs without an answer, every second one tries the other way up. */
#define MT_FAILURES_TO_DETOUR	3
/* After every so many of them, the head announces even a long list of receivers again. */
#define MT_FAILURES_TO_ANNOUNCE	4

static bool mt_renewal_is_jump(const struct mt_aggregator *agg, u32 psn)
{
	return abs(roce_distance(psn, agg->highest)) > MT_MAX_OUTSTANDING;
}

/* What the source knows to be done, it may be sending anew on another connection. */
static bool mt_renewal_has_told(const struct mt_renewal *renewal, u32 psn)
{
	return renewal->told && roce_distance(psn, renewal->told_psn) <= 0;
}

/* Is there a reason, other than a new connection, for the source to go back to @psn? */
static bool mt_renewal_take_excuse(struct mt_renewal *renewal, u32 psn)
{
	bool asked = renewal->nak_open && psn == renewal->nak_psn;
	/*
	 * Where the round trip is longer than the source's timeout, every answer would
	 * come an epoch too late. Such answers therefore earn the epoch more time.
	 */
	bool impatient = renewal->overdue && renewal->failures && !renewal->answered &&
			 psn == renewal->first_psn && !mt_renewal_has_told(renewal, psn);

	renewal->nak_open = false;
	renewal->overdue = false;
	return asked || impatient;
}

static bool mt_renewal_went_back(struct mt_renewal *renewal, const struct mt_aggregator *agg,
				 u32 psn)
{
	if (agg->acked && roce_distance(psn, agg->ack.psn) <= 0 &&
	    (!renewal->told || mt_renewal_has_told(renewal, psn)))
		return true;
	return roce_distance(psn, agg->previous) <= 0 && !mt_renewal_take_excuse(renewal, psn);
}

static void mt_renewal_begin(struct mt_renewal *renewal, u32 psn, u32 now)
{
	renewal->began = now;
	renewal->first_psn = psn;
	renewal->answered = false;
	renewal->nak_open = false;
	renewal->sent_back = false;
	renewal->claimed = false;
	renewal->overdue = false;
	renewal->stranger = false;
}

/* For a new epoch that begins at @psn. No ACK stays on its way for as long as @silence. */
static void mt_renewal_review_told(struct mt_renewal *renewal, u32 psn, u32 now, u32 silence)
{
	if (now - renewal->replied_at >= silence && mt_renewal_has_told(renewal, psn))
		renewal->told_psn = psn - 1;
	renewal->doubtful = mt_renewal_has_told(renewal, psn);
}

/*
 * A retransmission that crossed the last ACK begins an epoch, which the old queue pairs answer
 * with all that they have. If the source reconnects just above that PSN, it seems to go on
 * retransmitting. So the next request that it was told of begins the same attempt again, and
 * the highest PSN starts afresh, which makes nodes refuse answers from further on.
 */
static bool mt_renewal_resolve_doubt(struct mt_renewal *renewal, u32 psn, u32 now,
				     struct mt_stamp *stamp)
{
	renewal->doubtful = false;
	if (!mt_renewal_has_told(renewal, psn))
		return false;

	stamp->highest = psn;
	mt_renewal_begin(renewal, renewal->first_psn, now);
	return true;
}

/* Learns from the epoch that ends, and returns whether the next one is to be direct. */
static bool mt_renewal_choose_way(struct mt_renewal *renewal, const struct mt_node *node,
				  bool young)
{
	bool mismatch = mt_aggregator_is_mismatched(&node->agg);
	bool was_direct = node->flags & MT_STAMP_DIRECT;

	/* One mismatch is a change in the tree. Another right after it is the tree itself. */
	if ((renewal->stranger && !renewal->answered) ||
	    (mismatch && renewal->after_mismatch && young))
		renewal->prefers_direct = !was_direct;
	renewal->after_mismatch = mismatch;

	renewal->failures = renewal->answered ? 0 : renewal->failures + 1;
	if (renewal->answered) {
		/* The usual way gets another chance, but not so often that it halts a transfer. */
		renewal->detour_works = was_direct != renewal->prefers_direct && !mismatch;
		return renewal->prefers_direct ^ (renewal->detour_works && young);
	}
	return renewal->prefers_direct ^
	       (renewal->failures % 2 &&
		(renewal->detour_works || renewal->failures >= MT_FAILURES_TO_DETOUR));
}

/* For a new epoch. The edges may be asking for their receivers in vain, with no way to the head. */
bool mt_renewal_should_announce(const struct mt_renewal *renewal)
{
	return renewal->failures && !(renewal->failures % MT_FAILURES_TO_ANNOUNCE);
}

/* Returns whether @psn begins a new epoch. Sets the highest PSN in @stamp, and the way up. */
static bool mt_renewal_decide(struct mt_renewal *renewal, const struct mt_node *node, u32 psn,
			      u32 now, u32 silence, struct mt_stamp *stamp)
{
	bool went_back, jump, direct, silent = now - renewal->last_request >= silence;
	const struct mt_aggregator *agg = &node->agg;

	renewal->last_request = now;
	if (unlikely(!agg->started)) {
		mt_renewal_begin(renewal, psn, now);
		return false;
	}

	jump = mt_renewal_is_jump(agg, psn);
	if (!jump && roce_distance(agg->highest, psn) > 0)
		stamp->highest = agg->highest & ROCE_NUMBER_MASK;

	went_back = mt_renewal_went_back(renewal, agg, psn);
	if (likely(!went_back && !silent && !jump && !mt_aggregator_is_mismatched(agg)))
		return renewal->doubtful && mt_renewal_resolve_doubt(renewal, psn, now, stamp);

	/*
	 * A head that has restarted does not know how far the source had come. It takes a
	 * responder's word for that, but only now, so that the word confirms nothing.
	 */
	if (renewal->claimed && !renewal->answered && !jump &&
	    roce_distance(renewal->claimed_psn, stamp->highest) > 0)
		stamp->highest = renewal->claimed_psn;

	direct = mt_renewal_choose_way(renewal, node, now - renewal->began < silence);
	stamp->flags = direct ? MT_STAMP_DIRECT : 0;
	renewal->retrying = went_back;
	renewal->told &= !jump;
	mt_renewal_review_told(renewal, psn, now, silence);
	mt_renewal_begin(renewal, psn, now);
	return true;
}

/**
 * mt_renewal_request() - stamp a request of the source
 * @renewal: the head's
 * @node: the head's; the caller passes the request to it next
 * @psn: the request's
 * @ack_request: it asks for an ACK
 * @now: the time
 * @silence: how long a pause between two requests must be to end the epoch
 * @counters: the last epoch counter that was handed out
 * @stamp: on return, what the request is to carry
 *
 * Return: whether it begins a new epoch.
 */
bool mt_renewal_request(struct mt_renewal *renewal, const struct mt_node *node, u32 psn,
			bool ack_request, u32 now, u32 silence, atomic64_t *counters,
			struct mt_stamp *stamp)
{
	bool renewed;

	renewal->asked = ack_request ||
			 (renewal->asked && roce_distance(psn, node->agg.previous) > 0);
	renewal->sent_back &= psn != renewal->nak_psn;
	*stamp = (struct mt_stamp){ node->epoch, psn, node->flags & MT_STAMP_DIRECT };

	renewed = mt_renewal_decide(renewal, node, psn, now, silence, stamp);
	if (unlikely(renewed))
		stamp->epoch.counter = mt_next_counter(counters, node->epoch.counter);
	if (renewal->retrying && !renewal->answered)
		stamp->flags |= MT_STAMP_WAITING;
	if (unlikely(mt_renewal_has_told(renewal, psn))) {
		stamp->flags |= MT_STAMP_SETTLED;
		/* A source that stays below it for so long has begun another connection. */
		renewal->told_is_old = now - renewal->told_at >= silence;
	}
	return renewed;
}

static void mt_renewal_note_reply(struct mt_renewal *renewal, const struct mt_response *reply,
				  u32 now)
{
	u32 confirmed = reply->psn - !roce_is_ack(reply->syndrome);

	renewal->asked = false;
	renewal->replied_at = now;
	if (!mt_renewal_has_told(renewal, confirmed + 1) || renewal->told_is_old) {
		renewal->told_psn = confirmed;
		renewal->told_at = now;
		renewal->told = true;
		renewal->told_is_old = false;
	}

	if (roce_asks_to_go_back(reply->syndrome)) {
		renewal->nak_open = true;
		renewal->sent_back = true;
		renewal->nak_psn = reply->psn;
	} else if (roce_distance(reply->psn, renewal->nak_psn) >= 0) {
		renewal->nak_open = false;
	}
}

/*
 * Would an ACK of @psn overtake a retransmission, before that asks for one? Soft-RoCE loses
 * track of a message whose ACK comes while it is sending it again, and corrupts the next one
 * if it then times out. A repair often closes a gap just after its NAK has gone to the source.
 */
static bool mt_renewal_overtakes(const struct mt_renewal *renewal, const struct mt_node *node,
				 u32 psn)
{
	if (unlikely(renewal->sent_back) && roce_distance(psn, renewal->nak_psn) >= 0)
		return true;
	return !renewal->asked && roce_distance(psn, node->agg.previous) > 0;
}

/* For whatever the head's node has for the source. It takes out the ACKs that must wait. */
void mt_renewal_pass_replies(struct mt_renewal *renewal, const struct mt_node *node,
			     u32 now, struct mt_replies *replies)
{
	unsigned int i, nr = 0;

	for (i = 0; i < replies->nr; i++) {
		const struct mt_response reply = replies->reply[i];

		renewal->answered = true;
		if (roce_is_ack(reply.syndrome) && mt_renewal_overtakes(renewal, node, reply.psn))
			continue;

		mt_renewal_note_reply(renewal, &reply, now);
		replies->reply[nr++] = reply;
	}
	replies->nr = nr;
}

static void mt_renewal_note_refused(struct mt_renewal *renewal, const struct mt_node *node,
				    const struct mt_message *msg)
{
	u32 psn = msg->response.psn;

	if (msg->kind != MT_KIND_RESPONSE || !node->agg.started)
		return;

	if (mt_node_knows_membership(node, msg) && msg->counter < node->epoch.counter)
		renewal->overdue = true;
	if (roce_distance(psn, renewal->claimed ? renewal->claimed_psn : node->agg.highest) > 0 &&
	    !mt_renewal_is_jump(&node->agg, psn)) {
		renewal->claimed = true;
		renewal->claimed_psn = psn;
	}
}

/* After the head's node has been given a responder's @msg, with @verdict and @out the result. */
void mt_renewal_note_response(struct mt_renewal *renewal, const struct mt_node *node,
			      const struct mt_message *msg, enum seg6ext_stat verdict, u32 now,
			      struct mt_output *out)
{
	if (unlikely(verdict))
		mt_renewal_note_refused(renewal, node, msg);
	mt_renewal_pass_replies(renewal, node, now, &out->replies);
}

/* For a message that is from no responder. Returns whether it is an aggregate of this epoch. */
bool mt_renewal_note_stranger(struct mt_renewal *renewal, const struct mt_node *node,
			      const struct mt_message *msg)
{
	bool current_aggregate = msg->kind == MT_KIND_RESPONSE && msg->boot == node->epoch.boot &&
				 msg->counter == node->epoch.counter;

	mt_renewal_note_refused(renewal, node, msg);
	renewal->stranger |= current_aggregate;
	return current_aggregate;
}
