// SPDX-License-Identifier: GPL-2.0
/* The commands that change groups. Each takes effect whole or not at all. */
#include "uapi/seg6ext_nl.h"
#include "config.h"
#include "netlink.h"
#include "table.h"

#define mt_nl_for_each_receiver(pos, info, rem) \
	seg6ext_genl_for_each(pos, SEG6EXT_A_GROUP_RECEIVER, info, rem)

static struct mt_net *mt_nl_net(struct genl_info *info)
{
	return mt_net(seg6ext_net(genl_info_net(info)));
}

static int mt_nl_get_addr(struct in6_addr *addr, const struct nlattr *attr,
			  struct netlink_ext_ack *extack)
{
	*addr = nla_get_in6_addr(attr);
	if (!mt_addr_is_host(addr))
		return seg6ext_refuse(extack, attr, EINVAL,
				      "Proxy, source, edges and receivers must be routable unicast addresses");
	return 0;
}

int mt_nl_get_key(struct mt_key *key, const struct genl_info *info)
{
	const struct nlattr *proxy = info->attrs[SEG6EXT_A_GROUP_PROXY];
	const struct nlattr *qpn = info->attrs[SEG6EXT_A_GROUP_QPN];

	if (!proxy || !qpn)
		return seg6ext_refuse(info->extack, NULL, EINVAL,
				      "A group is named by its proxy and group-qpn");

	key->qpn = nla_get_u32(qpn);
	return mt_nl_get_addr(&key->proxy, proxy, info->extack);
}

static int mt_nl_get_entry(struct mt_receiver_entry *entry, const struct nlattr *nest,
			   struct netlink_ext_ack *extack)
{
	struct nlattr *tb[SEG6EXT_A_RECEIVER_MAX + 1];
	struct mt_receiver *receiver = &entry->receiver;
	int err;

	err = nla_parse_nested(tb, SEG6EXT_A_RECEIVER_MAX, nest, seg6ext_receiver_nl_policy,
			       extack);
	if (err)
		return err;

	if (!tb[SEG6EXT_A_RECEIVER_ADDR] || !tb[SEG6EXT_A_RECEIVER_EDGE] ||
	    !tb[SEG6EXT_A_RECEIVER_QPN])
		return seg6ext_refuse(extack, nest, EINVAL,
				      "A receiver needs an address, an edge and a QPN");
	if (!tb[SEG6EXT_A_RECEIVER_VA] != !tb[SEG6EXT_A_RECEIVER_RKEY])
		return seg6ext_refuse(extack, nest, EINVAL,
				      "A receiver needs both va and rkey, or neither");

	err = mt_nl_get_addr(&receiver->addr, tb[SEG6EXT_A_RECEIVER_ADDR], extack);
	if (err)
		return err;
	err = mt_nl_get_addr(&entry->edge, tb[SEG6EXT_A_RECEIVER_EDGE], extack);
	if (err)
		return err;
	if (ipv6_addr_v4mapped(&entry->edge))
		return seg6ext_refuse(extack, nest, EINVAL,
				      "An edge is named by its IPv6 SID, in a group of IPv4 hosts too");

	receiver->qpn = nla_get_u32(tb[SEG6EXT_A_RECEIVER_QPN]);
	if (tb[SEG6EXT_A_RECEIVER_VA]) {
		receiver->has_memory = true;
		receiver->va = nla_get_u64(tb[SEG6EXT_A_RECEIVER_VA]);
		receiver->rkey = nla_get_u32(tb[SEG6EXT_A_RECEIVER_RKEY]);
	}
	return 0;
}

/* The last receiver of the request that has this address. */
static const struct nlattr *mt_nl_find_receiver(const struct genl_info *info,
						const struct in6_addr *addr)
{
	const struct nlattr *nest, *found = NULL;
	int rem;

	mt_nl_for_each_receiver(nest, info, rem)
		if (!nla_memcmp(nla_find_nested(nest, SEG6EXT_A_RECEIVER_ADDR), addr,
				sizeof(*addr)))
			found = nest;
	return found;
}

static int mt_nl_refuse_family(const struct genl_info *info, const struct nlattr *attr)
{
	return seg6ext_refuse(info->extack, attr, EAFNOSUPPORT,
			      "Proxy, source and receivers must be all IPv4 or all IPv6");
}

