// SPDX-License-Identifier: GPL-2.0
/* The groups that the user configures at a head. Each change makes a new one. */
#include <linux/bsearch.h>
#include <linux/random.h>
#include <linux/sort.h>

#include "config.h"
#include "group.h"
#include "quota.h"

static const struct rhashtable_params mt_config_params = {
	.head_offset		= offsetof(struct mt_config, node),
	.key_offset		= offsetof(struct mt_config, key),
	.key_len		= sizeof(struct mt_key),
	.nelem_hint		= 3,
	.automatic_shrinking	= true,
};

/* Under RCU or the configuration lock. */
struct mt_config *mt_config_find(struct mt_net *mt, const struct mt_key *key)
{
	return rhashtable_lookup_fast(&mt->configs, key, mt_config_params);
}

/* With the options and receivers of @like, if any, and room for @capacity receivers in all. */
struct mt_config *mt_config_alloc(const struct mt_config *like, unsigned int capacity)
{
	struct mt_config *config;
	size_t bytes = struct_size(config, listings, capacity);

	config = kvzalloc(bytes, GFP_KERNEL_ACCOUNT);
	if (!config)
		return NULL;

	config->bytes = kmalloc_size_roundup(bytes);
	if (like) {
		config->key = like->key;
		config->source = like->source;
		config->source_qpn = like->source_qpn;
		config->tlvs = like->tlvs;
		config->nr = like->nr;
		memcpy(config->listings, like->listings, like->nr * sizeof(*like->listings));
	}
	return config;
}

void mt_config_free(struct mt_config *config)
{
	kfree(config->encoded);
	kvfree(config);
}

static void mt_config_free_rcu(struct rcu_head *rcu)
{
	mt_config_free(container_of(rcu, struct mt_config, rcu));
}

static int mt_listing_cmp_address(const void *a, const void *b)
{
	return seg6ext_addr_cmp(&((const struct mt_listing *)a)->receiver.addr,
				&((const struct mt_listing *)b)->receiver.addr);
}

/* Receivers share a TLV if they have the same edge, and all or none have memory. */
static int mt_listing_cmp_tlv(const void *a, const void *b)
{
	const struct mt_listing *x = a, *y = b;

	return seg6ext_addr_cmp(&x->edge, &y->edge) ?:
	       x->receiver.has_memory - y->receiver.has_memory ?: mt_listing_cmp_address(a, b);
}

void mt_config_sort_by_address(struct mt_config *config)
{
	sort(config->listings, config->nr, sizeof(*config->listings), mt_listing_cmp_address, NULL);
}

/* After mt_config_sort_by_address(). */
struct mt_listing *mt_config_search(struct mt_config *config, const struct in6_addr *addr)
{
	const struct mt_listing key = { .receiver.addr = *addr };

	return bsearch(&key, config->listings, config->nr, sizeof(key), mt_listing_cmp_address);
}

static int mt_listing_cmp_edge(const void *edge, const void *listing)
{
	return seg6ext_addr_cmp(edge, &((const struct mt_listing *)listing)->edge);
}

/* For listings of an installed configuration. */
bool mt_listings_have_edge(const struct mt_listing *listings, unsigned int nr,
			   const struct in6_addr *edge)
{
	return bsearch(edge, listings, nr, sizeof(*listings), mt_listing_cmp_edge);
}

