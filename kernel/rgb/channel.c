// SPDX-License-Identifier: GPL-2.0
/* Channels: which egresses have joined a group, from one source or from any. */
#include "core/object_cmd.h"
#include "state.h"

struct rgb_channel {
	struct seg6ext_object obj;
	struct rgb_channel_key key;
	struct rgb_audience *audience;
};

#define to_channel(ptr)	container_of(ptr, struct rgb_channel, obj)

/* Under RCU. Returns NULL if nobody has joined. */
const struct rgb_audience *rgb_channel_audience(const struct seg6ext_net *sn,
						const struct rgb_channel_key *key)
{
	const struct rgb_channel *channel = seg6ext_table_find(&rgb_net(sn)->channels, key);

	return channel ? channel->audience : NULL;
}

static int rgb_channel_parse_key(struct seg6ext_object *obj, const struct genl_info *info)
{
	const struct nlattr *source = info->attrs[SEG6EXT_A_CHANNEL_SOURCE];
	struct rgb_channel_key *key = &to_channel(obj)->key;
	int err;

	err = seg6ext_get_group(&key->group, info->attrs[SEG6EXT_A_CHANNEL_GROUP], info->extack);
	if (err)
		return err;

	key->subdomain = seg6ext_get_u32(info->attrs[SEG6EXT_A_CHANNEL_SUBDOMAIN], 0);
	if (!source)
		return 0;

	key->source = nla_get_in6_addr(source);
	if (ipv6_addr_any(&key->source) || seg6ext_addr_is_group(&key->source) ||
	    ipv6_addr_v4mapped(&key->source) != ipv6_addr_v4mapped(&key->group))
		return seg6ext_refuse(info->extack, source, EINVAL,
				      "The source must be a unicast address of the group's family");
	return 0;
}

static int rgb_channel_parse(struct seg6ext_object *obj, const struct genl_info *info)
{
	const struct nlattr *ids = info->attrs[SEG6EXT_A_CHANNEL_BFR_IDS];
	struct rgb_channel *channel = to_channel(obj);
	unsigned int lowest, highest;
	int err;

	err = rgb_ranges_check(ids, &lowest, &highest, info->extack);
	if (err)
		return err;

	channel->audience = kzalloc(rgb_audience_size(highest), GFP_KERNEL_ACCOUNT);
	if (!channel->audience)
		return -ENOMEM;

	obj->bytes += kmalloc_size_roundup(rgb_audience_size(highest));
	rgb_audience_init(channel->audience, ids, highest);
	return 0;
}

static void rgb_channel_destroy(struct seg6ext_object *obj)
{
	kfree(to_channel(obj)->audience);
}

static int rgb_channel_fill(struct sk_buff *skb, struct seg6ext_object *obj)
{
	const struct rgb_audience *audience = to_channel(obj)->audience;
	const struct rgb_channel_key *key = &to_channel(obj)->key;

	return nla_put_in6_addr(skb, SEG6EXT_A_CHANNEL_GROUP, &key->group) ||
	       (!ipv6_addr_any(&key->source) &&
		nla_put_in6_addr(skb, SEG6EXT_A_CHANNEL_SOURCE, &key->source)) ||
	       nla_put_u32(skb, SEG6EXT_A_CHANNEL_SUBDOMAIN, key->subdomain) ||
	       rgb_ranges_fill(skb, SEG6EXT_A_CHANNEL_BFR_IDS, audience->ids, audience->words, 0);
}

const struct seg6ext_object_ops rgb_channel_ops = {
	SEG6EXT_OBJECT(struct rgb_channel, "channel", SEG6EXT_MAX_CHANNELS),
	.change_ntf	= SEG6EXT_CMD_CHANNEL_CHANGE_NTF,
	.del_ntf	= SEG6EXT_CMD_CHANNEL_DEL_NTF,
	.parse_key	= rgb_channel_parse_key,
	.parse		= rgb_channel_parse,
	.destroy	= rgb_channel_destroy,
	.fill		= rgb_channel_fill,
};

SEG6EXT_DEFINE_OBJECT_COMMANDS(channel, rgb_channel_ops)
