// SPDX-License-Identifier: GPL-2.0
/* The groups that packets create, and the table that holds them. */
#include <linux/prefetch.h>
#include <linux/rcupdate_wait.h>

#include "group.h"
#include "report.h"
#include "response.h"
#include "watch.h"

/* They share a list, and under a prefix route every address is a SID. */
#define MT_MAX_GROUP_SIDS	128
/* Fewer stay in the caches. */
#define MT_MANY_GROUPS		128

/* For groups with one block of their own, and with two. */
static struct kmem_cache *mt_group_caches[MT_OWN_BLOCKS] __ro_after_init;

static const struct rhashtable_params mt_group_params = {
	.head_offset		= offsetof(struct mt_group, node),
	.key_offset		= offsetof(struct mt_group, key),
	.key_len		= sizeof(struct mt_key),
	.nelem_hint		= 3,
	.automatic_shrinking	= true,
};

struct rhlist_head *mt_groups_lookup(struct mt_net *mt, const struct mt_key *key)
{
	return rhltable_lookup(&mt->groups, key, mt_group_params);
}

static __always_inline void mt_prefetch(const void *start, size_t len)
{
	size_t offset;

	for (offset = 0; offset < len; offset += L1_CACHE_BYTES)
		prefetch(start + offset);
	prefetch(start + len - 1);
}

/* Matches without a look, which would wait for the memory. */
static int mt_group_prefetch(struct rhashtable_compare_arg *arg, const void *obj)
{
	const struct mt_group *group = obj;
	unsigned int i;

	mt_prefetch(group, offsetof(struct mt_group, cnp));
	for (i = 0; i < MT_OWN_BLOCKS; i++)
		mt_prefetch(group->blocks[i].members, sizeof(group->blocks[i].members));
	return 0;
}

/*
 * Among thousands, a group has left the caches by its next packet. This starts to
 * fetch the first one in the bucket of @key, while the caller does other work.
 */
void mt_groups_prefetch(struct mt_net *mt, const struct mt_key *key)
{
	struct rhashtable_params params = mt_group_params;

	if (READ_ONCE(mt->nr_learned) < MT_MANY_GROUPS)
		return;

	params.obj_cmpfn = mt_group_prefetch;
	rhltable_lookup(&mt->groups, key, params);
}

static struct mt_group *mt_group_lookup(struct mt_net *mt, const struct mt_key *key,
					enum seg6ext_role role, const struct in6_addr *sid, u32 vrf)
{
	struct rhlist_head *pos;
	struct mt_group *group;

	mt_for_each_group(group, pos, mt, key)
		if (group->role == role && group->vrf == vrf && ipv6_addr_equal(&group->sid, sid))
			return group;
	return NULL;
}

static const struct in6_addr *mt_packet_sid(const struct mt_packet *pkt)
{
	return pkt->outer ? &pkt->outer->daddr : &pkt->key.proxy;
}

/* The group of @pkt in this role, of whichever epoch, or NULL. */
struct mt_group *mt_group_find(const struct seg6ext_ctx *ctx, const struct mt_packet *pkt,
			       enum seg6ext_role role)
{
	return mt_group_lookup(ctx->sn->mt, &pkt->key, role, mt_packet_sid(pkt), ctx->vrf);
}

/* For a group that was never installed, or that nothing can reach any more. */
void mt_group_free(struct mt_group *group)
{
	mt_members_free(&group->members);
	seg6ext_dst_cache_destroy(&group->reply_cache);
	atomic_long_sub(group->bytes, &group->mt->learned_bytes);
	kmem_cache_free(group->cache, group);
}

static void mt_group_free_work(struct work_struct *work)
{
	struct mt_group *group = container_of(to_rcu_work(work), struct mt_group, free);
	struct seg6ext_net *sn = group->mt->sn;

	hrtimer_cancel(&group->cnp_timer);
	mt_group_free(group);
	seg6ext_net_put(sn);
}

