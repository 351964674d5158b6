// SPDX-License-Identifier: GPL-2.0
/* The memory of one group. */
#include "group.h"
#include "leaf.h"
#include "limit.h"

/* For groups with one block of their own, and with two. */
static struct kmem_cache *mt_group_caches[MT_OWN_BLOCKS] __ro_after_init;

/* For a group that was never installed, or that nothing can reach any more. */
void mt_group_free(struct mt_group *group)
{
	struct kmem_cache *cache = mt_group_caches[group->responders.capacity > MT_RUN];

	if (group->role == SEG6EXT_ROLE_HEAD)
		kfree(group->head);
	mt_responders_free(&group->responders);
	seg6ext_dst_cache_destroy(&group->reply_cache);
	mt_uncharge(group->mt, mt_group_usage(group), group->bytes);
	kmem_cache_free(cache, group);
}

static void mt_group_free_work(struct work_struct *work)
{
	struct mt_group *group = container_of(to_rcu_work(work), struct mt_group, free);
	struct seg6ext_net *sn = group->mt->sn;

	hrtimer_cancel(&group->cnp_timer);
	if (mt_group_store(group))
		mt_store_free(mt_group_store(group));
	mt_group_free(group);
	seg6ext_net_put(sn);
}

static void mt_group_init(struct mt_group *group, const struct seg6ext_ctx *ctx,
			  const struct mt_packet *pkt, enum seg6ext_role role)
{
	const struct mt_route *route = ctx->route->priv;

	group->key = pkt->key;
	group->role = role;
	group->sid = *mt_packet_sid(pkt);
	group->vrf = ctx->vrf;
	group->table = ctx->table;
	group->mt = mt_net(ctx->sn);
	group->route = ctx->route;
	group->pkey = pkt->roce->bth.pkey;
	group->source = pkt->roce->ip.saddr;
	group->reply_address = *mt_packet_reply_address(pkt);
	group->used = jiffies;
	group->too_big_reported = jiffies - 2 * HZ;

	mt_node_init(&group->node, role, &pkt->stamp.epoch);
	/* What delivers here, or gets its requests by IP multicast, is served whatever it says. */
	group->node.prunable = role != SEG6EXT_ROLE_HEAD && !mt_is_leaf(ctx->route) &&
			       !ipv6_addr_is_multicast(&group->sid);

	spin_lock_init(&group->lock);
	mt_cnp_init(&group->cnp, route->cnp_window_us, route->cnp_adaptive);
	INIT_RCU_WORK(&group->free, mt_group_free_work);
}

/**
 * mt_group_alloc() - start a group for a packet
 * @new: on success, the group. The caller adds the responders, and passes it to
 *	mt_group_install() or mt_group_free().
 * @ctx: the route that serves the packet
 * @pkt: the packet
 * @role: the route's
 * @nr_responders: how many there may be
 *
 * Return: SEG6EXT_OK, or why the packet must be dropped.
 */
enum seg6ext_stat mt_group_alloc(struct mt_group **new, const struct seg6ext_ctx *ctx,
				 const struct mt_packet *pkt, enum seg6ext_role role,
				 unsigned int nr_responders)
{
	struct kmem_cache *cache = mt_group_caches[nr_responders > MT_RUN];
	size_t bytes = kmem_cache_size(cache) + mt_responders_size(nr_responders);
	struct mt_net *mt = mt_net(ctx->sn);
	struct mt_usage *usage = mt_usage_of(mt, role, nr_responders);
	struct mt_group *group;
	const char *reached;
	u32 limit;

	if (role == SEG6EXT_ROLE_HEAD)
		bytes += sizeof(*group->head);
	else if (ipv6_addr_is_multicast(mt_route_name(ctx->route->priv, mt_packet_sid(pkt))))
		return SEG6EXT_DROP_MT_NO_NODE;

	reached = mt_charge(mt, usage, bytes, &limit);
	if (reached) {
		mt_report_limit(mt, &pkt->key, role, mt_packet_sid(pkt), reached, limit);
		return SEG6EXT_DROP_MT_LIMIT;
	}

	group = kmem_cache_zalloc(cache, GFP_ATOMIC | __GFP_NOWARN);
	if (!group) {
		mt_uncharge(mt, usage, bytes);
		return SEG6EXT_DROP_NO_MEMORY;
	}

	mt_group_init(group, ctx, pkt, role);
	group->bytes = bytes;
	if (role == SEG6EXT_ROLE_HEAD)
		group->head = kzalloc(sizeof(*group->head), GFP_ATOMIC | __GFP_NOWARN);
	if (!mt_responders_alloc(&group->responders, nr_responders, group->blocks) ||
	    (role == SEG6EXT_ROLE_HEAD && !group->head)) {
		mt_group_free(group);
		return SEG6EXT_DROP_NO_MEMORY;
	}

	*new = group;
	return SEG6EXT_OK;
}

static struct kmem_cache *mt_group_cache_create(const char *name, unsigned int blocks)
{
	return kmem_cache_create(name, sizeof(struct mt_group) + blocks * sizeof(struct mt_block),
				 0, SLAB_HWCACHE_ALIGN, NULL);
}

int mt_groups_module_init(void)
{
	mt_group_caches[0] = mt_group_cache_create("seg6ext_group_small", 1);
	mt_group_caches[1] = mt_group_cache_create("seg6ext_group", 2);
	if (mt_group_caches[0] && mt_group_caches[1] && !mt_responders_module_init())
		return 0;

	mt_groups_module_exit();
	return -ENOMEM;
}

void mt_groups_module_exit(void)
{
	mt_responders_module_exit();
	kmem_cache_destroy(mt_group_caches[1]);
	kmem_cache_destroy(mt_group_caches[0]);
}
