// SPDX-License-Identifier: GPL-2.0
/*
 * A response that moves nothing costs O(1): the aggregator only counts how many
 * responders are still at the minimum, and looks at all of them when the last
 * one leaves it, which is when it has something to send.
 */
#include "aggregator.h"

/* PSNs further apart than this cannot be ordered. */
#define PSN_WINDOW	BIT(23)

enum nak_kind {
	NAK_SEQUENCE	= BIT(0),
	NAK_RNR		= BIT(1),
	NAK_FATAL	= BIT(2),
};

/* 0 for no NAK. */
static unsigned int nak_kind(u8 syndrome)
{
	if (roce_is_ack(syndrome))
		return 0;
	if ((syndrome & ROCE_SYNDROME_KIND) == ROCE_KIND_RNR)
		return NAK_RNR;
	return syndrome == ROCE_NAK_SEQUENCE ? NAK_SEQUENCE : NAK_FATAL;
}

/* Fatal beats RNR beats sequence. RNR timers grow with their code, but 0 is the longest. */
static unsigned int nak_weight(u8 syndrome)
{
	unsigned int kind = nak_kind(syndrome);

	return kind << 5 | (kind == NAK_RNR ? (syndrome - 1) & ROCE_SYNDROME_VALUE : 0);
}

static u8 weightier_nak(u8 held, u8 new)
{
	return nak_weight(new) > nak_weight(held) ? new : held;
}

/* The credit field counts 0, 1, 2, 3, 4, 6, 8, 12, ... 32768. */
static u32 credits_decode(u8 code)
{
	return code < 2 ? code : (2 + (code & 1)) << (code / 2 - 1);
}

/* Rounds down. */
static u8 credits_encode(s32 credits)
{
	u8 code = ROCE_NO_CREDITS_FIELD - 1;

	while (code && (s32)credits_decode(code) > credits)
		code--;
	return code;
}

static bool mt_aggregator_is_complete(const struct mt_aggregator *agg)
{
	if (agg->size)
		return agg->count == agg->size && agg->digest == agg->whole_digest;
	return agg->wait_for_all ? agg->heard == agg->nr : agg->heard;
}

/* Does the last ACK still describe the responders? */
static bool mt_aggregator_ack_stands(const struct mt_aggregator *agg)
{
	return agg->ack.count && agg->highest - agg->ack.psn < PSN_WINDOW;
}

static void mt_reply_ack(const struct mt_aggregator *agg, struct mt_replies *replies)
{
	struct mt_response *reply = &replies->reply[replies->nr++];

	*reply = agg->ack;
	reply->psn &= ROCE_NUMBER_MASK;
}

static void mt_reply_nak(struct mt_aggregator *agg, struct mt_replies *replies)
{
	struct mt_response *reply = &replies->reply[replies->nr++];

	*reply = agg->ack;
	reply->psn = (reply->psn + 1) & ROCE_NUMBER_MASK;
	reply->syndrome = agg->nak;
	agg->naks_sent |= nak_kind(agg->nak);
}

/*
 * A late joiner counts messages from its own start. Responders that acknowledge
 * the same PSN have completed the same message, so once all have acknowledged
 * the anchor, the differences there are what each has missed.
 */
static void mt_aggregator_align_msns(struct mt_aggregator *agg)
{
	const struct mt_ack_state *oldest = NULL;
	struct mt_ack_state *r;
	unsigned int i;

	for (i = 0; i < agg->span; i++) {
		r = mt_ack_state_at(agg, i);
		if (!r->count)
			continue;
		if (r->anchor_psn != agg->anchor)
			return;
		if (!oldest || roce_distance(r->anchor_msn, oldest->anchor_msn) > 0)
			oldest = r;
	}
	for (i = 0; i < agg->span; i++) {
		r = mt_ack_state_at(agg, i);
		if (r->count)
			r->msn_offset = oldest->anchor_msn - r->anchor_msn;
	}
}

