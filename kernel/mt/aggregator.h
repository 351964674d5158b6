/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Merging the ACKs and NAKs of many responders into those of one.
 *
 * The invariant: no reply acknowledges a PSN, outright or by a NAK for a later
 * one, that any of the receivers it counts lacks. When in doubt the aggregator
 * is silent, and the source retransmits.
 *
 * The caller serialises all calls but mt_aggregator_confirmed(), and supplies the
 * time in any unit.
 */
#ifndef _SEG6EXT_MT_AGGREGATOR_H
#define _SEG6EXT_MT_AGGREGATOR_H

#include "roce.h"

/*
 * "The @count receivers whose digest is @digest have everything up to @psn", or, in
 * a NAK, before it. A NAK that is @repaired by this node only confirms, and does not go up.
 */
struct mt_response {
	u32 psn;
	u32 msn;
	u32 count;
	u8 syndrome;
	bool repaired;
	u64 digest;
};

/* At most an ACK and then a NAK. */
struct mt_replies {
	unsigned int nr;
	struct mt_response reply[2];
};

/**
 * struct mt_ack_state - what one receiver or downstream node has said
 * @digest: of the receivers that it speaks for
 * @psn: the last PSN that they all have, unwrapped to 32 bits
 * @anchor_psn: the last anchor that it acknowledged exactly
 * @heard_at: time of its last response
 * @slowest: time for which the others' progress waited for it
 * @naks: how many NAKs other than RNRs it has sent
 * @rnrs: how many RNR NAKs it has sent
 * @msn: its MSN at @psn, in its own numbering
 * @credit_limit: the MSN up to which it has buffers, if @has_credits
 * @nak: syndrome of its NAK for @psn + 1, or 0
 * @has_credits: it takes part in end-to-end flow control
 * @ever_heard: @psn and @heard_at are set, if only by an earlier epoch
 * @pruned: it has said in this epoch that it has no receivers
 * @outdated: it answers as release 0.1.0 does, without a digest
 * @msn_offset: what it missed by joining late
 * @anchor_msn: its MSN at @anchor_psn
 * @count: the receivers that it speaks for; 0 until it is heard in this epoch
 *
 * The bit fields keep a receiver within its budget of memory.
 */
struct mt_ack_state {
	u64 digest;
	u32 psn;
	u32 anchor_psn;
	u32 heard_at;
	u32 slowest;
	u32 naks;
	u32 rnrs;
	u64 msn:24;
	u64 credit_limit:24;
	u64 nak:8;
	u64 has_credits:1;
	u64 ever_heard:1;
	u64 pruned:1;
	u64 outdated:1;
	u64 msn_offset:24;
	u64 anchor_msn:24;
	u16 count;
};

/* Responders are contiguous in runs of this many. */
#define MT_RUN	4

/**
 * struct mt_aggregator - one node's view of one group
 * @runs: from the caller: the responders, zeroed
 * @whole_digest: from the caller: that of all the receivers, with @size or @wait_for_all
 * @nr: from the caller: the number of responders
 * @nr_optional: from the caller: so many of the last ones usually answer through others
 * @size: from the caller: stay silent unless the counts add up to this, and the digests
 *	to @whole_digest; 0 for any
 * @wait_for_all: from the caller: stay silent until every responder is heard
 * @epochless: from the caller: the head does not say when a QP is reset, so an
 *	old PSN may belong to a new connection
 * @head_waits: from the caller: the head lacks somebody's response
 * @started: a request has passed
 * @highest: the highest PSN that a response may name, unwrapped like all below
 * @latest: the highest PSN that has passed in this epoch
 * @previous: the PSN of the last request
 * @count: the sum of the responders' counts
 * @digest: the sum of their digests
 * @ack: the last ACK sent; it stands as long as its count is @count
 * @heard: responders with a count
 * @span: no responder from this index on has a count
 * @at_minimum: responders that have confirmed no more than @ack
 * @acked: @ack is of this epoch
 * @ever_acked: @ack is of this epoch or an earlier one
 * @nak: the weightiest NAK of those at the minimum, or 0
 * @naks_sent: the kinds of NAK sent since @ack last moved
 * @leading: the highest PSN that any responder confirmed
 * @anchor: the PSN at which MSNs are being compared
 * @waiting_since: when @ack last moved, or data became outstanding
 */
struct mt_aggregator {
	struct mt_ack_state * const *runs;
	u64 whole_digest;
	u16 nr;
	u16 nr_optional;
	u32 size;
	bool wait_for_all;
	bool epochless;
	bool head_waits;

	bool started;
	u32 highest;
	u32 latest;
	u32 previous;
	u32 count;
	u64 digest;
	struct mt_response ack;
	u16 heard;
	u16 span;
	u16 at_minimum;
	bool acked;
	bool ever_acked;
	u8 nak;
	u8 naks_sent;
	u32 leading;
	u32 anchor;
	u32 waiting_since;
};

/**
 * struct mt_request_info - what a request is to the group
 * @needed: a bit for each branch that needs it; see struct mt_node
 * @psn: unwrapped, for mt_aggregator_confirmed()
 * @turn: a number that is spread evenly, to choose the branch or receiver that gets it first
 * @retransmission: it is not above the highest PSN
 * @kept: it can be sent again
 * @repairs_due: it is kept, and some responders may have to wait for it
 */
struct mt_request_info {
	u64 needed;
	u32 psn;
	u32 turn;
	bool retransmission;
	bool kept;
	bool repairs_due;
};

/* For unwrapped PSNs. */
static inline bool psn_after(u32 a, u32 b)
{
	return (s32)(a - b) > 0;
}

static inline struct mt_ack_state *mt_ack_state_at(const struct mt_aggregator *agg,
						   unsigned int index)
{
	return &agg->runs[index / MT_RUN][index % MT_RUN];
}

/* Have enough receivers been heard, but not the right ones? */
static inline bool mt_aggregator_is_mismatched(const struct mt_aggregator *agg)
{
	return agg->size && agg->count >= agg->size &&
	       (agg->count > agg->size || agg->digest != agg->whole_digest);
}

/* Accepts responses up to @highest, which the source is known to have sent. */
static inline void mt_aggregator_raise(struct mt_aggregator *agg, u32 highest)
{
	s32 ahead = roce_distance(highest, agg->highest);

	if (unlikely(ahead > 0))
		agg->highest += ahead;
}

void mt_aggregator_renew(struct mt_aggregator *agg, u32 highest, u32 psn, u32 now);
void mt_aggregator_request(struct mt_aggregator *agg, u32 psn, u32 now,
			   struct mt_request_info *info, struct mt_replies *replies);
bool mt_aggregator_response(struct mt_aggregator *agg, unsigned int index,
			    const struct mt_response *response, u32 now,
			    struct mt_replies *replies);
void mt_aggregator_review(struct mt_aggregator *agg, struct mt_ack_state *cause, u32 now,
			  struct mt_replies *replies);
bool mt_aggregator_confirmed(const struct mt_aggregator *agg, unsigned int index,
			     const struct mt_request_info *info);
bool mt_aggregator_is_waiting(const struct mt_aggregator *agg);
bool mt_aggregator_lacks(const struct mt_aggregator *agg, unsigned int index);
int mt_aggregator_behind(const struct mt_aggregator *agg);

#endif /* _SEG6EXT_MT_AGGREGATOR_H */
