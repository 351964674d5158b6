// SPDX-License-Identifier: GPL-2.0
#include <linux/module.h>

#include "netlink.h"
#include "quota.h"

unsigned int seg6ext_quota_kb __read_mostly = 262144;
module_param_named(userns_memory_kb, seg6ext_quota_kb, uint, 0644);
MODULE_PARM_DESC(userns_memory_kb,
		 "KiB for all namespaces of unprivileged users together (default 262144)");

/* Timers get one part in this many of one CPU. */
#define SEG6EXT_TIME_SHARE	20
/* Those that set themselves again get this part of each CPU, whoever owns them. */
#define SEG6EXT_CPU_SHARE	2

static atomic_long_t seg6ext_quota_used;
/* When all the time that they have taken will have been earned. */
static atomic64_t seg6ext_time_paid_at;
static DEFINE_PER_CPU(u64, seg6ext_cpu_paid_at);

bool __seg6ext_charge(size_t bytes)
{
	return seg6ext_add_within(&seg6ext_quota_used, bytes, READ_ONCE(seg6ext_quota_kb));
}

void __seg6ext_uncharge(size_t bytes)
{
	atomic_long_sub(bytes, &seg6ext_quota_used);
}

/*
 * Charges for background work from @start_ns until now, and returns the time before
 * which it must not run again. Namespaces thereby take turns.
 */
u64 seg6ext_rest(const struct seg6ext_net *sn, u64 start_ns)
{
	s64 cost, old, new;

	if (!sn->unprivileged)
		return 0;

	cost = (ktime_get_ns() - start_ns) * SEG6EXT_TIME_SHARE;
	old = atomic64_read(&seg6ext_time_paid_at);
	do {
		new = max_t(s64, old, start_ns) + cost;
	} while (!atomic64_try_cmpxchg(&seg6ext_time_paid_at, &old, new));
	return new;
}

/* The time before which no background work of @sn should start. */
u64 seg6ext_rest_until(const struct seg6ext_net *sn)
{
	return sn->unprivileged ? atomic64_read(&seg6ext_time_paid_at) : 0;
}

/* In softirq: as seg6ext_rest(), but for any namespace, and against this CPU's share. */
u64 seg6ext_rest_cpu(u64 start_ns)
{
	u64 *paid_at = this_cpu_ptr(&seg6ext_cpu_paid_at);

	*paid_at = max(*paid_at, start_ns) + (ktime_get_ns() - start_ns) * SEG6EXT_CPU_SHARE;
	return *paid_at;
}

int seg6ext_refuse_quota(struct netlink_ext_ack *extack)
{
	return seg6ext_refuse(extack, NULL, EDQUOT,
			      "User namespaces would exceed the module parameter "
			      SEG6EXT_QUOTA_NAME);
}
