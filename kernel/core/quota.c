// SPDX-License-Identifier: GPL-2.0
#include <linux/slab.h>

#include "attr.h"
#include "param.h"
#include "quota.h"

unsigned int seg6ext_quota_kb __read_mostly = 262144;
SEG6EXT_PARAM_IN_RANGE(userns_memory_kb, seg6ext_quota_kb, 0, SEG6EXT_MAX_KB);
MODULE_PARM_DESC(userns_memory_kb,
		 "KiB for all namespaces of unprivileged users together (default 262144)");

static atomic_long_t seg6ext_quota_used;

bool __seg6ext_charge(size_t bytes)
{
	return seg6ext_add_within(&seg6ext_quota_used, bytes, READ_ONCE(seg6ext_quota_kb));
}

void __seg6ext_uncharge(size_t bytes)
{
	atomic_long_sub(bytes, &seg6ext_quota_used);
}

static void seg6ext_stale_free(struct rcu_head *rcu)
{
	struct seg6ext_stale *stale = container_of(rcu, struct seg6ext_stale, rcu);

	__seg6ext_uncharge(stale->charged);
	kvfree(stale);
}

/*
 * Frees the @bytes that start with @stale after a grace period, and charges them until
 * then, since hundreds of old versions can pile up. Where the quota has no room for them,
 * the caller waits for that period.
 */
void seg6ext_free_stale(const struct seg6ext_net *sn, struct seg6ext_stale *stale, size_t bytes)
{
	if (!seg6ext_charge(sn, bytes)) {
		synchronize_rcu_expedited();
		kvfree(stale);
		return;
	}

	stale->charged = sn->unprivileged ? bytes : 0;
	call_rcu(&stale->rcu, seg6ext_stale_free);
}

int seg6ext_refuse_quota(struct netlink_ext_ack *extack)
{
	return seg6ext_refuse(extack, NULL, EDQUOT,
			      "User namespaces would exceed the module parameter "
			      SEG6EXT_QUOTA_NAME);
}
