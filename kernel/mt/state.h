/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_MT_STATE_H
#define _SEG6EXT_MT_STATE_H

#include "core/addr.h"
#include "core/cpu_time.h"
#include "core/object.h"
#include "key.h"
#include "tlv.h"

#define MT_WATCH_PERIOD	(HZ / 4)

/**
 * struct mt_usage - what counts towards mt_max_groups and mt_max_memory_kb
 * @nr: the groups in the table
 * @bytes: their memory, until it is really free
 */
struct mt_usage {
	unsigned int nr;
	atomic_long_t bytes;
};

/**
 * struct mt_net - RDMA multicast in one namespace
 * @sn: the namespace
 * @groups: struct mt_group by key, one for each role that this node plays
 * @configs: struct mt_config
 * @drafts: struct mt_config that do not have all their receivers yet
 * @hook: catches responses; each route is a user
 * @group_ids: the groups in an order that dumps can resume in. Its lock
 *	protects all changes to the set of groups, and @stopped, their numbers
 *	and @next_group_id. Packets take it only to learn a group.
 * @heads: the struct mt_route of `encap mt` routes, under the lock of @group_ids
 * @next_group_id: for @group_ids
 * @learned: the groups of transit nodes, and those with receivers at an edge
 * @passing: those that reach an edge without a receiver there. They are counted
 *	apart, so that they cannot shut the others out.
 * @stopped: no group may be added
 * @watch: looks for idle and stalled groups, while there are any
 * @limit_reported: when the last over-limit event went out
 * @cnp_time: the CPU time of the timers that end CNP windows
 * @repair_time: that of the timers that send repairs
 * @repair_bytes: the memory of the groups' stores, with the requests that they keep
 * @config_bytes: the memory of @configs and @drafts, under the configuration lock
 * @had_tokens: some group has had a token; under the same lock
 * @boot: the boot id of this head's epochs
 * @counters: the last epoch counter handed out. All groups share it, so that one
 *	that is deleted and added again has a later epoch than the tree remembers.
 */
struct mt_net {
	struct seg6ext_net *sn;
	struct rhltable groups;
	struct seg6ext_table configs;
	struct seg6ext_table drafts;
	struct seg6ext_hook hook;

	struct xarray group_ids;
	struct hlist_head heads;
	u32 next_group_id;
	struct mt_usage learned;
	struct mt_usage passing;
	bool stopped;
	struct delayed_work watch;
	unsigned long limit_reported;
	struct seg6ext_cpu_account cnp_time;
	struct seg6ext_cpu_account repair_time;
	atomic_long_t repair_bytes;

	size_t config_bytes;
	bool had_tokens;
	u32 boot;
	atomic64_t counters;
};

static inline struct mt_net *mt_net(const struct seg6ext_net *sn)
{
	return sn->state[MT_PROTOCOL];
}

static inline void mt_watch_start(struct mt_net *mt)
{
	queue_delayed_work(seg6ext_wq, &mt->watch, MT_WATCH_PERIOD);
}

/* The module parameters. All but the types can change at any time. */
struct mt_params {
	struct mt_tlv_types types;
	unsigned int max_groups;
	unsigned int max_memory_kb;
	unsigned int repair_memory_kb;
	unsigned int idle_timeout_ms;
	unsigned int stall_timeout_ms;
	unsigned int silence_ms;
	unsigned int cnp_rate;
};

extern struct mt_params mt_params;
extern const struct seg6ext_behavior_ops mt_head_ops, mt_replicate_ops, mt_edge_ops;

/* A pause between two requests of this many jiffies ends an epoch. */
static inline unsigned long mt_silence(void)
{
	return msecs_to_jiffies(READ_ONCE(mt_params.silence_ms));
}

#endif /* _SEG6EXT_MT_STATE_H */
