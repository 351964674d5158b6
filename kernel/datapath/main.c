// SPDX-License-Identifier: GPL-2.0
/* The datapath has counters and state like a protocol, so it describes itself as one. */
#include "main.h"
#include "overlay.h"
#include "state.h"

static struct seg6ext_stat_desc seg6ext_datapath_stats[] __ro_after_init = {
	SEG6EXT_STAT_DESCS(SEG6EXT_DATAPATH_STATS)
};

const struct seg6ext_protocol seg6ext_datapath = {
	.stats		= seg6ext_datapath_stats,
	.nr_stats	= ARRAY_SIZE(seg6ext_datapath_stats),
	.net_size	= sizeof(struct seg6ext_datapath_net),
	.net_init	= seg6ext_overlay_net_init,
};
