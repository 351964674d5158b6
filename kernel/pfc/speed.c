// SPDX-License-Identifier: GPL-2.0
/* Keeping the automatic speeds of qdiscs and ports equal to their links'. */
#include <linux/rtnetlink.h>

#include "link.h"
#include "qdisc.h"

static void pfc_update_qdiscs(struct pfc_net *pfc)
{
	struct pfc_qdisc *q;
	unsigned long id;

	xa_for_each(&pfc->qdisc_ids, id, q) {
		struct net_device *dev = qdisc_dev(q->sch);

		/* A change without options reads the speed again, and what follows from it. */
		netdev_lock_ops(dev);
		if (!q->config.fixed_speed && q->config.speed != pfc_link_speed(dev))
			pfc_qdisc_change(q->sch, NULL, NULL);
		netdev_unlock_ops(dev);
	}
}

/* Reading a speed sleeps, and must not happen under the configuration lock. */
static void pfc_update_ports(struct pfc_net *pfc)
{
	struct pfc_port *port;
	unsigned long ifindex;

	seg6ext_table_for_each(&pfc->ports, ifindex, port) {
		struct net_device *dev = __dev_get_by_index(pfc->sn->net, ifindex);
		u64 speed;

		if (!dev)
			continue;
		netdev_lock_ops(dev);
		speed = pfc_link_speed(dev);
		netdev_unlock_ops(dev);

		rcu_read_lock();
		port = seg6ext_table_by_number(&pfc->ports, ifindex);
		if (port && port->auto_speed)
			WRITE_ONCE(port->speed, speed);
		rcu_read_unlock();
	}
}

static void pfc_update_speeds(struct work_struct *work)
{
	struct pfc_net *pfc = container_of(work, struct pfc_net, speed_work);
	struct net *net = seg6ext_net_get_live(pfc->sn);

	if (net) {
		rtnl_lock();
		pfc_update_qdiscs(pfc);
		pfc_update_ports(pfc);
		rtnl_unlock();
		put_net(net);
	}
	seg6ext_net_put(pfc->sn);
}

/* The caller holds the namespace. The work holds it too, since nobody can wait for RTNL here. */
void pfc_speeds_changed(struct pfc_net *pfc)
{
	seg6ext_net_hold(pfc->sn);
	if (!queue_work(seg6ext_wq, &pfc->speed_work))
		seg6ext_net_put(pfc->sn);
}

static int pfc_netdev_event(struct notifier_block *block, unsigned long event, void *info)
{
	struct pfc_net *pfc = pfc_net(seg6ext_net(dev_net(netdev_notifier_info_to_dev(info))));

	if ((event == NETDEV_UP || event == NETDEV_CHANGE || event == NETDEV_CHANGEUPPER) &&
	    (pfc->nr_qdiscs || !xa_empty(&pfc->ports.ids)))
		pfc_speeds_changed(pfc);
	return NOTIFY_DONE;
}

struct notifier_block pfc_netdev_notifier = {
	.notifier_call = pfc_netdev_event,
};

void pfc_speed_init(struct pfc_net *pfc)
{
	INIT_WORK(&pfc->speed_work, pfc_update_speeds);
}
