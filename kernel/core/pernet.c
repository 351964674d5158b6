// SPDX-License-Identifier: GPL-2.0
/* The state of a namespace, from the namespace's birth until its last user lets go. */
#include <linux/slab.h>
#include <net/net_namespace.h>
#include <net/netns/generic.h>

#include "hook.h"
#include "object.h"
#include "pernet.h"

static void seg6ext_net_release(struct seg6ext_net *sn)
{
	const struct seg6ext_protocol *protocol;
	unsigned int id;

	seg6ext_tables_destroy(sn);
	seg6ext_for_each_protocol(protocol, id)
		if (id < sn->nr_ready && protocol->net_free)
			protocol->net_free(sn);

	seg6ext_for_each_protocol(protocol, id) {
		kfree(sn->state[id]);
		free_percpu(sn->stats[id]);
	}
	mutex_destroy(&sn->command_lock);
	mutex_destroy(&sn->config_lock);
	mutex_destroy(&sn->lock);
	kfree(sn);
}

/* seg6ext_net_release() frees what this has allocated, however far it got. */
static int __net_init seg6ext_net_add_protocol(struct seg6ext_net *sn, unsigned int id)
{
	const struct seg6ext_protocol *protocol = seg6ext_protocols[id];
	const struct seg6ext_table_desc *desc;
	int err;

	if (protocol->nr_stats) {
		sn->stats[id] = __alloc_percpu_gfp(protocol->nr_stats * sizeof(u64), sizeof(u64),
						   GFP_KERNEL_ACCOUNT);
		if (!sn->stats[id])
			return -ENOMEM;
	}

	sn->state[id] = kzalloc(protocol->net_size, GFP_KERNEL_ACCOUNT);
	if (!sn->state[id])
		return -ENOMEM;

	for (desc = protocol->tables; desc && desc->ops; desc++) {
		err = seg6ext_table_init(sn->state[id] + desc->offset, sn, desc->ops);
		if (err)
			return err;
	}
	return protocol->net_init ? protocol->net_init(sn) : 0;
}

static int __net_init seg6ext_net_init(struct net *net)
{
	struct seg6ext_net *sn;
	int err;

	sn = kzalloc(sizeof(*sn), GFP_KERNEL_ACCOUNT);
	if (!sn)
		return -ENOMEM;

	sn->net = net;
	sn->unprivileged = net->user_ns != &init_user_ns;
	sn->release = seg6ext_net_release;
	refcount_set(&sn->refs, 1);
	mutex_init(&sn->lock);
	mutex_init(&sn->config_lock);
	mutex_init(&sn->command_lock);
	INIT_LIST_HEAD(&sn->hooks);
	INIT_LIST_HEAD(&sn->tables);

	for (; seg6ext_protocols[sn->nr_ready]; sn->nr_ready++) {
		err = seg6ext_net_add_protocol(sn, sn->nr_ready);
		if (err) {
			seg6ext_net_release(sn);
			return err;
		}
	}

	*(struct seg6ext_net **)net_generic(net, seg6ext_net_id) = sn;
	return 0;
}

static void __net_exit seg6ext_net_pre_exit(struct net *net)
{
	struct seg6ext_net *sn = seg6ext_net(net);
	const struct seg6ext_protocol *protocol;
	unsigned int id;

	mutex_lock(&sn->lock);
	sn->stopped = true;
	seg6ext_hooks_stop(sn);
	mutex_unlock(&sn->lock);

	seg6ext_tables_stop(sn);
	seg6ext_for_each_protocol(protocol, id)
		if (protocol->net_stop)
			protocol->net_stop(sn);
}

static void __net_exit seg6ext_net_exit(struct net *net)
{
	struct seg6ext_net *sn = seg6ext_net(net);

	/*
	 * Routes and groups are freed by work items, and the dsts that they
	 * cache point into the namespace: let them go before IPv6 exits.
	 */
	if (refcount_read(&sn->refs) > 1) {
		rcu_barrier();
		flush_workqueue(seg6ext_wq);
	}
	seg6ext_net_put(sn);
}

static struct pernet_operations seg6ext_net_ops = {
	.init		= seg6ext_net_init,
	.pre_exit	= seg6ext_net_pre_exit,
	.exit		= seg6ext_net_exit,
	.id		= &seg6ext_net_id,
	.size		= sizeof(struct seg6ext_net *),
};

int __init seg6ext_pernet_init(void)
{
	int err;

	seg6ext_wq = alloc_workqueue(KBUILD_MODNAME, WQ_UNBOUND, 0);
	if (!seg6ext_wq)
		return -ENOMEM;

	err = register_pernet_subsys(&seg6ext_net_ops);
	if (err)
		destroy_workqueue(seg6ext_wq);
	return err;
}

void seg6ext_pernet_exit(void)
{
	unregister_pernet_subsys(&seg6ext_net_ops);
	/* RCU callbacks queue the last work items. */
	rcu_barrier();
	destroy_workqueue(seg6ext_wq);
}
