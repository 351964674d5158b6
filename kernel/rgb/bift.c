// SPDX-License-Identifier: GPL-2.0
/* Configuring BIFTs and their neighbours. */
#include <linux/jhash.h>

#include "main.h"
#include "state.h"

const struct nla_policy rgb_bift_key_policy[SEG6EXT_A_BIFT_ID + 1] = {
	[SEG6EXT_A_BIFT_ID]		= { .type = NLA_U32 },
};

const struct nla_policy rgb_bift_policy[SEG6EXT_A_BIFT_BFR_ID + 1] = {
	[SEG6EXT_A_BIFT_ID]		= { .type = NLA_U32 },
	[SEG6EXT_A_BIFT_BSL]		= { .type = NLA_U32 },
	[SEG6EXT_A_BIFT_SUBDOMAIN]	= { .type = NLA_U32 },
	[SEG6EXT_A_BIFT_SI]		= { .type = NLA_U32 },
	[SEG6EXT_A_BIFT_BFR_ID]		= { .type = NLA_U32 },
};

const struct nla_policy rgb_neighbor_key_policy[SEG6EXT_A_NEIGHBOR_SID + 1] = {
	[SEG6EXT_A_NEIGHBOR_BIFT]	= { .type = NLA_U32 },
	[SEG6EXT_A_NEIGHBOR_SID]	= SEG6EXT_POLICY_IN6,
};

const struct nla_policy rgb_neighbor_policy[SEG6EXT_A_NEIGHBOR_BFR_IDS + 1] = {
	[SEG6EXT_A_NEIGHBOR_BIFT]	= { .type = NLA_U32 },
	[SEG6EXT_A_NEIGHBOR_SID]	= SEG6EXT_POLICY_IN6,
	[SEG6EXT_A_NEIGHBOR_BFR_IDS]	= { .type = NLA_BINARY },
};

#define to_bift(ptr)		container_of(ptr, struct rgb_bift, obj)
#define to_neighbor(ptr)	container_of(ptr, struct rgb_neighbor, obj)

int rgb_ranges_check(const struct nlattr *attr, unsigned int *lowest, unsigned int *highest,
		     struct netlink_ext_ack *extack)
{
	const struct seg6ext_range *range;
	unsigned int nr;

	if (!attr || !nla_len(attr) || nla_len(attr) % sizeof(*range))
		return seg6ext_refuse(extack, attr, EINVAL, "A list of BFR-ids is needed");

	nr = nla_len(attr) / sizeof(*range);
	if (nr > SEG6EXT_MAX_RANGES)
		return seg6ext_refuse(extack, attr, E2BIG, "A list of BFR-ids has at most "
				      __stringify(SEG6EXT_MAX_RANGES) " ranges");

	*lowest = RGB_MAX_BFR_ID;
	*highest = 0;
	for (range = nla_data(attr); nr--; range++) {
		if (!range->first || range->first > range->last)
			return seg6ext_refuse(extack, attr, ERANGE,
					      "BFR-ids start at 1, and a range must ascend");
		*lowest = min_t(unsigned int, *lowest, range->first);
		*highest = max_t(unsigned int, *highest, range->last);
	}
	return 0;
}

/* Sets bit 0 for BFR-id @base + 1, and so on. */
void rgb_ranges_to_bits(const struct nlattr *attr, unsigned int base, u64 *words)
{
	const struct seg6ext_range *range = nla_data(attr);
	unsigned int bit, nr = nla_len(attr) / sizeof(*range);
	const unsigned int top = RGB_WORD_BITS - 1;

	for (; nr--; range++) {
		unsigned int last = range->last - 1 - base;

		/* By words, since RTNL may be held. */
		for (bit = range->first - 1 - base; bit <= last; bit = (bit | top) + 1)
			words[bit / RGB_WORD_BITS] |= GENMASK_ULL(min(last, bit | top) & top,
								  bit & top);
	}
}

static int rgb_ranges_fill(struct sk_buff *skb, int type, const struct rgb_bits *bits,
			   unsigned int base)
{
	struct nlattr *attr = nla_nest_start_noflag(skb, type);
	struct seg6ext_range range;
	unsigned int bit;

	if (!attr)
		return -EMSGSIZE;

	for (bit = 0; bit < RGB_MAX_BSL; bit++) {
		if (!rgb_bit_test(bits->word, bit))
			continue;
		range.first = base + bit + 1;
		while (bit + 1 < RGB_MAX_BSL && rgb_bit_test(bits->word, bit + 1))
			bit++;
		range.last = base + bit + 1;
		if (nla_append(skb, sizeof(range), &range))
			return -EMSGSIZE;
	}
	nla_nest_end(skb, attr);
	return 0;
}

static struct rgb_net *rgb_net_of(const struct seg6ext_object *obj)
{
	return obj->table->sn->rgb;
}

static struct rgb_table *rgb_bift_table(struct rgb_bift *bift)
{
	return rcu_dereference_protected(bift->table,
					 lockdep_is_held(&bift->obj.table->sn->config_lock));
}

