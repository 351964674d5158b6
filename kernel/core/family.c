// SPDX-License-Identifier: GPL-2.0
#include "family.h"

#define SEG6EXT_EVENT_SIZE	768

void *seg6ext_dump_put(struct sk_buff *skb, struct netlink_callback *cb, u8 cmd)
{
	return genlmsg_put(skb, NETLINK_CB(cb->skb).portid, cb->nlh->nlmsg_seq,
			   &seg6ext_nl_family, NLM_F_MULTI, cmd);
}

/* Returns NULL for lack of memory. */
struct sk_buff *seg6ext_reply_new(struct genl_info *info)
{
	struct sk_buff *skb = genlmsg_new(GENLMSG_DEFAULT_SIZE, GFP_KERNEL);

	if (skb)
		genlmsg_put_reply(skb, info, &seg6ext_nl_family, 0, info->genlhdr->cmd);
	return skb;
}

int seg6ext_reply_send(struct genl_info *info, struct sk_buff *skb, int fill_err)
{
	if (fill_err) {
		nlmsg_free(skb);
		return fill_err < 0 ? fill_err : -EMSGSIZE;
	}
	nlmsg_end(skb, nlmsg_hdr(skb));
	return genlmsg_reply(skb, info);
}

/* Returns NULL if nobody listens. Listeners are told if a message to them is lost. */
static struct sk_buff *seg6ext_notification_new(struct net *net, unsigned int group, u8 cmd,
						size_t size, gfp_t gfp)
{
	struct sk_buff *skb;

	if (!genl_has_listeners(&seg6ext_nl_family, net, group))
		return NULL;

	skb = genlmsg_new(size, gfp);
	if (!skb) {
		genl_set_err(&seg6ext_nl_family, net, 0, group, -ENOBUFS);
		return NULL;
	}
	genlmsg_put(skb, 0, 0, &seg6ext_nl_family, 0, cmd);
	return skb;
}

static void seg6ext_notification_send(struct net *net, unsigned int group, struct sk_buff *skb,
				      int fill_err, gfp_t gfp)
{
	if (WARN_ON_ONCE(fill_err)) {
		nlmsg_free(skb);
		return;
	}
	nlmsg_end(skb, nlmsg_hdr(skb));
	genlmsg_multicast_netns(&seg6ext_nl_family, net, skb, 0, group, gfp);
}

/* For something that has happened in the network. Any context, but under no spinlock. */
struct sk_buff *seg6ext_event_new(struct net *net, u8 cmd)
{
	return seg6ext_notification_new(net, SEG6EXT_NLGRP_MONITOR, cmd, SEG6EXT_EVENT_SIZE,
					GFP_ATOMIC);
}

void seg6ext_event_send(struct net *net, struct sk_buff *skb, int fill_err)
{
	seg6ext_notification_send(net, SEG6EXT_NLGRP_MONITOR, skb, fill_err, GFP_ATOMIC);
}

/* For a change of configuration. Under the configuration lock, which keeps them in order. */
struct sk_buff *seg6ext_change_new(struct net *net, u8 cmd)
{
	return seg6ext_notification_new(net, SEG6EXT_NLGRP_CONFIG, cmd, GENLMSG_DEFAULT_SIZE,
					GFP_KERNEL);
}

void seg6ext_change_send(struct net *net, struct sk_buff *skb, int fill_err)
{
	seg6ext_notification_send(net, SEG6EXT_NLGRP_CONFIG, skb, fill_err, GFP_KERNEL);
}

int __init seg6ext_family_init(void)
{
	return seg6ext_genl_register(&seg6ext_nl_family);
}

void seg6ext_family_exit(void)
{
	seg6ext_genl_unregister(&seg6ext_nl_family);
}
