// SPDX-License-Identifier: GPL-2.0
/* The parameters of RDMA multicast, and its description for the core. */
#include <linux/module.h>
#include <linux/random.h>
#include <linux/seg6.h>

#include "core/param.h"
#include "core/quota.h"
#include "config.h"
#include "main.h"
#include "response.h"
#include "table.h"
#include "watch.h"

#define MT_LAST_EXPERIMENTAL_TLV	126
#define MT_MAX_SILENCE_MS		3600000

struct mt_params mt_params __read_mostly = {
	.types			= { .receivers = 124, .memory = 125 },
	.max_groups		= SEG6EXT_MAX_GROUPS,
	.max_memory_kb		= 65536,
	.repair_memory_kb	= 65536,
	.idle_timeout_ms	= 60000,
	.stall_timeout_ms	= 2000,
	.silence_ms		= 1000,
	.cnp_rate		= 250000,
};

module_param_named(mt_tlv_type, mt_params.types.receivers, byte, 0444);
MODULE_PARM_DESC(mt_tlv_type, "SRH TLV type of the End.MT TLV (default 124)");
module_param_named(mt_memory_tlv_type, mt_params.types.memory, byte, 0444);
MODULE_PARM_DESC(mt_memory_tlv_type, "SRH TLV type of the memory TLV (default 125)");
module_param_named(mt_epoch_tlv_type, mt_params.types.epoch, byte, 0444);
MODULE_PARM_DESC(mt_epoch_tlv_type,
		 "SRH TLV type of the epoch TLV (default 126, or the next lower one that is free)");
SEG6EXT_PARAM_IN_RANGE(mt_max_groups, mt_params.max_groups, 0, UINT_MAX);
MODULE_PARM_DESC(mt_max_groups, "Learned groups per namespace (default 16384)");
SEG6EXT_PARAM_IN_RANGE(mt_max_memory_kb, mt_params.max_memory_kb, 0, SEG6EXT_MAX_KB);
MODULE_PARM_DESC(mt_max_memory_kb,
		 "KiB per namespace for learned groups, and again for configured ones (default 65536)");
SEG6EXT_PARAM_IN_RANGE(mt_repair_memory_kb, mt_params.repair_memory_kb, 0, SEG6EXT_MAX_KB);
MODULE_PARM_DESC(mt_repair_memory_kb,
		 "KiB per namespace for requests that are kept for repairs (default 65536)");
SEG6EXT_PARAM_IN_RANGE(mt_idle_timeout_ms, mt_params.idle_timeout_ms, 1, UINT_MAX);
MODULE_PARM_DESC(mt_idle_timeout_ms, "Idle time after which a learned group expires (default 60000)");
SEG6EXT_PARAM_IN_RANGE(mt_stall_timeout_ms, mt_params.stall_timeout_ms, 1, UINT_MAX);
MODULE_PARM_DESC(mt_stall_timeout_ms, "Time without progress that counts as a stall (default 2000)");
SEG6EXT_PARAM_IN_RANGE(mt_silence_ms, mt_params.silence_ms, 0, MT_MAX_SILENCE_MS);
MODULE_PARM_DESC(mt_silence_ms, "Pause in the requests after which the head renews the epoch (default 1000)");
SEG6EXT_PARAM_IN_RANGE(mt_cnp_rate, mt_params.cnp_rate, 0, NSEC_PER_SEC);
MODULE_PARM_DESC(mt_cnp_rate, "CNPs per second from one responder; 0 for no limit (default 250000)");

static bool mt_tlv_type_is_taken(u8 type)
{
	return !type || type == SR6_TLV_PADDING || type == SR6_TLV_HMAC;
}

static int mt_module_init(void)
{
	struct mt_tlv_types *types = &mt_params.types;

	if (!types->epoch) {
		types->epoch = MT_LAST_EXPERIMENTAL_TLV;
		while (types->epoch == types->receivers || types->epoch == types->memory)
			types->epoch--;
	}

	if (types->receivers == types->memory || types->epoch == types->receivers ||
	    types->epoch == types->memory || mt_tlv_type_is_taken(types->receivers) ||
	    mt_tlv_type_is_taken(types->memory) || mt_tlv_type_is_taken(types->epoch)) {
		pr_err("mt_epoch_tlv_type, mt_tlv_type and mt_memory_tlv_type must differ, and be none of 0, 4 and 5\n");
		return -EINVAL;
	}

	roce_init();
	return mt_groups_module_init();
}

static void mt_module_exit(void)
{
	mt_groups_module_exit();
}

static int mt_net_init(struct seg6ext_net *sn)
{
	struct mt_net *mt = mt_net(sn);

	mt->sn = sn;
	mt->boot = get_random_u32() ?: 1;
	atomic64_set(&mt->counters, get_random_u16());
	mt_watch_init(mt);
	mt_response_init(mt);
	return mt_groups_init(mt);
}

static void mt_net_stop(struct seg6ext_net *sn)
{
	mt_groups_stop(mt_net(sn));
	mt_watch_stop(mt_net(sn));
}

static void mt_net_free(struct seg6ext_net *sn)
{
	mt_groups_destroy(mt_net(sn));
}

static const struct seg6ext_behavior_ops *const mt_behaviors[] = {
	&mt_head_ops,
	&mt_replicate_ops,
	&mt_edge_ops,
	NULL
};

static const struct seg6ext_route_attr mt_attrs[] = {
	{ SEG6EXT_A_ENCAP_ALLOW_RECEIVER, .repeats = true },
	{ SEG6EXT_A_ENCAP_BRANCH, .repeats = true },
	{ SEG6EXT_A_ENCAP_RESPONDER, .repeats = true },
	{ SEG6EXT_A_ENCAP_PATH, .repeats = true },
	{ SEG6EXT_A_ENCAP_CONTEXT, .repeats = true },
	{ SEG6EXT_A_ENCAP_HOP_THRESHOLD, .out_of_range = "A hop limit is at most 255" },
	{ SEG6EXT_A_ENCAP_CNP_WINDOW,
	  .out_of_range = "The CNP window must be between 1 us and 1 s" },
	{}
};

static const struct seg6ext_table_desc mt_tables[] = {
	{ &mt_config_ops, offsetof(struct mt_net, configs) },
	{ &mt_draft_ops, offsetof(struct mt_net, drafts) },
	{}
};

static struct seg6ext_stat_desc mt_stats[] __ro_after_init = {
	SEG6EXT_STAT_DESCS(MT_STATS)
};

const struct seg6ext_protocol mt_protocol = {
	.behaviors	= mt_behaviors,
	.attrs		= mt_attrs,
	.tables		= mt_tables,
	.stats		= mt_stats,
	.nr_stats	= ARRAY_SIZE(mt_stats),
	.net_size	= sizeof(struct mt_net),
	.init		= mt_module_init,
	.exit		= mt_module_exit,
	.net_init	= mt_net_init,
	.net_stop	= mt_net_stop,
	.net_free	= mt_net_free,
};
