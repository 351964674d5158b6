// SPDX-License-Identifier: GPL-2.0
/* The generic netlink family, and the commands that belong to no protocol. */
#include <linux/module.h>

#include "mrh/main.h"
#include "mt/netlink.h"
#include "pfc/main.h"
#include "rgb/main.h"
#include "netlink.h"
#include "netns.h"
#include "object.h"
#include "route.h"

#define SEG6EXT_EVENT_SIZE	768

static struct genl_family seg6ext_family;

/* Clears the bits beyond its length, so that equal prefixes compare equal. */
int seg6ext_get_prefix(struct seg6ext_prefix *prefix, const struct nlattr *attr,
		       struct netlink_ext_ack *extack)
{
	const struct seg6ext_prefix *given;

	if (!attr)
		return seg6ext_refuse(extack, NULL, EINVAL, "A prefix is needed");

	given = nla_data(attr);
	if (given->len > 128)
		return seg6ext_refuse(extack, attr, EINVAL, "A prefix is at most 128 bits long");

	prefix->len = given->len;
	ipv6_addr_prefix(&prefix->addr, &given->addr, given->len);
	return 0;
}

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

int seg6ext_get_sid(struct in6_addr *sid, const struct nlattr *attr, struct netlink_ext_ack *extack)
{
	*sid = attr ? nla_get_in6_addr(attr) : in6addr_any;
	if (!seg6ext_addr_is_routable(sid))
		return seg6ext_refuse(extack, attr, EINVAL,
				      "A SID that is a routable unicast address is needed");
	return 0;
}

int seg6ext_get_neighbor(struct in6_addr *addr, const struct nlattr *attr,
			 struct netlink_ext_ack *extack)
{
	*addr = nla_get_in6_addr(attr);
	if (!seg6ext_addr_is_unicast(addr))
		return seg6ext_refuse(extack, attr, EINVAL,
				      "The neighbor must have a unicast address");
	return 0;
}

void *seg6ext_dump_put(struct sk_buff *skb, struct netlink_callback *cb, u8 cmd)
{
	return genlmsg_put(skb, NETLINK_CB(cb->skb).portid, cb->nlh->nlmsg_seq,
			   &seg6ext_family, NLM_F_MULTI, cmd);
}

/* Starts a notification, or returns NULL if nobody would get it. Any context. */
struct sk_buff *seg6ext_event_new(struct net *net, u8 cmd)
{
	struct sk_buff *skb;

	if (!genl_has_listeners(&seg6ext_family, net, 0))
		return NULL;

	skb = genlmsg_new(SEG6EXT_EVENT_SIZE, GFP_ATOMIC);
	if (!skb) {
		genl_set_err(&seg6ext_family, net, 0, 0, -ENOBUFS);
		return NULL;
	}
	genlmsg_put(skb, 0, 0, &seg6ext_family, 0, cmd);
	return skb;
}

void seg6ext_event_send(struct net *net, struct sk_buff *skb, int fill_err)
{
	if (WARN_ON_ONCE(fill_err)) {
		nlmsg_free(skb);
		return;
	}
	nlmsg_end(skb, nlmsg_hdr(skb));
	genlmsg_multicast_netns(&seg6ext_family, net, skb, 0, 0, GFP_ATOMIC);
}

static int seg6ext_nl_info_get(struct sk_buff *request, struct genl_info *info)
{
	struct sk_buff *skb;
	void *hdr;

	skb = genlmsg_new(nla_total_size(sizeof(u32)), GFP_KERNEL);
	if (!skb)
		return -ENOMEM;

	hdr = genlmsg_put_reply(skb, info, &seg6ext_family, 0, SEG6EXT_CMD_INFO_GET);
	if (!hdr || nla_put_u32(skb, SEG6EXT_A_INFO_ENCAP_TYPE, seg6ext_encap_type)) {
		nlmsg_free(skb);
		return -EMSGSIZE;
	}
	genlmsg_end(skb, hdr);
	return genlmsg_reply(skb, info);
}

static int seg6ext_nl_stat_dump(struct sk_buff *skb, struct netlink_callback *cb)
{
	const struct seg6ext_net *sn = seg6ext_net(sock_net(skb->sk));
	enum seg6ext_stat stat;

	for (stat = cb->args[0] ?: SEG6EXT_OK + 1; stat < SEG6EXT_STAT_COUNT; stat++) {
		void *hdr = seg6ext_dump_put(skb, cb, SEG6EXT_CMD_STAT_GET);

		if (!hdr ||
		    nla_put_string(skb, SEG6EXT_A_STAT_NAME, seg6ext_stat_name(stat)) ||
		    nla_put_u64_64bit(skb, SEG6EXT_A_STAT_VALUE, seg6ext_stat_read(sn, stat),
				      SEG6EXT_A_STAT_PAD)) {
			genlmsg_cancel(skb, hdr);
			break;
		}
		genlmsg_end(skb, hdr);
	}
	cb->args[0] = stat;
	return skb->len;
}

