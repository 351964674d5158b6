// SPDX-License-Identifier: GPL-2.0
#include "hook.h"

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

/* The namespace is going away, though routes may still hold their hooks. */
void seg6ext_hooks_stop(struct seg6ext_net *sn)
{
	struct seg6ext_hook *hook, *next;

	lockdep_assert_held(&sn->lock);

	list_for_each_entry_safe(hook, next, &sn->hooks, link)
		seg6ext_hook_unregister(sn, hook);
}
