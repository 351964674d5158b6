// SPDX-License-Identifier: GPL-2.0
/* The parameters of End.RGB, and its description for the core. */
#include <linux/module.h>

#include "main.h"
#include "state.h"

/* An experimental type that says "drop if unknown" and "may change on the way". */
u8 rgb_option_type __read_mostly = 0x7e;
module_param(rgb_option_type, byte, 0444);
MODULE_PARM_DESC(rgb_option_type, "Type of the RGB destination option (default 0x7e)");

static int rgb_init(void)
{
	if (rgb_option_type == IPV6_TLV_PAD1 || rgb_option_type == IPV6_TLV_PADN) {
		pr_err("rgb_option_type must not be 0 or 1, which are padding\n");
		return -EINVAL;
	}
	return 0;
}

static int rgb_net_init(struct seg6ext_net *sn)
{
	rgb_guard_init(sn);
	return 0;
}

static const struct seg6ext_behavior_ops *const rgb_behaviors[] = {
	&rgb_endpoint_ops,
	&rgb_ingress_ops,
	NULL
};

static const struct seg6ext_route_attr rgb_attrs[] = {
	{ SEG6EXT_A_ENCAP_SUBDOMAIN, .out_of_range = "A sub-domain must be between 0 and 255" },
	{ SEG6EXT_A_ENCAP_TTL, .out_of_range = "The TTL must be between 1 and 255" },
	{}
};

static const struct seg6ext_table_desc rgb_tables[] = {
	{ &rgb_bift_ops, offsetof(struct rgb_net, bifts) },
	{ &rgb_neighbor_ops, offsetof(struct rgb_net, neighbors) },
	{ &rgb_channel_ops, offsetof(struct rgb_net, channels) },
	{}
};

static struct seg6ext_stat_desc rgb_stats[] __ro_after_init = {
	SEG6EXT_STAT_DESCS(RGB_STATS)
};

const struct seg6ext_protocol rgb_protocol = {
	.behaviors	= rgb_behaviors,
	.attrs		= rgb_attrs,
	.tables		= rgb_tables,
	.stats		= rgb_stats,
	.nr_stats	= ARRAY_SIZE(rgb_stats),
	.net_size	= sizeof(struct rgb_net),
	.init		= rgb_init,
	.net_init	= rgb_net_init,
};
