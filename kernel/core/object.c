// SPDX-License-Identifier: GPL-2.0
#include <net/sock.h>

#include "object.h"
#include "quota.h"

/* In the order of an object's commands. */
enum seg6ext_verb {
	SEG6EXT_ADD,
	SEG6EXT_REPLACE,
	SEG6EXT_DEL,
	SEG6EXT_FLUSH,
	SEG6EXT_GET,
};

static const void *seg6ext_object_key(const struct seg6ext_object *obj)
{
	return (const u8 *)obj + obj->table->ops->key_offset;
}

/* The table lasts until seg6ext_tables_destroy(). */
int seg6ext_table_init(struct seg6ext_table *table, struct seg6ext_net *sn,
		       const struct seg6ext_object_ops *ops, struct seg6ext_hook *hook)
{
	const struct rhashtable_params params = {
		.head_offset		= offsetof(struct seg6ext_object, node),
		.key_offset		= ops->key_offset,
		.key_len		= ops->key_len,
		.nelem_hint		= 3,
		.automatic_shrinking	= true,
	};
	int err;

	err = rhashtable_init(&table->keys, &params);
	if (err)
		return err;

	table->ops = ops;
	table->sn = sn;
	table->hook = hook;
	xa_init_flags(&table->ids, XA_FLAGS_ALLOC | XA_FLAGS_LOCK_BH | XA_FLAGS_ACCOUNT);
	list_add_tail(&table->link, &sn->tables);
	return 0;
}

void *seg6ext_table_find(struct seg6ext_table *table, const void *key)
{
	return rhashtable_lookup_fast(&table->keys, key, table->keys.p);
}

static void seg6ext_object_unhook(struct seg6ext_object *obj)
{
	if (obj->hooked)
		seg6ext_hook_put(obj->table->sn, obj->table->hook);
	obj->hooked = false;
}

static bool seg6ext_object_charge(struct seg6ext_object *obj)
{
	obj->charged = seg6ext_charge(obj->table->sn, obj->bytes);
	return obj->charged;
}

static void seg6ext_object_discard(struct seg6ext_object *obj)
{
	if (obj->charged)
		seg6ext_uncharge(obj->table->sn, obj->bytes);
	kvfree(obj);
}

/* For an object that its table has not taken, or that nothing can reach any more. */
void seg6ext_object_free(struct seg6ext_object *obj)
{
	struct seg6ext_table *table = obj->table;

	if (table->ops->destroy)
		table->ops->destroy(obj);
	seg6ext_object_unhook(obj);
	if (!obj->replaced)
		free_percpu(obj->counters);
	seg6ext_object_discard(obj);
}

static void seg6ext_object_free_work(struct work_struct *work)
{
	struct seg6ext_object *obj = container_of(to_rcu_work(work), struct seg6ext_object, free);
	struct seg6ext_net *sn = obj->table->sn;

	seg6ext_object_free(obj);
	seg6ext_net_put(sn);
}

/* A zeroed object, with @tail octets for a flexible array. */
struct seg6ext_object *seg6ext_object_alloc(struct seg6ext_table *table, size_t tail, gfp_t gfp)
{
	const struct seg6ext_object_ops *ops = table->ops;
	size_t size = ops->size + tail;
	struct seg6ext_object *obj;

	obj = gfpflags_allow_blocking(gfp) ? kvzalloc(size, gfp) : kzalloc(size, gfp);
	if (!obj)
		return NULL;

	obj->table = table;
	/* What kmalloc() adds to @extra_size is less than as much again. */
	obj->bytes = kmalloc_size_roundup(size) + 2 * ops->extra_size +
		     (ops->counters_attr ? seg6ext_counters_bytes() : 0);
	INIT_RCU_WORK(&obj->free, seg6ext_object_free_work);
	return obj;
}

static int seg6ext_object_link(struct seg6ext_object *obj, gfp_t gfp)
{
	struct seg6ext_table *table = obj->table;
	int err;

	if (table->stopped || table->nr >= table->ops->max)
		return -ENOSPC;

	/* Reserve the slot first; this may drop the lock. */
	if (table->ops->numbered) {
		obj->id = *(const u32 *)seg6ext_object_key(obj);
		err = __xa_insert(&table->ids, obj->id, NULL, gfp);
	} else {
		err = __xa_alloc_cyclic(&table->ids, &obj->id, NULL, xa_limit_31b, &table->next_id,
					gfp);
	}
	if (err < 0)
		return err;

	err = rhashtable_lookup_insert_fast(&table->keys, &obj->node, table->keys.p);
	if (err)
		__xa_erase(&table->ids, obj->id);
	else
		table->nr++;
	return err;
}