static bool mt_charge(struct mt_net *mt, size_t bytes)
{
	u64 limit = (u64)READ_ONCE(mt_params.max_memory_kb) * SZ_1K;

	if (atomic_long_add_return(bytes, &mt->learned_bytes) <= limit)
		return true;
	atomic_long_sub(bytes, &mt->learned_bytes);
	return false;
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
	group->mt = ctx->sn->mt;
	group->route = route;
	group->epoch = pkt->epoch;
	group->pkey = pkt->roce->bth.pkey;
	group->source = pkt->roce->ip.saddr;
	group->name = pkt->outer ? *mt_route_name(route, pkt) : pkt->key.proxy;
	group->upstream = route->upstream;
	group->used = jiffies;
	group->too_big_reported = jiffies - 2 * HZ;

	/* Leaving a responder out is safe only under a head that checks the count. */
	group->agg.epochless = !pkt->epoch;
	group->agg.wait_for_all = role == SEG6EXT_ROLE_EDGE || !pkt->epoch;

	spin_lock_init(&group->lock);
	mt_cnp_init(&group->cnp, route->cnp_window_us, route->cnp_adaptive);
	INIT_RCU_WORK(&group->free, mt_group_free_work);
}

/**
 * mt_group_alloc() - start a group for a packet
 * @new: on success, the group. The caller adds the members, and passes it to
 *	mt_group_install() or mt_group_free().
 * @ctx: the route that serves the packet
 * @pkt: the packet
 * @role: the route's
 * @nr_members: how many there may be
 *
 * Return: SEG6EXT_OK, or why the packet must be dropped.
 */
enum seg6ext_stat mt_group_alloc(struct mt_group **new, const struct seg6ext_ctx *ctx,
				 const struct mt_packet *pkt, enum seg6ext_role role,
				 unsigned int nr_members)
{
	struct kmem_cache *cache = mt_group_caches[nr_members > MT_RUN];
	struct mt_net *mt = ctx->sn->mt;
	struct mt_group *group;
	size_t bytes = 0;

	if (role != SEG6EXT_ROLE_HEAD &&
	    ipv6_addr_is_multicast(mt_route_name(ctx->route->priv, pkt)))
		return SEG6EXT_DROP_MT_NO_NODE;

	/* The head's groups are bounded by its configuration: no flood can shut them out. */
	if (role != SEG6EXT_ROLE_HEAD)
		bytes = kmem_cache_size(cache) + mt_members_size(nr_members);
	if (bytes && !mt_charge(mt, bytes)) {
		mt_report_limit(mt, &pkt->key, role, mt_packet_sid(pkt), "mt_max_memory_kb",
				READ_ONCE(mt_params.max_memory_kb));
		return SEG6EXT_DROP_MT_LIMIT;
	}

	group = kmem_cache_zalloc(cache, GFP_ATOMIC | __GFP_NOWARN);
	if (!group) {
		atomic_long_sub(bytes, &mt->learned_bytes);
		return SEG6EXT_DROP_NO_MEMORY;
	}

	mt_group_init(group, ctx, pkt, role);
	group->cache = cache;
	group->bytes = bytes;
	if (!mt_members_alloc(&group->members, nr_members, group->blocks)) {
		mt_group_free(group);
		return SEG6EXT_DROP_NO_MEMORY;
	}

	*new = group;
	return SEG6EXT_OK;
}

/* Leaves the group's id to the caller. */
static void mt_group_unlink(struct mt_group *group)
{
	struct mt_net *mt = group->mt;

	lockdep_assert_held(&mt->group_ids.xa_lock);

	WRITE_ONCE(group->removed, true);
	rhltable_remove(&mt->groups, &group->node, mt_group_params);
	list_del(&group->route_link);
	WRITE_ONCE(mt->nr_learned, mt->nr_learned - (group->role != SEG6EXT_ROLE_HEAD));
	queue_rcu_work(seg6ext_wq, &group->free);
}

static void __mt_group_remove(struct mt_group *group)
{
	__xa_erase(&group->mt->group_ids, group->id);
	mt_group_unlink(group);
}

