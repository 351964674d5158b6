// SPDX-License-Identifier: GPL-2.0
/*
 * The groups that the user configures at a head. Each change makes a new one. A change
 * that takes several commands grows as a draft, which packets never see, and takes the
 * old group's place when it is whole.
 */
#include <linux/bsearch.h>
#include <linux/sort.h>

#include "config.h"
#include "table.h"

#define to_config(ptr)	container_of(ptr, struct mt_config, obj)

/* With the options and receivers of @like, and room for @capacity receivers in all. */
struct mt_config *mt_config_alloc(struct seg6ext_table *table, const struct mt_config *like,
				  unsigned int capacity)
{
	struct seg6ext_object *obj;
	struct mt_config *config;

	obj = seg6ext_object_alloc(table, flex_array_size(like, entries, capacity),
				   GFP_KERNEL_ACCOUNT);
	if (!obj)
		return NULL;

	config = to_config(obj);
	config->key = like->key;
	config->source = like->source;
	config->source_qpn = like->source_qpn;
	config->tlvs = like->tlvs;
	config->token = like->token;
	config->nr = like->nr;
	memcpy(config->entries, like->entries, flex_array_size(like, entries, like->nr));
	return config;
}

static int mt_receiver_entry_cmp_address(const void *a, const void *b)
{
	return seg6ext_addr_cmp(&((const struct mt_receiver_entry *)a)->receiver.addr,
				&((const struct mt_receiver_entry *)b)->receiver.addr);
}

/* Receivers share a TLV if they have the same edge, and all or none have memory. */
static int mt_receiver_entry_cmp_tlv(const void *a, const void *b)
{
	const struct mt_receiver_entry *x = a, *y = b;
	int order = seg6ext_addr_cmp(&x->edge, &y->edge);

	if (order)
		return order;
	if (x->receiver.has_memory != y->receiver.has_memory)
		return x->receiver.has_memory - y->receiver.has_memory;
	return mt_receiver_entry_cmp_address(a, b);
}

void mt_config_sort_by_address(struct mt_config *config)
{
	sort(config->entries, config->nr, sizeof(*config->entries), mt_receiver_entry_cmp_address,
	     NULL);
}

/* After mt_config_sort_by_address(). */
struct mt_receiver_entry *mt_config_search(struct mt_config *config, const struct in6_addr *addr)
{
	const struct mt_receiver_entry key = { .receiver.addr = *addr };

	return bsearch(&key, config->entries, config->nr, sizeof(key),
		       mt_receiver_entry_cmp_address);
}

/* After mt_config_sort_by_address(). */
static bool mt_config_has_queue_pair(struct mt_config *config, const struct in6_addr *addr, u32 qpn)
{
	const struct mt_receiver_entry *entry = mt_config_search(config, addr);

	return (entry && entry->receiver.qpn == qpn) ||
	       (config->source_qpn == qpn && ipv6_addr_equal(&config->source, addr));
}

static const struct in6_addr *mt_config_find_shared(struct mt_config *config,
						    struct seg6ext_table *table)
{
	const struct mt_config *other;
	unsigned long id;
	unsigned int i;

	seg6ext_table_for_each(table, id, other) {
		if (other->key.qpn == config->key.qpn || (!config->token && !other->token) ||
		    !ipv6_addr_equal(&other->key.proxy, &config->key.proxy))
			continue;
		if (mt_config_has_queue_pair(config, &other->source, other->source_qpn))
			return &other->source;
		for (i = 0; i < other->nr; i++) {
			const struct mt_receiver *receiver = &other->entries[i].receiver;

			if (mt_config_has_queue_pair(config, &receiver->addr, receiver->qpn))
				return &receiver->addr;
		}
		cond_resched();
	}
	return NULL;
}

/*
 * Under the configuration lock, and after mt_config_sort_by_address(). Returns the address of
 * a queue pair that another group of the same proxy has too, or NULL. A copy does not say
 * which group it is of, so that queue pair would take the data of both. Only the operator's
 * own groups may share one.
 */
const struct in6_addr *mt_config_find_taken(struct mt_config *config)
{
	struct mt_net *mt = mt_net(config->obj.table->sn);

	mt->had_tokens |= !!config->token;
	if (!mt->had_tokens)
		return NULL;
	return mt_config_find_shared(config, &mt->configs) ?:
	       mt_config_find_shared(config, &mt->drafts);
}

