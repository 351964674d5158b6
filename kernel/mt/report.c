// SPDX-License-Identifier: GPL-2.0
/* The state of a running group as user space sees it, and its events. */
#include "core/family.h"
#include "report.h"
#include "waiting.h"

static u32 mt_ms_since(u32 then)
{
	return jiffies_to_msecs((u32)jiffies - then);
}

static int mt_put_responder_addr(struct sk_buff *skb, int type, const struct mt_group *group,
				 int index)
{
	return index >= 0 && nla_put_in6_addr(skb, type, &mt_group_receiver(group, index)->addr);
}

static int mt_put_waiting(struct sk_buff *skb, const struct mt_group *group)
{
	struct mt_waiting waiting;
	unsigned int i;

	mt_group_explain(group, &waiting);
	if (!waiting.reason)
		return 0;

	for (i = 0; i < min(waiting.nr_missing, MT_MAX_NAMED); i++)
		if (mt_put_responder_addr(skb, SEG6EXT_A_GROUP_MISSING, group, waiting.missing[i]))
			return -EMSGSIZE;

	return nla_put_u32(skb, SEG6EXT_A_GROUP_WAITING, waiting.reason) ||
	       (waiting.nr_missing &&
		nla_put_u32(skb, SEG6EXT_A_GROUP_MISSING_COUNT, waiting.nr_missing)) ||
	       mt_put_responder_addr(skb, SEG6EXT_A_GROUP_BEHIND, group, waiting.behind) ||
	       (group->role == SEG6EXT_ROLE_HEAD && group->head->renewal.stranger &&
		nla_put_in6_addr(skb, SEG6EXT_A_GROUP_STRANGER, &group->head->stranger));
}

static int mt_put_store(struct sk_buff *skb, const struct mt_store *store)
{
	return nla_put_u32(skb, SEG6EXT_A_GROUP_KEPT, store ? store->repair.nr_kept : 0) ||
	       nla_put_u32(skb, SEG6EXT_A_GROUP_KEPT_BYTES, store ? store->held : 0) ||
	       nla_put_u64_64bit(skb, SEG6EXT_A_GROUP_REPAIRS, store ? store->repairs : 0,
				 SEG6EXT_A_GROUP_PAD);
}

static int mt_put_progress(struct sk_buff *skb, const struct mt_group *group)
{
	const struct mt_node *node = &group->node;
	const struct mt_aggregator *agg = &node->agg;

	return nla_put_u32(skb, SEG6EXT_A_GROUP_EPOCH, mt_epoch_tag(&node->epoch)) ||
	       nla_put_u32(skb, SEG6EXT_A_GROUP_RENEWALS, node->renewals) ||
	       (node->flags & MT_STAMP_DIRECT && nla_put_flag(skb, SEG6EXT_A_GROUP_DIRECT)) ||
	       (!node->needed && nla_put_flag(skb, SEG6EXT_A_GROUP_PRUNED)) ||
	       nla_put_u32(skb, SEG6EXT_A_GROUP_HEARD, agg->count) ||
	       (agg->started &&
		(nla_put_u32(skb, SEG6EXT_A_GROUP_HIGHEST_PSN, agg->highest & ROCE_NUMBER_MASK) ||
		 nla_put_u32(skb, SEG6EXT_A_GROUP_IDLE, mt_ms_since(group->used)))) ||
	       (agg->ever_acked &&
		nla_put_u32(skb, SEG6EXT_A_GROUP_CONFIRMED_PSN, agg->ack.psn & ROCE_NUMBER_MASK)) ||
	       (group->stalled && nla_put_flag(skb, SEG6EXT_A_GROUP_STALLED)) ||
	       (group->role == SEG6EXT_ROLE_HEAD && !ipv6_addr_any(&group->head->culprit) &&
		nla_put_in6_addr(skb, SEG6EXT_A_GROUP_CULPRIT, &group->head->culprit)) ||
	       mt_put_waiting(skb, group) || mt_put_store(skb, mt_group_store(group)) ||
	       mt_put_responder_addr(skb, SEG6EXT_A_GROUP_CONGESTED, group, group->cnp.worst) ||
	       nla_put_u32(skb, SEG6EXT_A_GROUP_CNP_WINDOW, group->cnp.us) ||
	       (group->too_big.size &&
		(nla_put_u32(skb, SEG6EXT_A_GROUP_PACKET_SIZE, group->too_big.size) ||
		 nla_put_u32(skb, SEG6EXT_A_GROUP_MTU, group->too_big.mtu))) ||
	       nla_put_u64_64bit(skb, SEG6EXT_A_GROUP_REQUESTS, group->requests,
				 SEG6EXT_A_GROUP_PAD) ||
	       nla_put_u64_64bit(skb, SEG6EXT_A_GROUP_RETRANSMISSIONS, group->retransmissions,
				 SEG6EXT_A_GROUP_PAD);
}

