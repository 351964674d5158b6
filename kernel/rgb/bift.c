// SPDX-License-Identifier: GPL-2.0
/* Configuring BIFTs. */
#include <linux/jhash.h>

#include "core/object_cmd.h"
#include "state.h"

#define to_bift(ptr)	container_of(ptr, struct rgb_bift, obj)

/* Under the configuration lock: a table of its present neighbours, or NULL. */
struct rgb_table *rgb_bift_compile(const struct rgb_bift *bift, gfp_t gfp)
{
	struct seg6ext_table *neighbors = &rgb_net_of(&bift->obj)->neighbors;
	unsigned int nr = 0, weight = 0;
	struct rgb_neighbor *neighbor;
	struct rgb_table *table;
	unsigned long id;
	size_t size;

	seg6ext_table_for_each(neighbors, id, neighbor) {
		if (neighbor->key.bift == bift->key) {
			nr++;
			weight += rgb_bits_weight(neighbor->mask.word, RGB_MAX_WORDS);
		}
	}

	size = rgb_table_size(bift->words, nr, weight);
	table = kvzalloc(size, gfp);
	if (!table)
		return NULL;

	table->size = size;
	table->words = bift->words;
	seg6ext_table_for_each(neighbors, id, neighbor) {
		struct rgb_row *row = &table->rows[table->nr];

		if (neighbor->key.bift != bift->key)
			continue;
		memcpy(row->mask.word, rgb_neighbor_words(neighbor, bift),
		       bift->words * sizeof(u64));
		row->neighbor = neighbor;
		table->seed += jhash(&neighbor->key.sid, sizeof(neighbor->key.sid), 0);
		table->nr++;
	}
	rgb_table_index(table);
	return table;
}

int rgb_get_bift_id(u32 *id, const struct nlattr *attr, struct netlink_ext_ack *extack)
{
	if (!attr)
		return seg6ext_refuse(extack, NULL, EINVAL, "A BIFT-id is needed");

	*id = nla_get_u32(attr);
	return 0;
}

/* From a bit string length to the number of its words. */
int rgb_get_words(unsigned int *words, const struct nlattr *attr, struct netlink_ext_ack *extack)
{
	u32 bsl = seg6ext_get_u32(attr, 0);

	if (bsl < RGB_WORD_BITS || bsl > RGB_MAX_BSL || !is_power_of_2(bsl))
		return seg6ext_refuse(extack, attr, EINVAL,
				      "The bsl must be 64, 128, 256, 512 or 1024");
	*words = bsl / RGB_WORD_BITS;
	return 0;
}

static int rgb_bift_parse_key(struct seg6ext_object *obj, const struct genl_info *info)
{
	return rgb_get_bift_id(&to_bift(obj)->key, info->attrs[SEG6EXT_A_BIFT_ID], info->extack);
}

static int rgb_bift_parse(struct seg6ext_object *obj, const struct genl_info *info)
{
	struct nlattr **tb = info->attrs;
	u32 bsl = seg6ext_get_u32(tb[SEG6EXT_A_BIFT_BSL], 0);
	struct rgb_bift *bift = to_bift(obj);
	int err;

	err = rgb_get_words(&bift->words, tb[SEG6EXT_A_BIFT_BSL], info->extack);
	if (err)
		return err;

	bift->subdomain = seg6ext_get_u32(tb[SEG6EXT_A_BIFT_SUBDOMAIN], 0);

	bift->si = seg6ext_get_u32(tb[SEG6EXT_A_BIFT_SI], 0);
	if (bift->si > (RGB_MAX_BFR_ID - 1) / bsl)
		return seg6ext_refuse(info->extack, tb[SEG6EXT_A_BIFT_SI], ERANGE,
				      "The set lies beyond BFR-id 65535");

	bift->bfr_id = seg6ext_get_u32(tb[SEG6EXT_A_BIFT_BFR_ID], 0);
	bift->managed = tb[SEG6EXT_A_BIFT_MANAGED];
	bift->own_bit = -1;
	if (bift->bfr_id && (bift->bfr_id - 1) / bsl == bift->si)
		bift->own_bit = (bift->bfr_id - 1) % bsl;
	return 0;
}

