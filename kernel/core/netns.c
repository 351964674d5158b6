// SPDX-License-Identifier: GPL-2.0
/* The life of the per-namespace state and of its netfilter hooks. */
#include <linux/slab.h>
#include <net/net_namespace.h>
#include <net/netns/generic.h>

#include "datapath/lookup.h"
#include "datapath/overlay.h"
#include "mrh/main.h"
#include "mt/main.h"
#include "pfc/main.h"
#include "rgb/main.h"
#include "netns.h"
#include "object.h"

static const struct seg6ext_protocol *const protocols[] = {
	&mt_protocol,
	&rgb_protocol,
	&mrh_protocol,
	&pfc_protocol,
};

static unsigned int seg6ext_net_id __read_mostly;

static struct seg6ext_net **seg6ext_net_slot(const struct net *net)
{
	return net_generic(net, seg6ext_net_id);
}

struct seg6ext_net *seg6ext_net(const struct net *net)
{
	return *seg6ext_net_slot(net);
}

/* Returns the namespace with a reference, or NULL once it is dying. */
struct net *seg6ext_net_get_live(struct seg6ext_net *sn)
{
	struct net *net;

	mutex_lock(&sn->lock);
	net = sn->stopped ? NULL : maybe_get_net(sn->net);
	mutex_unlock(&sn->lock);
	return net;
}

static void seg6ext_net_free(struct seg6ext_net *sn)
{
	unsigned int i;

	seg6ext_tables_destroy(sn);
	for (i = 0; i < ARRAY_SIZE(protocols); i++)
		protocols[i]->free(sn);
	free_percpu(sn->stats);
	mutex_destroy(&sn->command_lock);
	mutex_destroy(&sn->config_lock);
	mutex_destroy(&sn->lock);
	kfree(sn);
}

void seg6ext_net_put(struct seg6ext_net *sn)
{
	might_sleep();
	if (refcount_dec_and_test(&sn->refs))
		seg6ext_net_free(sn);
}

void seg6ext_hook_add_point(struct seg6ext_hook *hook, u8 family, unsigned int point,
			    nf_hookfn fn, void *priv)
{
	if (WARN_ON(hook->nr_ops == ARRAY_SIZE(hook->ops)))
		return;

	hook->ops[hook->nr_ops++] = (struct nf_hook_ops) {
		.hook		= fn,
		.priv		= priv,
		.pf		= family,
		.hooknum	= point,
		.priority	= SEG6EXT_HOOK_PRIORITY,
	};
}

/* The caller holds the namespace. */
int seg6ext_hook_get(struct seg6ext_net *sn, struct seg6ext_hook *hook)
{
	int err = 0;

	mutex_lock(&sn->lock);
	if (!hook->users) {
		err = nf_register_net_hooks(sn->net, hook->ops, hook->nr_ops);
		if (!err)
			list_add(&hook->link, &sn->hooks);
	}
	if (!err)
		hook->users++;
	mutex_unlock(&sn->lock);
	return err;
}

static void seg6ext_hook_unregister(struct seg6ext_net *sn, struct seg6ext_hook *hook)
{
	nf_unregister_net_hooks(sn->net, hook->ops, hook->nr_ops);
	list_del(&hook->link);
}

void seg6ext_hook_put(struct seg6ext_net *sn, struct seg6ext_hook *hook)
{
	mutex_lock(&sn->lock);
	if (!--hook->users && !sn->stopped)
		seg6ext_hook_unregister(sn, hook);
	mutex_unlock(&sn->lock);
}

static int __net_init seg6ext_net_init(struct net *net)
{
	struct seg6ext_net *sn;
	int err = -ENOMEM;
	unsigned int i;

	sn = kzalloc(sizeof(*sn), GFP_KERNEL_ACCOUNT);
	if (!sn)
		return err;

	sn->net = net;
	sn->unprivileged = net->user_ns != &init_user_ns;
	refcount_set(&sn->refs, 1);
	mutex_init(&sn->lock);
	mutex_init(&sn->config_lock);
	mutex_init(&sn->command_lock);
	INIT_LIST_HEAD(&sn->hooks);
	INIT_LIST_HEAD(&sn->nexthops);
	INIT_LIST_HEAD(&sn->tables);
	seg6ext_overlay_init(sn);

	sn->stats = alloc_percpu_gfp(struct seg6ext_stats, GFP_KERNEL_ACCOUNT);
	if (!sn->stats)
		goto err_free;

	for (i = 0; i < ARRAY_SIZE(protocols); i++) {
		err = protocols[i]->init(sn);
		if (err)
			goto err_free;
	}

	*seg6ext_net_slot(net) = sn;
	return 0;

err_free:
	seg6ext_net_free(sn);
	return err;
}

static void __net_exit seg6ext_net_pre_exit(struct net *net)
{
	struct seg6ext_net *sn = seg6ext_net(net);
	struct seg6ext_hook *hook, *next;
	unsigned int i;

	mutex_lock(&sn->lock);
	sn->stopped = true;
	list_for_each_entry_safe(hook, next, &sn->hooks, link)
		seg6ext_hook_unregister(sn, hook);
	mutex_unlock(&sn->lock);

	seg6ext_tables_stop(sn);
	for (i = 0; i < ARRAY_SIZE(protocols); i++)
		if (protocols[i]->stop)
			protocols[i]->stop(sn);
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

static int seg6ext_netdev_event(struct notifier_block *block, unsigned long event, void *info)
{
	const struct net_device *dev = netdev_notifier_info_to_dev(info);

	if (event == NETDEV_UNREGISTER) {
		struct seg6ext_net *sn = seg6ext_net(dev_net(dev));

		seg6ext_tables_forget_device(sn, dev->ifindex);
		seg6ext_nexthops_forget_device(sn, dev->ifindex);
	}
	return NOTIFY_DONE;
}

static struct notifier_block seg6ext_netdev_notifier = {
	.notifier_call = seg6ext_netdev_event,
};

int __init seg6ext_netns_init(void)
{
	int err;

	err = register_pernet_subsys(&seg6ext_net_ops);
	if (err)
		return err;

	err = register_netdevice_notifier(&seg6ext_netdev_notifier);
	if (err)
		unregister_pernet_subsys(&seg6ext_net_ops);
	return err;
}

void seg6ext_netns_exit(void)
{
	unregister_netdevice_notifier(&seg6ext_netdev_notifier);
	unregister_pernet_subsys(&seg6ext_net_ops);
}
