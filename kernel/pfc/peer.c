// SPDX-License-Identifier: GPL-2.0
/* Configuring peers. */
#include <linux/random.h>

#include "core/object_cmd.h"
#include "state.h"

/* CS6, as for routing protocols. */
#define PFC_DEFAULT_DSCP	48

#define to_peer(ptr)	container_of(ptr, struct pfc_peer, obj)

static const struct pfc_tunnel_attrs pfc_peer_attrs = {
	.speed		= SEG6EXT_A_PEER_SPEED,
	.probe		= SEG6EXT_A_PEER_PROBE,
	.dscp		= SEG6EXT_A_PEER_DSCP,
	.flowlabel	= SEG6EXT_A_PEER_FLOWLABEL,
	.pad		= SEG6EXT_A_PEER_PAD,
};

int pfc_tunnel_options_parse(struct pfc_tunnel_options *options,
			     const struct pfc_tunnel_attrs *attrs, const struct genl_info *info)
{
	options->dscp = seg6ext_get_u32(info->attrs[attrs->dscp], PFC_DEFAULT_DSCP);
	options->flowlabel = seg6ext_get_u32(info->attrs[attrs->flowlabel], 0);
	options->probe_us = seg6ext_get_u32(info->attrs[attrs->probe], 0);
	return pfc_get_speed(&options->speed, info->attrs[attrs->speed], info->extack);
}

int pfc_tunnel_options_fill(struct sk_buff *skb, const struct pfc_tunnel_options *options,
			    const struct pfc_tunnel_attrs *attrs)
{
	return (options->speed &&
		nla_put_u64_64bit(skb, attrs->speed, options->speed, attrs->pad)) ||
	       (options->probe_us && nla_put_u32(skb, attrs->probe, options->probe_us)) ||
	       nla_put_u32(skb, attrs->dscp, options->dscp) ||
	       (options->flowlabel && nla_put_u32(skb, attrs->flowlabel, options->flowlabel));
}

/* Before it enters the table. */
void pfc_peer_start(struct pfc_peer *peer)
{
	peer->cookie = get_random_u64();
	peer->probe_at = jiffies;
}

static int pfc_peer_parse_key(struct seg6ext_object *obj, const struct genl_info *info)
{
	struct pfc_peer_key *key = &to_peer(obj)->key;
	struct nlattr **tb = info->attrs;
	int err;

	err = seg6ext_get_sid(&key->sid, tb[SEG6EXT_A_PEER_SID], info->extack);
	if (err)
		return err;
	err = seg6ext_object_get_device(obj, tb[SEG6EXT_A_PEER_IFINDEX], info->extack);
	if (err)
		return err;

	key->ifindex = obj->ifindex;
	key->tenant = seg6ext_get_u32(tb[SEG6EXT_A_PEER_TENANT], 0);
	return 0;
}

static int pfc_peer_parse(struct seg6ext_object *obj, const struct genl_info *info)
{
	struct pfc_peer *peer = to_peer(obj);
	const struct nlattr *attr;
	int rem;

	seg6ext_genl_for_each(attr, SEG6EXT_A_PEER_SEG, info, rem) {
		struct in6_addr seg = nla_get_in6_addr(attr);

		/* A list may well be written with its destination at the end. */
		if (attr == info->attrs[SEG6EXT_A_PEER_SEG] &&
		    ipv6_addr_equal(&seg, &peer->key.sid))
			break;
		if (!seg6ext_addr_is_routable(&seg))
			return seg6ext_refuse(info->extack, attr, EINVAL,
					      "A segment must be a routable unicast address");
		if (peer->nr_segs == SEG6EXT_MAX_SEGS)
			return seg6ext_refuse(info->extack, attr, E2BIG, "A peer has at most "
					      __stringify(SEG6EXT_MAX_SEGS) " segments");
		peer->segs[peer->nr_segs++] = seg;
	}

	pfc_peer_start(peer);
	return pfc_tunnel_options_parse(&peer->options, &pfc_peer_attrs, info);
}

static void pfc_peer_changed(struct seg6ext_object *new, struct seg6ext_object *old)
{
	struct pfc_net *pfc = pfc_net((new ?: old)->table->sn);

	if (old && old->learned)
		pfc_learn_forget(to_peer(old));
	if (new)
		pfc_signal(pfc);
	pfc_watch_now(pfc);
}

static void pfc_peer_destroy(struct seg6ext_object *obj)
{
	seg6ext_dst_cache_destroy(&to_peer(obj)->cache);
}

static int pfc_peer_fill(struct sk_buff *skb, struct seg6ext_object *obj)
{
	const struct pfc_peer *peer = to_peer(obj);
	long left = READ_ONCE(peer->expires) - jiffies;
	u32 rtt_us = READ_ONCE(peer->rtt_us);
	unsigned int i;

	for (i = 0; i < peer->nr_segs; i++)
		if (nla_put_in6_addr(skb, SEG6EXT_A_PEER_SEG, &peer->segs[i]))
			return -EMSGSIZE;

	return nla_put_in6_addr(skb, SEG6EXT_A_PEER_SID, &peer->key.sid) ||
	       nla_put_u32(skb, SEG6EXT_A_PEER_IFINDEX, peer->key.ifindex) ||
	       nla_put_u32(skb, SEG6EXT_A_PEER_TENANT, peer->key.tenant) ||
	       pfc_tunnel_options_fill(skb, &peer->options, &pfc_peer_attrs) ||
	       (obj->learned &&
		(nla_put_flag(skb, SEG6EXT_A_PEER_LEARNED) ||
		 nla_put_u32(skb, SEG6EXT_A_PEER_EXPIRES, jiffies_to_msecs(max(left, 0L))))) ||
	       (READ_ONCE(peer->down) && nla_put_flag(skb, SEG6EXT_A_PEER_UNREACHABLE)) ||
	       (rtt_us && nla_put_u32(skb, SEG6EXT_A_PEER_RTT, rtt_us)) ||
	       nla_put_u32(skb, SEG6EXT_A_PEER_PAUSED, READ_ONCE(peer->feeder.paused)) ||
	       nla_put_u64_64bit(skb, SEG6EXT_A_PEER_PAUSES, READ_ONCE(peer->feeder.pauses),
				 SEG6EXT_A_PEER_PAD) ||
	       nla_put_u64_64bit(skb, SEG6EXT_A_PEER_RESUMES, READ_ONCE(peer->feeder.resumes),
				 SEG6EXT_A_PEER_PAD);
}

const struct seg6ext_object_ops pfc_peer_ops = {
	SEG6EXT_OBJECT(struct pfc_peer, "peer", SEG6EXT_MAX_PEERS),
	.change_ntf	= SEG6EXT_CMD_PEER_CHANGE_NTF,
	.del_ntf	= SEG6EXT_CMD_PEER_DEL_NTF,
	.parse_key	= pfc_peer_parse_key,
	.parse		= pfc_peer_parse,
	.changed	= pfc_peer_changed,
	.destroy	= pfc_peer_destroy,
	.fill		= pfc_peer_fill,
};

SEG6EXT_DEFINE_OBJECT_COMMANDS(peer, pfc_peer_ops)