/* Puts @obj in the place of @old, if any, which the caller then retires. */
static int seg6ext_object_insert(struct seg6ext_object *obj, struct seg6ext_object *old, gfp_t gfp)
{
	struct seg6ext_table *table = obj->table;
	int err;

	xa_lock_bh(&table->ids);
	if (old) {
		obj->id = old->id;
		err = rhashtable_replace_fast(&table->keys, &old->node, &obj->node, table->keys.p);
	} else {
		err = seg6ext_object_link(obj, gfp);
	}
	if (!err) {
		__xa_store(&table->ids, obj->id, obj, GFP_ATOMIC);
		seg6ext_net_hold(table->sn);
		if (obj->ifindex)
			WRITE_ONCE(table->on_devices, true);
	}
	xa_unlock_bh(&table->ids);
	return err;
}

/* For packets: adds @obj, which holds nothing yet, without calling its ops; or frees it. */
bool seg6ext_object_learn(struct seg6ext_object *obj)
{
	obj->learned = true;
	if (seg6ext_object_charge(obj) &&
	    !seg6ext_object_insert(obj, NULL, GFP_ATOMIC | __GFP_NOWARN))
		return true;
	seg6ext_object_discard(obj);
	return false;
}

static void seg6ext_object_changed(struct seg6ext_table *table, struct seg6ext_object *new,
				   struct seg6ext_object *old)
{
	lockdep_assert_held(&table->sn->config_lock);

	if (table->ops->changed)
		table->ops->changed(new, old);
	if (!old)
		return;

	/* When the command returns, packets are treated as if it had never been. */
	seg6ext_object_unhook(old);
	queue_rcu_work(seg6ext_wq, &old->free);
}

/* Under the configuration lock. */
void seg6ext_object_remove(struct seg6ext_object *obj)
{
	struct seg6ext_table *table = obj->table;

	xa_lock_bh(&table->ids);
	rhashtable_remove_fast(&table->keys, &obj->node, table->keys.p);
	__xa_erase(&table->ids, obj->id);
	table->nr--;
	xa_unlock_bh(&table->ids);

	seg6ext_object_changed(table, NULL, obj);
}

/* Under the configuration lock. Without @match, removes all. */
void seg6ext_table_remove_if(struct seg6ext_table *table,
			     bool (*match)(const struct seg6ext_object *obj, const void *arg),
			     const void *arg)
{
	struct seg6ext_object *obj;
	unsigned long id;

	seg6ext_table_for_each(table, id, obj) {
		if (!match || match(obj, arg))
			seg6ext_object_remove(obj);
		cond_resched();
	}
}

/* Drops the lock between objects, since whoever waits for it may hold RTNL. */
void seg6ext_table_flush(struct seg6ext_table *table)
{
	struct seg6ext_object *obj;
	unsigned long id = 0;

	do {
		seg6ext_command_lock(table->sn);
		obj = xa_find(&table->ids, &id, ULONG_MAX, XA_PRESENT);
		if (obj)
			seg6ext_object_remove(obj);
		seg6ext_command_unlock(table->sn);
		cond_resched();
	} while (obj);
}

/* Ties @obj to the device that the request names. */
int seg6ext_object_get_device(struct seg6ext_object *obj, const struct nlattr *attr,
			      struct netlink_ext_ack *extack)
{
	if (!attr)
		return seg6ext_refuse(extack, NULL, EINVAL, "A device is needed");
	return seg6ext_get_ifindex(obj->table->sn->net, attr, &obj->ifindex, extack);
}

static bool seg6ext_object_is_on(const struct seg6ext_object *obj, const void *ifindex)
{
	return obj->ifindex == *(const int *)ifindex;
}

void seg6ext_tables_forget_device(struct seg6ext_net *sn, int ifindex)
{
	struct seg6ext_table *table;

	mutex_lock(&sn->config_lock);
	list_for_each_entry(table, &sn->tables, link)
		if (READ_ONCE(table->on_devices))
			seg6ext_table_remove_if(table, seg6ext_object_is_on, &ifindex);
	mutex_unlock(&sn->config_lock);
}

void seg6ext_tables_stop(struct seg6ext_net *sn)
{
	struct seg6ext_table *table;

	mutex_lock(&sn->config_lock);
	list_for_each_entry(table, &sn->tables, link) {
		xa_lock_bh(&table->ids);
		table->stopped = true;
		xa_unlock_bh(&table->ids);
		seg6ext_table_remove_if(table, NULL, NULL);
	}
	mutex_unlock(&sn->config_lock);
}

void seg6ext_tables_destroy(struct seg6ext_net *sn)
{
	struct seg6ext_table *table;

	list_for_each_entry(table, &sn->tables, link) {
		rhashtable_destroy(&table->keys);
		xa_destroy(&table->ids);
	}
}

static struct seg6ext_table *seg6ext_table_of(const struct net *net, u8 cmd)
{
	struct seg6ext_table *table;

