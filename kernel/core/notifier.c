// SPDX-License-Identifier: GPL-2.0
/* Telling objects and routes what has become of their devices. */
#include "device.h"
#include "notifier.h"
#include "object.h"

static int seg6ext_netdev_event(struct notifier_block *block, unsigned long event, void *info)
{
	const struct net_device *dev = netdev_notifier_info_to_dev(info);

	switch (event) {
	case NETDEV_UNREGISTER:
		seg6ext_tables_forget_device(seg6ext_net(dev_net(dev)), dev->ifindex);
		fallthrough;
	case NETDEV_REGISTER:
	case NETDEV_CHANGENAME:
		seg6ext_device_refs_update(seg6ext_net(dev_net(dev)), dev);
	}
	return NOTIFY_DONE;
}

static struct notifier_block seg6ext_netdev_notifier = {
	.notifier_call = seg6ext_netdev_event,
};

int __init seg6ext_notifier_init(void)
{
	return register_netdevice_notifier(&seg6ext_netdev_notifier);
}

void seg6ext_notifier_exit(void)
{
	unregister_netdevice_notifier(&seg6ext_netdev_notifier);
}
