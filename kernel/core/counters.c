// SPDX-License-Identifier: GPL-2.0
#include "uapi/seg6ext.h"
#include "counters.h"

struct seg6ext_counters __percpu *seg6ext_counters_alloc(void)
{
	struct seg6ext_counters __percpu *counters;
	int cpu;

	counters = alloc_percpu_gfp(struct seg6ext_counters, GFP_KERNEL_ACCOUNT);
	if (!counters)
		return NULL;

	for_each_possible_cpu(cpu)
		u64_stats_init(&per_cpu_ptr(counters, cpu)->syncp);
	return counters;
}

int seg6ext_counters_fill(struct sk_buff *skb, int type,
			  const struct seg6ext_counters __percpu *counters)
{
	u64 packets = 0, bytes = 0, errors = 0;
	struct nlattr *nest;
	int cpu;

	if (!counters)
		return 0;

	for_each_possible_cpu(cpu) {
		const struct seg6ext_counters *c = per_cpu_ptr(counters, cpu);
		unsigned int start;
		u64 p, b, e;

		do {
			start = u64_stats_fetch_begin(&c->syncp);
			p = u64_stats_read(&c->packets);
			b = u64_stats_read(&c->bytes);
			e = u64_stats_read(&c->errors);
		} while (u64_stats_fetch_retry(&c->syncp, start));
		packets += p;
		bytes += b;
		errors += e;
	}

	nest = nla_nest_start(skb, type);
	if (!nest ||
	    nla_put_u64_64bit(skb, SEG6EXT_A_COUNTERS_PACKETS, packets, SEG6EXT_A_COUNTERS_PAD) ||
	    nla_put_u64_64bit(skb, SEG6EXT_A_COUNTERS_BYTES, bytes, SEG6EXT_A_COUNTERS_PAD) ||
	    nla_put_u64_64bit(skb, SEG6EXT_A_COUNTERS_ERRORS, errors, SEG6EXT_A_COUNTERS_PAD))
		return -EMSGSIZE;
	nla_nest_end(skb, nest);
	return 0;
}
