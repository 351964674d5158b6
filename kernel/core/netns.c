// SPDX-License-Identifier: GPL-2.0
/* Finding and holding the state of a namespace. pernet.c makes and frees it. */
#include <net/net_namespace.h>
#include <net/netns/generic.h>

#include "netns.h"

struct workqueue_struct *seg6ext_wq __read_mostly;
unsigned int seg6ext_net_id __read_mostly;

struct seg6ext_net *seg6ext_net(const struct net *net)
{
	return *(struct seg6ext_net **)net_generic(net, seg6ext_net_id);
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

void seg6ext_net_put(struct seg6ext_net *sn)
{
	might_sleep();
	if (refcount_dec_and_test(&sn->refs))
		sn->release(sn);
}