static int mt_config_sort_by_edge(struct mt_config *config, struct netlink_ext_ack *extack)
{
	const struct mt_listing *listings = config->listings;
	unsigned int i, first = 0;

	sort(config->listings, config->nr, sizeof(*listings), mt_listing_cmp_tlv, NULL);

	config->nr_edges = 1;
	for (i = 1; i < config->nr; i++) {
		if (!ipv6_addr_equal(&listings[i].edge, &listings[first].edge)) {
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

	len = mt_tlvs_encode(&mt_params.types, config->listings, &nr, with_memory, buf,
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
	if (!memory_len)
		return 0;

	plain_len = mt_config_encode(config, false, NULL);
	config->encoded = kmalloc(plain_len + memory_len, GFP_KERNEL_ACCOUNT);
	if (!config->encoded)
		return -ENOMEM;

	mt_config_encode(config, false, config->encoded);
	mt_config_encode(config, true, config->encoded + plain_len);
	config->plain = (struct mt_encoded){ config->encoded, plain_len };
	config->with_memory = (struct mt_encoded){ config->encoded + plain_len, memory_len };
	config->bytes += kmalloc_size_roundup(plain_len + memory_len);
	return 0;
}

static u16 mt_epoch_after(u16 epoch)
{
	return (u16)(epoch + 1) ?: 1;
}

/*
 * The tree may still hold a group that was deleted here. The namespace's epoch
 * moves with every change, so a group that is added again gets a later one.
 */
static u16 mt_config_next_epoch(struct mt_net *mt, const struct mt_config *old)
{
	mt->epoch = mt_epoch_after(mt->epoch);
	return old ? mt_epoch_after(old->epoch) : mt->epoch;
}

static int mt_config_link(struct mt_net *mt, struct mt_config *config,
			  struct netlink_ext_ack *extack)
{
	int err;

	if (mt->nr_configs == SEG6EXT_MAX_GROUPS)
		return seg6ext_refuse(extack, NULL, ENOSPC, "A namespace has at most "
				      __stringify(SEG6EXT_MAX_GROUPS) " configured groups");

	err = xa_alloc_cyclic(&mt->config_ids, &config->id, NULL, xa_limit_31b,
			      &mt->next_config_id, GFP_KERNEL);
	if (err < 0)
		return err;

	err = rhashtable_insert_fast(&mt->configs, &config->node, mt_config_params);
	if (err) {
		xa_erase(&mt->config_ids, config->id);
		return err;
	}
	mt->nr_configs++;
	return 0;
}

static void mt_config_retire(struct mt_net *mt, struct mt_config *config)
{
	mt_groups_remove_key(mt, &config->key, false);
	call_rcu(&config->rcu, mt_config_free_rcu);
}

/* Accounts for the configurations growing or shrinking. Only growing can fail. */
static int mt_configs_resize(struct mt_net *mt, size_t from, size_t to,
			     struct netlink_ext_ack *extack)
{
	size_t total = mt->config_bytes - from + to;

	if (to <= from)
		seg6ext_uncharge(mt->sn, from - to);
	else if (total > (u64)READ_ONCE(mt_params.max_memory_kb) * SZ_1K)
		return seg6ext_refuse(extack, NULL, ENOSPC,
				      "Configured groups would exceed the module parameter mt_max_memory_kb");
	else if (!seg6ext_charge(mt->sn, to - from))
		return seg6ext_refuse_quota(extack);

	mt->config_bytes = total;
	return 0;
}

/* Puts @config, which has receivers, in the place of @old, if any. Frees it on failure. */
int mt_config_install(struct mt_net *mt, struct mt_config *config, struct mt_config *old,
		      struct netlink_ext_ack *extack)
{
	size_t peak, old_bytes = old ? old->bytes : 0;
	int err;

	lockdep_assert_held(&mt->config_lock);

	err = mt_config_sort_by_edge(config, extack) ?: mt_config_prepare_tlvs(config, extack);
	if (err)
		goto err_free;

	peak = max(config->bytes, old_bytes);
	err = mt_configs_resize(mt, old_bytes, peak, extack);
	if (err)
		goto err_free;

	config->epoch = mt_config_next_epoch(mt, old);
	if (old) {
		config->id = old->id;
		err = rhashtable_replace_fast(&mt->configs, &old->node, &config->node,
					      mt_config_params);
	} else {
		err = mt_config_link(mt, config, extack);
	}
	mt_configs_resize(mt, peak, err ? old_bytes : config->bytes, NULL);
	if (err)
		goto err_free;

	/* The slot exists, so this allocates nothing. */
	xa_store(&mt->config_ids, config->id, config, GFP_KERNEL);
	if (old)
		mt_config_retire(mt, old);
	return 0;

err_free:
	mt_config_free(config);
	return err;
}

void mt_config_remove(struct mt_net *mt, struct mt_config *config)
{
	lockdep_assert_held(&mt->config_lock);

	rhashtable_remove_fast(&mt->configs, &config->node, mt_config_params);
	xa_erase(&mt->config_ids, config->id);
	mt->nr_configs--;
	mt_configs_resize(mt, config->bytes, 0, NULL);
	mt_config_retire(mt, config);
}

void mt_configs_flush(struct mt_net *mt)
{
	struct mt_config *config;
	unsigned long id;

	mutex_lock(&mt->config_lock);
	xa_for_each(&mt->config_ids, id, config) {
		mt_config_remove(mt, config);
		cond_resched();
	}
	mutex_unlock(&mt->config_lock);
}

int mt_configs_init(struct mt_net *mt)
{
	mutex_init(&mt->config_lock);
	xa_init_flags(&mt->config_ids, XA_FLAGS_ALLOC | XA_FLAGS_ACCOUNT);
	mt->epoch = get_random_u16();
	return rhashtable_init(&mt->configs, &mt_config_params);
}

void mt_configs_destroy(struct mt_net *mt)
{
	rhashtable_destroy(&mt->configs);
	xa_destroy(&mt->config_ids);
	mutex_destroy(&mt->config_lock);
}
