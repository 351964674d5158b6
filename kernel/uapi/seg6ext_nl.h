/* SPDX-License-Identifier: ((GPL-2.0 WITH Linux-syscall-note) OR BSD-3-Clause) */
/* Do not edit directly, auto-generated from: */
/*	Documentation/netlink/specs/seg6ext.yaml */
/* YNL-GEN kernel header */

#ifndef _LINUX_SEG6EXT_GEN_H
#define _LINUX_SEG6EXT_GEN_H

#include <net/netlink.h>
#include <net/genetlink.h>

#include <uapi/seg6ext.h>

/* Common nested types */
extern const struct nla_policy seg6ext_encap_nl_policy[SEG6EXT_A_ENCAP_FALLING_BACK + 1];
extern const struct nla_policy seg6ext_qdisc_nl_policy[SEG6EXT_A_QDISC_SET_PRIORITY + 1];
extern const struct nla_policy seg6ext_receiver_nl_policy[SEG6EXT_A_RECEIVER_RKEY + 1];

int seg6ext_nl_info_get_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_stat_get_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_stat_get_dumpit(struct sk_buff *skb,
			       struct netlink_callback *cb);
int seg6ext_nl_group_add_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_group_replace_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_group_del_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_group_flush_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_group_join_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_group_leave_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_group_get_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_group_get_dumpit(struct sk_buff *skb,
				struct netlink_callback *cb);
int seg6ext_nl_bift_add_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_bift_replace_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_bift_del_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_bift_flush_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_bift_get_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_bift_get_dumpit(struct sk_buff *skb,
			       struct netlink_callback *cb);
int seg6ext_nl_neighbor_add_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_neighbor_replace_doit(struct sk_buff *skb,
				     struct genl_info *info);
int seg6ext_nl_neighbor_del_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_neighbor_flush_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_neighbor_get_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_neighbor_get_dumpit(struct sk_buff *skb,
				   struct netlink_callback *cb);
int seg6ext_nl_link_add_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_link_replace_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_link_del_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_link_flush_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_link_get_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_link_get_dumpit(struct sk_buff *skb,
			       struct netlink_callback *cb);
int seg6ext_nl_mrh_set_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_mrh_get_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_mrh_get_dumpit(struct sk_buff *skb, struct netlink_callback *cb);
int seg6ext_nl_peer_add_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_peer_replace_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_peer_del_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_peer_flush_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_peer_get_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_peer_get_dumpit(struct sk_buff *skb,
			       struct netlink_callback *cb);
int seg6ext_nl_learn_add_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_learn_replace_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_learn_del_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_learn_flush_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_learn_get_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_learn_get_dumpit(struct sk_buff *skb,
				struct netlink_callback *cb);
int seg6ext_nl_port_add_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_port_replace_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_port_del_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_port_flush_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_port_get_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_port_get_dumpit(struct sk_buff *skb,
			       struct netlink_callback *cb);
int seg6ext_nl_tenant_add_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_tenant_replace_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_tenant_del_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_tenant_flush_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_tenant_get_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_tenant_get_dumpit(struct sk_buff *skb,
				 struct netlink_callback *cb);
int seg6ext_nl_queue_get_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_queue_get_dumpit(struct sk_buff *skb,
				struct netlink_callback *cb);
int seg6ext_nl_channel_add_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_channel_replace_doit(struct sk_buff *skb,
				    struct genl_info *info);
int seg6ext_nl_channel_del_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_channel_flush_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_channel_get_doit(struct sk_buff *skb, struct genl_info *info);
int seg6ext_nl_channel_get_dumpit(struct sk_buff *skb,
				  struct netlink_callback *cb);
int seg6ext_nl_fallback_set_doit(struct sk_buff *skb, struct genl_info *info);

enum {
	SEG6EXT_NLGRP_MONITOR,
	SEG6EXT_NLGRP_CONFIG,
};

extern struct genl_family seg6ext_nl_family;

#endif /* _LINUX_SEG6EXT_GEN_H */
