// SPDX-License-Identifier: GPL-2.0
/* Configuring the neighbours of a BIFT. */
#include "core/object_cmd.h"
#include "core/quota.h"
#include "state.h"

#define to_neighbor(ptr)	container_of(ptr, struct rgb_neighbor, obj)

static int rgb_neighbor_parse_key(struct seg6ext_object *obj, const struct genl_info *info)
{
	struct rgb_neighbor *neighbor = to_neighbor(obj);
	int err;

	err = seg6ext_get_sid(&neighbor->key.sid, info->attrs[SEG6EXT_A_NEIGHBOR_SID],
			      info->extack);
	if (err)
		return err;
	return rgb_get_bift_id(&neighbor->key.bift, info->attrs[SEG6EXT_A_NEIGHBOR_BIFT],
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
	if (bift->managed)
		seg6ext_warn(extack, "A program manages this BIFT, so the neighbor is not saved");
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
	seg6ext_free_stale(bift->obj.table->sn, &stale->stale, stale->size);
}

static void rgb_neighbor_destroy(struct seg6ext_object *obj)
{
	seg6ext_dst_cache_destroy(&to_neighbor(obj)->cache);
}

static int rgb_neighbor_fill(struct sk_buff *skb, struct seg6ext_object *obj)
{
	const struct rgb_neighbor *neighbor = to_neighbor(obj);
	const struct rgb_bift *bift = rgb_neighbor_bift(obj);

	return nla_put_u32(skb, SEG6EXT_A_NEIGHBOR_BIFT, neighbor->key.bift) ||
	       nla_put_in6_addr(skb, SEG6EXT_A_NEIGHBOR_SID, &neighbor->key.sid) ||
	       rgb_ranges_fill(skb, SEG6EXT_A_NEIGHBOR_BFR_IDS, neighbor->mask.word,
			       RGB_MAX_WORDS, neighbor->base) ||
	       (bift && bift->managed && nla_put_flag(skb, SEG6EXT_A_NEIGHBOR_MANAGED));
}

const struct seg6ext_object_ops rgb_neighbor_ops = {
	SEG6EXT_OBJECT(struct rgb_neighbor, "neighbor", SEG6EXT_MAX_NEIGHBORS),
	.extra_size	= sizeof(struct rgb_row) + RGB_MAX_BSL,
	.change_ntf	= SEG6EXT_CMD_NEIGHBOR_CHANGE_NTF,
	.del_ntf	= SEG6EXT_CMD_NEIGHBOR_DEL_NTF,
	.counters_attr	= SEG6EXT_A_NEIGHBOR_COUNTERS,
	.parse_key	= rgb_neighbor_parse_key,
	.parse		= rgb_neighbor_parse,
	.prepare	= rgb_neighbor_prepare,
	.changed	= rgb_neighbor_changed,
	.destroy	= rgb_neighbor_destroy,
	.fill		= rgb_neighbor_fill,
};

SEG6EXT_DEFINE_OBJECT_COMMANDS(neighbor, rgb_neighbor_ops)