static void mt_aggregator_track_anchor(struct mt_aggregator *agg, struct mt_ack_state *r,
				       bool first)
{
	if (first)
		r->anchor_psn = r->psn - 1;

	/* A new anchor is ahead of everyone, so that everyone can still hit it. */
	if (first && agg->heard == 1) {
		agg->leading = r->psn;
		agg->anchor = r->psn;
	} else if (psn_after(r->psn, agg->leading)) {
		agg->leading = r->psn;
		if (agg->acked && !psn_after(agg->anchor, agg->ack.psn))
			agg->anchor = r->psn;
	}

	if (r->psn == agg->anchor) {
		r->anchor_psn = r->psn;
		r->anchor_msn = r->msn;
	}
}

/* Sums up the responders, of which at least one is heard. */
static struct mt_response mt_aggregator_survey(struct mt_aggregator *agg)
{
	struct mt_response ack = { .count = agg->count };
	bool has_credits = false;
	u32 credit_limit = 0;
	unsigned int i;

	/* Receivers send no digest, so an edge supplies that of them all. */
	ack.digest = agg->wait_for_all ? agg->whole_digest : agg->digest;

	agg->at_minimum = 0;
	for (i = 0; i < agg->span; i++) {
		const struct mt_ack_state *r = mt_ack_state_at(agg, i);
		u32 limit = r->credit_limit + r->msn_offset;
		u32 msn = r->msn + r->msn_offset;

		if (!r->count)
			continue;

		if (r->has_credits && (!has_credits || roce_distance(limit, credit_limit) < 0)) {
			credit_limit = limit;
			has_credits = true;
		}

		if (!agg->at_minimum || psn_after(ack.psn, r->psn)) {
			ack.psn = r->psn;
			ack.msn = msn;
			agg->nak = r->nak;
			agg->at_minimum = 1;
		} else if (r->psn == ack.psn) {
			if (roce_distance(msn, ack.msn) > 0)
				ack.msn = msn;
			agg->nak = weightier_nak(agg->nak, r->nak);
			agg->at_minimum++;
		}
	}

	ack.syndrome = has_credits ? credits_encode(roce_distance(credit_limit, ack.msn)) :
				     ROCE_NO_CREDITS_FIELD;
	ack.msn &= ROCE_NUMBER_MASK;
	return ack;
}

/* Sends what has become due through a response of @cause. */
static void mt_aggregator_reply(struct mt_aggregator *agg, struct mt_ack_state *cause,
				bool new_rnr, u32 now, struct mt_replies *replies)
{
	struct mt_response ack;
	unsigned int kind;
	bool moved, due;

	mt_aggregator_align_msns(agg);
	ack = mt_aggregator_survey(agg);

	/* Confirming the same PSN again, in a new epoch, is no progress. */
	if (agg->acked ? psn_after(ack.psn, agg->ack.psn) :
			 !agg->ever_acked || ack.psn != agg->ack.psn) {
		cause->slowest += now - agg->waiting_since;
		agg->waiting_since = now;
	}

	moved = !agg->acked || ack.psn != agg->ack.psn;
	if (moved)
		agg->naks_sent = 0;
	due = moved || ack.count != agg->ack.count || ack.digest != agg->ack.digest ||
	      ack.syndrome > agg->ack.syndrome;
	agg->ack = ack;
	agg->acked = true;
	agg->ever_acked = true;

	if (!mt_aggregator_ack_stands(agg))
		return;
	if (due)
		mt_reply_ack(agg, replies);

	kind = nak_kind(agg->nak);
	if (kind & ~agg->naks_sent || (kind == NAK_RNR && new_rnr))
		mt_reply_nak(agg, replies);
}

/* Returns whether the responder has more credits than before. */
static bool mt_ack_state_take_credits(struct mt_ack_state *r, const struct mt_response *ack)
{
	bool had_credits = r->has_credits;
	u32 old_limit = r->credit_limit;

	r->has_credits = ack->syndrome != ROCE_NO_CREDITS_FIELD;
	if (!r->has_credits)
		return had_credits;

	r->credit_limit = ack->msn + credits_decode(ack->syndrome);
	return had_credits && roce_distance(r->credit_limit, old_limit) > 0;
}

