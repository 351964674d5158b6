/* SPDX-License-Identifier: GPL-2.0 */
/* The messages that the generic netlink family sends. Its operations are generated. */
#ifndef _SEG6EXT_FAMILY_H
#define _SEG6EXT_FAMILY_H

#include "uapi/seg6ext_nl.h"

void *seg6ext_dump_put(struct sk_buff *skb, struct netlink_callback *cb, u8 cmd);

/* Each pair starts a message, and sends it; or frees it, if @fill_err is not 0. */
struct sk_buff *seg6ext_reply_new(struct genl_info *info);
int seg6ext_reply_send(struct genl_info *info, struct sk_buff *skb, int fill_err);
struct sk_buff *seg6ext_event_new(struct net *net, u8 cmd);
void seg6ext_event_send(struct net *net, struct sk_buff *skb, int fill_err);
struct sk_buff *seg6ext_change_new(struct net *net, u8 cmd);
void seg6ext_change_send(struct net *net, struct sk_buff *skb, int fill_err);

int seg6ext_family_init(void);
void seg6ext_family_exit(void);

#endif /* _SEG6EXT_FAMILY_H */
