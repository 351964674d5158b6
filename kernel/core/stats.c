// SPDX-License-Identifier: GPL-2.0
/* Counters and the drop tracepoint. */
#include <linux/string_helpers.h>

#include "netns.h"
#include "stats.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

#define SEG6EXT_STAT_NAME(name)	#name,

static char names[SEG6EXT_STAT_COUNT][SEG6EXT_STAT_NAME_SIZE] __ro_after_init = {
	"OK",
	SEG6EXT_STATS(SEG6EXT_STAT_NAME)
};

const char *seg6ext_stat_name(enum seg6ext_stat stat)
{
	return names[stat];
}

u64 seg6ext_stat_read(const struct seg6ext_net *sn, enum seg6ext_stat stat)
{
	u64 sum = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		sum += READ_ONCE(per_cpu_ptr(sn->stats, cpu)->value[stat]);
	return sum;
}

/* Accounts for @skb, for a copy of it that was not made, or (NULL) for a reply. */
void seg6ext_count_drop(const struct seg6ext_net *sn, const struct sk_buff *skb,
			enum seg6ext_stat reason)
{
	seg6ext_count(sn, reason);
	trace_seg6ext_drop(sn->net, skb, names[reason]);
}

void __init seg6ext_stats_init(void)
{
	unsigned int i;

	for (i = 0; i < SEG6EXT_STAT_COUNT; i++)
		string_lower(names[i], names[i]);
}
