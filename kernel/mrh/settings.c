// SPDX-License-Identifier: GPL-2.0
/* `ip sr mrh set` */
#include <net/sock.h>

#include "core/quota.h"
#include "main.h"
#include "state.h"

const struct nla_policy mrh_nl_set_policy[SEG6EXT_A_MRH_ALLOW + 1] = {
	[SEG6EXT_A_MRH_DELIVER]	= { .type = NLA_U32 },
	[SEG6EXT_A_MRH_ALLOW]	= SEG6EXT_POLICY_PREFIX,
};

static int mrh_settings_parse(struct mrh_settings *settings, struct genl_info *info)
{
	const struct nlattr *deliver = info->attrs[SEG6EXT_A_MRH_DELIVER];
	struct seg6ext_prefixes *allow = &settings->allow;
	int err;

	if (info->attrs[SEG6EXT_A_MRH_ALLOW]) {
		allow->nr = 0;
		err = seg6ext_parse_prefixes(allow, SEG6EXT_A_MRH_ALLOW,
					     genlmsg_data(info->genlhdr),
					     genlmsg_len(info->genlhdr), info->extack);
		if (err)
			return err;
		if (allow->nr == 1 && !allow->prefix[0].len)
			allow->nr = 0;
	}

	if (deliver && !nla_get_u32(deliver)) {
		settings->deliver = 0;
		return 0;
	}
	return seg6ext_get_ifindex(genl_info_net(info), deliver, &settings->deliver, info->extack);
}

/* Takes @new over, unless it fails. */
static int mrh_settings_update(struct seg6ext_net *sn, struct mrh_settings *new,
			       struct genl_info *info)
{
	struct mrh_net *mrh = sn->mrh;
	struct mrh_settings *old;
	int err;

	old = rcu_dereference_protected(mrh->settings, lockdep_is_held(&sn->config_lock));
	if (old)
		*new = *old;
	err = mrh_settings_parse(new, info);
	if (err)
		return err;

	if (new->deliver || new->allow.nr) {
		if (!seg6ext_charge(sn, sizeof(*new)))
			return seg6ext_refuse_quota(info->extack);
		err = seg6ext_hook_get(sn, &mrh->hook);
		if (err) {
			seg6ext_uncharge(sn, sizeof(*new));
			return err;
		}
	} else {
		kfree(new);
		new = NULL;
	}

	rcu_assign_pointer(mrh->settings, new);
	if (old) {
		seg6ext_hook_put(sn, &mrh->hook);
		seg6ext_uncharge(sn, sizeof(*old));
		kfree_rcu(old, rcu);
	}
	return 0;
}

int mrh_nl_set(struct sk_buff *skb, struct genl_info *info)
{
	struct seg6ext_net *sn = seg6ext_net(genl_info_net(info));
	struct mrh_settings *settings;
	int err;

	settings = kzalloc(sizeof(*settings), GFP_KERNEL_ACCOUNT);
	if (!settings)
		return -ENOMEM;

	seg6ext_command_lock(sn);
	err = mrh_settings_update(sn, settings, info);
	seg6ext_command_unlock(sn);
	if (err)
		kfree(settings);
	return err;
}

static int mrh_settings_fill(struct sk_buff *skb, struct netlink_callback *cb,
			     const struct mrh_settings *settings)
{
	void *hdr = seg6ext_dump_put(skb, cb, SEG6EXT_CMD_MRH_GET);
	unsigned int i;

	if (!hdr)
		return -EMSGSIZE;
	if (dev_get_by_index_rcu(sock_net(skb->sk), settings->deliver) &&
	    nla_put_u32(skb, SEG6EXT_A_MRH_DELIVER, settings->deliver))
		goto cancel;
	for (i = 0; i < settings->allow.nr; i++)
		if (nla_put(skb, SEG6EXT_A_MRH_ALLOW, sizeof(settings->allow.prefix[i]),
			    &settings->allow.prefix[i]))
			goto cancel;
	genlmsg_end(skb, hdr);
	return 0;

cancel:
	genlmsg_cancel(skb, hdr);
	return -EMSGSIZE;
}

int mrh_nl_dump(struct sk_buff *skb, struct netlink_callback *cb)
{
	const struct mrh_settings *settings;
	int err;

	rcu_read_lock();
	settings = rcu_dereference(seg6ext_net(sock_net(skb->sk))->mrh->settings);
	err = settings ? mrh_settings_fill(skb, cb, settings) : 0;
	rcu_read_unlock();
	return err;
}
