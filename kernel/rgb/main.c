// SPDX-License-Identifier: GPL-2.0
/* Parameters and per-namespace state of End.RGB. */
#include <linux/module.h>

#include "main.h"
#include "state.h"

/* An experimental type that says "drop if unknown" and "may change on the way". */
u8 rgb_option_type __read_mostly = 0x7e;
module_param(rgb_option_type, byte, 0444);
MODULE_PARM_DESC(rgb_option_type, "Type of the RGB destination option (default 0x7e)");

static int rgb_net_init(struct seg6ext_net *sn)
{
	int err;

	sn->rgb = kzalloc(sizeof(*sn->rgb), GFP_KERNEL_ACCOUNT);
	if (!sn->rgb)
		return -ENOMEM;

	rgb_guard_init(sn);
	err = seg6ext_table_init(&sn->rgb->bifts, sn, &rgb_bift_ops, NULL);
	if (err)
		return err;
	return seg6ext_table_init(&sn->rgb->neighbors, sn, &rgb_neighbor_ops, NULL);
}

static void rgb_net_free(struct seg6ext_net *sn)
{
	kfree(sn->rgb);
}

const struct seg6ext_protocol rgb_protocol = {
	.init	= rgb_net_init,
	.free	= rgb_net_free,
};

int __init rgb_module_init(void)
{
	if (rgb_option_type == IPV6_TLV_PAD1 || rgb_option_type == IPV6_TLV_PADN) {
		pr_err("rgb_option_type must not be 0 or 1, which are padding\n");
		return -EINVAL;
	}
	return 0;
}
