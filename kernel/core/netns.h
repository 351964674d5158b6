/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_NETNS_H
#define _SEG6EXT_NETNS_H

#include <linux/mutex.h>
#include <linux/refcount.h>
#include <linux/workqueue.h>

#include "protocol.h"

/**
 * struct seg6ext_net - the module's state in one network namespace
 * @net: the namespace; packet paths may use it, others go through
 *	seg6ext_net_get_live()
 * @unprivileged: it belongs to a user namespace; see quota.h
 * @stats: the counters of each protocol
 * @state: the rest of what each protocol keeps here
 * @nr_ready: how many protocols have prepared their state
 * @tables: all struct seg6ext_table
 * @command_lock: netlink commands queue here for @config_lock
 * @config_lock: serialises configuration; taken after RTNL, before @lock
 * @refs: a cached dst can keep a route, and so this, beyond the namespace
 * @release: frees it, after the last reference
 * @lock: protects @stopped, @hooks and @device_refs
 * @stopped: the namespace is going away
 * @hooks: the registered struct seg6ext_hook
 * @device_refs: the struct seg6ext_device_ref that follow their devices
 */
struct seg6ext_net {
	struct net *net;
	bool unprivileged;
	u64 __percpu *stats[SEG6EXT_MAX_PROTOCOLS];
	void *state[SEG6EXT_MAX_PROTOCOLS];
	unsigned int nr_ready;
	struct list_head tables;
	struct mutex command_lock; /* orders the commands that wait for config_lock */
	struct mutex config_lock; /* protects all keyed objects */
	refcount_t refs;
	void (*release)(struct seg6ext_net *sn);
	struct mutex lock; /* protects the three fields below */
	bool stopped;
	struct list_head hooks;
	struct hlist_head device_refs;
};

extern struct workqueue_struct *seg6ext_wq;
/* Its slot in struct net, which holds a pointer to it. */
extern unsigned int seg6ext_net_id;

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

#endif /* _SEG6EXT_NETNS_H */
