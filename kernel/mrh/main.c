// SPDX-License-Identifier: GPL-2.0
/* Parameters and per-namespace state of MRH. */
#include <linux/module.h>

#include "core/quota.h"
#include "main.h"
#include "state.h"

u8 mrh_routing_type __read_mostly = 253;
module_param(mrh_routing_type, byte, 0444);
MODULE_PARM_DESC(mrh_routing_type, "Routing type of the multicast routing header (default 253)");

static int mrh_net_init(struct seg6ext_net *sn)
{
	sn->mrh = kzalloc(sizeof(*sn->mrh), GFP_KERNEL_ACCOUNT);
	if (!sn->mrh)
		return -ENOMEM;

	mrh_transit_init(sn);
	return seg6ext_table_init(&sn->mrh->links, sn, &mrh_link_ops, &sn->mrh->hook);
}

static void mrh_net_free(struct seg6ext_net *sn)
{
	if (sn->mrh && rcu_access_pointer(sn->mrh->settings)) {
		seg6ext_uncharge(sn, sizeof(struct mrh_settings));
		kfree(rcu_dereference_protected(sn->mrh->settings, true));
	}
	kfree(sn->mrh);
}

const struct seg6ext_protocol mrh_protocol = {
	.init	= mrh_net_init,
	.free	= mrh_net_free,
};

int __init mrh_module_init(void)
{
	if (mrh_routing_type <= IPV6_SRCRT_TYPE_4) {
		pr_err("mrh_routing_type must be above 4; the others are in use\n");
		return -EINVAL;
	}
	return 0;
}
