// SPDX-License-Identifier: GPL-2.0
/* The set of a namespace's groups: finding, adding and removing them. */
#include <linux/rcupdate_wait.h>

#include "limit.h"
#include "report.h"
#include "table.h"

/*
 * The groups of one key are found by walking a list. Under a prefix route every address
 * is a SID with a group of its own, so a sender could make that list as long as it liked.
 */
#define MT_MAX_GROUP_SIDS	128

/* Every packet is looked up, and the default would call memcmp(). */
static __always_inline int mt_group_compare(struct rhashtable_compare_arg *arg, const void *obj)
{
	const struct mt_key *key = arg->key;
	const struct mt_group *group = obj;

	return key->qpn != group->key.qpn || !ipv6_addr_equal(&key->proxy, &group->key.proxy);
}

static const struct rhashtable_params mt_group_params = {
	.head_offset		= offsetof(struct mt_group, by_key),
	.key_offset		= offsetof(struct mt_group, key),
	.key_len		= sizeof(struct mt_key),
	.obj_cmpfn		= mt_group_compare,
	.nelem_hint		= 3,
	.automatic_shrinking	= true,
};

struct rhlist_head *mt_groups_lookup(struct mt_net *mt, const struct mt_key *key)
{
	return rhltable_lookup(&mt->groups, key, mt_group_params);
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

/* The group of @pkt in this role, of whichever epoch, or NULL. */
struct mt_group *mt_group_find(const struct seg6ext_ctx *ctx, const struct mt_packet *pkt,
			       enum seg6ext_role role)
{
	return mt_group_lookup(mt_net(ctx->sn), &pkt->key, role, mt_packet_sid(pkt), ctx->vrf);
}

static void mt_group_count(const struct mt_group *group, int change)
{
	struct mt_usage *usage = mt_group_usage(group);

	if (usage)
		WRITE_ONCE(usage->nr, usage->nr + change);
}

/* Leaves the group's id to the caller. */
static void mt_group_unlink(struct mt_group *group)
{
	struct mt_net *mt = group->mt;

	lockdep_assert_held(&mt->group_ids.xa_lock);

	WRITE_ONCE(group->removed, true);
	rhltable_remove(&mt->groups, &group->by_key, mt_group_params);
	list_del(&group->route_link);
	mt_group_count(group, -1);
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

/* The name of the limit that @new would pass in the place of any @old, or NULL. */
static const char *mt_limit_reached(const struct mt_group *new, const struct mt_group *old,
				    u32 *limit)
{
	const struct mt_usage *usage = mt_group_usage(new);
	struct rhlist_head *pos;
	struct mt_group *group;
	unsigned int sids = 0;

	if (!usage || (old && mt_group_usage(old) == usage))
		return NULL;

	*limit = READ_ONCE(mt_params.max_groups);
	if (usage->nr >= *limit)
		return "mt_max_groups";

	*limit = MT_MAX_GROUP_SIDS;
	mt_for_each_group(group, pos, new->mt, &new->key)
		sids += group != old && group->role != SEG6EXT_ROLE_HEAD;
	return sids >= *limit ? "max_group_sids" : NULL;
}

static enum seg6ext_stat mt_group_link(struct mt_group *group, struct mt_group *old,
				       struct mt_route *route)
{
	struct mt_net *mt = group->mt;

	if (mt->stopped)
		return SEG6EXT_DROP_NO_ROUTE;
	if (old && old->route == group->route &&
	    mt_earlier_membership(&group->node.epoch, &old->node.epoch))
		return SEG6EXT_DROP_MT_OLD_EPOCH;

	if (old) {
		/* With the same id, a dump shows the group once. */
		group->id = old->id;
		mt_group_unlink(old);
	} else if (__xa_alloc_cyclic(&mt->group_ids, &group->id, NULL, xa_limit_31b,
				     &mt->next_group_id, GFP_ATOMIC | __GFP_NOWARN) < 0) {
		return SEG6EXT_DROP_NO_MEMORY;
	}

	if (rhltable_insert(&mt->groups, &group->by_key, mt_group_params)) {
		__xa_erase(&mt->group_ids, group->id);
		return SEG6EXT_DROP_NO_MEMORY;
	}

	/* The slot exists, so this allocates nothing. */
	__xa_store(&mt->group_ids, group->id, group, GFP_ATOMIC);
	list_add(&group->route_link, &route->groups);
	route->had_groups = true;
	mt_group_count(group, 1);
	seg6ext_net_hold(mt->sn);
	mt_watch_start(mt);
	return SEG6EXT_OK;
}

/* For mt_group_install(), and with its results. @route has made @group. */
enum seg6ext_stat mt_groups_insert(struct mt_group *group, struct mt_route *route)
{
	struct mt_net *mt = group->mt;
	enum seg6ext_stat reason;
	const char *reached;
	struct mt_group *old;
	u32 limit;

	xa_lock(&mt->group_ids);
	old = mt_group_lookup(mt, &group->key, group->role, &group->sid, group->vrf);
	reached = mt_limit_reached(group, old, &limit);
	reason = reached ? SEG6EXT_DROP_MT_LIMIT : mt_group_link(group, old, route);
	xa_unlock(&mt->group_ids);

	if (reached)
		mt_report_limit(mt, &group->key, group->role, &group->sid, reached, limit);
	if (reason) {
		mt_group_free(group);
		return reason;
	}

	/* An edge meets a group with its first receiver, and not again with each further one. */
	if (group->role != SEG6EXT_ROLE_HEAD && group->responders.nr &&
	    (!old || !old->responders.nr || old->route != group->route ||
	     !mt_same_membership(&old->node.epoch, &group->node.epoch))) {
		seg6ext_count(mt->sn, SEG6EXT_MT_GROUPS_LEARNED);
		mt_report_event(group, SEG6EXT_EVENT_LEARNED);
	}
	return SEG6EXT_OK;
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

static void mt_groups_remove_route(struct mt_net *mt, struct mt_route *route)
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

void mt_heads_add(struct mt_net *mt, struct mt_route *route, const struct seg6ext_prefix *proxies)
{
	route->proxies = proxies;
	xa_lock_bh(&mt->group_ids);
	hlist_add_head(&route->head_link, &mt->heads);
	xa_unlock_bh(&mt->group_ids);
}

/* Does any table have an `encap mt` route for @proxy? */
bool mt_heads_cover(struct mt_net *mt, const struct in6_addr *proxy)
{
	const struct mt_route *route;

	xa_lock_bh(&mt->group_ids);
	hlist_for_each_entry(route, &mt->heads, head_link)
		if (ipv6_prefix_equal(proxy, &route->proxies->addr, route->proxies->len) &&
		    (!route->proxies->len || mt_same_family(proxy, &route->proxies->addr)))
			break;
	xa_unlock_bh(&mt->group_ids);
	return route;
}

/* The destroy of all three behaviours: a route takes its groups with it. */
void mt_route_destroy(struct seg6ext_route *route)
{
	struct mt_route *priv = route->priv;
	struct mt_net *mt = mt_net(route->sn);
	unsigned int i;

	xa_lock_bh(&mt->group_ids);
	hlist_del_init(&priv->head_link);
	xa_unlock_bh(&mt->group_ids);

	mt_groups_remove_route(mt, priv);
	/* A response finds its group, and through that the route, without holding a dst. */
	if (priv->had_groups)
		synchronize_rcu();
	for (i = 0; i < priv->nr_branches; i++)
		seg6ext_dst_cache_destroy(&priv->branches[i].cache);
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
