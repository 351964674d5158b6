/* SPDX-License-Identifier: GPL-2.0 */
/* The netlink commands of a kind of keyed object: add, replace, del, flush and get. */
#ifndef _SEG6EXT_OBJECT_CMD_H
#define _SEG6EXT_OBJECT_CMD_H

#include "family.h"
#include "object.h"

int seg6ext_nl_object_set(const struct seg6ext_object_ops *ops, struct genl_info *info,
			  bool replace);
int seg6ext_nl_object_del(const struct seg6ext_object_ops *ops, struct genl_info *info);
int seg6ext_nl_object_flush(const struct seg6ext_object_ops *ops, struct genl_info *info);
int seg6ext_nl_object_get(const struct seg6ext_object_ops *ops, struct genl_info *info);
int seg6ext_nl_object_dump(const struct seg6ext_object_ops *ops, struct sk_buff *skb,
			   struct netlink_callback *cb);

/* The handlers that the generated operations expect, for @name-add and so on. */
#define SEG6EXT_DEFINE_OBJECT_COMMANDS(name, ops)						\
	int seg6ext_nl_##name##_add_doit(struct sk_buff *skb, struct genl_info *info)		\
	{											\
		return seg6ext_nl_object_set(&(ops), info, false);				\
	}											\
	int seg6ext_nl_##name##_replace_doit(struct sk_buff *skb, struct genl_info *info)	\
	{											\
		return seg6ext_nl_object_set(&(ops), info, true);				\
	}											\
	int seg6ext_nl_##name##_del_doit(struct sk_buff *skb, struct genl_info *info)		\
	{											\
		return seg6ext_nl_object_del(&(ops), info);					\
	}											\
	int seg6ext_nl_##name##_flush_doit(struct sk_buff *skb, struct genl_info *info)		\
	{											\
		return seg6ext_nl_object_flush(&(ops), info);					\
	}											\
	int seg6ext_nl_##name##_get_doit(struct sk_buff *skb, struct genl_info *info)		\
	{											\
		return seg6ext_nl_object_get(&(ops), info);					\
	}											\
	int seg6ext_nl_##name##_get_dumpit(struct sk_buff *skb, struct netlink_callback *cb)	\
	{											\
		return seg6ext_nl_object_dump(&(ops), skb, cb);					\
	}

#endif /* _SEG6EXT_OBJECT_CMD_H */