/* The BFR-ids below its set. */
static unsigned int rgb_bift_base(const struct rgb_bift *bift)
{
	return bift->si * bift->words * RGB_WORD_BITS;
}

/* A set never straddles a window, since its size divides RGB_MAX_BSL. */
static const u64 *rgb_neighbor_words(const struct rgb_neighbor *neighbor,
				     const struct rgb_bift *bift)
{
	return neighbor->mask.word + rgb_bift_base(bift) % RGB_MAX_BSL / RGB_WORD_BITS;
}

static struct rgb_table *rgb_bift_compile(const struct rgb_bift *bift, gfp_t gfp)
{
	struct seg6ext_table *neighbors = &rgb_net_of(&bift->obj)->neighbors;
	unsigned int nr = 0, weight = 0;
	struct rgb_neighbor *neighbor;
	struct rgb_table *table;
	unsigned long id;

	seg6ext_table_for_each(neighbors, id, neighbor) {
		if (neighbor->key.bift == bift->key) {
			nr++;
			weight += rgb_bits_weight(neighbor->mask.word, RGB_MAX_WORDS);
		}
	}

	table = kvzalloc(rgb_table_size(bift->words, nr, weight), gfp);
	if (!table)
		return NULL;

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

int rgb_get_subdomain(u32 *subdomain, const struct nlattr *attr, struct netlink_ext_ack *extack)
{
	*subdomain = seg6ext_get_u32(attr, 0);
	if (*subdomain > RGB_MAX_SUBDOMAIN)
		return seg6ext_refuse(extack, attr, ERANGE,
				      "A sub-domain must be between 0 and 255");
	return 0;
}

static int rgb_get_bift_id(u32 *id, const struct nlattr *attr, struct netlink_ext_ack *extack)
{
	*id = seg6ext_get_u32(attr, U32_MAX);
	if (*id > RGB_MAX_BIFT_ID)
		return seg6ext_refuse(extack, attr, EINVAL,
				      "A BIFT-id between 0 and 1048575 is needed");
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

	if (bsl < RGB_WORD_BITS || bsl > RGB_MAX_BSL || !is_power_of_2(bsl))
		return seg6ext_refuse(info->extack, tb[SEG6EXT_A_BIFT_BSL], EINVAL,
				      "The bsl must be 64, 128, 256, 512 or 1024");
	bift->words = bsl / RGB_WORD_BITS;

	err = rgb_get_subdomain(&bift->subdomain, tb[SEG6EXT_A_BIFT_SUBDOMAIN], info->extack);
	if (err)
		return err;

	bift->si = seg6ext_get_u32(tb[SEG6EXT_A_BIFT_SI], 0);
	if (bift->si > (RGB_MAX_BFR_ID - 1) / bsl)
		return seg6ext_refuse(info->extack, tb[SEG6EXT_A_BIFT_SI], ERANGE,
				      "The set lies beyond BFR-id 65535");

	bift->bfr_id = seg6ext_get_u32(tb[SEG6EXT_A_BIFT_BFR_ID], 0);
	if (tb[SEG6EXT_A_BIFT_BFR_ID] && (!bift->bfr_id || bift->bfr_id > RGB_MAX_BFR_ID))
		return seg6ext_refuse(info->extack, tb[SEG6EXT_A_BIFT_BFR_ID], ERANGE,
				      "A BFR-id must be between 1 and 65535");

	bift->own_bit = -1;
	if (bift->bfr_id && (bift->bfr_id - 1) / bsl == bift->si)
		bift->own_bit = (bift->bfr_id - 1) % bsl;
	return 0;
}

static int rgb_bift_prepare(struct seg6ext_object *obj, struct seg6ext_object *old_obj,
			    struct netlink_ext_ack *extack)
{
	struct rgb_bift *other, *bift = to_bift(obj), *old = old_obj ? to_bift(old_obj) : NULL;
	unsigned long id;