	list_for_each_entry(table, &seg6ext_net(net)->tables, link)
		if (table->ops->add_cmd && cmd >= table->ops->add_cmd &&
		    cmd <= table->ops->add_cmd + SEG6EXT_GET)
			return table;
	return NULL;
}

static int seg6ext_object_refuse(struct netlink_ext_ack *extack, int err, const char *msg)
{
	extack->_msg = msg;
	return -err;
}

/* Under the configuration lock. On success the table has @obj, in the place of any @old. */
int seg6ext_object_install(struct seg6ext_object *obj, struct seg6ext_object *old,
			   struct netlink_ext_ack *extack)
{
	struct seg6ext_table *table = obj->table;
	const struct seg6ext_object_ops *ops = table->ops;
	int err;

	/* From here on, the notifier will see the object if its device goes. */
	if (obj->ifindex && !seg6ext_dev_exists(table->sn->net, obj->ifindex))
		return seg6ext_refuse(extack, NULL, ENODEV, "The device does not exist");
	if (!seg6ext_object_charge(obj))
		return seg6ext_refuse_quota(extack);

	err = ops->prepare ? ops->prepare(obj, old, extack) : 0;
	if (err)
		return err;

	if (table->hook) {
		err = seg6ext_hook_get(table->sn, table->hook);
		if (err)
			return err;
		obj->hooked = true;
	}

	if (ops->counters_attr) {
		obj->counters = old ? old->counters : seg6ext_counters_alloc();
		if (!obj->counters)
			return -ENOMEM;
	}

	err = seg6ext_object_insert(obj, old, GFP_KERNEL);
	if (old)
		(err ? obj : old)->replaced = true;
	if (err == -EEXIST) {
		/* A packet has learned the key meanwhile. Only we could remove that object. */
		old = seg6ext_table_find(table, seg6ext_object_key(obj));
		err = seg6ext_object_insert(obj, old, GFP_KERNEL);
	}
	if (err)
		return err == -ENOSPC ? seg6ext_object_refuse(extack, ENOSPC, ops->full) : err;

	seg6ext_object_changed(table, obj, old);
	return 0;
}

/* Returns 1 if the table has taken @obj. */
static int seg6ext_object_apply(struct seg6ext_object *obj, enum seg6ext_verb verb,
				struct netlink_ext_ack *extack)
{
	struct seg6ext_object *old = seg6ext_table_find(obj->table, seg6ext_object_key(obj));
	const struct seg6ext_object_ops *ops = obj->table->ops;

	if (verb == SEG6EXT_DEL) {
		if (!old)
			return seg6ext_object_refuse(extack, ENOENT, ops->missing);
		seg6ext_object_remove(old);
		return 0;
	}

	if (old && !old->learned && verb == SEG6EXT_ADD)
		return seg6ext_object_refuse(extack, EEXIST, ops->exists);
	return seg6ext_object_install(obj, old, extack) ?: 1;
}

int seg6ext_nl_object_change(struct sk_buff *skb, struct genl_info *info)
{
	struct seg6ext_table *table = seg6ext_table_of(genl_info_net(info), info->genlhdr->cmd);
	enum seg6ext_verb verb = info->genlhdr->cmd - table->ops->add_cmd;
	struct seg6ext_net *sn = table->sn;
	struct seg6ext_object *obj;
	int ret;

	if (verb == SEG6EXT_FLUSH) {
		seg6ext_table_flush(table);
		return 0;
	}

	obj = seg6ext_object_alloc(table, 0, GFP_KERNEL_ACCOUNT);
	if (!obj)
		return -ENOMEM;

	ret = table->ops->parse_key(obj, info);
	if (!ret && verb != SEG6EXT_DEL && table->ops->parse)
		ret = table->ops->parse(obj, info);
	if (!ret) {
		seg6ext_command_lock(sn);
		ret = seg6ext_object_apply(obj, verb, info->extack);
		seg6ext_command_unlock(sn);
	}
	if (ret > 0)
		return 0;

	seg6ext_object_free(obj);
	return ret;
}

int seg6ext_nl_object_dump(struct sk_buff *skb, struct netlink_callback *cb)
{
	u8 cmd = ((const struct genlmsghdr *)nlmsg_data(cb->nlh))->cmd;
	struct seg6ext_table *table = seg6ext_table_of(sock_net(skb->sk), cmd);
	struct seg6ext_object *obj;
	unsigned long id;

	rcu_read_lock();
	xa_for_each_start(&table->ids, id, obj, cb->args[0]) {
		void *hdr = seg6ext_dump_put(skb, cb, cmd);

		if (!hdr || table->ops->fill(skb, obj) ||
		    seg6ext_counters_fill(skb, table->ops->counters_attr, obj->counters)) {
			genlmsg_cancel(skb, hdr);
			break;
		}
		genlmsg_end(skb, hdr);
		cb->args[0] = id + 1;
	}
	rcu_read_unlock();
	return skb->len;
}
