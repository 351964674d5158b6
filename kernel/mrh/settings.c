// SPDX-License-Identifier: GPL-2.0
/* `ip sr mrh set` */
#include <net/sock.h>

#include "core/family.h"
#include "core/quota.h"
#include "state.h"

/* Under RCU or the configuration lock. Having no settings makes an empty message. */
static int mrh_settings_fill(struct sk_buff *skb, const struct mrh_settings *settings)
{
	unsigned int i;
	int deliver;

	if (!settings)
		return 0;

	deliver = READ_ONCE(settings->deliver.ifindex);
	if ((deliver > 0 && nla_put_u32(skb, SEG6EXT_A_MRH_DELIVER, deliver)) ||
	    seg6ext_device_ref_fill_missing(skb, SEG6EXT_A_MRH_MISSING_DEVICE, &settings->deliver))
		return -EMSGSIZE;

	for (i = 0; i < settings->allow.nr; i++)
		if (nla_put(skb, SEG6EXT_A_MRH_ALLOW, sizeof(settings->allow.prefix[i]),
			    &settings->allow.prefix[i]))
			return -EMSGSIZE;
	return 0;
}

static int mrh_settings_parse(struct mrh_settings *settings, const struct mrh_settings *old,
			      struct genl_info *info)
{
	const struct nlattr *deliver = info->attrs[SEG6EXT_A_MRH_DELIVER];
	struct seg6ext_prefixes *allow = &settings->allow;
	int err;

	err = seg6ext_parse_prefixes(allow, SEG6EXT_A_MRH_ALLOW, genlmsg_data(info->genlhdr),
				     genlmsg_len(info->genlhdr), info->extack);
	if (err)
		return err;
	if (old && !allow->nr)
		*allow = old->allow;
	else if (allow->nr == 1 && !allow->prefix[0].len)
		allow->nr = 0;

	if (old && !deliver)
		seg6ext_device_ref_copy(seg6ext_net(genl_info_net(info)), &settings->deliver,
					&old->deliver);
	if (!seg6ext_get_u32(deliver, 0))
		return 0;
	return seg6ext_device_ref_parse(genl_info_net(info), &settings->deliver, deliver,
					info->extack);
}

static int mrh_settings_acquire(struct seg6ext_net *sn, struct mrh_settings *settings,
				struct netlink_ext_ack *extack)
{
	int err;

	if (!seg6ext_charge(sn, sizeof(*settings)))
		return seg6ext_refuse_quota(extack);

	err = seg6ext_hook_get(sn, &mrh_net(sn)->hook);
	if (err) {
		seg6ext_uncharge(sn, sizeof(*settings));
		return err;
	}

	if (settings->deliver.ifindex)
		seg6ext_device_ref_watch(sn, &settings->deliver, NULL);
	return 0;
}

static void mrh_settings_retire(struct seg6ext_net *sn, struct mrh_settings *settings)
{
	seg6ext_device_ref_unwatch(sn, &settings->deliver);
	seg6ext_hook_put(sn, &mrh_net(sn)->hook);
	seg6ext_uncharge(sn, sizeof(*settings));
	seg6ext_free_stale(sn, &settings->stale, sizeof(*settings));
}

/* Takes @new over, unless it fails. */
static int mrh_settings_update(struct seg6ext_net *sn, struct mrh_settings *new,
			       struct genl_info *info)
{
	struct mrh_net *mrh = mrh_net(sn);
	struct mrh_settings *old;
	struct sk_buff *skb;
	int err;

	old = rcu_dereference_protected(mrh->settings, lockdep_is_held(&sn->config_lock));
	err = mrh_settings_parse(new, old, info);
	if (err)
		return err;

	if (new->deliver.ifindex || new->allow.nr) {
		err = mrh_settings_acquire(sn, new, info->extack);
		if (err)
			return err;
	} else {
		kfree(new);
		new = NULL;
	}

	rcu_assign_pointer(mrh->settings, new);
	if (old)
		mrh_settings_retire(sn, old);

	skb = seg6ext_change_new(sn->net, SEG6EXT_CMD_MRH_CHANGE_NTF);
	if (skb)
		seg6ext_change_send(sn->net, skb, mrh_settings_fill(skb, new));
	return 0;
}

int seg6ext_nl_mrh_set_doit(struct sk_buff *skb, struct genl_info *info)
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

int seg6ext_nl_mrh_get_doit(struct sk_buff *request, struct genl_info *info)
{
	const struct mrh_net *mrh = mrh_net(seg6ext_net(genl_info_net(info)));
	struct sk_buff *skb = seg6ext_reply_new(info);
	int err;

	if (!skb)
		return -ENOMEM;

	rcu_read_lock();
	err = mrh_settings_fill(skb, rcu_dereference(mrh->settings));
	rcu_read_unlock();
	return seg6ext_reply_send(info, skb, err);
}

int seg6ext_nl_mrh_get_dumpit(struct sk_buff *skb, struct netlink_callback *cb)
{
	const struct mrh_settings *settings;
	int err = 0;

	rcu_read_lock();
	settings = rcu_dereference(mrh_net(seg6ext_net(sock_net(skb->sk)))->settings);
	if (settings) {
		void *hdr = seg6ext_dump_put(skb, cb, SEG6EXT_CMD_MRH_GET);

		err = hdr ? mrh_settings_fill(skb, settings) : -EMSGSIZE;
		if (err)
			genlmsg_cancel(skb, hdr);
		else
			genlmsg_end(skb, hdr);
	}
	rcu_read_unlock();
	return err;
}
