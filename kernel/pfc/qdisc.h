/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_PFC_QDISC_H
#define _SEG6EXT_PFC_QDISC_H

#include <net/pkt_sched.h>

#include "gate.h"
#include "state.h"

/* In skb->tc_index, beside a tenant: the packet comes from an End.X.PFC SID. */
#define PFC_TC_INDEX_FROM_SID	0x8000
#define PFC_DSCPS		64
/* Stands for the tenant where a pause is for the whole port. */
#define PFC_ALL_TENANTS		U32_MAX

/* The options. @xoff, @xon and those of ECN are 0 unless they are fixed. */
struct pfc_config {
	u64 speed;
	u32 limit;
	bool fixed_speed;
	bool fixed_limit;
	u32 xoff;
	u32 xon;
	u32 ecn;
	u32 ecn_max;
	u32 ecn_percent;
	u32 watchdog_us;
	bool trust_pcp;
	bool set_priority;
	u8 lossless;
	u8 priority[PFC_DSCPS];
};

/**
 * struct pfc_queue - one priority of one tenant
 * @skbs: its packets
 * @depth: their octets
 * @alarm_depth: while it is congested, the depth at which to repeat the pause early
 * @deficit: for round robin among the tenant's priorities
 * @peak: statistics, like the rest
 * @packets: dequeued
 * @bytes: dequeued
 * @drops: at the limit
 * @marks: by ECN
 * @pauses_out: written by pfc_net.signal
 */
struct pfc_queue {
	struct qdisc_skb_head skbs;
	u32 depth;
	u32 alarm_depth;
	int deficit;
	u32 peak;
	u64 packets;
	u64 bytes;
	u64 drops;
	u64 marks;
	u64 pauses_out;
};

/**
 * struct pfc_tenant - made on first use, and kept as long as the qdisc
 * @active: in pfc_qdisc.active while @backlogged is not 0
 * @id: its number
 * @deficit: for round robin among tenants
 * @turn: the priority whose turn it is
 * @backlogged: the priorities that have packets
 * @congested: those whose feeders must pause
 * @alarms: counts the times that a congested queue went on filling
 * @needed: octets that its peers have in flight; 0 if unknown
 * @needed_sum: scratch for pfc_net.watch
 * @short_of_headroom: that has been reported
 * @gate: its tunnelled pauses
 * @queue: by priority
 */
struct pfc_tenant {
	struct list_head active;
	u32 id;
	int deficit;
	u8 turn;
	u8 backlogged;
	u8 congested;
	u32 alarms;
	u32 needed;
	u64 needed_sum;
	bool short_of_headroom;
	struct pfc_gate gate;
	struct pfc_queue queue[PFC_PRIORITIES];
};

/**
 * struct pfc_qdisc - the private part of a seg6pfc qdisc
 * @sch: the rest
 * @pfc: its namespace, held
 * @node: in pfc_net.qdiscs
 * @id: in pfc_net.qdisc_ids
 * @config: written under both the qdisc lock and @gate_lock
 * @tenants: struct pfc_tenant by id
 * @default_tenant: tenant 0
 * @active: the tenants that have packets, the next to be served first
 * @nr_backlogged: for each priority, how many tenants have packets of it
 * @charged: the truesize of all its packets, for the quota
 * @control: packets that no pause may hold
 * @cnps: congestion notifications, which go ahead of data
 * @gate_lock: protects @port, each tenant's gate, @deadline and @not_before
 * @port: native pauses
 * @timer: ends pauses
 * @deadline: when it is next needed
 * @not_before: the earliest that it may fire; PFC_NEVER while it runs
 * @timer_time: its CPU time
 */
struct pfc_qdisc {
	struct Qdisc *sch;
	struct pfc_net *pfc;
	struct hlist_node node;
	u32 id;
	struct pfc_config config;
	struct xarray tenants;
	struct pfc_tenant *default_tenant;
	struct list_head active;
	u16 nr_backlogged[PFC_PRIORITIES];
	size_t charged;
	struct qdisc_skb_head control;
	struct qdisc_skb_head cnps;

	spinlock_t gate_lock; /* protects the gates and their timer */
	struct pfc_gate port;
	struct hrtimer timer;
	u64 deadline;
	u64 not_before;
	struct seg6ext_cpu_account timer_time;
};

/* A copy of the options, for a caller that holds neither of their locks. */
static inline struct pfc_config pfc_qdisc_config(struct pfc_qdisc *q)
{
	struct pfc_config config;

	spin_lock_bh(&q->gate_lock);
	config = q->config;
	spin_unlock_bh(&q->gate_lock);
	return config;
}

static inline int pfc_qdisc_ifindex(const struct pfc_qdisc *q)
{
	return qdisc_dev(q->sch)->ifindex;
}

/* Under RCU. A device has one for each transmit queue under mq. */
#define pfc_for_each_qdisc_on(pfc, q, ifindex)			\
	hash_for_each_possible_rcu((pfc)->qdiscs, q, node, ifindex)	\
		if (pfc_qdisc_ifindex(q) == (ifindex))

static inline struct pfc_qdisc *pfc_qdisc_first(struct pfc_net *pfc, int ifindex)
{
	struct pfc_qdisc *q;

	pfc_for_each_qdisc_on(pfc, q, ifindex)
		return q;
	return NULL;
}

/*
 * Above xoff there is room for twice what is in flight: a pause may be lost, and
 * the round trip may grow.
 */
static inline u32 pfc_xoff(const struct pfc_config *config, const struct pfc_tenant *tenant)
{
	u32 needed = READ_ONCE(tenant->needed), limit = config->limit;

	if (config->xoff)
		return config->xoff;
	if (!needed)
		return limit / 2;
	return clamp_t(s64, limit - 2LL * needed, limit / 16, limit / 4 * 3);
}

static inline u32 pfc_xon(const struct pfc_config *config, u32 xoff)
{
	return config->xon ? min(config->xon, xoff) : xoff / 4 * 3;
}

extern struct Qdisc_ops pfc_qdisc_ops;

struct pfc_tenant *pfc_tenant_get(struct pfc_qdisc *q, u32 id, enum seg6ext_stat *reason);

/* classify.c */
bool pfc_is_control(const struct sk_buff *skb);
bool pfc_is_cnp(const struct sk_buff *skb);
unsigned int pfc_prioritize(const struct pfc_qdisc *q, struct sk_buff *skb);
u32 pfc_classify(struct pfc_qdisc *q, struct sk_buff *skb);
void pfc_classify_init(struct pfc_net *pfc);

/* options.c */
void pfc_config_init(struct pfc_config *config);
int pfc_qdisc_change(struct Qdisc *sch, struct nlattr *opt, struct netlink_ext_ack *extack);
int pfc_qdisc_dump(struct Qdisc *sch, struct sk_buff *skb);

/* pause.c */
void pfc_pause_init(struct pfc_qdisc *q);
void pfc_pause_review(struct pfc_qdisc *q);
bool pfc_pause_parse(struct pfc_pause *pause, const struct sk_buff *skb, int offset);
enum seg6ext_stat pfc_pause_device(struct pfc_net *pfc, const struct pfc_pause *pause, int ifindex,
				   u32 tenant);

/* report.c */
int pfc_qdisc_dump_stats(struct Qdisc *sch, struct gnet_dump *d);
void pfc_report_storm(const struct pfc_qdisc *q, u32 tenant, u8 priorities);
void pfc_report_headroom(const struct pfc_qdisc *q, const struct pfc_tenant *tenant, u32 headroom);

#endif /* _SEG6EXT_PFC_QDISC_H */
