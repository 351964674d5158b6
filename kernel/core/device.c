// SPDX-License-Identifier: GPL-2.0
#include "attr.h"
#include "device.h"

bool seg6ext_dev_exists(struct net *net, int ifindex)
{
	bool exists;

	rcu_read_lock();
	exists = dev_get_by_index_rcu(net, ifindex);
	rcu_read_unlock();
	return exists;
}

/* Leaves @ifindex alone if there is no @attr. */
int seg6ext_get_ifindex(struct net *net, const struct nlattr *attr, int *ifindex,
			struct netlink_ext_ack *extack)
{
	if (!attr)
		return 0;
	if (!seg6ext_dev_exists(net, nla_get_u32(attr)))
		return seg6ext_refuse(extack, attr, ENODEV, "The device does not exist");

	*ifindex = nla_get_u32(attr);
	return 0;
}

/* Finds the device by its index or else by its name, and returns whether the index changed. */
static bool seg6ext_device_ref_resolve(struct net *net, struct seg6ext_device_ref *ref)
{
	const struct net_device *dev;
	int old = ref->ifindex;

	rcu_read_lock();
	dev = dev_get_by_index_rcu(net, old);
	if (!dev)
		dev = dev_get_by_name_rcu(net, ref->name);
	if (dev)
		strscpy(ref->name, dev->name, sizeof(ref->name));
	WRITE_ONCE(ref->ifindex, dev ? dev->ifindex : SEG6EXT_DEVICE_MISSING);
	rcu_read_unlock();
	return ref->ifindex != old;
}

/* Points a zeroed @ref at the device whose index is in @attr. */
int seg6ext_device_ref_parse(struct net *net, struct seg6ext_device_ref *ref,
			     const struct nlattr *attr, struct netlink_ext_ack *extack)
{
	ref->ifindex = nla_get_u32(attr);
	seg6ext_device_ref_resolve(net, ref);
	if (ref->ifindex == SEG6EXT_DEVICE_MISSING)
		return seg6ext_refuse(extack, attr, ENODEV, "The device does not exist");
	return 0;
}

/* Points a zeroed @ref at the device of @from, which may be watched. */
void seg6ext_device_ref_copy(struct seg6ext_net *sn, struct seg6ext_device_ref *ref,
			     const struct seg6ext_device_ref *from)
{
	mutex_lock(&sn->lock);
	ref->ifindex = from->ifindex;
	memcpy(ref->name, from->name, sizeof(ref->name));
	mutex_unlock(&sn->lock);
}

/* Keeps @ref up to date from now on. The device may have changed since it was parsed. */
void seg6ext_device_ref_watch(struct seg6ext_net *sn, struct seg6ext_device_ref *ref,
			      void (*changed)(struct seg6ext_device_ref *ref))
{
	mutex_lock(&sn->lock);
	ref->changed = changed;
	hlist_add_head(&ref->link, &sn->device_refs);
	if (seg6ext_device_ref_resolve(sn->net, ref) && changed)
		changed(ref);
	mutex_unlock(&sn->lock);
}

/* Does nothing if @ref has never been watched. */
void seg6ext_device_ref_unwatch(struct seg6ext_net *sn, struct seg6ext_device_ref *ref)
{
	mutex_lock(&sn->lock);
	hlist_del_init(&ref->link);
	mutex_unlock(&sn->lock);
}

/* Puts the name of the device into a dump, if no device has it. */
int seg6ext_device_ref_fill_missing(struct sk_buff *skb, int type,
				    const struct seg6ext_device_ref *ref)
{
	char name[IFNAMSIZ];

	if (READ_ONCE(ref->ifindex) != SEG6EXT_DEVICE_MISSING)
		return 0;

	/* A dump takes no lock, and the name may change as soon as the device is back. */
	strscpy(name, ref->name, sizeof(name));
	return nla_put_string(skb, type, name);
}

/* Under RTNL: @dev has come, has gone, or has a new name. */
void seg6ext_device_refs_update(struct seg6ext_net *sn, const struct net_device *dev)
{
	struct seg6ext_device_ref *ref;

	mutex_lock(&sn->lock);
	hlist_for_each_entry(ref, &sn->device_refs, link)
		if ((ref->ifindex == dev->ifindex || !strcmp(ref->name, dev->name)) &&
		    seg6ext_device_ref_resolve(sn->net, ref) && ref->changed)
			ref->changed(ref);
	mutex_unlock(&sn->lock);
}