/**
 * mt_aggregator_response() - take in an ACK or NAK of this epoch
 * @agg: the aggregator
 * @index: of the responder
 * @response: what it said; the count is not zero
 * @now: the time
 * @replies: on return, what to send upstream
 *
 * Return: false if the PSN is not one that was forwarded.
 */
bool mt_aggregator_response(struct mt_aggregator *agg, unsigned int index,
			    const struct mt_response *response, u32 now,
			    struct mt_replies *replies)
{
	s32 ahead = roce_distance(response->psn, agg->highest);
	unsigned int kind = nak_kind(response->syndrome);
	struct mt_ack_state *r = mt_ack_state_at(agg, index);
	bool first = !r->count, recounted, moved, survey;
	u32 psn = agg->highest + ahead - !!kind;

	replies->nr = 0;
	if (!agg->started || ahead > 0)
		return false;

	r->heard_at = now;
	r->rnrs += kind == NAK_RNR;
	r->naks += kind && kind != NAK_RNR;

	/* The PSN is that of a set of receivers, so only another set can lower it. */
	recounted = response->count != r->count || response->digest != r->digest;
	if (!recounted && psn_after(r->psn, psn))
		return true;
	/* One that says the same of fewer receivers has been overtaken, maybe by the last one. */
	if (unlikely(response->count < r->count) && psn == r->psn)
		return true;

	survey = recounted;
	moved = first || psn != r->psn;
	if (moved) {
		/* When an RNR is withdrawn, a sequence NAK that it hid may be due. */
		if (!recounted && agg->ack.count && r->psn == agg->ack.psn)
			survey = !--agg->at_minimum || nak_kind(r->nak) > NAK_SEQUENCE;
		r->nak = 0;
	}

	if (unlikely(recounted)) {
		agg->heard += first;
		agg->span = max_t(unsigned int, agg->span, index + 1);
		agg->count += response->count - r->count;
		agg->digest += response->digest - r->digest;
		r->digest = response->digest;
		r->ever_heard = true;
		r->outdated = false;
	}
	r->msn = response->msn;
	WRITE_ONCE(r->psn, psn);
	/* Pairs with mt_aggregator_confirmed(). */
	smp_store_release(&r->count, response->count);
	mt_aggregator_track_anchor(agg, r, first);

	if (kind && !response->repaired) {
		r->nak = weightier_nak(r->nak, response->syndrome);
		survey |= psn == agg->ack.psn && (kind == NAK_RNR || kind & ~agg->naks_sent);
	} else if (!kind && mt_ack_state_take_credits(r, response) && !moved) {
		survey = true;
	}

	if (!mt_aggregator_is_complete(agg))
		agg->ack.count = 0;
	else if (survey)
		mt_aggregator_reply(agg, r, kind == NAK_RNR && psn == agg->ack.psn, now, replies);
	return true;
}

/* Sends what has become due because the caller has given responders, like @cause, a NAK. */
void mt_aggregator_review(struct mt_aggregator *agg, struct mt_ack_state *cause, u32 now,
			  struct mt_replies *replies)
{
	if (mt_aggregator_is_complete(agg))
		mt_aggregator_reply(agg, cause, false, now, replies);
}

static void mt_aggregator_forget(struct mt_aggregator *agg)
{
	unsigned int i;

	for (i = 0; i < agg->nr; i++) {
		struct mt_ack_state *r = mt_ack_state_at(agg, i);

		WRITE_ONCE(r->count, 0);
		r->digest = 0;
		r->nak = 0;
		r->has_credits = false;
		r->pruned = false;
		r->msn_offset = 0;
	}
	agg->heard = 0;
	agg->span = 0;
	agg->count = 0;
	agg->digest = 0;
	agg->ack.count = 0;
	agg->acked = false;
}

/**
 * mt_aggregator_renew() - forget what was confirmed, before a new epoch's first request
 * @agg: the aggregator
 * @highest: the highest PSN that the source has sent, as the head now sees it
 * @psn: the request's
 * @now: the time
 */
