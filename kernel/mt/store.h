/* SPDX-License-Identifier: GPL-2.0 */
/* The packets behind a group's struct mt_repair, their memory, and its timer. */
#ifndef _SEG6EXT_MT_STORE_H
#define _SEG6EXT_MT_STORE_H

#include <linux/hrtimer.h>

#include "datapath/input.h"
#include "packet.h"
#include "repair.h"

/* The range of mt_store.pause_ns. */
#define MT_PAUSE_MIN_NS	(50 * NSEC_PER_USEC)
#define MT_PAUSE_MAX_NS	(4 * NSEC_PER_MSEC)

struct mt_group;

/* In the control buffer of a kept packet, with the ifindex of the @dev and @in of its context. */
struct mt_kept_cb {
	struct mt_kept kept;
	int dev;
	int in;
};

/**
 * struct mt_store - what a group needs for repairs, from its first kept request on
 * @repair: the rules
 * @mt: its namespace
 * @held: the memory of the kept packets
 * @charged: what is charged for them. It follows @held down only in mt_store_trim(), so
 *	that a steady transfer seldom touches the counter that all CPUs share.
 * @size: the memory of this structure, which is charged too
 * @useful: the group can send a repair to at least one of its responders
 * @armed: @timer will run
 * @sending: it will run soon, because repairs are due
 * @turn: the responder with which its next run begins
 * @pause_ns: how long it waits for a full queue
 * @repairs: how many packets have been sent again
 * @group: its group, whose lock protects all of this
 * @timer: sends all repairs, so that they stay in order and never nest in another packet
 * @states: for @repair
 */
struct mt_store {
	struct mt_repair repair;
	struct mt_net *mt;
	u32 held;
	u32 charged;
	u32 size;
	bool useful;
	bool armed;
	bool sending;
	u16 turn;
	u32 pause_ns;
	u64 repairs;
	struct mt_group *group;
	struct hrtimer timer;
	struct mt_repair_state states[];
};

static inline struct mt_kept_cb *mt_kept_cb(struct mt_kept *kept)
{
	return container_of(kept, struct mt_kept_cb, kept);
}

static inline struct sk_buff *mt_kept_skb(struct mt_kept *kept)
{
	return container_of((void *)mt_kept_cb(kept), struct sk_buff, cb);
}

struct mt_store *mt_store_alloc(struct mt_net *mt, unsigned int nr_responders);
void mt_store_free(struct mt_store *store);
bool mt_store_keep(struct mt_store *store, const struct seg6ext_ctx *ctx,
		   const struct mt_packet *pkt, u32 psn, u32 limit);
void mt_store_expire(struct mt_store *store, u32 now);
void mt_store_trim(struct mt_store *store);
void mt_store_arm(struct mt_store *store, u64 delay_ns, u64 earliest);

/* Sees to it that the timer runs when it is needed; for repairs that are due, in @delay_ns. */
static inline void mt_store_schedule(struct mt_store *store, const struct mt_aggregator *agg,
				     u64 delay_ns)
{
	if (unlikely(store->repair.nr_due ? !store->sending :
		     !store->armed && mt_repair_is_timing(&store->repair, agg)))
		mt_store_arm(store, delay_ns, seg6ext_next_run(&store->mt->repair_time));
}

#endif /* _SEG6EXT_MT_STORE_H */
