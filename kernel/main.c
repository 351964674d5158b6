// SPDX-License-Identifier: GPL-2.0
#include <linux/module.h>

#include "core/netlink.h"
#include "core/netns.h"
#include "core/route.h"
#include "mrh/main.h"
#include "mt/main.h"
#include "pfc/main.h"
#include "rgb/main.h"

struct workqueue_struct *seg6ext_wq;

static int __init seg6ext_init(void)
{
	int err;

	seg6ext_stats_init();

	err = rgb_module_init() ?: mrh_module_init() ?: mt_module_init();
	if (err)
		return err;

	seg6ext_wq = alloc_workqueue(KBUILD_MODNAME, WQ_UNBOUND, 0);
	if (!seg6ext_wq) {
		err = -ENOMEM;
		goto err_workqueue;
	}

	err = seg6ext_netns_init();
	if (err)
		goto err_netns;

	err = seg6ext_netlink_init();
	if (err)
		goto err_netlink;

	err = pfc_module_init();
	if (err)
		goto err_pfc;

	err = seg6ext_route_init();
	if (err)
		goto err_route;

	return 0;

err_route:
	pfc_module_exit();
err_pfc:
	seg6ext_netlink_exit();
err_netlink:
	seg6ext_netns_exit();
err_netns:
	rcu_barrier();
	destroy_workqueue(seg6ext_wq);
err_workqueue:
	mt_module_exit();
	return err;
}

static void __exit seg6ext_exit(void)
{
	seg6ext_route_exit();
	pfc_module_exit();
	seg6ext_netlink_exit();
	seg6ext_netns_exit();
	/* RCU callbacks queue the last work items. */
	rcu_barrier();
	destroy_workqueue(seg6ext_wq);
	mt_module_exit();
}

module_init(seg6ext_init);
module_exit(seg6ext_exit);

MODULE_DESCRIPTION("SRv6 and IPv6 multicast extensions from IETF drafts");
MODULE_LICENSE("GPL");
MODULE_VERSION(SEG6EXT_VERSION);