static int mt_nl_add_receivers(struct mt_config *config, const struct genl_info *info)
{
	const struct in6_addr *taken;
	const struct nlattr *nest;
	unsigned int i;
	int err, rem;

	mt_nl_for_each_receiver(nest, info, rem) {
		struct mt_receiver_entry *entry = &config->entries[config->nr++];

		err = mt_nl_get_entry(entry, nest, info->extack);
		if (err)
			return err;
		if (ipv6_addr_equal(&entry->receiver.addr, &config->key.proxy))
			return seg6ext_refuse(info->extack, nest, EINVAL,
					      "The proxy cannot be a receiver");
		if (!mt_same_family(&entry->receiver.addr, &config->key.proxy))
			return mt_nl_refuse_family(info, nest);
	}

	mt_config_sort_by_address(config);
	for (i = 1; i < config->nr; i++) {
		const struct in6_addr *addr = &config->entries[i].receiver.addr;

		if (ipv6_addr_equal(addr, &config->entries[i - 1].receiver.addr))
			return seg6ext_refuse(info->extack, mt_nl_find_receiver(info, addr), EEXIST,
					      "The group has a receiver at this address already");
	}

	taken = mt_config_find_taken(config);
	if (taken)
		return seg6ext_refuse(info->extack, mt_nl_find_receiver(info, taken), EADDRINUSE,
				      "The queue pair belongs to another group");
	return 0;
}

/* Installs @base with the receivers of the request added: as a draft, if more are to come. */
static int mt_nl_install(struct mt_net *mt, const struct mt_config *base,
			 const struct genl_info *info)
{
	unsigned int nr = base->nr + seg6ext_genl_count(SEG6EXT_A_GROUP_RECEIVER, info);
	const struct nlattr *size_attr = info->attrs[SEG6EXT_A_GROUP_SIZE];
	unsigned int size = seg6ext_get_u32(size_attr, base->size ?: nr);
	struct mt_config *config;
	int err;

	if (nr == base->nr)
		return seg6ext_refuse(info->extack, NULL, EINVAL,
				      "At least one receiver is needed");
	if (max(nr, size) > SEG6EXT_MAX_RECEIVERS)
		return seg6ext_refuse(info->extack, size_attr, E2BIG, "A group has at most "
				      __stringify(SEG6EXT_MAX_RECEIVERS) " receivers");
	if (nr > size)
		return seg6ext_refuse(info->extack, size_attr, E2BIG,
				      "The group would have more receivers than its size says");

	config = mt_config_alloc(nr < size ? &mt->drafts : &mt->configs, base, nr);
	if (!config)
		return -ENOMEM;

	config->size = nr < size ? size : 0;
	err = mt_nl_add_receivers(config, info);
	if (!err)
		err = mt_config_install(config, info->extack);
	if (err)
		seg6ext_object_free(&config->obj);
	return err;
}

static u64 mt_nl_get_token(const struct genl_info *info)
{
	const struct nlattr *token = info->attrs[SEG6EXT_A_GROUP_TOKEN];

	return token ? nla_get_u64(token) : 0;
}

/* A request with a token may touch only a group with the same. @config may be NULL. */
static int mt_nl_check_owner(const struct mt_config *config, const struct genl_info *info)
{
	u64 token = mt_nl_get_token(info);

	if (token && config && config->token != token)
		return seg6ext_refuse(info->extack, NULL, EACCES,
				      "The group belongs to someone else");
	return 0;
}

static int mt_nl_set(struct genl_info *info, bool replace)
{
	const struct nlattr *source_qpn = info->attrs[SEG6EXT_A_GROUP_SOURCE_QPN];
	const struct nlattr *source = info->attrs[SEG6EXT_A_GROUP_SOURCE];
	struct mt_net *mt = mt_nl_net(info);
	struct mt_config base = {};
	int err;

	if (!source || !source_qpn)
		return seg6ext_refuse(info->extack, NULL, EINVAL,
				      "A group needs a source and a source-qpn");

	err = mt_nl_get_key(&base.key, info);
	if (err)
		return err;
	err = mt_nl_get_addr(&base.source, source, info->extack);
	if (err)
		return err;
	if (ipv6_addr_equal(&base.source, &base.key.proxy))
		return seg6ext_refuse(info->extack, source, EINVAL,
				      "The proxy cannot be the source");
	if (!mt_same_family(&base.source, &base.key.proxy))
		return mt_nl_refuse_family(info, source);
	base.token = mt_nl_get_token(info);
	base.source_qpn = nla_get_u32(source_qpn);
	base.tlvs = seg6ext_get_u32(info->attrs[SEG6EXT_A_GROUP_TLVS], SEG6EXT_TLVS_AUTO);

	seg6ext_command_lock(mt->sn);
	if (!replace && (mt_config_find(mt, &base.key) || mt_draft_find(mt, &base.key)))
		err = seg6ext_refuse(info->extack, NULL, EEXIST, "The group exists; use replace");
	else
		err = mt_nl_check_owner(mt_config_find(mt, &base.key), info) ?:
		      mt_nl_check_owner(mt_draft_find(mt, &base.key), info);
	if (!err)
		err = mt_nl_install(mt, &base, info);
	seg6ext_command_unlock(mt->sn);

	if (!err && !mt_heads_cover(mt, &base.key.proxy))
		seg6ext_warn(info->extack, "The proxy has no route with encap mt yet");
	return err;
}

int seg6ext_nl_group_add_doit(struct sk_buff *skb, struct genl_info *info)
{
	return mt_nl_set(info, false);
}