/* Under RCU. Returns false if another CPU was first. */
bool mt_group_remove(struct mt_group *group)
{
	struct mt_net *mt = group->mt;
	bool present;

	xa_lock_bh(&mt->group_ids);
	present = !group->removed;
	if (present)
		__mt_group_remove(group);
	xa_unlock_bh(&mt->group_ids);
	return present;
}

/* The name of the limit that one more learned group of @key would pass, or NULL. */
static const char *mt_limit_reached(struct mt_net *mt, const struct mt_key *key, u32 *limit)
{
	struct rhlist_head *pos;
	struct mt_group *group;
	unsigned int sids = 0;

	*limit = READ_ONCE(mt_params.max_groups);
	if (mt->nr_learned >= *limit)
		return "mt_max_groups";

	*limit = MT_MAX_GROUP_SIDS;
	mt_for_each_group(group, pos, mt, key)
		sids += group->role != SEG6EXT_ROLE_HEAD;
	return sids >= *limit ? "max_group_sids" : NULL;
}

static enum seg6ext_stat mt_group_link(struct mt_group *group, struct mt_group *old,
				       struct mt_route *route)
{
	struct mt_net *mt = group->mt;

	if (mt->stopped)
		return SEG6EXT_DROP_NO_ROUTE;

	if (old) {
		/* With the same id, a dump shows the group once. */
		group->id = old->id;
		mt_group_unlink(old);
	} else if (__xa_alloc_cyclic(&mt->group_ids, &group->id, NULL, xa_limit_31b,
				     &mt->next_group_id, GFP_ATOMIC | __GFP_NOWARN) < 0) {
		return SEG6EXT_DROP_NO_MEMORY;
	}

	hrtimer_setup(&group->cnp_timer, mt_response_cnp_timer, CLOCK_MONOTONIC,
		      HRTIMER_MODE_REL_SOFT);
	if (rhltable_insert(&mt->groups, &group->node, mt_group_params)) {
		__xa_erase(&mt->group_ids, group->id);
		return SEG6EXT_DROP_NO_MEMORY;
	}

	/* The slot exists, so this allocates nothing. */
	__xa_store(&mt->group_ids, group->id, group, GFP_ATOMIC);
	list_add(&group->route_link, &route->groups);
	WRITE_ONCE(mt->nr_learned, mt->nr_learned + (group->role != SEG6EXT_ROLE_HEAD));
	seg6ext_net_hold(mt->sn);
	mt_watch_start(mt);
	return SEG6EXT_OK;
}

/* Puts @group in the place of any with its identity, or frees it and says why not. */
enum seg6ext_stat mt_group_install(struct mt_group *group, const struct seg6ext_ctx *ctx)
{
	struct mt_net *mt = group->mt;
	enum seg6ext_stat reason;
	const char *reached = NULL;
	struct mt_group *old;
	u32 limit;

	group->agg.runs = group->members.runs;
	group->agg.nr = group->members.nr;

	xa_lock(&mt->group_ids);
	old = mt_group_lookup(mt, &group->key, group->role, &group->sid, group->vrf);
	if (!old && group->role != SEG6EXT_ROLE_HEAD)
		reached = mt_limit_reached(mt, &group->key, &limit);
	reason = reached ? SEG6EXT_DROP_MT_LIMIT : mt_group_link(group, old, ctx->route->priv);
	xa_unlock(&mt->group_ids);

	if (reached)
		mt_report_limit(mt, &group->key, group->role, &group->sid, reached, limit);
	if (reason) {
		mt_group_free(group);
		return reason;
	}

	/* An edge that hears of more receivers has not met a new group. */
	if (group->role != SEG6EXT_ROLE_HEAD &&
	    (!old || old->epoch != group->epoch || old->route != group->route)) {
		seg6ext_count(mt->sn, SEG6EXT_MT_GROUPS_LEARNED);
		mt_report_event(group, SEG6EXT_EVENT_LEARNED);
	}
	return SEG6EXT_OK;
}

/* Notes a request before it is forwarded, and answers it if it is a retransmission. */
void mt_group_request(struct mt_group *group, const struct mt_packet *pkt,
		      struct mt_passage *passage)
{
	const struct seg6ext_net *sn = group->mt->sn;
	unsigned long now = jiffies;
	struct mt_replies replies;

