// SPDX-License-Identifier: GPL-2.0
/* Configuring the link table. */
#include "core/object_cmd.h"
#include "datapath/deliver.h"
#include "state.h"

#define to_link(ptr)	container_of(ptr, struct mrh_link, obj)

static int mrh_link_parse_key(struct seg6ext_object *obj, const struct genl_info *info)
{
	const struct nlattr *number = info->attrs[SEG6EXT_A_LINK_NUMBER];

	if (!number)
		return seg6ext_refuse(info->extack, NULL, EINVAL, "A link number is needed");

	to_link(obj)->key = nla_get_u32(number);
	return 0;
}

static bool mrh_dev_takes_bare_multicast(struct net *net, int ifindex)
{
	struct net_device *dev = dev_get_by_index(net, ifindex);
	bool takes = dev && (seg6ext_dev_is_ethernet(dev) || !dev_has_header(dev));

	dev_put(dev);
	return takes;
}

static int mrh_link_parse(struct seg6ext_object *obj, const struct genl_info *info)
{
	struct mrh_link *link = to_link(obj);
	struct nlattr **tb = info->attrs;
	int err;

	link->local = tb[SEG6EXT_A_LINK_LOCAL];
	link->decap = tb[SEG6EXT_A_LINK_DECAP];
	if (link->local ? tb[SEG6EXT_A_LINK_VIA] || tb[SEG6EXT_A_LINK_IFINDEX] || link->decap :
			  !tb[SEG6EXT_A_LINK_VIA] || !tb[SEG6EXT_A_LINK_IFINDEX])
		return seg6ext_refuse(info->extack, NULL, EINVAL,
				      "A link is either local, or has via and dev");
	if (link->local)
		return 0;

	err = seg6ext_get_neighbor(&link->nexthop.addr, tb[SEG6EXT_A_LINK_VIA], info->extack);
	if (err)
		return err;
	err = seg6ext_object_get_device(obj, tb[SEG6EXT_A_LINK_IFINDEX], info->extack);
	if (err)
		return err;
	link->nexthop.ifindex = obj->ifindex;

	if (link->decap && !mrh_dev_takes_bare_multicast(obj->table->sn->net, obj->ifindex))
		return seg6ext_refuse(info->extack, NULL, EOPNOTSUPP,
				      "decap needs an Ethernet device, or one without a link header");
	if (!seg6ext_nexthop_is_on_link(obj->table->sn->net, &link->nexthop))
		seg6ext_warn(info->extack, "No route says that via is on the link of dev");
	return 0;
}

static void mrh_link_destroy(struct seg6ext_object *obj)
{
	seg6ext_dst_cache_destroy(&to_link(obj)->nexthop.cache);
}

static int mrh_link_fill(struct sk_buff *skb, struct seg6ext_object *obj)
{
	const struct mrh_link *link = to_link(obj);

	if (nla_put_u32(skb, SEG6EXT_A_LINK_NUMBER, link->key))
		return -EMSGSIZE;
	if (link->local)
		return nla_put_flag(skb, SEG6EXT_A_LINK_LOCAL);

	return nla_put_in6_addr(skb, SEG6EXT_A_LINK_VIA, &link->nexthop.addr) ||
	       nla_put_u32(skb, SEG6EXT_A_LINK_IFINDEX, obj->ifindex) ||
	       (link->decap && nla_put_flag(skb, SEG6EXT_A_LINK_DECAP));
}

const struct seg6ext_object_ops mrh_link_ops = {
	SEG6EXT_OBJECT(struct mrh_link, "link", SEG6EXT_MAX_LINK),
	.numbered	= true,
	.change_ntf	= SEG6EXT_CMD_LINK_CHANGE_NTF,
	.del_ntf	= SEG6EXT_CMD_LINK_DEL_NTF,
	.counters_attr	= SEG6EXT_A_LINK_COUNTERS,
	.parse_key	= mrh_link_parse_key,
	.parse		= mrh_link_parse,
	.destroy	= mrh_link_destroy,
	.fill		= mrh_link_fill,
};

SEG6EXT_DEFINE_OBJECT_COMMANDS(link, mrh_link_ops)
