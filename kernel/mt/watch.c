// SPDX-License-Identifier: GPL-2.0
/* The periodic look at all groups: which are idle, which are stuck, and what has expired. */
#include <linux/rcupdate_wait.h>

#include "config.h"
#include "report.h"
#include "stall.h"
#include "table.h"
#include "upstream.h"
#include "watch.h"

static bool mt_watch_expire(struct mt_group *group)
{
	unsigned long timeout = msecs_to_jiffies(READ_ONCE(mt_params.idle_timeout_ms));

	/* A packet may have started the head's group while its configuration was deleted. */
	if (group->role == SEG6EXT_ROLE_HEAD)
		return !mt_config_find(group->mt, &group->key) && mt_group_remove(group);
	if (time_before(jiffies, READ_ONCE(group->used) + timeout))
		return false;

	if (mt_group_remove(group)) {
		seg6ext_count(group->mt->sn, SEG6EXT_MT_GROUPS_EXPIRED);
		mt_report_event(group, SEG6EXT_EVENT_EXPIRED);
	}
	return true;
}

static void mt_watch_progress(struct mt_group *group)
{
	unsigned long timeout = msecs_to_jiffies(READ_ONCE(mt_params.stall_timeout_ms));
	bool stalled, changed, direct;
	struct mt_message msg = {};

	local_bh_disable();
	spin_lock(&group->lock);
	stalled = mt_aggregator_is_waiting(&group->node.agg) &&
		  (u32)jiffies - group->node.agg.waiting_since > timeout;
	changed = stalled != group->stalled;
	group->stalled = stalled;
	mt_stall_describe(group, &msg);
	if (!stalled && group->role == SEG6EXT_ROLE_HEAD)
		group->head->culprit = in6addr_any;
	direct = group->node.flags & MT_STAMP_DIRECT;
	if (mt_group_store(group))
		mt_store_trim(mt_group_store(group));
	spin_unlock(&group->lock);

	/* The route and the namespace outlive their last group by a grace period. */
	if (msg.kind == MT_KIND_STALL && !READ_ONCE(group->removed))
		mt_message_send(group, &msg, direct);
	local_bh_enable();

	if (changed)
		mt_report_event(group, stalled ? SEG6EXT_EVENT_STALLED : SEG6EXT_EVENT_RESUMED);
}

static void mt_watch(struct work_struct *work)
{
	struct mt_net *mt = container_of(to_delayed_work(work), struct mt_net, watch);
	struct mt_group *group;
	unsigned long id;

	rcu_read_lock();
	xa_for_each(&mt->group_ids, id, group) {
		if (!mt_watch_expire(group))
			mt_watch_progress(group);
		cond_resched_rcu();
	}
	rcu_read_unlock();

	if (!xa_empty(&mt->group_ids))
		mt_watch_start(mt);
}

void mt_watch_init(struct mt_net *mt)
{
	INIT_DELAYED_WORK(&mt->watch, mt_watch);
}

/* After mt_groups_stop(), so that nothing starts it again. */
void mt_watch_stop(struct mt_net *mt)
{
	cancel_delayed_work_sync(&mt->watch);
}