int seg6ext_nl_group_replace_doit(struct sk_buff *skb, struct genl_info *info)
{
	return mt_nl_set(info, true);
}

static int mt_nl_join(struct mt_net *mt, struct mt_config *old, const struct genl_info *info)
{
	const struct nlattr *size = info->attrs[SEG6EXT_A_GROUP_SIZE];

	if (old->size && size && nla_get_u32(size) != old->size)
		return seg6ext_refuse(info->extack, size, EBUSY,
				      "A change to another size is unfinished; finish it, or use replace");
	return mt_nl_install(mt, old, info);
}

static int mt_nl_remove_receivers(struct mt_config *config, const struct genl_info *info)
{
	unsigned int i, nr = config->nr;
	const struct nlattr *nest;
	int rem;

	mt_config_sort_by_address(config);
	mt_nl_for_each_receiver(nest, info, rem) {
		const struct nlattr *attr = nla_find_nested(nest, SEG6EXT_A_RECEIVER_ADDR);
		struct mt_receiver_entry *entry;
		struct in6_addr addr;

		if (!attr)
			return seg6ext_refuse(info->extack, nest, EINVAL,
					      "A receiver needs an address");

		addr = nla_get_in6_addr(attr);
		entry = mt_config_search(config, &addr);
		if (!entry)
			return seg6ext_refuse(info->extack, nest, ENOENT,
					      "The group has no such receiver");
		/* No receiver has this QPN, so it marks those that leave. */
		entry->receiver.qpn = 0;
	}

	config->nr = 0;
	for (i = 0; i < nr; i++)
		if (config->entries[i].receiver.qpn)
			config->entries[config->nr++] = config->entries[i];

	if (config->nr == nr)
		return seg6ext_refuse(info->extack, NULL, EINVAL,
				      "At least one receiver is needed");
	if (!config->nr)
		return seg6ext_refuse(info->extack, NULL, EINVAL,
				      "The last receiver cannot leave; delete the group");
	return 0;
}

static int mt_nl_leave(struct mt_net *mt, struct mt_config *old, const struct genl_info *info)
{
	struct mt_config *config;
	int err;

	if (old->size)
		return seg6ext_refuse(info->extack, NULL, EBUSY,
				      "A change of the group is unfinished; finish it with join, or use replace");

	config = mt_config_alloc(&mt->configs, old, old->nr);
	if (!config)
		return -ENOMEM;

	err = mt_nl_remove_receivers(config, info);
	if (!err)
		err = mt_config_install(config, info->extack);
	if (err)
		seg6ext_object_free(&config->obj);
	return err;
}

static int mt_nl_change(struct genl_info *info,
			int (*change)(struct mt_net *, struct mt_config *,
				      const struct genl_info *))
{
	struct mt_net *mt = mt_nl_net(info);
	struct mt_config *old;
	struct mt_key key;
	int err;

	err = mt_nl_get_key(&key, info);
	if (err)
		return err;

	seg6ext_command_lock(mt->sn);
	old = mt_draft_find(mt, &key);
	if (!old)
		old = mt_config_find(mt, &key);
	if (old)
		err = change(mt, old, info);
	else
		err = seg6ext_refuse(info->extack, NULL, ENOENT, "No such group is configured");
	seg6ext_command_unlock(mt->sn);
	return err;
}

int seg6ext_nl_group_join_doit(struct sk_buff *skb, struct genl_info *info)
{
	return mt_nl_change(info, mt_nl_join);
}

int seg6ext_nl_group_leave_doit(struct sk_buff *skb, struct genl_info *info)
{
	return mt_nl_change(info, mt_nl_leave);
}

int seg6ext_nl_group_del_doit(struct sk_buff *skb, struct genl_info *info)
{
	struct mt_net *mt = mt_nl_net(info);
	struct mt_config *config, *draft;
	struct mt_key key;
	int err;

	err = mt_nl_get_key(&key, info);
	if (err)
		return err;

	seg6ext_command_lock(mt->sn);
	config = mt_config_find(mt, &key);
	draft = mt_draft_find(mt, &key);
	/* A change that the operator has begun does not keep the owner from ending the group. */
	err = mt_nl_check_owner(config ?: draft, info);
	if (!err && config)
		seg6ext_object_remove(&config->obj);
	if (!err && draft)
		seg6ext_object_remove(&draft->obj);
	seg6ext_command_unlock(mt->sn);
	if (err)
		return err;

	if (!mt_groups_remove_key(mt, &key, true) && !config && !draft)
		return seg6ext_refuse(info->extack, NULL, ENOENT, "No such group");
	return 0;
}

int seg6ext_nl_group_flush_doit(struct sk_buff *skb, struct genl_info *info)
{
	seg6ext_table_flush(&mt_nl_net(info)->drafts);
	seg6ext_table_flush(&mt_nl_net(info)->configs);
	mt_groups_flush(mt_nl_net(info));
	return 0;
}
