// SPDX-License-Identifier: GPL-2.0
#include "device.h"
#include "family.h"
#include "object.h"
#include "quota.h"

/* The table lasts until seg6ext_tables_destroy(). */
int seg6ext_table_init(struct seg6ext_table *table, struct seg6ext_net *sn,
		       const struct seg6ext_object_ops *ops)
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

static void seg6ext_object_notify(struct seg6ext_object *obj, u8 cmd)
{
	struct seg6ext_table *table = obj->table;
	struct sk_buff *skb;
	int err;

	/* What packets have taught us is no configuration, and has events of its own. */
	if (!cmd || obj->learned || table->stopped)
		return;

	skb = seg6ext_change_new(table->sn->net, cmd);
	if (!skb)
		return;

	rcu_read_lock();
	err = table->ops->fill(skb, obj);
	rcu_read_unlock();
	seg6ext_change_send(table->sn->net, skb, err);
}

static void seg6ext_object_changed(struct seg6ext_table *table, struct seg6ext_object *new,
				   struct seg6ext_object *old)
{
	lockdep_assert_held(&table->sn->config_lock);

	if (new)
		seg6ext_object_notify(new, table->ops->change_ntf);
	else
		seg6ext_object_notify(old, table->ops->del_ntf);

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
	if (err == -ENOSPC)
		NL_SET_ERR_MSG_FMT(extack, "%s", ops->full);
	if (err)
		return err;

	seg6ext_object_changed(table, obj, old);
	return 0;
}
