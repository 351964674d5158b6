/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Anyone can make a network namespace inside a user namespace, and as many as
 * they like, so limits per namespace do not bound them. Nor do memory cgroups
 * see what packets allocate. All such namespaces therefore share one quota of memory.
 */
#ifndef _SEG6EXT_QUOTA_H
#define _SEG6EXT_QUOTA_H

#include <linux/netlink.h>

#include "netns.h"
#include "stale.h"

#define SEG6EXT_QUOTA_NAME	"userns_memory_kb"
/* The highest limit whose octets an atomic_long_t can count. */
#define SEG6EXT_MAX_KB		(BITS_PER_LONG == 64 ? UINT_MAX : INT_MAX / SZ_1K)

extern unsigned int seg6ext_quota_kb;

bool __seg6ext_charge(size_t bytes);
void __seg6ext_uncharge(size_t bytes);
void seg6ext_free_stale(const struct seg6ext_net *sn, struct seg6ext_stale *stale, size_t bytes);
int seg6ext_refuse_quota(struct netlink_ext_ack *extack);

/* Any context. Returns false, and charges nothing, if @bytes would exceed the quota. */
static inline bool seg6ext_charge(const struct seg6ext_net *sn, size_t bytes)
{
	return likely(!sn->unprivileged) || __seg6ext_charge(bytes);
}

static inline void seg6ext_uncharge(const struct seg6ext_net *sn, size_t bytes)
{
	if (unlikely(sn->unprivileged))
		__seg6ext_uncharge(bytes);
}

/* Adds @bytes to @used, unless that would then exceed @limit_kb. */
static inline bool seg6ext_add_within(atomic_long_t *used, size_t bytes, unsigned int limit_kb)
{
	if (atomic_long_add_return(bytes, used) <= (u64)limit_kb * SZ_1K)
		return true;
	atomic_long_sub(bytes, used);
	return false;
}

#endif /* _SEG6EXT_QUOTA_H */
