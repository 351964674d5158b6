// SPDX-License-Identifier: GPL-2.0
/* The limits on the memory of groups, and the event that says that one was reached. */
#include "core/family.h"
#include "core/quota.h"
#include "limit.h"

/* The name of the limit that @bytes more would pass, or NULL once they are charged. */
const char *mt_charge(struct mt_net *mt, struct mt_usage *usage, size_t bytes, u32 *limit)
{
	*limit = READ_ONCE(seg6ext_quota_kb);
	if (!seg6ext_charge(mt->sn, bytes))
		return SEG6EXT_QUOTA_NAME;

	*limit = READ_ONCE(mt_params.max_memory_kb);
	if (!usage || seg6ext_add_within(&usage->bytes, bytes, *limit))
		return NULL;

	seg6ext_uncharge(mt->sn, bytes);
	return "mt_max_memory_kb";
}

void mt_uncharge(struct mt_net *mt, struct mt_usage *usage, size_t bytes)
{
	if (usage)
		atomic_long_sub(bytes, &usage->bytes);
	seg6ext_uncharge(mt->sn, bytes);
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
