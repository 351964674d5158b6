// SPDX-License-Identifier: GPL-2.0
#include "repair.h"

/* An ACK is overdue after so many of its responder's round trips. */
#define MT_PATIENCE	3

#define mt_kept_of(node)	rb_entry_safe(node, struct mt_kept, by_psn)

static bool mt_kept_is_expired(const struct mt_repair *repair, const struct mt_kept *kept, u32 now)
{
	return mt_kept_age(kept, now) >= repair->lifetime;
}

/* The first request from @psn on that has not expired, or NULL. */
static struct mt_kept *mt_repair_find_from(const struct mt_repair *repair, u32 psn, u32 now)
{
	struct rb_node *node = repair->kept.rb_node, *found = NULL;

	while (node) {
		if (psn_after(psn, mt_kept_of(node)->psn)) {
			node = node->rb_right;
		} else {
			found = node;
			node = node->rb_left;
		}
	}
	while (found && mt_kept_is_expired(repair, mt_kept_of(found), now))
		found = rb_next(found);
	return mt_kept_of(found);
}

static bool mt_repair_has(const struct mt_repair *repair, u32 psn, u32 now)
{
	const struct mt_kept *kept = mt_repair_find_from(repair, psn, now);

	return kept && kept->psn == psn;
}

void mt_repair_drop(struct mt_repair *repair, struct mt_kept *kept)
{
	while (repair->timed && (repair->timed == kept || !repair->timed->asks))
		repair->timed = mt_kept_of(rb_next(&repair->timed->by_psn));
	if (repair->first == kept)
		repair->first = mt_kept_of(rb_next(&kept->by_psn));
	if (repair->last == kept)
		repair->last = mt_kept_of(rb_prev(&kept->by_psn));

	rb_erase(&kept->by_psn, &repair->kept);
	repair->nr_kept--;
	repair->release(repair, kept);
}

/* Takes @kept, in the place of any with the same PSN. */
void mt_repair_keep(struct mt_repair *repair, struct mt_kept *kept)
{
	struct rb_node **link = &repair->kept.rb_node, *parent = NULL;
	struct mt_kept *same = NULL;
	bool first = !repair->first;

	if (likely(repair->last && psn_after(kept->psn, repair->last->psn))) {
		parent = &repair->last->by_psn;
		link = &parent->rb_right;
	}
	while (*link) {
		parent = *link;
		if (mt_kept_of(parent)->psn == kept->psn)
			same = mt_kept_of(parent);
		link = psn_after(kept->psn, mt_kept_of(parent)->psn) ? &parent->rb_right :
								       &parent->rb_left;
	}

	/* These go by the place in the tree, so that no order of PSNs can leave them dangling. */
	if (first || link == &repair->first->by_psn.rb_left)
		repair->first = kept;
	if (first || link == &repair->last->by_psn.rb_right)
		repair->last = kept;
	rb_link_node(&kept->by_psn, parent, link);
	rb_insert_color(&kept->by_psn, &repair->kept);
	repair->nr_kept++;

	if (kept->asks && (!repair->timed || !psn_after(kept->psn, repair->timed->psn)))
		repair->timed = kept;
	if (same)
		mt_repair_drop(repair, same);
}

/* Frees expired requests, and returns their number. None is ever sent, freed or not. */
unsigned int mt_repair_expire(struct mt_repair *repair, u32 now)
{
	unsigned int before = repair->nr_kept;

	while (repair->first && mt_kept_is_expired(repair, repair->first, now))
		mt_repair_drop(repair, repair->first);
	return before - repair->nr_kept;
}

static void mt_repair_set_mode(struct mt_repair *repair, struct mt_repair_state *state,
			       enum mt_repair_mode mode, u32 next)
{
	repair->nr_due += (mode != MT_IN_STEP) - (state->mode != MT_IN_STEP);
	WRITE_ONCE(state->next, next);
	WRITE_ONCE(state->mode, mode);
	if (mode == MT_IN_STEP)
		state->max_backlog = 0;
}

static void mt_repair_restart_clock(struct mt_repair_state *state, u32 now)
{
	state->since = now;
	state->asked = false;
}

static void mt_repair_begin(struct mt_repair *repair, struct mt_repair_state *state,
			    enum mt_repair_mode mode, u32 psn, u32 now)
{
	mt_repair_set_mode(repair, state, mode, psn);
	mt_repair_restart_clock(state, now);
}

/*
 * For a retransmission that has just been kept. Those whose NAK went up for it get the rest
 * from the kept requests too, since the burst that follows would only fill their queues.
 */
