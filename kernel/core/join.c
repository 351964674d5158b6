// SPDX-License-Identifier: GPL-2.0
#include <linux/rtnetlink.h>
#include <net/addrconf.h>

#include "join.h"

/* Does nothing for a route on a unicast address. */
int seg6ext_join(struct seg6ext_net *sn, struct seg6ext_join *join,
		 const struct seg6ext_request *req)
{
	struct net_device *dev;
	int err;

	if (!req->group)
		return 0;
	if (req->dst.len != 128)
		return seg6ext_refuse(req->extack, NULL, EINVAL,
				      "A multicast SID must be a single group, not a prefix");

	dev = dev_get_by_index(sn->net, req->ifindex);
	if (!dev)
		return seg6ext_refuse(req->extack, NULL, ENODEV,
				      "A multicast SID needs the device on which the group arrives");

	err = ipv6_dev_mc_inc(dev, req->group);
	dev_put(dev);
	if (err) {
		NL_SET_ERR_MSG(req->extack, "The device cannot join the multicast group");
		return err;
	}
	join->ifindex = req->ifindex;
	join->group = *req->group;
	return 0;
}

void seg6ext_leave(struct seg6ext_net *sn, const struct seg6ext_join *join)
{
	struct net_device *dev;
	struct net *net;

	if (!join->ifindex)
		return;

	net = seg6ext_net_get_live(sn);
	if (!net)
		return;

	rtnl_lock();
	dev = __dev_get_by_index(net, join->ifindex);
	if (dev)
		ipv6_dev_mc_dec(dev, &join->group);
	rtnl_unlock();
	put_net(net);
}
