/* SPDX-License-Identifier: GPL-2.0 */
/*
 * When the head begins a new epoch. The source does not say that it has reset its
 * queue pair, and nobody says that the tree has changed, but both leave traces.
 * Forgetting is always safe, so the head renews the epoch at any such trace.
 *
 * Like struct mt_node, this knows nothing of skbs, locks or clocks.
 */
#ifndef _SEG6EXT_MT_RENEWAL_H
#define _SEG6EXT_MT_RENEWAL_H

#include "node.h"

/* No source has this many packets outstanding, so a longer jump is a new connection. */
#define MT_MAX_OUTSTANDING	BIT(20)

/**
 * struct mt_renewal - what the head has noticed; start it zeroed
 * @last_request: when the last request came
 * @began: when this epoch began
 * @first_psn: the request that began it
 * @nak_psn: the PSN to which the source was asked to go back, if @nak_open
 * @claimed_psn: the highest PSN that a response named above the head's own, if @claimed
 * @told_psn: the highest PSN that was lately acknowledged to the source, if @told
 * @told_at: when the source was last told of @told_psn
 * @replied_at: when it was last told anything
 * @failures: how many epochs in a row have ended without an answer to the source
 * @retrying: this epoch began with a step back
 * @answered: the whole group has been heard in this epoch
 * @told: @told_psn is set
 * @told_is_old: the next reply replaces @told_psn, even with a lower one
 * @doubtful: this epoch has had only one request, which was not above @told_psn
 * @asked: a request has asked for an ACK since the last one, and since the last step back
 * @nak_open: the NAK for @nak_psn has not been followed or overtaken yet
 * @sent_back: the request @nak_psn has not come since that NAK
 * @claimed: @claimed_psn is set
 * @overdue: an aggregate of an earlier epoch has come since the last step back
 * @stranger: an aggregate of this epoch has come from a node that is no responder
 * @after_mismatch: this epoch began because the digests did not add up
 * @prefers_direct: merging in transit nodes has proved not to work
 * @detour_works: the last epoch that was answered took the way that is not preferred
 */
struct mt_renewal {
	u32 last_request;
	u32 began;
	u32 first_psn;
	u32 nak_psn;
	u32 claimed_psn;
	u32 told_psn;
	u32 told_at;
	u32 replied_at;
	u8 failures;
	bool retrying;
	bool answered;
	bool told;
	bool told_is_old;
	bool doubtful;
	bool asked;
	bool nak_open;
	bool sent_back;
	bool claimed;
	bool overdue;
	bool stranger;
	bool after_mismatch;
	bool prefers_direct;
	bool detour_works;
};

bool mt_renewal_request(struct mt_renewal *renewal, const struct mt_node *node, u32 psn,
			bool ack_request, u32 now, u32 silence, atomic64_t *counters,
			struct mt_stamp *stamp);
bool mt_renewal_should_announce(const struct mt_renewal *renewal);
void mt_renewal_pass_replies(struct mt_renewal *renewal, const struct mt_node *node,
			     u32 now, struct mt_replies *replies);
void mt_renewal_note_response(struct mt_renewal *renewal, const struct mt_node *node,
			      const struct mt_message *msg, enum seg6ext_stat verdict, u32 now,
			      struct mt_output *out);
bool mt_renewal_note_stranger(struct mt_renewal *renewal, const struct mt_node *node,
			      const struct mt_message *msg);

#endif /* _SEG6EXT_MT_RENEWAL_H */