	/* An ingress would otherwise reach some egresses twice. */
	seg6ext_table_for_each(obj->table, id, other) {
		if (other == old || other->subdomain != bift->subdomain)
			continue;
		if (other->words != bift->words)
			return seg6ext_refuse(extack, NULL, EINVAL,
					      "The sub-domain has a table with another bsl");
		if (other->si == bift->si)
			return seg6ext_refuse(extack, NULL, EEXIST,
					      "The sub-domain has a table for this set");
	}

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
	       (bift->bfr_id && nla_put_u32(skb, SEG6EXT_A_BIFT_BFR_ID, bift->bfr_id));
}

const struct seg6ext_object_ops rgb_bift_ops = {
	SEG6EXT_OBJECT(struct rgb_bift, "BIFT", SEG6EXT_MAX_BIFTS),
	.extra_size	= sizeof(struct rgb_table) + (RGB_MAX_BSL + 1) * sizeof(u32),
	.numbered	= true,
	.add_cmd	= SEG6EXT_CMD_BIFT_ADD,
	.parse_key	= rgb_bift_parse_key,
	.parse		= rgb_bift_parse,
	.prepare	= rgb_bift_prepare,
	.changed	= rgb_bift_changed,
	.destroy	= rgb_bift_destroy,
	.fill		= rgb_bift_fill,
};

static int rgb_neighbor_parse_key(struct seg6ext_object *obj, const struct genl_info *info)
{
	struct rgb_neighbor *neighbor = to_neighbor(obj);

	return seg6ext_get_sid(&neighbor->key.sid, info->attrs[SEG6EXT_A_NEIGHBOR_SID],
			       info->extack) ?:
	       rgb_get_bift_id(&neighbor->key.bift, info->attrs[SEG6EXT_A_NEIGHBOR_BIFT],
			       info->extack);
}

static int rgb_refuse_other_set(struct netlink_ext_ack *extack)
{
	return seg6ext_refuse(extack, NULL, ERANGE, "A BFR-id is outside the set of the BIFT");
}

static int rgb_neighbor_parse(struct seg6ext_object *obj, const struct genl_info *info)
{
	const struct nlattr *ids = info->attrs[SEG6EXT_A_NEIGHBOR_BFR_IDS];
	struct rgb_neighbor *neighbor = to_neighbor(obj);
	unsigned int lowest, highest;
	int err;

	err = rgb_ranges_check(ids, &lowest, &highest, info->extack);
	if (err)
		return err;

	neighbor->base = round_down(lowest - 1, RGB_MAX_BSL);
	if (highest > neighbor->base + RGB_MAX_BSL)
		return rgb_refuse_other_set(info->extack);

	rgb_ranges_to_bits(ids, neighbor->base, neighbor->mask.word);
	return 0;
}

static struct rgb_bift *rgb_neighbor_bift(struct seg6ext_object *obj)
{
	return seg6ext_table_by_number(&rgb_net_of(obj)->bifts, to_neighbor(obj)->key.bift);
}

static int rgb_neighbor_prepare(struct seg6ext_object *obj, struct seg6ext_object *old,
				struct netlink_ext_ack *extack)
{
	const struct rgb_neighbor *neighbor = to_neighbor(obj);
	struct rgb_bift *bift = rgb_neighbor_bift(obj);

	if (!bift)
		return seg6ext_refuse(extack, NULL, ENOENT, "No such BIFT");
	if (neighbor->base != round_down(rgb_bift_base(bift), RGB_MAX_BSL) ||
	    rgb_bits_weight(rgb_neighbor_words(neighbor, bift), bift->words) !=
	    rgb_bits_weight(neighbor->mask.word, RGB_MAX_WORDS))
		return rgb_refuse_other_set(extack);
	if (!old && rgb_bift_table(bift)->nr == SEG6EXT_MAX_BIFT_NEIGHBORS)
		return seg6ext_refuse(extack, NULL, ENOSPC, "A BIFT has at most "
				      __stringify(SEG6EXT_MAX_BIFT_NEIGHBORS) " neighbors");
	return 0;
}

static void rgb_neighbor_changed(struct seg6ext_object *new, struct seg6ext_object *old)
{
	struct rgb_bift *bift = rgb_neighbor_bift(new ?: old);
	struct rgb_table *stale;

	if (!bift)
		return;

	/* The stale table may point to a neighbour that is about to be freed. */
	stale = rgb_bift_table(bift);
	rcu_assign_pointer(bift->table, rgb_bift_compile(bift, GFP_KERNEL_ACCOUNT | __GFP_NOFAIL));
	kvfree_rcu(stale, rcu);
}

static void rgb_neighbor_destroy(struct seg6ext_object *obj)
{
	seg6ext_dst_cache_destroy(&to_neighbor(obj)->cache);
}

static int rgb_neighbor_fill(struct sk_buff *skb, struct seg6ext_object *obj)
{
	const struct rgb_neighbor *neighbor = to_neighbor(obj);

	return nla_put_u32(skb, SEG6EXT_A_NEIGHBOR_BIFT, neighbor->key.bift) ||
	       nla_put_in6_addr(skb, SEG6EXT_A_NEIGHBOR_SID, &neighbor->key.sid) ||
	       rgb_ranges_fill(skb, SEG6EXT_A_NEIGHBOR_BFR_IDS, &neighbor->mask, neighbor->base);
}

const struct seg6ext_object_ops rgb_neighbor_ops = {
	SEG6EXT_OBJECT(struct rgb_neighbor, "neighbor", SEG6EXT_MAX_NEIGHBORS),
	.extra_size	= sizeof(struct rgb_row) + RGB_MAX_BSL,
	.add_cmd	= SEG6EXT_CMD_NEIGHBOR_ADD,
	.counters_attr	= SEG6EXT_A_NEIGHBOR_COUNTERS,
	.parse_key	= rgb_neighbor_parse_key,
	.parse		= rgb_neighbor_parse,
	.prepare	= rgb_neighbor_prepare,
	.changed	= rgb_neighbor_changed,
	.destroy	= rgb_neighbor_destroy,
	.fill		= rgb_neighbor_fill,
};
