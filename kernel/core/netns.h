/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_NETNS_H
#define _SEG6EXT_NETNS_H

#include <linux/mutex.h>
#include <linux/netfilter.h>
#include <linux/refcount.h>
#include <linux/workqueue.h>

#include "stats.h"

#define SEG6EXT_HOOK_POINTS	2

/* After defragmentation, before connection tracking. */
#define SEG6EXT_HOOK_PRIORITY	(-350)

struct seg6ext_stats {
	u64 value[SEG6EXT_STAT_COUNT];
};

/* Netfilter hooks that are registered only while something needs them. */
struct seg6ext_hook {
	struct nf_hook_ops ops[SEG6EXT_HOOK_POINTS];
	unsigned int nr_ops;
	unsigned int users;
	struct list_head link;
};

/**
 * struct seg6ext_net - the module's state in one network namespace
 * @net: the namespace; packet paths may use it, others go through
 *	seg6ext_net_get_live()
 * @stats: the counters
 * @unprivileged: it belongs to a user namespace; see quota.h
 * @mt: state of End.MT
 * @rgb: state of End.RGB
 * @mrh: state of MRH
 * @pfc: state of End.X.PFC
 * @ipv4_hook: each IPv4 route is a user; see overlay.c
 * @tables: all struct seg6ext_table
 * @command_lock: see seg6ext_command_lock()
 * @config_lock: serialises configuration; taken after RTNL, before @lock
 * @refs: a cached dst can keep a route, and so this, beyond the namespace
 * @lock: protects @stopped, @hooks and @nexthops
 * @stopped: the namespace is going away
 * @hooks: the registered struct seg6ext_hook
 * @nexthops: the watched struct seg6ext_nexthop
 */
struct seg6ext_net {
	struct net *net;
	struct seg6ext_stats __percpu *stats;
	bool unprivileged;
	struct mt_net *mt;
	struct rgb_net *rgb;
	struct mrh_net *mrh;
	struct pfc_net *pfc;
	struct seg6ext_hook ipv4_hook;
	struct list_head tables;
	struct mutex command_lock; /* see above */
	struct mutex config_lock; /* see above */
	refcount_t refs;
	struct mutex lock; /* see above */
	bool stopped;
	struct list_head hooks;
	struct list_head nexthops;
};

/**
 * struct seg6ext_protocol - a protocol's share of a namespace
 * @init: allocate it
 * @stop: optional: drop the state outside tables, and accept no more; a grace
 *	period follows
 * @free: release what @init allocated, even if that failed; the namespace may
 *	be gone
 */
struct seg6ext_protocol {
	int (*init)(struct seg6ext_net *sn);
	void (*stop)(struct seg6ext_net *sn);
	void (*free)(struct seg6ext_net *sn);
};

extern struct workqueue_struct *seg6ext_wq;

struct seg6ext_net *seg6ext_net(const struct net *net);
struct net *seg6ext_net_get_live(struct seg6ext_net *sn);
void seg6ext_net_put(struct seg6ext_net *sn);

static inline struct seg6ext_net *seg6ext_net_hold(struct seg6ext_net *sn)
{
	refcount_inc(&sn->refs);
	return sn;
}

/*
 * The configuration lock, for netlink commands. They queue on a lock of their own,
 * so whoever wants that one while holding RTNL waits for one command, not for all.
 */
static inline void seg6ext_command_lock(struct seg6ext_net *sn)
{
	mutex_lock(&sn->command_lock);
	mutex_lock(&sn->config_lock);
}

static inline void seg6ext_command_unlock(struct seg6ext_net *sn)
{
	mutex_unlock(&sn->config_lock);
	mutex_unlock(&sn->command_lock);
}

static inline void seg6ext_count(const struct seg6ext_net *sn, enum seg6ext_stat stat)
{
	this_cpu_inc(sn->stats->value[stat]);
}

void seg6ext_hook_add_point(struct seg6ext_hook *hook, u8 family, unsigned int point,
			    nf_hookfn fn, void *priv);
int seg6ext_hook_get(struct seg6ext_net *sn, struct seg6ext_hook *hook);
void seg6ext_hook_put(struct seg6ext_net *sn, struct seg6ext_hook *hook);

int seg6ext_netns_init(void);
void seg6ext_netns_exit(void);

#endif /* _SEG6EXT_NETNS_H */