/* Without its lock, like the two functions that follow. */
int mt_put_group(struct sk_buff *skb, struct mt_group *group)
{
	u32 size = group->role == SEG6EXT_ROLE_EDGE ? group->responders.nr : group->node.agg.size;
	int err;

	if (mt_put_identity(skb, &group->key, group->role, &group->sid) ||
	    nla_put_in6_addr(skb, SEG6EXT_A_GROUP_SOURCE, &group->source) ||
	    (size && nla_put_u32(skb, SEG6EXT_A_GROUP_SIZE, size)) ||
	    (READ_ONCE(group->announced) && nla_put_flag(skb, SEG6EXT_A_GROUP_ANNOUNCED)))
		return -EMSGSIZE;

	spin_lock_bh(&group->lock);
	err = mt_put_progress(skb, group);
	spin_unlock_bh(&group->lock);
	return err;
}

int mt_put_responder(struct sk_buff *skb, struct mt_group *group, int index, int behind)
{
	const struct mt_receiver *receiver = mt_group_receiver(group, index);
	const struct mt_aggregator *agg = &group->node.agg;
	struct mt_ack_state r;
	struct nlattr *nest;
	u32 lag, cnps, repairs;

	spin_lock_bh(&group->lock);
	r = *mt_ack_state_at(agg, index);
	lag = max(roce_distance(agg->latest, r.psn), 0);
	cnps = mt_responder_cnp(&group->responders, index)->total;
	repairs = group->node.repair ? group->node.repair->states[index].repairs : 0;
	if (index == behind)
		r.slowest += (u32)jiffies - agg->waiting_since;
	spin_unlock_bh(&group->lock);

	/* An edge that its parent speaks for is not missing. */
	if (mt_responder_is_optional(&group->responders, index) && !r.ever_heard && !r.outdated)
		return 0;

	nest = nla_nest_start(skb, SEG6EXT_A_GROUP_RESPONDER);
	if (!nest || nla_put_in6_addr(skb, SEG6EXT_A_RESPONDER_ADDR, &receiver->addr) ||
	    (group->role == SEG6EXT_ROLE_EDGE &&
	     nla_put_u32(skb, SEG6EXT_A_RESPONDER_QPN, receiver->qpn)) ||
	    nla_put_u32(skb, SEG6EXT_A_RESPONDER_COUNT, r.count) ||
	    (r.pruned && nla_put_flag(skb, SEG6EXT_A_RESPONDER_PRUNED)) ||
	    (r.ever_heard &&
	     (nla_put_u32(skb, SEG6EXT_A_RESPONDER_PSN, r.psn & ROCE_NUMBER_MASK) ||
	      nla_put_u32(skb, SEG6EXT_A_RESPONDER_LAG, lag) ||
	      nla_put_u32(skb, SEG6EXT_A_RESPONDER_LAST_HEARD, mt_ms_since(r.heard_at)) ||
	      (r.nak && nla_put_u32(skb, SEG6EXT_A_RESPONDER_SYNDROME, r.nak)))) ||
	    nla_put_u32(skb, SEG6EXT_A_RESPONDER_NAKS, r.naks) ||
	    nla_put_u32(skb, SEG6EXT_A_RESPONDER_RNRS, r.rnrs) ||
	    nla_put_u32(skb, SEG6EXT_A_RESPONDER_CNPS, cnps) ||
	    nla_put_u32(skb, SEG6EXT_A_RESPONDER_REPAIRS, repairs) ||
	    nla_put_u32(skb, SEG6EXT_A_RESPONDER_SLOWEST, jiffies_to_msecs(r.slowest))) {
		nla_nest_cancel(skb, nest);
		return -EMSGSIZE;
	}
	nla_nest_end(skb, nest);
	return 0;
}

/* Any context. */
void mt_report_event(struct mt_group *group, enum seg6ext_event event)
{
	struct net *net = group->mt->sn->net;
	struct sk_buff *skb = seg6ext_event_new(net, SEG6EXT_CMD_GROUP_NTF);

	if (skb)
		seg6ext_event_send(net, skb,
				   nla_put_u32(skb, SEG6EXT_A_GROUP_EVENT, event) ||
				   mt_put_group(skb, group));
}

/* Keeps the numbers of a copy that did not fit, and makes an event of them once a second. */
void mt_report_too_big(struct mt_group *group, struct seg6ext_too_big too_big)
{
	bool report;

	spin_lock(&group->lock);
	group->too_big = too_big;
	report = (u32)jiffies - group->too_big_reported > HZ;
	if (report)
		group->too_big_reported = jiffies;
	spin_unlock(&group->lock);

	if (report)
		mt_report_event(group, SEG6EXT_EVENT_TOO_BIG);
}
