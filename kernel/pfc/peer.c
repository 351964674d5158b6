// SPDX-License-Identifier: GPL-2.0
/* Peers, and the tunnel that leads to each. */
#include <linux/pkt_sched.h>
#include <linux/random.h>

#include "datapath/copy.h"
#include "datapath/srh.h"
#include "main.h"
#include "state.h"

/* CS6, as for routing protocols. */
#define PFC_DEFAULT_DSCP	48
#define PFC_MIN_PROBE_US	10000

#define to_peer(ptr)	container_of(ptr, struct pfc_peer, obj)

/* Peers and learn rules have these attributes in the same order. */
enum { OPTION_SPEED, OPTION_PROBE, OPTION_DSCP, OPTION_FLOWLABEL };

static_assert(SEG6EXT_A_PEER_FLOWLABEL - SEG6EXT_A_PEER_SPEED == OPTION_FLOWLABEL);
static_assert(SEG6EXT_A_LEARN_FLOWLABEL - SEG6EXT_A_LEARN_SPEED == OPTION_FLOWLABEL);

/**
 * pfc_peer_packet() - start a packet for the tunnel to a peer
 * @peer: the peer
 * @skb: on return, the packet, for pfc_peer_send()
 * @nexthdr: the type of its payload
 * @len: the size of that
 *
 * Return: the payload to fill in, or NULL after counting the failure.
 */
void *pfc_peer_packet(const struct pfc_peer *peer, struct sk_buff **skb, u8 nexthdr,
		      unsigned int len)
{
	const struct seg6ext_ctx ctx = { .sn = peer->obj.table->sn };
	unsigned int i, nr = peer->nr_segs;
	enum seg6ext_stat reason;
	struct ipv6_sr_hdr *srh;
	struct in6_addr saddr;
	unsigned int srh_len;

	srh_len = nr ? struct_size(srh, segments, nr + 1) : 0;
	reason = seg6ext_tunnel_source(&ctx, &saddr);
	*skb = reason ? NULL : seg6ext_alloc(sizeof(struct ipv6hdr) + srh_len + len);
	if (!*skb) {
		seg6ext_count_drop(ctx.sn, NULL, reason ?: SEG6EXT_DROP_NO_MEMORY);
		return NULL;
	}

	(*skb)->priority = TC_PRIO_CONTROL;
	seg6ext_put_header(__skb_put(*skb, sizeof(struct ipv6hdr)), peer->options.dscp << 2,
			   peer->options.flowlabel, srh_len + len, nr ? NEXTHDR_ROUTING : nexthdr,
			   &saddr, nr ? &peer->segs[0] : &peer->key.sid);
	if (nr) {
		srh = __skb_put_zero(*skb, srh_len);
		srh->nexthdr = nexthdr;
		srh->hdrlen = srh_len / 8 - 1;
		srh->type = IPV6_SRCRT_TYPE_4;
		srh->segments_left = nr;
		srh->first_segment = nr;
		srh->segments[0] = peer->key.sid;
		for (i = 0; i < nr; i++)
			srh->segments[nr - i] = peer->segs[i];
	}
	return __skb_put(*skb, len);
}

/* Under RCU, with bottom halves off. */
void pfc_peer_send(struct pfc_peer *peer, struct sk_buff *skb)
{
	struct seg6ext_ctx ctx = { .sn = peer->obj.table->sn };

	seg6ext_send(&ctx, skb, &peer->cache);
}

/* @tb starts at the speed. */
int pfc_tunnel_options_parse(struct pfc_tunnel_options *options, struct nlattr * const *tb,
			     struct netlink_ext_ack *extack)
{
	u32 dscp = seg6ext_get_u32(tb[OPTION_DSCP], PFC_DEFAULT_DSCP);

	if (dscp > 63)
		return seg6ext_refuse(extack, tb[OPTION_DSCP], ERANGE,
				      "A DSCP must be between 0 and 63");
	options->dscp = dscp;

	options->flowlabel = seg6ext_get_u32(tb[OPTION_FLOWLABEL], 0);
	if (options->flowlabel > ntohl(IPV6_FLOWLABEL_MASK))
		return seg6ext_refuse(extack, tb[OPTION_FLOWLABEL], ERANGE,
				      "A flow label must be between 0 and 0xfffff");

	options->probe_us = seg6ext_get_u32(tb[OPTION_PROBE], 0);
	if (tb[OPTION_PROBE] && options->probe_us < PFC_MIN_PROBE_US)
		return seg6ext_refuse(extack, tb[OPTION_PROBE], ERANGE,
				      "Probes must be at least 10 ms apart");