	spin_lock(&group->lock);
	mt_aggregator_request(&group->agg, roce_psn(pkt->roce), now, passage, &replies);
	WRITE_ONCE(group->used, now);
	group->requests++;
	group->retransmissions += passage->retransmission;
	spin_unlock(&group->lock);

	seg6ext_count(sn, SEG6EXT_MT_REQUESTS);
	if (unlikely(passage->retransmission)) {
		seg6ext_count(sn, SEG6EXT_MT_RETRANSMISSIONS);
		mt_response_reply(group, &replies);
	}
}

/* After forwarding: keeps the numbers of a copy that did not fit, for the operator. */
void mt_group_check_mtu(struct mt_group *group, const struct seg6ext_ctx *ctx)
{
	bool report;

	if (likely(!ctx->too_big.size))
		return;

	spin_lock(&group->lock);
	group->too_big = ctx->too_big;
	report = time_after(jiffies, group->too_big_reported + HZ);
	if (report)
		group->too_big_reported = jiffies;
	spin_unlock(&group->lock);

	if (report)
		mt_report_event(group, SEG6EXT_EVENT_TOO_BIG);
}

/* Removes the head's group with this key, and perhaps the others. Returns whether any was. */
bool mt_groups_remove_key(struct mt_net *mt, const struct mt_key *key, bool learned_too)
{
	struct rhlist_head *pos;
	struct mt_group *group;
	bool found = false;

	rcu_read_lock();
	mt_for_each_group(group, pos, mt, key)
		if (learned_too || group->role == SEG6EXT_ROLE_HEAD)
			found |= mt_group_remove(group);
	rcu_read_unlock();
	return found;
}

void mt_groups_remove_route(struct mt_net *mt, struct mt_route *route)
{
	struct mt_group *group;

	do {
		xa_lock_bh(&mt->group_ids);
		group = list_first_entry_or_null(&route->groups, struct mt_group, route_link);
		if (group)
			__mt_group_remove(group);
		xa_unlock_bh(&mt->group_ids);
		cond_resched();
	} while (group);
}

void mt_groups_flush(struct mt_net *mt)
{
	struct mt_group *group;
	unsigned long id;

	rcu_read_lock();
	xa_for_each(&mt->group_ids, id, group) {
		mt_group_remove(group);
		cond_resched_rcu();
	}
	rcu_read_unlock();
}

int mt_groups_init(struct mt_net *mt)
{
	xa_init_flags(&mt->group_ids, XA_FLAGS_ALLOC | XA_FLAGS_LOCK_BH);
	mt->limit_reported = jiffies - 2 * HZ;
	return rhltable_init(&mt->groups, &mt_group_params);
}

void mt_groups_stop(struct mt_net *mt)
{
	xa_lock_bh(&mt->group_ids);
	mt->stopped = true;
	xa_unlock_bh(&mt->group_ids);
	mt_groups_flush(mt);
}

void mt_groups_destroy(struct mt_net *mt)
{
	rhltable_destroy(&mt->groups);
	xa_destroy(&mt->group_ids);
}

static struct kmem_cache *__init mt_group_cache_create(const char *name, unsigned int blocks)
{
	return kmem_cache_create(name, sizeof(struct mt_group) + blocks * sizeof(struct mt_block),
				 0, SLAB_HWCACHE_ALIGN, NULL);
}

int __init mt_groups_module_init(void)
{
	mt_group_caches[0] = mt_group_cache_create("seg6ext_group_small", 1);
	mt_group_caches[1] = mt_group_cache_create("seg6ext_group", 2);
	if (mt_group_caches[0] && mt_group_caches[1] && !mt_members_module_init())
		return 0;

	mt_groups_module_exit();
	return -ENOMEM;
}

void mt_groups_module_exit(void)
{
	mt_members_module_exit();
	kmem_cache_destroy(mt_group_caches[1]);
	kmem_cache_destroy(mt_group_caches[0]);
}
