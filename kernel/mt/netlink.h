/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_MT_NETLINK_H
#define _SEG6EXT_MT_NETLINK_H

#include <net/genetlink.h>

#include "uapi/seg6ext.h"

extern const struct nla_policy mt_nl_key_policy[SEG6EXT_A_GROUP_QPN + 1];
extern const struct nla_policy mt_nl_members_policy[SEG6EXT_A_GROUP_RECEIVER + 1];
extern const struct nla_policy mt_nl_join_policy[SEG6EXT_A_GROUP_SIZE + 1];
extern const struct nla_policy mt_nl_group_policy[SEG6EXT_A_GROUP_SIZE + 1];

int mt_nl_group_set(struct sk_buff *skb, struct genl_info *info);
int mt_nl_group_del(struct sk_buff *skb, struct genl_info *info);
int mt_nl_group_flush(struct sk_buff *skb, struct genl_info *info);
int mt_nl_group_join(struct sk_buff *skb, struct genl_info *info);
int mt_nl_group_leave(struct sk_buff *skb, struct genl_info *info);
int mt_nl_group_dump(struct sk_buff *skb, struct netlink_callback *cb);

#endif /* _SEG6EXT_MT_NETLINK_H */
