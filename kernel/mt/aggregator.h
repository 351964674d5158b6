/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Merging the ACKs and NAKs of many responders into those of one.
 *
 * The invariant: no reply acknowledges a PSN, outright or by a NAK for a later
 * one, that any of the receivers it counts lacks. When in doubt the aggregator
 * is silent, and the source retransmits.
 *
 * An aggregator lives for one epoch. The caller serialises all calls but
 * mt_aggregator_confirmed(), and supplies the time in any unit.
 */
#ifndef _SEG6EXT_MT_AGGREGATOR_H
#define _SEG6EXT_MT_AGGREGATOR_H

#include "roce.h"

/* "@count receivers have everything up to @psn", or, in a NAK, before it. */
struct mt_response {
	u32 psn;
	u32 msn;
	u32 count;
	u8 syndrome;
};

/* At most an ACK and then a NAK. */
struct mt_replies {
	unsigned int nr;
	struct mt_response reply[2];
};

/**
 * struct mt_responder - what one receiver or downstream node has said
 * @count: the receivers it speaks for; 0 until it is heard
 * @psn: the last PSN that they all have, unwrapped to 32 bits
 * @msn: its MSN at @psn, in its own numbering
 * @credit_limit: the MSN up to which it has buffers, if @has_credits
 * @msn_offset: what it missed by joining late
 * @anchor_psn: the last anchor that it acknowledged exactly
 * @anchor_msn: its MSN there
 * @heard_at: time of its last response
 * @slowest: time for which the others' progress waited for it
 * @naks: statistics
 * @rnrs: statistics
 * @nak: syndrome of its NAK for @psn + 1, or 0
 * @has_credits: it takes part in end-to-end flow control
 */
struct mt_responder {
	u32 count;
	u32 psn;
	u32 msn;
	u32 credit_limit;
	u32 msn_offset;
	u32 anchor_psn;
	u32 anchor_msn;
	u32 heard_at;
	u32 slowest;
	u32 naks;
	u32 rnrs;
	u8 nak;
	bool has_credits;
};

/* Responders are contiguous in runs of this many. */
#define MT_RUN	4

/**
 * struct mt_aggregator - one node's view of one group
 * @runs: from the caller: the responders, zeroed
 * @nr: their number
 * @size: from the caller: stay silent unless the counts add up to this; 0 for any
 * @wait_for_all: from the caller: stay silent until every responder is heard
 * @epochless: from the caller: the head does not say when a QP is reset, so an
 *	old PSN may belong to a new connection
 * @started: a request has passed
 * @highest: the highest PSN forwarded, unwrapped like all below
 * @previous: the PSN of the last request
 * @heard: responders with a count
 * @count: the sum of their counts
 * @ack: the last ACK sent; it stands as long as its count is @count
 * @acked: there has been one
 * @at_minimum: responders that have confirmed no more than @ack
 * @nak: the weightiest of their NAKs, or 0
 * @naks_sent: the kinds of NAK sent since @ack last moved
 * @leading: the highest PSN that any responder confirmed
 * @anchor: the PSN at which MSNs are being compared
 * @waiting_since: when @ack last moved, or data became outstanding
 */
struct mt_aggregator {
	struct mt_responder * const *runs;
	u32 nr;
	u32 size;
	bool wait_for_all;
	bool epochless;

	bool started;
	u32 highest;
	u32 previous;
	u32 heard;
	u32 count;
	struct mt_response ack;
	bool acked;
	u32 at_minimum;
	u8 nak;
	u8 naks_sent;
	u32 leading;
	u32 anchor;
	u32 waiting_since;
};

/**
 * struct mt_passage - what a request is to the group
 * @psn: unwrapped, for mt_aggregator_confirmed()
 * @retransmission: it is not above the highest PSN
 * @stepped_back: it is not above the previous one
 */
struct mt_passage {
	u32 psn;
	bool retransmission;
	bool stepped_back;
};

static inline struct mt_responder *mt_responder_at(const struct mt_aggregator *agg,
						   unsigned int index)
{
	return &agg->runs[index / MT_RUN][index % MT_RUN];
}

void mt_aggregator_request(struct mt_aggregator *agg, u32 psn, u32 now,
			   struct mt_passage *passage, struct mt_replies *replies);
bool mt_aggregator_response(struct mt_aggregator *agg, unsigned int index,
			    const struct mt_response *response, u32 now,
			    struct mt_replies *replies);
bool mt_aggregator_confirmed(const struct mt_aggregator *agg, unsigned int index,
			     const struct mt_passage *passage);
bool mt_aggregator_is_waiting(const struct mt_aggregator *agg);
int mt_aggregator_behind(const struct mt_aggregator *agg);

#endif /* _SEG6EXT_MT_AGGREGATOR_H */
