/* SPDX-License-Identifier: GPL-2.0 */
/* The counters of a namespace, and the tracepoint of its drops. */
#ifndef _SEG6EXT_STATS_H
#define _SEG6EXT_STATS_H

#include "netns.h"
#include "stat_id.h"

static inline void seg6ext_count(const struct seg6ext_net *sn, enum seg6ext_stat stat)
{
	this_cpu_inc(sn->stats[seg6ext_stat_protocol(stat)][seg6ext_stat_index(stat)]);
}

void seg6ext_count_drop(const struct seg6ext_net *sn, const struct sk_buff *skb,
			enum seg6ext_stat reason);
void seg6ext_free_dropped(struct sk_buff *skb, enum seg6ext_stat reason);
void seg6ext_stats_init(void);

#endif /* _SEG6EXT_STATS_H */
