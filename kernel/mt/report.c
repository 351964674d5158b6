// SPDX-License-Identifier: GPL-2.0
/* Groups as user space sees them: dumps and events. */
#include "config.h"
#include "netlink.h"
#include "report.h"
#include "waiting.h"

enum mt_dump_phase {
	MT_DUMP_CONFIGS,
	MT_DUMP_DRAFTS,
	MT_DUMP_LEARNED,
	MT_DUMP_DONE,
};

/**
 * struct mt_dump - where a dump goes on
 * @id: of the next configuration or group
 * @item: the next of its receivers, then of its responders
 * @version: what it looked like when @item was reached
 * @phase: the table that @id is in
 */
struct mt_dump {
	unsigned long id;
	unsigned int item;
	u32 version;
	enum mt_dump_phase phase;
};

static u32 mt_ms_since(u32 then)
{
	return jiffies_to_msecs((u32)jiffies - then);
}

static int mt_put_identity(struct sk_buff *skb, const struct mt_key *key, enum seg6ext_role role,
			   const struct in6_addr *sid)
{
	return nla_put_in6_addr(skb, SEG6EXT_A_GROUP_PROXY, &key->proxy) ||
	       nla_put_u32(skb, SEG6EXT_A_GROUP_QPN, key->qpn) ||
	       nla_put_u32(skb, SEG6EXT_A_GROUP_ROLE, role) ||
	       (role != SEG6EXT_ROLE_HEAD && nla_put_in6_addr(skb, SEG6EXT_A_GROUP_SID, sid));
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
	       mt_put_waiting(skb, group) ||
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

static int mt_put_group(struct sk_buff *skb, struct mt_group *group)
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

/* A configured group that has not seen a request since it last changed. */
static int mt_put_unused_config(struct sk_buff *skb, const struct mt_config *config)
{
	return mt_put_identity(skb, &config->key, SEG6EXT_ROLE_HEAD, NULL) ||
	       nla_put_in6_addr(skb, SEG6EXT_A_GROUP_SOURCE, &config->source) ||
	       nla_put_u32(skb, SEG6EXT_A_GROUP_EPOCH, (u16)config->membership) ||
	       nla_put_u32(skb, SEG6EXT_A_GROUP_SIZE, config->nr) ||
	       (!config->encoded && nla_put_flag(skb, SEG6EXT_A_GROUP_ANNOUNCED)) ||
	       nla_put_u32(skb, SEG6EXT_A_GROUP_HEARD, 0);
}

static int mt_put_draft(struct sk_buff *skb, const struct mt_config *draft)
{
	return draft && (nla_put_u32(skb, SEG6EXT_A_GROUP_DRAFT_SIZE, draft->size) ||
			 nla_put_u32(skb, SEG6EXT_A_GROUP_DRAFT_COUNT, draft->nr));
}

static int mt_put_receiver(struct sk_buff *skb, const struct mt_receiver_entry *entry, bool secrets)
{
	struct nlattr *nest = nla_nest_start(skb, SEG6EXT_A_GROUP_RECEIVER);
	const struct mt_receiver *receiver = &entry->receiver;

	if (!nest || nla_put_in6_addr(skb, SEG6EXT_A_RECEIVER_ADDR, &receiver->addr) ||
	    nla_put_in6_addr(skb, SEG6EXT_A_RECEIVER_EDGE, &entry->edge) ||
	    nla_put_u32(skb, SEG6EXT_A_RECEIVER_QPN, receiver->qpn) ||
	    (receiver->has_memory && secrets &&
	     (nla_put_u64_64bit(skb, SEG6EXT_A_RECEIVER_VA, receiver->va, SEG6EXT_A_RECEIVER_PAD) ||
	      nla_put_u32(skb, SEG6EXT_A_RECEIVER_RKEY, receiver->rkey)))) {
		nla_nest_cancel(skb, nest);
		return -EMSGSIZE;
	}
	nla_nest_end(skb, nest);
	return 0;
}

static int mt_put_responder(struct sk_buff *skb, struct mt_group *group, int index, int behind)
{
	const struct mt_receiver *receiver = mt_group_receiver(group, index);
	const struct mt_aggregator *agg = &group->node.agg;
	struct mt_ack_state r;
	struct nlattr *nest;
	u32 lag, cnps;

	spin_lock_bh(&group->lock);
	r = *mt_ack_state_at(agg, index);
	lag = max(roce_distance(agg->latest, r.psn), 0);
	cnps = mt_responder_cnp(&group->responders, index)->total;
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
	    nla_put_u32(skb, SEG6EXT_A_RESPONDER_SLOWEST, jiffies_to_msecs(r.slowest))) {
		nla_nest_cancel(skb, nest);
		return -EMSGSIZE;
	}
	nla_nest_end(skb, nest);
	return 0;
}

