/* SPDX-License-Identifier: GPL-2.0 */
/* The traffic of one route, neighbour or link. All functions accept NULL. */
#ifndef _SEG6EXT_COUNTERS_H
#define _SEG6EXT_COUNTERS_H

#include <linux/u64_stats_sync.h>
#include <net/netlink.h>

struct seg6ext_counters {
	u64_stats_t packets;
	u64_stats_t bytes;
	u64_stats_t errors;
	struct u64_stats_sync syncp;
};

/* With bottom halves off. */
static inline void seg6ext_counters_add(struct seg6ext_counters __percpu *counters, bool ok,
					unsigned int bytes)
{
	struct seg6ext_counters *local;

	if (!counters)
		return;

	local = this_cpu_ptr(counters);
	u64_stats_update_begin(&local->syncp);
	if (ok) {
		u64_stats_inc(&local->packets);
		u64_stats_add(&local->bytes, bytes);
	} else {
		u64_stats_inc(&local->errors);
	}
	u64_stats_update_end(&local->syncp);
}

static inline int seg6ext_counters_size(void)
{
	return nla_total_size(3 * nla_total_size_64bit(sizeof(u64)));
}

static inline size_t seg6ext_counters_bytes(void)
{
	return sizeof(struct seg6ext_counters) * num_possible_cpus();
}

struct seg6ext_counters __percpu *seg6ext_counters_alloc(void);
int seg6ext_counters_fill(struct sk_buff *skb, int type,
			  const struct seg6ext_counters __percpu *counters);

#endif /* _SEG6EXT_COUNTERS_H */
