// SPDX-License-Identifier: GPL-2.0
#include <linux/module.h>

#include "netlink.h"
#include "quota.h"

unsigned int seg6ext_quota_kb __read_mostly = 262144;
module_param_named(userns_memory_kb, seg6ext_quota_kb, uint, 0644);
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

int seg6ext_refuse_quota(struct netlink_ext_ack *extack)
{
	return seg6ext_refuse(extack, NULL, EDQUOT,
			      "User namespaces would exceed the module parameter " SEG6EXT_QUOTA_NAME);
}