/* Goes on from dump->item; fails when the message is full. */
static int mt_dump_items(struct sk_buff *skb, struct netlink_callback *cb,
			 const struct mt_config *config, struct mt_group *group)
{
	struct mt_dump *dump = (struct mt_dump *)cb->ctx;
	unsigned int nr_receivers = config ? config->nr : 0;
	/* Both who opened the socket and who reads it now: either may have been duped. */
	bool secrets = config && sk_net_capable(NETLINK_CB(cb->skb).sk, CAP_NET_ADMIN);
	int behind;

	for (; dump->item < nr_receivers; dump->item++)
		if (mt_put_receiver(skb, &config->entries[dump->item], secrets))
			return -EMSGSIZE;
	if (!group)
		return 0;

	spin_lock_bh(&group->lock);
	behind = mt_aggregator_behind(&group->node.agg);
	spin_unlock_bh(&group->lock);

	for (; dump->item < nr_receivers + group->responders.nr; dump->item++)
		if (mt_put_responder(skb, group, dump->item - nr_receivers, behind))
			return -EMSGSIZE;
	return 0;
}

/* Dumps a configuration, a group, or the head's pair of both. Fails if there is more. */
static int mt_dump_one(struct sk_buff *skb, struct netlink_callback *cb,
		       const struct mt_config *config, struct mt_group *group)
{
	u32 version = config ? config->membership :
			       group->node.epoch.membership ^ group->responders.nr << 16;
	struct mt_dump *dump = (struct mt_dump *)cb->ctx;
	unsigned int first = dump->item;
	struct nlattr *more;
	void *hdr;

	/* Only a group that spans messages can be seen half old and half new. */
	if (first && version != dump->version)
		cb->seq++;
	dump->version = version;

	hdr = seg6ext_dump_put(skb, cb, SEG6EXT_CMD_GROUP_GET);
	if (!hdr)
		return -EMSGSIZE;
	if (group ? mt_put_group(skb, group) : mt_put_unused_config(skb, config))
		goto cancel;
	if (config && (nla_put_u32(skb, SEG6EXT_A_GROUP_SOURCE_QPN, config->source_qpn) ||
		       nla_put_u32(skb, SEG6EXT_A_GROUP_TLVS, config->tlvs) ||
		       mt_put_draft(skb, mt_draft_find(config->obj.table->sn->mt, &config->key))))
		goto cancel;

	/* Holds the place of the flag until we know whether it is needed. */
	more = nla_reserve(skb, SEG6EXT_A_GROUP_MORE, 0);
	if (!more)
		goto cancel;

	if (!mt_dump_items(skb, cb, config, group)) {
		more->nla_type = SEG6EXT_A_GROUP_PAD;
		dump->item = 0;
	} else if (dump->item == first || (!first && nlmsg_hdr(skb) != genlmsg_nlhdr(hdr))) {
		/* It may fit the next buffer whole. */
		dump->item = first;
		goto cancel;
	}

	genl_dump_check_consistent(cb, hdr);
	genlmsg_end(skb, hdr);
	return dump->item ? -EMSGSIZE : 0;

cancel:
	genlmsg_cancel(skb, hdr);
	return -EMSGSIZE;
}

static bool mt_dump_wants(struct netlink_callback *cb, const struct mt_key *key)
{
	struct nlattr * const *attrs = genl_info_dump(cb)->attrs;
	const struct nlattr *proxy = attrs ? attrs[SEG6EXT_A_GROUP_PROXY] : NULL;
	const struct nlattr *qpn = attrs ? attrs[SEG6EXT_A_GROUP_QPN] : NULL;

	return (!proxy || !nla_memcmp(proxy, &key->proxy, sizeof(key->proxy))) &&
	       (!qpn || nla_get_u32(qpn) == key->qpn);
}

static int mt_dump_config(struct sk_buff *skb, struct netlink_callback *cb, struct mt_net *mt,
			  const struct mt_config *config)
{
	struct rhlist_head *pos;
	struct mt_group *group;

	if (!mt_dump_wants(cb, &config->key))
		return 0;

	mt_for_each_group(group, pos, mt, &config->key)
		if (group->role == SEG6EXT_ROLE_HEAD &&
		    group->node.epoch.membership == config->membership)
			return mt_dump_one(skb, cb, config, group);
	return mt_dump_one(skb, cb, config, NULL);
}

