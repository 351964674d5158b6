// SPDX-License-Identifier: GPL-2.0
#include <linux/string_helpers.h>

#include "attr.h"
#include "family.h"
#include "stats.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

static const struct seg6ext_stat_desc *seg6ext_stat_desc(enum seg6ext_stat stat)
{
	return &seg6ext_protocols[seg6ext_stat_protocol(stat)]->stats[seg6ext_stat_index(stat)];
}

/* Accounts for @skb, for a copy of it that was not made, or (NULL) for a reply. */
void seg6ext_count_drop(const struct seg6ext_net *sn, const struct sk_buff *skb,
			enum seg6ext_stat reason)
{
	seg6ext_count(sn, reason);
	trace_seg6ext_drop(sn->net, skb, seg6ext_stat_desc(reason)->name);
}

/* A module cannot add drop reasons, so this gives the nearest of the kernel's own. */
void seg6ext_free_dropped(struct sk_buff *skb, enum seg6ext_stat reason)
{
	kfree_skb_reason(skb, seg6ext_stat_desc(reason)->drop_reason);
}

/* The first counter whose number is not below @from, or SEG6EXT_OK if there is none. */
static enum seg6ext_stat seg6ext_stat_next(unsigned int from)
{
	const struct seg6ext_protocol *protocol;
	unsigned int id;

	seg6ext_for_each_protocol(protocol, id) {
		unsigned int stat = max_t(unsigned int, from, SEG6EXT_STAT_ID(id, 0));

		if (stat < SEG6EXT_STAT_ID(id, protocol->nr_stats))
			return stat;
	}
	return SEG6EXT_OK;
}

static int seg6ext_stat_fill(struct sk_buff *skb, const struct seg6ext_net *sn,
			     enum seg6ext_stat stat)
{
	u64 __percpu *values = sn->stats[seg6ext_stat_protocol(stat)];
	u64 sum = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		sum += READ_ONCE(per_cpu_ptr(values, cpu)[seg6ext_stat_index(stat)]);

	return nla_put_string(skb, SEG6EXT_A_STAT_NAME, seg6ext_stat_desc(stat)->name) ||
	       nla_put_u64_64bit(skb, SEG6EXT_A_STAT_VALUE, sum, SEG6EXT_A_STAT_PAD);
}

int seg6ext_nl_stat_get_doit(struct sk_buff *request, struct genl_info *info)
{
	const struct nlattr *name = info->attrs[SEG6EXT_A_STAT_NAME];
	enum seg6ext_stat stat = seg6ext_stat_next(0);
	struct sk_buff *skb;
	int err;

	if (!name)
		return seg6ext_refuse(info->extack, NULL, EINVAL, "A counter's name is needed");
	while (stat && nla_strcmp(name, seg6ext_stat_desc(stat)->name))
		stat = seg6ext_stat_next(stat + 1);
	if (!stat)
		return seg6ext_refuse(info->extack, name, ENOENT, "No such counter");

	skb = seg6ext_reply_new(info);
	if (!skb)
		return -ENOMEM;

	err = seg6ext_stat_fill(skb, seg6ext_net(genl_info_net(info)), stat);
	return seg6ext_reply_send(info, skb, err);
}

int seg6ext_nl_stat_get_dumpit(struct sk_buff *skb, struct netlink_callback *cb)
{
	const struct seg6ext_net *sn = seg6ext_net(sock_net(skb->sk));
	enum seg6ext_stat stat;

	while ((stat = seg6ext_stat_next(cb->args[0]))) {
		void *hdr = seg6ext_dump_put(skb, cb, SEG6EXT_CMD_STAT_GET);

		if (!hdr || seg6ext_stat_fill(skb, sn, stat)) {
			genlmsg_cancel(skb, hdr);
			break;
		}
		genlmsg_end(skb, hdr);
		cb->args[0] = stat + 1;
	}
	return skb->len;
}

void __init seg6ext_stats_init(void)
{
	const struct seg6ext_protocol *protocol;
	unsigned int id, i;

	seg6ext_for_each_protocol(protocol, id)
		for (i = 0; i < protocol->nr_stats; i++)
			string_lower(protocol->stats[i].name, protocol->stats[i].name);
}
