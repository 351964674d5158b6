// SPDX-License-Identifier: GPL-2.0
#include <net/sock.h>

#include "object_cmd.h"

/* Every namespace has a table of each kind that a protocol lists. */
static struct seg6ext_table *seg6ext_table_of(const struct net *net,
					      const struct seg6ext_object_ops *ops)
{
	struct seg6ext_table *table;

	list_for_each_entry(table, &seg6ext_net(net)->tables, link)
		if (table->ops == ops)
			return table;
	return NULL;
}

/* A new object that has only the key of the request, or an ERR_PTR(). */
static struct seg6ext_object *seg6ext_object_from_key(const struct seg6ext_object_ops *ops,
						      struct genl_info *info)
{
	struct seg6ext_table *table = seg6ext_table_of(genl_info_net(info), ops);
	struct seg6ext_object *obj;
	int err;

	obj = seg6ext_object_alloc(table, 0, GFP_KERNEL_ACCOUNT);
	if (!obj)
		return ERR_PTR(-ENOMEM);

	err = ops->parse_key(obj, info);
	if (err) {
		seg6ext_object_free(obj);
		return ERR_PTR(err);
	}
	return obj;
}

/* Under RCU or the configuration lock: the object in the table that has the key of @obj. */
static struct seg6ext_object *seg6ext_object_find_like(const struct seg6ext_object *obj)
{
	return seg6ext_table_find(obj->table, seg6ext_object_key(obj));
}

static int seg6ext_object_refuse_missing(const struct seg6ext_object_ops *ops,
					 struct genl_info *info)
{
	NL_SET_ERR_MSG_FMT(info->extack, "%s", ops->missing);
	return -ENOENT;
}

int seg6ext_nl_object_set(const struct seg6ext_object_ops *ops, struct genl_info *info,
			  bool replace)
{
	struct seg6ext_net *sn = seg6ext_net(genl_info_net(info));
	struct seg6ext_object *obj, *old;
	int err;

	obj = seg6ext_object_from_key(ops, info);
	if (IS_ERR(obj))
		return PTR_ERR(obj);

	err = ops->parse ? ops->parse(obj, info) : 0;
	if (err)
		goto err_free;

	seg6ext_command_lock(sn);
	old = seg6ext_object_find_like(obj);
	if (old && !old->learned && !replace) {
		NL_SET_ERR_MSG_FMT(info->extack, "%s", ops->exists);
		err = -EEXIST;
	} else {
		err = seg6ext_object_install(obj, old, info->extack);
	}
	seg6ext_command_unlock(sn);
	if (err)
		goto err_free;
	return 0;

err_free:
	seg6ext_object_free(obj);
	return err;
}

int seg6ext_nl_object_del(const struct seg6ext_object_ops *ops, struct genl_info *info)
{
	struct seg6ext_net *sn = seg6ext_net(genl_info_net(info));
	struct seg6ext_object *key, *obj;
	int err = 0;

	key = seg6ext_object_from_key(ops, info);
	if (IS_ERR(key))
		return PTR_ERR(key);

	seg6ext_command_lock(sn);
	obj = seg6ext_object_find_like(key);
	if (obj)
		seg6ext_object_remove(obj);
	else
		err = seg6ext_object_refuse_missing(ops, info);
	seg6ext_command_unlock(sn);

	seg6ext_object_free(key);
	return err;
}

int seg6ext_nl_object_flush(const struct seg6ext_object_ops *ops, struct genl_info *info)
{
	seg6ext_table_flush(seg6ext_table_of(genl_info_net(info), ops));
	return 0;
}

static int seg6ext_object_fill(struct sk_buff *skb, struct seg6ext_object *obj)
{
	const struct seg6ext_object_ops *ops = obj->table->ops;

	return ops->fill(skb, obj) || seg6ext_counters_fill(skb, ops->counters_attr, obj->counters);
}

int seg6ext_nl_object_get(const struct seg6ext_object_ops *ops, struct genl_info *info)
{
	struct seg6ext_object *key, *obj;
	struct sk_buff *skb;
	int err;

	key = seg6ext_object_from_key(ops, info);
	if (IS_ERR(key))
		return PTR_ERR(key);

	skb = seg6ext_reply_new(info);
	if (!skb) {
		seg6ext_object_free(key);
		return -ENOMEM;
	}

	rcu_read_lock();
	obj = seg6ext_object_find_like(key);
	err = obj ? seg6ext_object_fill(skb, obj) : seg6ext_object_refuse_missing(ops, info);
	rcu_read_unlock();

	seg6ext_object_free(key);
	return seg6ext_reply_send(info, skb, err);
}

/* It resumes by id, which a replace keeps. So whatever lasts throughout is shown once. */
int seg6ext_nl_object_dump(const struct seg6ext_object_ops *ops, struct sk_buff *skb,
			   struct netlink_callback *cb)
{
	struct seg6ext_table *table = seg6ext_table_of(sock_net(skb->sk), ops);
	u8 cmd = ((const struct genlmsghdr *)nlmsg_data(cb->nlh))->cmd;
	struct seg6ext_object *obj;
	unsigned long id;

	rcu_read_lock();
	xa_for_each_start(&table->ids, id, obj, cb->args[0]) {
		void *hdr = seg6ext_dump_put(skb, cb, cmd);

		if (!hdr || seg6ext_object_fill(skb, obj)) {
			genlmsg_cancel(skb, hdr);
			break;
		}
		genlmsg_end(skb, hdr);
		cb->args[0] = id + 1;
	}
	rcu_read_unlock();
	return skb->len;
}