/* A draft of a new group. Its receivers are left out, so that nobody saves half a group. */
static int mt_dump_draft(struct sk_buff *skb, struct netlink_callback *cb, struct mt_net *mt,
			 const struct mt_config *draft)
{
	void *hdr;

	if (!mt_dump_wants(cb, &draft->key) || mt_config_find(mt, &draft->key))
		return 0;

	hdr = seg6ext_dump_put(skb, cb, SEG6EXT_CMD_GROUP_GET);
	if (!hdr || mt_put_identity(skb, &draft->key, SEG6EXT_ROLE_HEAD, NULL) ||
	    nla_put_in6_addr(skb, SEG6EXT_A_GROUP_SOURCE, &draft->source) ||
	    nla_put_u32(skb, SEG6EXT_A_GROUP_SOURCE_QPN, draft->source_qpn) ||
	    nla_put_u32(skb, SEG6EXT_A_GROUP_HEARD, 0) || mt_put_draft(skb, draft)) {
		genlmsg_cancel(skb, hdr);
		return -EMSGSIZE;
	}
	genlmsg_end(skb, hdr);
	return 0;
}

static int mt_dump_learned(struct sk_buff *skb, struct netlink_callback *cb,
			   struct mt_group *group)
{
	if (group->role == SEG6EXT_ROLE_HEAD || !mt_dump_wants(cb, &group->key))
		return 0;
	return mt_dump_one(skb, cb, NULL, group);
}

static int mt_dump_table(struct sk_buff *skb, struct netlink_callback *cb, struct mt_net *mt)
{
	struct xarray *tables[] = { &mt->configs.ids, &mt->drafts.ids, &mt->group_ids };
	struct mt_dump *dump = (struct mt_dump *)cb->ctx;
	struct xarray *table = tables[dump->phase];
	unsigned long id;
	void *entry;
	int err;

	if (dump->item && !xa_load(table, dump->id)) {
		dump->item = 0;
		cb->seq++;
	}

	xa_for_each_start(table, id, entry, dump->id) {
		if (id != dump->id)
			dump->item = 0;
		dump->id = id;
		if (dump->phase == MT_DUMP_CONFIGS)
			err = mt_dump_config(skb, cb, mt, entry);
		else if (dump->phase == MT_DUMP_DRAFTS)
			err = mt_dump_draft(skb, cb, mt, entry);
		else
			err = mt_dump_learned(skb, cb, entry);
		if (err)
			return err;
		dump->id = id + 1;
	}
	return 0;
}

int mt_nl_group_dump(struct sk_buff *skb, struct netlink_callback *cb)
{
	struct mt_net *mt = seg6ext_net(sock_net(skb->sk))->mt;
	struct mt_dump *dump = (struct mt_dump *)cb->ctx;

	BUILD_BUG_ON(sizeof(*dump) > sizeof(cb->ctx));
	cb->seq = cb->seq ?: 1;

	rcu_read_lock();
	while (dump->phase < MT_DUMP_DONE && !mt_dump_table(skb, cb, mt))
		*dump = (struct mt_dump){ .phase = dump->phase + 1 };
	rcu_read_unlock();
	return skb->len;
}

/* Any context, without the group's lock. */
void mt_report_event(struct mt_group *group, enum seg6ext_event event)
{
	struct net *net = group->mt->sn->net;
	struct sk_buff *skb = seg6ext_event_new(net, SEG6EXT_CMD_GROUP_NTF);

	if (skb)
		seg6ext_event_send(net, skb,
				   nla_put_u32(skb, SEG6EXT_A_GROUP_EVENT, event) ||
				   mt_put_group(skb, group));
}

/* A flood causes these, so at most one goes out each second. */
void mt_report_limit(struct mt_net *mt, const struct mt_key *key, enum seg6ext_role role,
		     const struct in6_addr *sid, const char *name, u32 limit)
{
	struct net *net = mt->sn->net;
	struct sk_buff *skb;

	if (time_in_range(jiffies, READ_ONCE(mt->limit_reported),
			  READ_ONCE(mt->limit_reported) + HZ))
		return;

	skb = seg6ext_event_new(net, SEG6EXT_CMD_GROUP_NTF);
	if (!skb)
		return;

	WRITE_ONCE(mt->limit_reported, jiffies);
	seg6ext_event_send(net, skb,
			   nla_put_u32(skb, SEG6EXT_A_GROUP_EVENT, SEG6EXT_EVENT_OVER_LIMIT) ||
			   mt_put_identity(skb, key, role, sid) ||
			   nla_put_string(skb, SEG6EXT_A_GROUP_LIMIT_NAME, name) ||
			   nla_put_u32(skb, SEG6EXT_A_GROUP_LIMIT, limit));
}