void mt_repair_resume(struct mt_repair *repair, const struct mt_aggregator *agg, u32 psn, u32 now)
{
	unsigned int i;

	for (i = 0; i < agg->span; i++) {
		const struct mt_ack_state *r = mt_ack_state_at(agg, i);

		if (r->nak == ROCE_NAK_SEQUENCE && r->psn + 1 == psn && repair->states[i].reachable)
			mt_repair_begin(repair, &repair->states[i], MT_LAGGING, psn, now);
	}
}

/* For a new epoch, whose requests may be those of another connection. */
void mt_repair_forget(struct mt_repair *repair, unsigned int nr_responders)
{
	unsigned int i;

	while (repair->first)
		mt_repair_drop(repair, repair->first);
	for (i = 0; i < nr_responders; i++) {
		mt_repair_set_mode(repair, &repair->states[i], MT_IN_STEP, 0);
		repair->states[i].tries = 0;
		repair->states[i].nak = false;
	}
}

/* For how long a responder has owed the ACK that is being timed. */
static u32 mt_repair_waited(const struct mt_repair *repair, const struct mt_repair_state *state,
			    u32 now)
{
	return min(now - state->since, now - repair->timed->arrived);
}

/* A delay by repairs is counted in, since a responder further down may need the same again. */
static void mt_repair_note_round_trip(const struct mt_repair *repair, struct mt_repair_state *state,
				      u32 now)
{
	u32 sample = 8 * min(mt_repair_waited(repair, state, now), repair->lifetime) + 1;

	state->round_trip = state->round_trip ? (3 * state->round_trip + sample) / 4 : sample;
}

/**
 * mt_repair_response() - mt_aggregator_response(), for a node that keeps requests
 * @repair: the node's
 * @agg: the node's
 * @index: of the responder
 * @response: what it said; on return, @response->repaired says whether it is answered here
 * @now: the time
 * @replies: on return, what to send upstream
 *
 * Return: false if the PSN is not one that was forwarded.
 */
bool mt_repair_response(struct mt_repair *repair, struct mt_aggregator *agg, unsigned int index,
			struct mt_response *response, u32 now, struct mt_replies *replies)
{
	u32 psn = agg->highest + roce_distance(response->psn, agg->highest);
	const struct mt_ack_state *r = mt_ack_state_at(agg, index);
	struct mt_repair_state *state = &repair->states[index];
	bool heard = r->count;
	u32 before = r->psn;

	/* A NAK that is repeated, or that follows another kind, may have had its chance. */
	if (unlikely(response->syndrome == ROCE_NAK_SEQUENCE))
		response->repaired = state->reachable && mt_repair_has(repair, psn, now) &&
				     (!heard || psn_after(psn - 1, before) ||
				      (psn - 1 == before && !r->nak &&
				       state->tries < MT_REPAIR_TRIES));
	if (!mt_aggregator_response(agg, index, response, now, replies))
		return false;

	if (!heard || r->psn != before) {
		if (repair->timed && !psn_after(repair->timed->psn, r->psn) &&
		    (!heard || psn_after(repair->timed->psn, before)))
			mt_repair_note_round_trip(repair, state, now);
		mt_repair_restart_clock(state, now);
		state->tries = 0;
		state->nak = false;
	}

	if (unlikely(response->repaired)) {
		state->tries++;
		state->nak = true;
		repair->holds_naks = true;
		mt_repair_begin(repair, state, MT_LAGGING, psn, now);
	} else if (unlikely(r->nak) && !roce_is_ack(response->syndrome) && psn == r->psn + 1) {
		/* It discards whatever comes before the answer to that NAK. */
		mt_repair_set_mode(repair, state, MT_IN_STEP, 0);
	}

	while (agg->ack.count && repair->first && !psn_after(repair->first->psn, agg->ack.psn))
		mt_repair_drop(repair, repair->first);
	return true;
}

/* Responder @index is a node, and has missed @count requests from @psn on, but not the next. */
void mt_repair_fill(struct mt_repair *repair, unsigned int index, u32 psn, u32 count)
{
	struct mt_repair_state *state = &repair->states[index];

	if (!state->reachable || state->mode != MT_IN_STEP)
		return;

	state->gap = count;
	mt_repair_set_mode(repair, state, MT_FILLING, psn);
}

/* The node's own queue has dropped the copy of @psn for responder @index. */
void mt_repair_refused(struct mt_repair *repair, unsigned int index, u32 psn)
{
	struct mt_repair_state *state = &repair->states[index];

	if (state->reachable && (state->mode != MT_LAGGING || psn_after(state->next, psn)))
		mt_repair_set_mode(repair, state, MT_LAGGING, psn);
}

