/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_HOOK_H
#define _SEG6EXT_HOOK_H

#include <linux/netfilter.h>

#include "netns.h"

#define SEG6EXT_HOOK_POINTS	4

/* After defragmentation, before connection tracking. */
#define SEG6EXT_HOOK_PRIORITY	(-350)

/* Netfilter hooks that are registered only while something needs them. */
struct seg6ext_hook {
	struct nf_hook_ops ops[SEG6EXT_HOOK_POINTS];
	unsigned int nr_ops;
	unsigned int users;
	struct list_head link;
};

void seg6ext_hook_add_point(struct seg6ext_hook *hook, u8 family, unsigned int point,
			    nf_hookfn fn, void *priv);
int seg6ext_hook_get(struct seg6ext_net *sn, struct seg6ext_hook *hook);
void seg6ext_hook_put(struct seg6ext_net *sn, struct seg6ext_hook *hook);
void seg6ext_hooks_stop(struct seg6ext_net *sn);

#endif /* _SEG6EXT_HOOK_H */