static int rgb_bift_prepare(struct seg6ext_object *obj, struct seg6ext_object *old_obj,
			    struct netlink_ext_ack *extack)
{
	struct rgb_bift *other, *bift = to_bift(obj), *old = old_obj ? to_bift(old_obj) : NULL;
	const struct rgb_bift *first = NULL;
	unsigned long id;

	seg6ext_table_for_each(obj->table, id, other) {
		if (other == old || other->subdomain != bift->subdomain)
			continue;

		/* An ingress would otherwise reach some egresses twice. */
		if (other->words == bift->words && other->si == bift->si)
			return seg6ext_refuse(extack, NULL, EEXIST,
					      "The sub-domain has a table for this set");
		first = first ?: other;
	}
	if (!old && first && first->key > bift->key && first->words != bift->words)
		seg6ext_warn(extack, "Routes without bsl now send with the length of this table");

	if (old && rgb_bift_table(old)->nr && (old->words != bift->words || old->si != bift->si))
		return seg6ext_refuse(extack, NULL, EBUSY,
				      "The bsl and set cannot change while there are neighbors");

	RCU_INIT_POINTER(bift->table, rgb_bift_compile(bift, GFP_KERNEL_ACCOUNT));
	return rcu_access_pointer(bift->table) ? 0 : -ENOMEM;
}

static bool rgb_neighbor_is_of(const struct seg6ext_object *obj, const void *bift)
{
	return ((const struct rgb_neighbor *)obj)->key.bift == *(const u32 *)bift;
}

static void rgb_bift_changed(struct seg6ext_object *new, struct seg6ext_object *old)
{
	if (!new)
		seg6ext_table_remove_if(&rgb_net_of(old)->neighbors, rgb_neighbor_is_of,
					&to_bift(old)->key);
}

static void rgb_bift_destroy(struct seg6ext_object *obj)
{
	kvfree(rcu_dereference_protected(to_bift(obj)->table, true));
}

static int rgb_bift_fill(struct sk_buff *skb, struct seg6ext_object *obj)
{
	const struct rgb_bift *bift = to_bift(obj);

	return nla_put_u32(skb, SEG6EXT_A_BIFT_ID, bift->key) ||
	       nla_put_u32(skb, SEG6EXT_A_BIFT_BSL, bift->words * RGB_WORD_BITS) ||
	       nla_put_u32(skb, SEG6EXT_A_BIFT_SUBDOMAIN, bift->subdomain) ||
	       nla_put_u32(skb, SEG6EXT_A_BIFT_SI, bift->si) ||
	       (bift->bfr_id && nla_put_u32(skb, SEG6EXT_A_BIFT_BFR_ID, bift->bfr_id)) ||
	       (bift->managed && nla_put_flag(skb, SEG6EXT_A_BIFT_MANAGED));
}

const struct seg6ext_object_ops rgb_bift_ops = {
	SEG6EXT_OBJECT(struct rgb_bift, "BIFT", SEG6EXT_MAX_BIFTS),
	.extra_size	= sizeof(struct rgb_table) + (RGB_MAX_BSL + 1) * sizeof(u32),
	.numbered	= true,
	.change_ntf	= SEG6EXT_CMD_BIFT_CHANGE_NTF,
	.del_ntf	= SEG6EXT_CMD_BIFT_DEL_NTF,
	.parse_key	= rgb_bift_parse_key,
	.parse		= rgb_bift_parse,
	.prepare	= rgb_bift_prepare,
	.changed	= rgb_bift_changed,
	.destroy	= rgb_bift_destroy,
	.fill		= rgb_bift_fill,
};

SEG6EXT_DEFINE_OBJECT_COMMANDS(bift, rgb_bift_ops)