#define SEG6EXT_POLICY(_policy)	.policy = (_policy), .maxattr = ARRAY_SIZE(_policy) - 1

#define SEG6EXT_CHANGE(_cmd, _doit, ...)				\
	{ .cmd = SEG6EXT_CMD_##_cmd, .doit = (_doit),			\
	  .flags = GENL_UNS_ADMIN_PERM, __VA_ARGS__ }

#define SEG6EXT_DUMP(_cmd, _dumpit, ...)				\
	{ .cmd = SEG6EXT_CMD_##_cmd, .dumpit = (_dumpit), __VA_ARGS__ }

/* The commands of a struct seg6ext_object_ops, whose policies are @prefix_[key_]policy. */
#define SEG6EXT_OBJECT_CMDS(name, prefix)						\
	SEG6EXT_CHANGE(name##_ADD, seg6ext_nl_object_change,				\
		       SEG6EXT_POLICY(prefix##_policy)),				\
	SEG6EXT_CHANGE(name##_REPLACE, seg6ext_nl_object_change,			\
		       SEG6EXT_POLICY(prefix##_policy)),				\
	SEG6EXT_CHANGE(name##_DEL, seg6ext_nl_object_change,				\
		       SEG6EXT_POLICY(prefix##_key_policy)),				\
	SEG6EXT_CHANGE(name##_FLUSH, seg6ext_nl_object_change),				\
	SEG6EXT_DUMP(name##_GET, seg6ext_nl_object_dump)

static const struct genl_ops seg6ext_ops[] = {
	{ .cmd = SEG6EXT_CMD_INFO_GET, .doit = seg6ext_nl_info_get },
	SEG6EXT_DUMP(STAT_GET, seg6ext_nl_stat_dump),

	SEG6EXT_CHANGE(GROUP_ADD, mt_nl_group_set, SEG6EXT_POLICY(mt_nl_group_policy)),
	SEG6EXT_CHANGE(GROUP_REPLACE, mt_nl_group_set, SEG6EXT_POLICY(mt_nl_group_policy)),
	SEG6EXT_CHANGE(GROUP_DEL, mt_nl_group_del, SEG6EXT_POLICY(mt_nl_key_policy)),
	SEG6EXT_CHANGE(GROUP_FLUSH, mt_nl_group_flush),
	SEG6EXT_CHANGE(GROUP_JOIN, mt_nl_group_join, SEG6EXT_POLICY(mt_nl_join_policy)),
	SEG6EXT_CHANGE(GROUP_LEAVE, mt_nl_group_leave, SEG6EXT_POLICY(mt_nl_members_policy)),
	SEG6EXT_DUMP(GROUP_GET, mt_nl_group_dump, SEG6EXT_POLICY(mt_nl_key_policy)),

	SEG6EXT_OBJECT_CMDS(BIFT, rgb_bift),
	SEG6EXT_OBJECT_CMDS(NEIGHBOR, rgb_neighbor),

	SEG6EXT_OBJECT_CMDS(LINK, mrh_link),
	SEG6EXT_CHANGE(MRH_SET, mrh_nl_set, SEG6EXT_POLICY(mrh_nl_set_policy)),
	SEG6EXT_DUMP(MRH_GET, mrh_nl_dump),

	SEG6EXT_OBJECT_CMDS(PEER, pfc_peer),
	SEG6EXT_OBJECT_CMDS(LEARN, pfc_learn),
	SEG6EXT_OBJECT_CMDS(PORT, pfc_port),
	SEG6EXT_OBJECT_CMDS(TENANT, pfc_rule),
	SEG6EXT_DUMP(QUEUE_GET, pfc_nl_queue_dump),
};

static const struct genl_multicast_group seg6ext_mcgrps[] = {
	{ .name = SEG6EXT_MCGRP_MONITOR },
};

static struct genl_family seg6ext_family __ro_after_init = {
	.name		= SEG6EXT_FAMILY_NAME,
	.version	= SEG6EXT_FAMILY_VERSION,
	.module		= THIS_MODULE,
	.netnsok	= true,
	.parallel_ops	= true,
	.ops		= seg6ext_ops,
	.n_ops		= ARRAY_SIZE(seg6ext_ops),
	.mcgrps		= seg6ext_mcgrps,
	.n_mcgrps	= ARRAY_SIZE(seg6ext_mcgrps),
};

int __init seg6ext_netlink_init(void)
{
	return genl_register_family(&seg6ext_family);
}

void seg6ext_netlink_exit(void)
{
	genl_unregister_family(&seg6ext_family);
}
