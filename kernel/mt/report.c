// SPDX-License-Identifier: GPL-2.0
/* Groups as user space sees them: dumps and events. */
#include "config.h"
#include "netlink.h"
#include "report.h"

/**
 * struct mt_dump - where a dump goes on
 * @id: of the next configuration or group
 * @item: the next of its receivers, then of its responders
 * @version: what it looked like when @item was reached
 * @learned: the configurations are done
 */
struct mt_dump {
	unsigned long id;
	unsigned int item;
	u32 version;
	bool learned;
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

static int mt_put_member_addr(struct sk_buff *skb, int type, const struct mt_group *group,
			      int index)
{
	return index >= 0 && nla_put_in6_addr(skb, type, &mt_group_receiver(group, index)->addr);
}

static int mt_put_progress(struct sk_buff *skb, const struct mt_group *group)
{
	const struct mt_aggregator *agg = &group->agg;

	return nla_put_u32(skb, SEG6EXT_A_GROUP_HEARD, agg->count) ||
	       (agg->started &&
		(nla_put_u32(skb, SEG6EXT_A_GROUP_HIGHEST_PSN, agg->highest & ROCE_NUMBER_MASK) ||
		 nla_put_u32(skb, SEG6EXT_A_GROUP_IDLE, mt_ms_since(group->used)))) ||
	       (agg->acked &&
		nla_put_u32(skb, SEG6EXT_A_GROUP_CONFIRMED_PSN, agg->ack.psn & ROCE_NUMBER_MASK)) ||
	       (group->stalled && nla_put_flag(skb, SEG6EXT_A_GROUP_STALLED)) ||
	       mt_put_member_addr(skb, SEG6EXT_A_GROUP_BEHIND, group, mt_aggregator_behind(agg)) ||
	       mt_put_member_addr(skb, SEG6EXT_A_GROUP_CONGESTED, group, group->cnp.worst) ||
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
	u32 size = group->role == SEG6EXT_ROLE_EDGE ? group->agg.nr : group->agg.size;
	int err;

	if (mt_put_identity(skb, &group->key, group->role, &group->sid) ||
	    nla_put_in6_addr(skb, SEG6EXT_A_GROUP_SOURCE, &group->source) ||
	    nla_put_u32(skb, SEG6EXT_A_GROUP_EPOCH, group->epoch) ||
	    (size && nla_put_u32(skb, SEG6EXT_A_GROUP_SIZE, size)) ||
	    (READ_ONCE(group->announced) && nla_put_flag(skb, SEG6EXT_A_GROUP_ANNOUNCED)))
		return -EMSGSIZE;

	spin_lock_bh(&group->lock);
	err = mt_put_progress(skb, group);
	spin_unlock_bh(&group->lock);
	return err;
}

/* A configured group that has not seen a request of this epoch. */
static int mt_put_unused_config(struct sk_buff *skb, const struct mt_config *config)
{
	return mt_put_identity(skb, &config->key, SEG6EXT_ROLE_HEAD, NULL) ||
	       nla_put_in6_addr(skb, SEG6EXT_A_GROUP_SOURCE, &config->source) ||
	       nla_put_u32(skb, SEG6EXT_A_GROUP_EPOCH, config->epoch) ||
	       nla_put_u32(skb, SEG6EXT_A_GROUP_SIZE, config->nr) ||
	       (!config->encoded && nla_put_flag(skb, SEG6EXT_A_GROUP_ANNOUNCED)) ||
	       nla_put_u32(skb, SEG6EXT_A_GROUP_HEARD, 0);
}

static int mt_put_receiver(struct sk_buff *skb, const struct mt_listing *listing, bool secrets)
{
	struct nlattr *nest = nla_nest_start(skb, SEG6EXT_A_GROUP_RECEIVER);
	const struct mt_receiver *receiver = &listing->receiver;

	if (!nest || nla_put_in6_addr(skb, SEG6EXT_A_RECEIVER_ADDR, &receiver->addr) ||
	    nla_put_in6_addr(skb, SEG6EXT_A_RECEIVER_EDGE, &listing->edge) ||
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
	struct nlattr *nest = nla_nest_start(skb, SEG6EXT_A_GROUP_RESPONDER);
	const struct mt_receiver *receiver = mt_group_receiver(group, index);
	struct mt_responder r;
	u32 lag, cnps;

	spin_lock_bh(&group->lock);
	r = *mt_responder_at(&group->agg, index);
	lag = group->agg.highest - r.psn;
	cnps = mt_member_cnp(&group->members, index)->total;
	if (index == behind)
		r.slowest += (u32)jiffies - group->agg.waiting_since;
	spin_unlock_bh(&group->lock);

	if (!nest || nla_put_in6_addr(skb, SEG6EXT_A_RESPONDER_ADDR, &receiver->addr) ||
	    (group->role == SEG6EXT_ROLE_EDGE &&
	     nla_put_u32(skb, SEG6EXT_A_RESPONDER_QPN, receiver->qpn)) ||
	    nla_put_u32(skb, SEG6EXT_A_RESPONDER_COUNT, r.count) ||
	    (r.count &&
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
		if (mt_put_receiver(skb, &config->listings[dump->item], secrets))
			return -EMSGSIZE;
	if (!group)
		return 0;

	spin_lock_bh(&group->lock);
	behind = mt_aggregator_behind(&group->agg);
	spin_unlock_bh(&group->lock);

	for (; dump->item < nr_receivers + group->agg.nr; dump->item++)
		if (mt_put_responder(skb, group, dump->item - nr_receivers, behind))
			return -EMSGSIZE;
	return 0;
}

/* Dumps a configuration, a group, or the head's pair of both. Fails if there is more. */
static int mt_dump_one(struct sk_buff *skb, struct netlink_callback *cb,
		       const struct mt_config *config, struct mt_group *group)
{
	u32 version = config ? config->epoch : group->epoch | group->agg.nr << 16;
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
		       nla_put_u32(skb, SEG6EXT_A_GROUP_TLVS, config->tlvs)))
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
		if (group->role == SEG6EXT_ROLE_HEAD && group->epoch == config->epoch)
			return mt_dump_one(skb, cb, config, group);
	return mt_dump_one(skb, cb, config, NULL);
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
	struct mt_dump *dump = (struct mt_dump *)cb->ctx;
	struct xarray *table = dump->learned ? &mt->group_ids : &mt->configs.ids;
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
		err = dump->learned ? mt_dump_learned(skb, cb, entry) :
				      mt_dump_config(skb, cb, mt, entry);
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
	if (!dump->learned && !mt_dump_table(skb, cb, mt))
		*dump = (struct mt_dump){ .learned = true };
	if (dump->learned)
		mt_dump_table(skb, cb, mt);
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
