// SPDX-License-Identifier: GPL-2.0
/* Getting and dumping groups. One may have more receivers than fit a message. */
#include "core/family.h"
#include "config.h"
#include "netlink.h"
#include "report.h"
#include "table.h"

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

/* Goes on from @item. Fails when the message has room only for the flag that says so. */
static int mt_put_items(struct sk_buff *skb, const struct mt_config *config, struct mt_group *group,
			unsigned int *item, bool secrets)
{
	unsigned int nr_receivers = config ? config->nr : 0, nr = nr_receivers;
	int err, behind = -1;

	if (group) {
		nr += group->responders.nr;
		spin_lock_bh(&group->lock);
		behind = mt_aggregator_behind(&group->node.agg);
		spin_unlock_bh(&group->lock);
	}

	for (; *item < nr; ++*item) {
		const void *mark = skb_tail_pointer(skb);

		if (*item < nr_receivers)
			err = mt_put_receiver(skb, &config->entries[*item], secrets);
		else
			err = mt_put_responder(skb, group, *item - nr_receivers, behind);
		if (err || skb_tailroom(skb) < nla_total_size(0)) {
			nlmsg_trim(skb, mark);
			return -EMSGSIZE;
		}
	}
	return 0;
}

static int mt_put_summary(struct sk_buff *skb, const struct mt_config *config,
			  struct mt_group *group)
{
	if (!group)
		return mt_config_fill(skb, config);
	return mt_put_group(skb, group) || (config && mt_config_fill_options(skb, config));
}

/*
 * Fills one message with a configuration, a group, or the head's pair of both. It starts at
 * @item and moves that on, or sets it to 0 when none is left. @request is the user's.
 */
static int mt_put_record(struct sk_buff *skb, const struct sk_buff *request,
			 const struct mt_config *config, struct mt_group *group, unsigned int *item)
{
	/* Both who opened the socket and who uses it now: either may have been duped. */
	bool secrets = config && sk_net_capable(NETLINK_CB(request).sk, CAP_NET_ADMIN);
	const struct mt_config *draft = NULL;

	if (config)
		draft = mt_draft_find(mt_net(config->obj.table->sn), &config->key);
	if (mt_put_summary(skb, config, group) || mt_put_draft(skb, draft) ||
	    (secrets && config->token &&
	     nla_put_u64_64bit(skb, SEG6EXT_A_GROUP_TOKEN, config->token, SEG6EXT_A_GROUP_PAD)))
		return -EMSGSIZE;

	if (!mt_put_items(skb, config, group, item, secrets)) {
		*item = 0;
		return 0;
	}
	return *item ? nla_put_flag(skb, SEG6EXT_A_GROUP_MORE) : -EMSGSIZE;
}

/* A draft of a new group. Its receivers are left out, so that nobody saves half a group. */
static int mt_put_new_draft(struct sk_buff *skb, const struct mt_config *draft)
{
	return mt_put_identity(skb, &draft->key, SEG6EXT_ROLE_HEAD, NULL) ||
	       nla_put_in6_addr(skb, SEG6EXT_A_GROUP_SOURCE, &draft->source) ||
	       nla_put_u32(skb, SEG6EXT_A_GROUP_SOURCE_QPN, draft->source_qpn) ||
	       nla_put_u32(skb, SEG6EXT_A_GROUP_HEARD, 0) || mt_put_draft(skb, draft);
}

/* The head's group for @config, or NULL if no request has come since that last changed. */
static struct mt_group *mt_config_group(struct mt_net *mt, const struct mt_config *config)
{
	struct rhlist_head *pos;
	struct mt_group *group;

	mt_for_each_group(group, pos, mt, &config->key)
		if (group->role == SEG6EXT_ROLE_HEAD &&
		    group->node.epoch.membership == config->membership)
			return group;
	return NULL;
}