	return pfc_get_speed(&options->speed, tb[OPTION_SPEED], extack);
}

int pfc_tunnel_options_fill(struct sk_buff *skb, const struct pfc_tunnel_options *options,
			    int speed_attr, int pad_attr)
{
	return (options->speed && nla_put_u64_64bit(skb, speed_attr, options->speed, pad_attr)) ||
	       (options->probe_us &&
		nla_put_u32(skb, speed_attr + OPTION_PROBE, options->probe_us)) ||
	       nla_put_u32(skb, speed_attr + OPTION_DSCP, options->dscp) ||
	       (options->flowlabel &&
		nla_put_u32(skb, speed_attr + OPTION_FLOWLABEL, options->flowlabel));
}

/* Peers and ports have the attributes paused, pauses and resumes in that order. */
int pfc_feeder_fill(struct sk_buff *skb, const struct pfc_feeder *feeder, int paused_attr,
		    int pad_attr)
{
	return nla_put_u32(skb, paused_attr, READ_ONCE(feeder->paused)) ||
	       nla_put_u64_64bit(skb, paused_attr + 1, READ_ONCE(feeder->pauses), pad_attr) ||
	       nla_put_u64_64bit(skb, paused_attr + 2, READ_ONCE(feeder->resumes), pad_attr);
}

/* Before it enters the table. */
void pfc_peer_start(struct pfc_peer *peer)
{
	peer->cookie = get_random_u64();
	peer->probe_at = jiffies;
}

const struct nla_policy pfc_peer_key_policy[SEG6EXT_A_PEER_TENANT + 1] = {
	[SEG6EXT_A_PEER_SID]		= SEG6EXT_POLICY_IN6,
	[SEG6EXT_A_PEER_IFINDEX]	= { .type = NLA_U32 },
	[SEG6EXT_A_PEER_TENANT]		= { .type = NLA_U32 },
};

const struct nla_policy pfc_peer_policy[SEG6EXT_A_PEER_FLOWLABEL + 1] = {
	[SEG6EXT_A_PEER_SID]		= SEG6EXT_POLICY_IN6,
	[SEG6EXT_A_PEER_IFINDEX]	= { .type = NLA_U32 },
	[SEG6EXT_A_PEER_TENANT]		= { .type = NLA_U32 },
	[SEG6EXT_A_PEER_SEG]		= SEG6EXT_POLICY_IN6,
	[SEG6EXT_A_PEER_SPEED]		= { .type = NLA_U64 },
	[SEG6EXT_A_PEER_PROBE]		= { .type = NLA_U32 },
	[SEG6EXT_A_PEER_DSCP]		= { .type = NLA_U32 },
	[SEG6EXT_A_PEER_FLOWLABEL]	= { .type = NLA_U32 },
};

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
	return pfc_get_tenant(&key->tenant, tb[SEG6EXT_A_PEER_TENANT], info->extack);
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
	return pfc_tunnel_options_parse(&peer->options, info->attrs + SEG6EXT_A_PEER_SPEED,
					info->extack);
}

static void pfc_peer_changed(struct seg6ext_object *new, struct seg6ext_object *old)
{
	struct pfc_net *pfc = (new ?: old)->table->sn->pfc;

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
	       pfc_tunnel_options_fill(skb, &peer->options, SEG6EXT_A_PEER_SPEED,
				       SEG6EXT_A_PEER_PAD) ||
	       (obj->learned &&
		(nla_put_flag(skb, SEG6EXT_A_PEER_LEARNED) ||
		 nla_put_u32(skb, SEG6EXT_A_PEER_EXPIRES, jiffies_to_msecs(max(left, 0L))))) ||
	       (READ_ONCE(peer->down) && nla_put_flag(skb, SEG6EXT_A_PEER_UNREACHABLE)) ||
	       (rtt_us && nla_put_u32(skb, SEG6EXT_A_PEER_RTT, rtt_us)) ||
	       pfc_feeder_fill(skb, &peer->feeder, SEG6EXT_A_PEER_PAUSED, SEG6EXT_A_PEER_PAD);
}

const struct seg6ext_object_ops pfc_peer_ops = {
	SEG6EXT_OBJECT(struct pfc_peer, "peer", SEG6EXT_MAX_PEERS),
	.add_cmd	= SEG6EXT_CMD_PEER_ADD,
	.parse_key	= pfc_peer_parse_key,
	.parse		= pfc_peer_parse,
	.changed	= pfc_peer_changed,
	.destroy	= pfc_peer_destroy,
	.fill		= pfc_peer_fill,
};
