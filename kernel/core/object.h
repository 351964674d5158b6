/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Tables of keyed objects. Packets read them under RCU; a change puts a new object in
 * the place of the old, and is notified. object_cmd.h has their netlink commands.
 */
#ifndef _SEG6EXT_OBJECT_H
#define _SEG6EXT_OBJECT_H

#include <linux/rhashtable.h>
#include <linux/xarray.h>

#include "attr.h"
#include "counters.h"
#include "hook.h"

/**
 * struct seg6ext_object - the first member of every object
 * @node: in seg6ext_table.keys
 * @table: its table
 * @id: in seg6ext_table.ids
 * @ifindex: the device that it is deleted with, or 0
 * @bytes: what it counts towards the quota
 * @learned: a packet made it, so it yields to a configured one
 * @hooked: it is a user of the table's hook
 * @charged: @bytes are charged
 * @replaced: its successor has taken over @counters
 * @counters: if its kind is counted
 * @free: frees it
 */
struct seg6ext_object {
	struct rhash_head node;
	struct seg6ext_table *table;
	u32 id;
	int ifindex;
	u32 bytes;
	bool learned;
	bool hooked;
	bool charged;
	bool replaced;
	struct seg6ext_counters __percpu *counters;
	struct rcu_work free;
};

/**
 * struct seg6ext_object_ops - a kind of object
 * @size: of one
 * @extra_size: the most that one makes its kind allocate besides
 * @key_offset: of its key, which has no padding
 * @key_len: the size of its key
 * @numbered: the key is a u32, which serves as the id
 * @max: how many a namespace may have
 * @exists: message for a second add
 * @missing: message for deleting what is not there
 * @full: message for exceeding @max
 * @change_ntf: the notification that one was added or replaced, or 0 for none
 * @del_ntf: the notification that one was deleted, or 0 for none
 * @counters_attr: the attribute for its counters; 0 if it has none
 * @parse_key: for the commands of object_cmd.h: read the key from a request
 * @parse: optional: read the rest; no lock is held
 * @prepare: optional: check it against other state, and acquire what it needs.
 *	Under the configuration lock; @old is what it replaces, or NULL.
 * @changed: optional: @old, if any, has left the table and @new, if any, has
 *	entered it. Under the configuration lock, before @old can be freed.
 * @destroy: optional: release what it holds, however far it got; may sleep
 * @fill: put its attributes into a reply or notification, under RCU
 */
struct seg6ext_object_ops {
	size_t size;
	size_t extra_size;
	u16 key_offset;
	u16 key_len;
	bool numbered;
	unsigned int max;
	const char *exists;
	const char *missing;
	const char *full;
	u8 change_ntf;
	u8 del_ntf;
	int counters_attr;

	int (*parse_key)(struct seg6ext_object *obj, const struct genl_info *info);
	int (*parse)(struct seg6ext_object *obj, const struct genl_info *info);
	int (*prepare)(struct seg6ext_object *obj, struct seg6ext_object *old,
		       struct netlink_ext_ack *extack);
	void (*changed)(struct seg6ext_object *new, struct seg6ext_object *old);
	void (*destroy)(struct seg6ext_object *obj);
	int (*fill)(struct sk_buff *skb, struct seg6ext_object *obj);
};

/* The first members of the ops, for a @type with a member "key". */
#define SEG6EXT_OBJECT(type, noun, _max)					\
	.size		= sizeof(type),						\
	.key_offset	= offsetof(type, key),					\
	.key_len	= sizeof_field(type, key),				\
	.max		= (_max),						\
	.exists		= "The " noun " exists; use replace",			\
	.missing	= "No such " noun,					\
	.full		= "A namespace has at most " __stringify(_max) " " noun "s"

/**
 * struct seg6ext_table - the objects of one kind in one namespace
 * @ops: the kind
 * @sn: the namespace
 * @hook: set by its protocol if every configured object needs one
 * @keys: the objects by key
 * @ids: the same in a stable order. Its lock protects changes to both, and
 *	the members below.
 * @next_id: for @ids
 * @nr: their number
 * @on_devices: some have been tied to a device
 * @stopped: none may be added
 * @link: in seg6ext_net.tables
 */
struct seg6ext_table {
	const struct seg6ext_object_ops *ops;
	struct seg6ext_net *sn;
	struct seg6ext_hook *hook;
	struct rhashtable keys;
	struct xarray ids;
	u32 next_id;
	unsigned int nr;
	bool on_devices;
	bool stopped;
	struct list_head link;
};

/* Under RCU or, unless packets change the table, the configuration lock. */
#define seg6ext_table_for_each(table, id, obj)	xa_for_each(&(table)->ids, id, obj)

static inline const void *seg6ext_object_key(const struct seg6ext_object *obj)
{
	return (const u8 *)obj + obj->table->ops->key_offset;
}

static inline void *seg6ext_table_by_number(struct seg6ext_table *table, u32 number)
{
	return xa_load(&table->ids, number);
}

int seg6ext_table_init(struct seg6ext_table *table, struct seg6ext_net *sn,
		       const struct seg6ext_object_ops *ops);
void *seg6ext_table_find(struct seg6ext_table *table, const void *key);
void seg6ext_table_remove_if(struct seg6ext_table *table,
			     bool (*match)(const struct seg6ext_object *obj, const void *arg),
			     const void *arg);
void seg6ext_table_flush(struct seg6ext_table *table);

struct seg6ext_object *seg6ext_object_alloc(struct seg6ext_table *table, size_t tail, gfp_t gfp);
void seg6ext_object_free(struct seg6ext_object *obj);
int seg6ext_object_install(struct seg6ext_object *obj, struct seg6ext_object *old,
			   struct netlink_ext_ack *extack);
void seg6ext_object_remove(struct seg6ext_object *obj);
bool seg6ext_object_learn(struct seg6ext_object *obj);
int seg6ext_object_get_device(struct seg6ext_object *obj, const struct nlattr *attr,
			      struct netlink_ext_ack *extack);

void seg6ext_tables_forget_device(struct seg6ext_net *sn, int ifindex);
void seg6ext_tables_stop(struct seg6ext_net *sn);
void seg6ext_tables_destroy(struct seg6ext_net *sn);

#endif /* _SEG6EXT_OBJECT_H */