/* Fails if there is more of it. */
static int mt_dump_one(struct sk_buff *skb, struct netlink_callback *cb,
		       const struct mt_config *config, struct mt_group *group)
{
	u32 version = config ? config->membership :
			       group->node.epoch.membership ^ group->responders.nr << 16;
	struct mt_dump *dump = (struct mt_dump *)cb->ctx;
	unsigned int first = dump->item;
	void *hdr;

	/* Only a group that spans messages can be seen half old and half new. */
	if (first && version != dump->version)
		cb->seq++;
	dump->version = version;

	hdr = seg6ext_dump_put(skb, cb, SEG6EXT_CMD_GROUP_GET);
	if (!hdr)
		return -EMSGSIZE;
	if (mt_put_record(skb, cb->skb, config, group, &dump->item))
		goto cancel;

	/* It may fit the next buffer whole. */
	if (dump->item &&
	    (dump->item == first || (!first && nlmsg_hdr(skb) != genlmsg_nlhdr(hdr)))) {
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
	if (!mt_dump_wants(cb, &config->key))
		return 0;
	return mt_dump_one(skb, cb, config, mt_config_group(mt, config));
}

static int mt_dump_draft(struct sk_buff *skb, struct netlink_callback *cb, struct mt_net *mt,
			 const struct mt_config *draft)
{
	void *hdr;

	if (!mt_dump_wants(cb, &draft->key) || mt_config_find(mt, &draft->key))
		return 0;

	hdr = seg6ext_dump_put(skb, cb, SEG6EXT_CMD_GROUP_GET);
	if (!hdr || mt_put_new_draft(skb, draft)) {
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

int seg6ext_nl_group_get_dumpit(struct sk_buff *skb, struct netlink_callback *cb)
{
	struct mt_net *mt = mt_net(seg6ext_net(sock_net(skb->sk)));
	struct mt_dump *dump = (struct mt_dump *)cb->ctx;

	BUILD_BUG_ON(sizeof(*dump) > sizeof(cb->ctx));
	cb->seq = cb->seq ?: 1;

	rcu_read_lock();
	while (dump->phase < MT_DUMP_DONE && !mt_dump_table(skb, cb, mt))
		*dump = (struct mt_dump){ .phase = dump->phase + 1 };
	rcu_read_unlock();
	return skb->len;
}

/* Under RCU: puts the group that has @key, and any SID of the request, into @skb. */
static int mt_get_one(struct sk_buff *skb, const struct sk_buff *request,
		      struct genl_info *info, const struct mt_key *key)
{
	const struct nlattr *sid = info->attrs[SEG6EXT_A_GROUP_SID];
	struct mt_net *mt = mt_net(seg6ext_net(genl_info_net(info)));
	const struct mt_config *config;
	struct rhlist_head *pos;
	struct mt_group *group;
	unsigned int item = 0;

	if (sid) {
		mt_for_each_group(group, pos, mt, key)
			if (group->role != SEG6EXT_ROLE_HEAD &&
			    !nla_memcmp(sid, &group->sid, sizeof(group->sid)))
				return mt_put_record(skb, request, NULL, group, &item);
		return seg6ext_refuse(info->extack, sid, ENOENT,
				      "The SID has learned no such group");
	}

	config = mt_config_find(mt, key);
	if (config)
		return mt_put_record(skb, request, config, mt_config_group(mt, config), &item);
	config = mt_draft_find(mt, key);
	if (config)
		return mt_put_new_draft(skb, config);
	return seg6ext_refuse(info->extack, NULL, ENOENT, "No such group is configured");
}

int seg6ext_nl_group_get_doit(struct sk_buff *request, struct genl_info *info)
{
	struct sk_buff *skb;
	struct mt_key key;
	int err;

	err = mt_nl_get_key(&key, info);
	if (err)
		return err;

	skb = seg6ext_reply_new(info);
	if (!skb)
		return -ENOMEM;

	rcu_read_lock();
	err = mt_get_one(skb, request, info, &key);
	rcu_read_unlock();
	return seg6ext_reply_send(info, skb, err);
}