static bool mt_repair_is_overdue(const struct mt_repair *repair, const struct mt_ack_state *r,
				 const struct mt_repair_state *state, u32 now)
{
	u32 timeout = state->round_trip ? MT_PATIENCE * state->round_trip / 8 :
					  repair->lifetime / 16;

	if (!state->reachable || state->tries > MT_REPAIR_TRIES || !r->count ||
	    !psn_after(repair->timed->psn, r->psn))
		return false;
	if (state->mode != MT_IN_STEP && !psn_after(state->next, repair->timed->psn))
		return false;
	/* A NAK that has gone up is for others to answer, unless their answer has come by. */
	if (r->nak && (r->nak != ROCE_NAK_SEQUENCE || !mt_repair_has(repair, r->psn + 1, now)))
		return false;

	timeout = (timeout + mt_repair_period(repair)) << state->tries;
	return mt_repair_waited(repair, state, now) >= timeout;
}

/**
 * mt_repair_check() - begin a repair for each responder whose ACK is overdue
 * @repair: the node's
 * @agg: the node's
 * @now: the time
 * @replies: on return, the NAK that goes up because repairs have not helped, or no longer can
 *
 * A receiver sends one NAK for each gap, so it falls silent if that NAK or its repair is
 * lost. Often only an ACK is lost or late, so all but the last try are two packets that
 * make the responder say where it is, unless it is being sent everything anyway.
 *
 * If no kept request asks for an ACK, none can be overdue. A NAK that was answered here
 * then goes up as soon as its own request has expired or been evicted.
 *
 * Return: how many repairs were begun.
 */
unsigned int mt_repair_check(struct mt_repair *repair, struct mt_aggregator *agg, u32 now,
			     struct mt_replies *replies)
{
	bool can_ask = repair->timed && !mt_kept_is_expired(repair, repair->timed, now);
	struct mt_ack_state *failed = NULL;
	unsigned int i, begun = 0;

	repair->holds_naks = false;
	for (i = 0; i < agg->span; i++) {
		struct mt_repair_state *state = &repair->states[i];
		struct mt_ack_state *r = mt_ack_state_at(agg, i);
		bool held = state->nak && !r->nak;

		repair->holds_naks |= held;
		if (can_ask ? !mt_repair_is_overdue(repair, r, state, now) : !held)
			continue;

		if (state->nak && ((repair->timed && state->tries == MT_REPAIR_TRIES) ||
				   !mt_repair_has(repair, r->psn + 1, now))) {
			state->tries = MT_REPAIR_TRIES + 1;
			r->nak = ROCE_NAK_SEQUENCE;
			failed = r;
		} else if (can_ask && ++state->tries <= MT_REPAIR_TRIES) {
			bool probe = state->tries < MT_REPAIR_TRIES && state->mode != MT_LAGGING;

			mt_repair_begin(repair, state, probe ? MT_PROBE_OLDEST : MT_LAGGING,
					r->psn + 1, now);
			begun++;
		}
	}

	if (failed)
		mt_aggregator_review(agg, failed, now, replies);
	return begun;
}

/* The request that responder @index is to get now, or NULL once it is in step. */
struct mt_kept *mt_repair_next(struct mt_repair *repair, const struct mt_aggregator *agg,
			       unsigned int index, u32 now)
{
	const struct mt_ack_state *r = mt_ack_state_at(agg, index);
	struct mt_repair_state *state = &repair->states[index];
	enum mt_repair_mode mode = state->mode;
	u32 psn = state->next;
	struct mt_kept *kept;

	if (mode == MT_IN_STEP)
		return NULL;
	if (r->count && !psn_after(psn, r->psn))
		psn = r->psn + 1;

	/* What follows a gap draws the NAK for it. */
	kept = mt_repair_find_from(repair, psn, now);
	if (kept && mode == MT_FILLING) {
		u32 done = kept->psn + 1 - state->next;

		if (done > state->gap)
			kept = NULL;
		state->gap -= done;
	}
	if (kept && kept->asks && !state->asked) {
		state->since = now;
		state->asked = true;
	}

	if (kept && (mode == MT_LAGGING || (mode == MT_FILLING && state->gap)))
		mt_repair_set_mode(repair, state, mode, kept->psn + 1);
	else if (kept && mode == MT_PROBE_OLDEST && !kept->asks && repair->timed)
		mt_repair_set_mode(repair, state, MT_PROBE_ASKER, repair->timed->psn);
	else
		mt_repair_set_mode(repair, state, MT_IN_STEP, 0);
	return kept;
}