/* The number of entries whose edge is below @edge, or with @or_equal not above it. */
static unsigned int mt_config_count_below(const struct mt_config *config,
					  const struct in6_addr *edge, bool or_equal)
{
	unsigned int low = 0, high = config->nr;

	while (low < high) {
		unsigned int middle = (low + high) / 2;

		if (seg6ext_addr_cmp(&config->entries[middle].edge, edge) < or_equal)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* Returns how many receivers of an installed group @edge has. They start at @first. */
unsigned int mt_config_find_edge(const struct mt_config *config, const struct in6_addr *edge,
				 const struct mt_receiver_entry **first)
{
	unsigned int start = mt_config_count_below(config, edge, false);

	*first = config->entries + start;
	return mt_config_count_below(config, edge, true) - start;
}

static int mt_config_sort_by_edge(struct mt_config *config, struct netlink_ext_ack *extack)
{
	const struct mt_receiver_entry *entries = config->entries;
	unsigned int i, first = 0;

	sort(config->entries, config->nr, sizeof(*entries), mt_receiver_entry_cmp_tlv, NULL);

	config->nr_edges = 1;
	for (i = 1; i < config->nr; i++) {
		if (!ipv6_addr_equal(&entries[i].edge, &entries[first].edge)) {
			config->nr_edges++;
			first = i;
		}
		if (i - first == SEG6EXT_MAX_EDGE_RECEIVERS)
			return seg6ext_refuse(extack, NULL, E2BIG, "An edge serves at most "
					      __stringify(SEG6EXT_MAX_EDGE_RECEIVERS)
					      " receivers of a group");
	}
	return 0;
}

static unsigned int mt_config_encode(const struct mt_config *config, bool with_memory, u8 *buf)
{
	unsigned int len, nr = config->nr;

	len = mt_tlvs_encode(&mt_params.types, config->entries, &nr, with_memory, buf,
			     MT_SRH_TLV_ROOM);
	return nr == config->nr ? len : 0;
}

static int mt_config_prepare_tlvs(struct mt_config *config, struct netlink_ext_ack *extack)
{
	unsigned int plain_len, memory_len;

	if (config->tlvs == SEG6EXT_TLVS_ANNOUNCE)
		return 0;

	memory_len = mt_config_encode(config, true, NULL);
	if (!memory_len && config->tlvs == SEG6EXT_TLVS_INLINE)
		return seg6ext_refuse(extack, NULL, EMSGSIZE, "The inline TLVs exceed the "
				      __stringify(SEG6EXT_SRH_MAX_LEN)
				      " octets of an SRH; use tlvs announce");
	/* Where only the epoch TLV has no room, even `tlvs inline` means announcements. */
	if (!memory_len || memory_len > MT_SRH_TLV_ROOM - MT_TLV_EPOCH_LEN)
		return 0;

	plain_len = mt_config_encode(config, false, NULL);
	config->encoded = kmalloc(plain_len + memory_len, GFP_KERNEL_ACCOUNT);
	if (!config->encoded)
		return -ENOMEM;

	mt_config_encode(config, false, config->encoded);
	mt_config_encode(config, true, config->encoded + plain_len);
	config->plain = (struct mt_encoded){ config->encoded, plain_len };
	config->with_memory = (struct mt_encoded){ config->encoded + plain_len, memory_len };
	config->obj.bytes += kmalloc_size_roundup(plain_len + memory_len);
	return 0;
}

/*
 * Under the configuration lock. Puts @config, which has receivers, in the place of any
 * with its key in its table. A whole group also ends the draft of it.
 */
int mt_config_install(struct mt_config *config, struct netlink_ext_ack *extack)
{
	struct seg6ext_table *table = config->obj.table;
	struct mt_net *mt = mt_net(table->sn);
	struct mt_config *draft, *old;
	int err;

	err = mt_config_sort_by_edge(config, extack);
	if (err)
		return err;
	err = mt_config_prepare_tlvs(config, extack);
	if (err)
		return err;

	old = mt_config_find(mt, &config->key);
	if (old && old->token == config->token)
		config->next_psn = READ_ONCE(old->next_psn);
	err = seg6ext_object_install(&config->obj, seg6ext_table_find(table, &config->key), extack);
	if (err)
		return err;

	draft = mt_draft_find(mt, &config->key);
	if (draft && draft != config)
		seg6ext_object_remove(&draft->obj);
	return 0;
}

static long mt_config_growth(const struct seg6ext_object *new, const struct seg6ext_object *old)
{
	return (new ? (long)new->bytes : 0) - (old ? (long)old->bytes : 0);
}

static int mt_config_prepare(struct seg6ext_object *obj, struct seg6ext_object *old,
			     struct netlink_ext_ack *extack)
{
	struct mt_net *mt = mt_net(obj->table->sn);
	long growth = mt_config_growth(obj, old);

	if (growth > 0 &&
	    mt->config_bytes + growth > (u64)READ_ONCE(mt_params.max_memory_kb) * SZ_1K)
		return seg6ext_refuse(extack, NULL, ENOSPC,
				      "Configured groups would exceed the module parameter mt_max_memory_kb");

	to_config(obj)->membership = mt_next_counter(&mt->counters,
						     old ? to_config(old)->membership : 0);
	return 0;
}

static void mt_draft_changed(struct seg6ext_object *new, struct seg6ext_object *old)
{
	mt_net((new ?: old)->table->sn)->config_bytes += mt_config_growth(new, old);
}

static void mt_config_changed(struct seg6ext_object *new, struct seg6ext_object *old)
{
	mt_draft_changed(new, old);
	if (old)
		mt_groups_remove_key(mt_net(old->table->sn), &to_config(old)->key, false);
}

static void mt_config_destroy(struct seg6ext_object *obj)
{
	kfree(to_config(obj)->encoded);
}

/* What a running group does not know of its configuration. */
int mt_config_fill_options(struct sk_buff *skb, const struct mt_config *config)
{
	u32 next_psn = READ_ONCE(config->next_psn);

	return nla_put_u32(skb, SEG6EXT_A_GROUP_SOURCE_QPN, config->source_qpn) ||
	       nla_put_u32(skb, SEG6EXT_A_GROUP_TLVS, config->tlvs) ||
	       (config->token && nla_put_flag(skb, SEG6EXT_A_GROUP_MANAGED)) ||
	       (next_psn && nla_put_u32(skb, SEG6EXT_A_GROUP_NEXT_PSN, next_psn & ~MT_PSN_KNOWN));
}

/* As it is before its first request, and without its receivers. */
int mt_config_fill(struct sk_buff *skb, const struct mt_config *config)
{
	return mt_put_identity(skb, &config->key, SEG6EXT_ROLE_HEAD, NULL) ||
	       nla_put_in6_addr(skb, SEG6EXT_A_GROUP_SOURCE, &config->source) ||
	       nla_put_u32(skb, SEG6EXT_A_GROUP_EPOCH, (u16)config->membership) ||
	       nla_put_u32(skb, SEG6EXT_A_GROUP_SIZE, config->nr) ||
	       (!config->encoded && nla_put_flag(skb, SEG6EXT_A_GROUP_ANNOUNCED)) ||
	       nla_put_u32(skb, SEG6EXT_A_GROUP_HEARD, 0) || mt_config_fill_options(skb, config);
}

static int mt_config_fill_object(struct sk_buff *skb, struct seg6ext_object *obj)
{
	return mt_config_fill(skb, to_config(obj));
}

const struct seg6ext_object_ops mt_config_ops = {
	SEG6EXT_OBJECT(struct mt_config, "configured group", SEG6EXT_MAX_GROUPS),
	.change_ntf	= SEG6EXT_CMD_GROUP_CHANGE_NTF,
	.del_ntf	= SEG6EXT_CMD_GROUP_DEL_NTF,
	.prepare	= mt_config_prepare,
	.changed	= mt_config_changed,
	.destroy	= mt_config_destroy,
	.fill		= mt_config_fill_object,
};

const struct seg6ext_object_ops mt_draft_ops = {
	SEG6EXT_OBJECT(struct mt_config, "unfinished group", SEG6EXT_MAX_GROUPS),
	.prepare	= mt_config_prepare,
	.changed	= mt_draft_changed,
	.destroy	= mt_config_destroy,
};
