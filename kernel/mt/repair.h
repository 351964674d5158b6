/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Repairing a loss where it happened. A node keeps the requests that its responders
 * have not all confirmed, and sends them again to the one that lacks them. It never
 * acknowledges what it merely keeps, so nothing here can make an ACK false.
 *
 * Like struct mt_node, this knows nothing of skbs, locks or clocks. It says who is to
 * get which request, and the caller sends it.
 */
#ifndef _SEG6EXT_MT_REPAIR_H
#define _SEG6EXT_MT_REPAIR_H

#include <linux/rbtree.h>

#include "aggregator.h"

/* After so many repairs without progress, the responder's NAK goes up. */
#define MT_REPAIR_TRIES	3
/* A node reports no longer gap than this, and leaves the rest to NAKs. */
#define MT_MAX_GAP	64

/**
 * struct mt_kept - a request that can be sent again
 * @by_psn: in mt_repair.kept
 * @psn: unwrapped, as the aggregator has it
 * @arrived: when it came
 * @age: how long other nodes had kept it by then
 * @asks: it asks for an ACK
 */
struct mt_kept {
	struct rb_node by_psn;
	u32 psn;
	u32 arrived;
	u16 age;
	bool asks;
};

enum mt_repair_mode {
	MT_IN_STEP,		/* it gets each request as that comes */
	MT_LAGGING,		/* it gets all requests from the kept ones, in order */
	MT_FILLING,		/* it is to get a few requests that it has missed */
	MT_PROBE_OLDEST,	/* it is to get the first request that it has not confirmed, */
	MT_PROBE_ASKER,		/* and then one that asks for an ACK */
};

/**
 * struct mt_repair_state - the repairs for one responder
 * @next: the PSN that it gets next, unless it is in step
 * @since: when it last moved on, or a repair began, or that first asked it for an ACK
 * @repairs: for the caller: how many packets it has been sent
 * @ifindex: for the caller: the device on which the last one left
 * @max_backlog: for the caller: how long a repair may make its queue; 0 if none is going on
 * @round_trip: a running mean, in eighths of the unit of time; 0 before the first
 * @mode: an enum mt_repair_mode
 * @gap: in MT_FILLING, how many PSNs from @next on
 * @tries: the repairs that were begun since it last moved on
 * @nak: its sequence NAK has been answered here; mt_ack_state.nak says if it then went up
 * @asked: a repair has asked it for an ACK since then
 * @reachable: from the caller: the node can send to it alone
 */
struct mt_repair_state {
	u32 next;
	u32 since;
	u32 repairs;
	int ifindex;
	u16 max_backlog;
	u16 round_trip;
	u8 mode;
	u8 gap;
	u8 tries:3;
	u8 nak:1;
	u8 asked:1;
	u8 reachable:1;
};

/**
 * struct mt_repair - one node's kept requests of one epoch; start it zeroed
 * @kept: struct mt_kept
 * @first: the one with the lowest PSN
 * @last: the one with the highest
 * @timed: the first that asks for an ACK; only this ACK can be overdue
 * @release: from the caller: disposes of a request that is no longer kept
 * @states: from the caller: one for each responder, zeroed
 * @lifetime: from the caller: the age at which a request expires
 * @nr_kept: the number of @kept
 * @nr_due: the responders that are not in step
 * @holds_naks: a NAK that was answered here may still have to go up
 */
struct mt_repair {
	struct rb_root kept;
	struct mt_kept *first;
	struct mt_kept *last;
	struct mt_kept *timed;
	void (*release)(struct mt_repair *repair, struct mt_kept *kept);
	struct mt_repair_state *states;
	u32 lifetime;
	u32 nr_kept;
	u32 nr_due;
	bool holds_naks;
};

static inline u32 mt_kept_age(const struct mt_kept *kept, u32 now)
{
	return now - kept->arrived + kept->age;
}

/* The shortest timeout, and how often to call mt_repair_check(). A clock may be a tick off. */
static inline u32 mt_repair_period(const struct mt_repair *repair)
{
	return repair->lifetime / 64 + 2;
}

/* Is there reason to call mt_repair_check()? */
static inline bool mt_repair_is_timing(const struct mt_repair *repair,
				       const struct mt_aggregator *agg)
{
	return (repair->timed && agg->heard) || repair->holds_naks;
}

/*
 * Without the lock, for a request that has just been kept: will responder @index get it in
 * its turn? A copy that overtook its repairs would be discarded. A race costs a duplicate.
 */
static inline bool mt_repair_will_send(const struct mt_repair *repair, unsigned int index, u32 psn)
{
	const struct mt_repair_state *state = &repair->states[index];

	return READ_ONCE(state->mode) == MT_LAGGING && !psn_after(READ_ONCE(state->next), psn);
}

void mt_repair_keep(struct mt_repair *repair, struct mt_kept *kept);
void mt_repair_resume(struct mt_repair *repair, const struct mt_aggregator *agg, u32 psn, u32 now);
void mt_repair_drop(struct mt_repair *repair, struct mt_kept *kept);
unsigned int mt_repair_expire(struct mt_repair *repair, u32 now);
void mt_repair_forget(struct mt_repair *repair, unsigned int nr_responders);
bool mt_repair_response(struct mt_repair *repair, struct mt_aggregator *agg, unsigned int index,
			struct mt_response *response, u32 now, struct mt_replies *replies);
void mt_repair_fill(struct mt_repair *repair, unsigned int index, u32 psn, u32 count);
void mt_repair_refused(struct mt_repair *repair, unsigned int index, u32 psn);
unsigned int mt_repair_check(struct mt_repair *repair, struct mt_aggregator *agg, u32 now,
			     struct mt_replies *replies);
struct mt_kept *mt_repair_next(struct mt_repair *repair, const struct mt_aggregator *agg,
			       unsigned int index, u32 now);

#endif /* _SEG6EXT_MT_REPAIR_H */
