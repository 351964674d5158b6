/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_DATAPATH_STATE_H
#define _SEG6EXT_DATAPATH_STATE_H

#include "core/hook.h"
#include "input.h"

/* How many probes and answers a namespace was asked for in the second that began at @start. */
struct seg6ext_probe_budget {
	unsigned long start;
	atomic_t used;
};

/* The state in a namespace. Each IPv4 route of an overlay is a user of @ipv4_hook. */
struct seg6ext_datapath_net {
	struct seg6ext_hook ipv4_hook;
	struct seg6ext_probe_budget probe_budgets[2];	/* the second for quiet probes */
};

static inline struct seg6ext_datapath_net *seg6ext_datapath_net(const struct seg6ext_net *sn)
{
	return sn->state[SEG6EXT_DATAPATH_PROTOCOL];
}

#endif /* _SEG6EXT_DATAPATH_STATE_H */