void mt_aggregator_renew(struct mt_aggregator *agg, u32 highest, u32 psn, u32 now)
{
	if (!mt_aggregator_is_waiting(agg))
		agg->waiting_since = now;
	mt_aggregator_forget(agg);

	/* If the head's highest PSN has fallen, the numbering has begun afresh. */
	if (roce_distance(highest, agg->highest) < 0)
		agg->started = false;
	agg->latest = agg->highest + roce_distance(psn, agg->highest);
}

/**
 * mt_aggregator_request() - note a request, before it is forwarded
 * @agg: the aggregator
 * @psn: the request's
 * @now: the time
 * @info: on return, what the request is
 * @replies: on return, the answer to a retransmission
 */
void mt_aggregator_request(struct mt_aggregator *agg, u32 psn, u32 now,
			   struct mt_request_info *info, struct mt_replies *replies)
{
	replies->nr = 0;
	if (unlikely(!agg->started)) {
		agg->started = true;
		agg->highest = psn - 1;
		agg->latest = psn;
		agg->waiting_since = now;
	}

	psn = agg->highest + roce_distance(psn, agg->highest);
	*info = (struct mt_request_info) {
		.psn		= psn,
		.retransmission	= !psn_after(psn, agg->highest),
	};
	agg->previous = psn;

	if (psn_after(psn, agg->latest)) {
		if (agg->ack.count && !psn_after(agg->latest, agg->ack.psn))
			agg->waiting_since = now;
		agg->latest = psn;
	}

	if (likely(!info->retransmission)) {
		agg->highest = psn;
	} else if (agg->epochless) {
		/* The receivers will say again what they have. */
		mt_aggregator_forget(agg);
		agg->highest = psn;
		agg->latest = psn;
	} else if (mt_aggregator_ack_stands(agg)) {
		/* The source missed a reply, and no responder has cause to repeat it. */
		if (!psn_after(psn, agg->ack.psn))
			mt_reply_ack(agg, replies);
		if (nak_kind(agg->nak) == NAK_FATAL)
			mt_reply_nak(agg, replies);
	}
}

/* For an edge, without the lock: does this receiver have the request already? */
bool mt_aggregator_confirmed(const struct mt_aggregator *agg, unsigned int index,
			     const struct mt_request_info *info)
{
	const struct mt_ack_state *r = mt_ack_state_at(agg, index);

	/* A receiver's count goes from 0 to 1 only after its PSN is set. */
	return info->retransmission && !agg->epochless && smp_load_acquire(&r->count) &&
	       !psn_after(info->psn, READ_ONCE(r->psn));
}

/* Is data outstanding that somebody below this node owes a response for? */
bool mt_aggregator_is_waiting(const struct mt_aggregator *agg)
{
	if (agg->ack.count)
		return psn_after(agg->latest, agg->ack.psn);
	/* The responses of a transit node's branches may be taking another way. */
	return agg->started && agg->nr && (agg->size || agg->wait_for_all);
}

/* Has responder @index been silent in this epoch, while its response is wanted? */
bool mt_aggregator_lacks(const struct mt_aggregator *agg, unsigned int index)
{
	const struct mt_ack_state *r = mt_ack_state_at(agg, index);

	if (r->count || r->pruned || index >= agg->nr - agg->nr_optional)
		return false;
	if (agg->size || agg->wait_for_all)
		return agg->started && !agg->ack.count;
	return agg->head_waits;
}

/* The index of the responder that the group waits for, or -1 if none stands out. */
int mt_aggregator_behind(const struct mt_aggregator *agg)
{
	u32 lowest = agg->latest;
	int i, behind = -1;

	for (i = 0; i < agg->nr; i++) {
		const struct mt_ack_state *r = mt_ack_state_at(agg, i);

		if (mt_aggregator_lacks(agg, i))
			return i;
		if (r->count && psn_after(lowest, r->psn)) {
			lowest = r->psn;
			behind = i;
		}
	}
	return behind;
}
