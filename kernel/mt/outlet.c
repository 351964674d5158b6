// SPDX-License-Identifier: GPL-2.0
#include "outlet.h"

bool __mt_outlet_must_wait(const struct mt_group *group, const struct mt_request_info *info,
			   const struct in6_addr *outlet)
{
	int index = mt_responders_find(&group->responders, outlet);

	return index >= 0 && mt_repair_will_send(group->node.repair, index, info->psn);
}

void __mt_outlet_note_full_queue(struct mt_group *group, const struct mt_request_info *info,
				 const struct in6_addr *outlet)
{
	int index = mt_responders_find(&group->responders, outlet);
	struct mt_store *store;

	seg6ext_count(group->mt->sn, SEG6EXT_MT_QUEUE_DROPS);
	if (index < 0 || !info->kept)
		return;

	spin_lock(&group->lock);
	store = mt_group_store(group);
	if (mt_node_takes_repairs(&group->node, index)) {
		mt_repair_refused(&store->repair, index, info->psn);
		mt_store_schedule(store, &group->node.agg, store->pause_ns);
	}
	spin_unlock(&group->lock);
}
