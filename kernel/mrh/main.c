// SPDX-License-Identifier: GPL-2.0
/* The parameters of MRH, and its description for the core. */
#include <linux/module.h>

#include "core/quota.h"
#include "main.h"
#include "state.h"

u8 mrh_routing_type __read_mostly = 253;
module_param(mrh_routing_type, byte, 0444);
MODULE_PARM_DESC(mrh_routing_type, "Routing type of the multicast routing header (default 253)");

static int mrh_init(void)
{
	if (mrh_routing_type <= IPV6_SRCRT_TYPE_4) {
		pr_err("mrh_routing_type must be above 4; the others are in use\n");
		return -EINVAL;
	}
	return 0;
}

static int mrh_net_init(struct seg6ext_net *sn)
{
	struct mrh_net *mrh = mrh_net(sn);

	mrh_transit_init(sn);
	mrh->links.hook = &mrh->hook;
	return 0;
}

static void mrh_net_free(struct seg6ext_net *sn)
{
	struct mrh_settings *settings = rcu_dereference_protected(mrh_net(sn)->settings, true);

	if (settings)
		seg6ext_uncharge(sn, sizeof(*settings));
	kfree(settings);
}

static const struct seg6ext_behavior_ops *const mrh_behaviors[] = {
	&mrh_ingress_ops,
	NULL
};

static const struct seg6ext_route_attr mrh_attrs[] = {
	{ SEG6EXT_A_ENCAP_MAX_HEADER, .out_of_range = "max-header must be between 8 and 2048" },
	{ SEG6EXT_A_ENCAP_FALLBACK, .out_of_range = "The fallback table cannot be 0" },
	{ SEG6EXT_A_ENCAP_FALLING_BACK, .dump_only = true },
	{ SEG6EXT_A_ENCAP_PACKETS, .dump_only = true },
	{ SEG6EXT_A_ENCAP_HEADER_SIZES, .dump_only = true },
	{}
};

static const struct seg6ext_table_desc mrh_tables[] = {
	{ &mrh_link_ops, offsetof(struct mrh_net, links) },
	{}
};

static struct seg6ext_stat_desc mrh_stats[] __ro_after_init = {
	SEG6EXT_STAT_DESCS(MRH_STATS)
};

const struct seg6ext_protocol mrh_protocol = {
	.behaviors	= mrh_behaviors,
	.attrs		= mrh_attrs,
	.tables		= mrh_tables,
	.stats		= mrh_stats,
	.nr_stats	= ARRAY_SIZE(mrh_stats),
	.net_size	= sizeof(struct mrh_net),
	.init		= mrh_init,
	.net_init	= mrh_net_init,
	.net_free	= mrh_net_free,
};
