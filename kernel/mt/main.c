// SPDX-License-Identifier: GPL-2.0
/* Parameters and per-namespace state of RDMA multicast. */
#include <linux/module.h>
#include <linux/random.h>
#include <linux/seg6.h>

#include "config.h"
#include "group.h"
#include "main.h"
#include "response.h"
#include "watch.h"

#define MT_LAST_EXPERIMENTAL_TLV	126

struct mt_params mt_params __read_mostly = {
	.types			= { .receivers = 124, .memory = 125 },
	.max_groups		= SEG6EXT_MAX_GROUPS,
	.max_memory_kb		= 65536,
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
module_param_named(mt_max_groups, mt_params.max_groups, uint, 0644);
MODULE_PARM_DESC(mt_max_groups, "Learned groups per namespace (default 16384)");
module_param_named(mt_max_memory_kb, mt_params.max_memory_kb, uint, 0644);
MODULE_PARM_DESC(mt_max_memory_kb,
		 "KiB per namespace for learned groups, and again for configured ones (default 65536)");
module_param_named(mt_idle_timeout_ms, mt_params.idle_timeout_ms, uint, 0644);
MODULE_PARM_DESC(mt_idle_timeout_ms, "Idle time after which a learned group expires (default 60000)");
module_param_named(mt_stall_timeout_ms, mt_params.stall_timeout_ms, uint, 0644);
MODULE_PARM_DESC(mt_stall_timeout_ms, "Time without progress that counts as a stall (default 2000)");
module_param_named(mt_silence_ms, mt_params.silence_ms, uint, 0644);
MODULE_PARM_DESC(mt_silence_ms, "Pause in the requests after which the head renews the epoch (default 1000)");
module_param_named(mt_cnp_rate, mt_params.cnp_rate, uint, 0644);
MODULE_PARM_DESC(mt_cnp_rate, "CNPs per second from one responder; 0 for no limit (default 250000)");

static int mt_net_init(struct seg6ext_net *sn)
{
	struct mt_net *mt;
	int err;

	mt = kzalloc(sizeof(*mt), GFP_KERNEL_ACCOUNT);
	if (!mt)
		return -ENOMEM;

	mt->sn = sn;
	mt->boot = get_random_u32() ?: 1;
	atomic64_set(&mt->counters, get_random_u16());
	mt_watch_init(mt);
	mt_response_init(mt);

	err = mt_groups_init(mt);
	if (err) {
		kfree(mt);
		return err;
	}

	sn->mt = mt;
	err = seg6ext_table_init(&mt->configs, sn, &mt_config_ops, NULL);
	if (err)
		return err;
	return seg6ext_table_init(&mt->drafts, sn, &mt_draft_ops, NULL);
}

static void mt_net_stop(struct seg6ext_net *sn)
{
	mt_groups_stop(sn->mt);
	mt_watch_stop(sn->mt);
}

static void mt_net_free(struct seg6ext_net *sn)
{
	if (!sn->mt)
		return;

	mt_groups_destroy(sn->mt);
	kfree(sn->mt);
}

const struct seg6ext_protocol mt_protocol = {
	.init	= mt_net_init,
	.stop	= mt_net_stop,
	.free	= mt_net_free,
};

static bool __init mt_tlv_type_is_taken(u8 type)
{
	return !type || type == SR6_TLV_PADDING || type == SR6_TLV_HMAC;
}

int __init mt_module_init(void)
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

void mt_module_exit(void)
{
	mt_groups_module_exit();
}
