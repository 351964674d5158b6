// SPDX-License-Identifier: GPL-2.0
/*
 * The way up the tree. Responses are addressed to the proxy, not to this node,
 * so a netfilter hook catches them; what the aggregator makes of them goes on
 * to the parent.
 */
#include <net/addrconf.h>
#include <net/l3mdev.h>
#include <net/xfrm.h>

#include "copy.h"
#include "message.h"
#include "quota.h"
#include "response.h"

static enum seg6ext_stat mt_message_counter(const struct mt_message *msg, bool in)
{
	if (msg->cnp)
		return in ? SEG6EXT_MT_CNPS_IN : SEG6EXT_MT_CNPS_OUT;
	if ((msg->response.syndrome & ROCE_SYNDROME_KIND) == ROCE_KIND_ACK)
		return in ? SEG6EXT_MT_ACKS_IN : SEG6EXT_MT_ACKS_OUT;
	return in ? SEG6EXT_MT_NAKS_IN : SEG6EXT_MT_NAKS_OUT;
}

static void mt_message_transmit(struct mt_group *group, const struct mt_message *msg)
{
	struct seg6ext_ctx ctx = { .sn = group->mt->sn, .table = group->vrf };
	unsigned int len = mt_wire_len(msg->cnp);
	struct sk_buff *skb;

	skb = seg6ext_alloc(sizeof(struct ipv6hdr) + sizeof(struct mt_wire_response));
	if (!skb) {
		seg6ext_count_drop(ctx.sn, NULL, SEG6EXT_DROP_NO_MEMORY);
		return;
	}

	if (!ipv6_addr_any(&group->upstream))
		seg6ext_put_header(__skb_put(skb, sizeof(struct ipv6hdr)), msg->tclass, 0, len,
				   IPPROTO_IPV6, &group->name, &group->upstream);
	mt_message_encode(group, msg, __skb_put(skb, len));

	seg6ext_count(ctx.sn, mt_message_counter(msg, false));
	seg6ext_send(&ctx, skb, &group->reply_cache);
}

/**
 * mt_find_listener() - find the role that merges the responses of @addr
 * @mt: the namespace
 * @key: the group
 * @addr: the responder
 * @vrf: the table of the VRF in which it responds, or 0
 * @sender: the role that responds, if it is on this node
 * @index: on return, the responder's; or -1 if no role has it
 *
 * Return: that role; failing that, any other of the group; else NULL.
 */
static struct mt_group *mt_find_listener(struct mt_net *mt, const struct mt_key *key,
					 const struct in6_addr *addr, u32 vrf,
					 const struct mt_group *sender, int *index)
{
	struct mt_group *group, *any = NULL;
	struct rhlist_head *pos;

	mt_for_each_group(group, pos, mt, key) {
		if (group == sender || (vrf != group->vrf && vrf != group->table))
			continue;

		any = group;
		if (sender && group->role == SEG6EXT_ROLE_EDGE)
			continue;

		*index = mt_members_find(&group->members, addr);
		if (*index >= 0 && !mt_group_receiver(group, *index)->denied)
			return group;
	}
	*index = -1;
	return any;
}

static enum seg6ext_stat mt_message_take(struct mt_group *group, unsigned int index,
					 const struct mt_message *msg);

/* To the parent: by a call if this node is that too, else as a packet. */
static void mt_message_send(struct mt_group *group, const struct mt_message *msg)
{
	struct mt_group *parent = NULL;
	enum seg6ext_stat reason;
	int index = -1;

	if (group->role != SEG6EXT_ROLE_HEAD)
		parent = mt_find_listener(group->mt, &group->key, &group->name, group->vrf, group,
					  &index);
	if (index < 0) {
		mt_message_transmit(group, msg);
		return;
	}

	reason = msg->depth < SEG6EXT_MAX_CHAIN_DEPTH ? mt_message_take(parent, index, msg) :
							SEG6EXT_DROP_LOCAL_LOOP;
	if (reason)
		seg6ext_count_drop(group->mt->sn, NULL, reason);
}

static void mt_send_replies(struct mt_group *group, const struct mt_replies *replies,
			    unsigned int depth)
{
	unsigned int i;

	for (i = 0; i < replies->nr; i++) {
		struct mt_message msg = {
			.response	= replies->reply[i],
			.tclass		= READ_ONCE(group->ack_tclass),
			.epoch		= group->epoch,
			.depth		= depth,
		};

		mt_message_send(group, &msg);
	}
}

/* Under RCU, with bottom halves off and without the group's lock. */
void mt_response_reply(struct mt_group *group, const struct mt_replies *replies)
{
	mt_send_replies(group, replies, 0);
}

enum hrtimer_restart mt_response_cnp_timer(struct hrtimer *timer)
{
	struct mt_group *group = container_of(timer, struct mt_group, cnp_timer);
	struct mt_message msg = { .cnp = true, .epoch = group->epoch };
	u64 start = ktime_get_ns();

	spin_lock(&group->lock);
	msg.response.count = group->agg.count;
	msg.tclass = group->cnp_tclass;
	msg.depth = group->cnp_depth + 1;
	mt_cnp_close(&group->cnp);
	spin_unlock(&group->lock);

	/* The namespace outlives its last group by a grace period. */
	rcu_read_lock();
	if (!READ_ONCE(group->removed))
		mt_message_send(group, &msg);
	rcu_read_unlock();
	seg6ext_rest(group->mt->sn, start);
	return HRTIMER_NORESTART;
}

static enum seg6ext_stat mt_take_cnp(struct mt_group *group, unsigned int index,
				     const struct mt_message *msg)
{
	unsigned int rate = READ_ONCE(mt_params.cnp_rate);
	enum mt_cnp_verdict verdict;
	u64 now, end;

	spin_lock(&group->lock);
	now = ktime_get_ns();
	verdict = mt_cnp_count(&group->cnp, mt_member_cnp(&group->members, index), index,
			       now, rate ? (u32)NSEC_PER_SEC / rate : 0);
	if (verdict != MT_CNP_OVER_RATE && group->cnp.worst == index)
		group->cnp_tclass = msg->tclass;
	if (verdict == MT_CNP_OPENED) {
		group->cnp_depth = msg->depth;
		end = max_t(u64, now + (u64)group->cnp.us * NSEC_PER_USEC,
			    seg6ext_rest_until(group->mt->sn));
		hrtimer_start(&group->cnp_timer, ns_to_ktime(end), HRTIMER_MODE_ABS_SOFT);
	}
	spin_unlock(&group->lock);

	return verdict == MT_CNP_OVER_RATE ? SEG6EXT_DROP_MT_CNP_RATE : SEG6EXT_OK;
}

static enum seg6ext_stat mt_message_take(struct mt_group *group, unsigned int index,
					 const struct mt_message *msg)
{
	bool from_receiver = group->role == SEG6EXT_ROLE_EDGE;
	struct mt_response response = msg->response;
	struct mt_replies replies;
	bool in_range;

	if (!from_receiver && group->epoch && msg->epoch != group->epoch)
		return SEG6EXT_DROP_MT_WRONG_EPOCH;
	if (msg->cnp)
		return mt_take_cnp(group, index, msg);

	if (from_receiver) {
		response.count = 1;
	} else if (!response.count || response.count > SEG6EXT_MAX_RECEIVERS) {
		if (group->epoch)
			return SEG6EXT_DROP_MT_BAD_RESPONSE;
		/* A node that knows only the draft does not count. */
		response.count = 1;
	}

	spin_lock(&group->lock);
	in_range = mt_aggregator_response(&group->agg, index, &response, jiffies, &replies);
	if (in_range)
		WRITE_ONCE(group->ack_tclass, msg->tclass);
	spin_unlock(&group->lock);

	mt_send_replies(group, &replies, msg->depth + 1);
	return in_range ? SEG6EXT_OK : SEG6EXT_DROP_MT_PSN_RANGE;
}

/* May a stranger's response be on its way to another node that knows it? */
static bool mt_passes_through(const struct sk_buff *skb, const struct nf_hook_state *state,
			      const struct mt_group *group, bool tunnelled)
{
	const struct in6_addr *daddr = &ipv6_hdr(skb)->daddr;

	if (state->hook == NF_INET_LOCAL_OUT)
		return true;
	return tunnelled && !ipv6_addr_equal(daddr, &group->sid) &&
	       !ipv6_chk_addr(state->net, daddr, state->in, 0);
}

/*
 * The hook takes a response before ip6_forward() would check it. Policy applies
 * to the response's own header, or wrapping it would be a way around.
 */
static bool mt_passes_ipsec_policy(struct sk_buff *skb, unsigned int offset)
{
	if (!pskb_may_pull(skb, offset + sizeof(struct roce_hdr)))
		return false;

	skb_set_network_header(skb, offset);
	return xfrm6_policy_check(NULL, XFRM_POLICY_FWD, skb);
}

static noinline unsigned int mt_response_input(struct mt_net *mt, struct sk_buff *skb,
					       const struct nf_hook_state *state,
					       unsigned int offset)
{
	const struct roce_hdr *hdr;
	enum seg6ext_stat reason;
	struct mt_group *group;
	struct mt_message msg;
	struct roce_hdr buf;
	struct mt_key key;
	int index;

	hdr = skb_header_pointer(skb, offset, sizeof(buf), &buf);
	if (!hdr || !roce_is_roce(hdr) || !roce_is_response(hdr->bth.opcode))
		return NF_ACCEPT;

	key = mt_key_of(hdr);
	group = mt_find_listener(mt, &key, &hdr->ip.saddr,
				 l3mdev_fib_table_rcu(state->in ?: state->out), NULL, &index);
	if (!group || (index < 0 && mt_passes_through(skb, state, group, offset)))
		return NF_ACCEPT;

	if (index < 0)
		reason = SEG6EXT_DROP_MT_UNKNOWN_RESPONDER;
	else
		reason = mt_message_decode(&msg, skb, offset, hdr->bth.opcode == ROCE_CNP);
	if (!reason && state->in && !mt_passes_ipsec_policy(skb, offset))
		reason = SEG6EXT_DROP_IPSEC_POLICY;
	if (!reason) {
		local_bh_disable();
		reason = mt_message_take(group, index, &msg);
		local_bh_enable();
	}

	if (reason) {
		seg6ext_count_drop(mt->sn, skb, reason);
		kfree_skb(skb);
	} else {
		seg6ext_count(mt->sn, mt_message_counter(&msg, true));
		consume_skb(skb);
	}
	return NF_STOLEN;
}

/* Every IPv6 packet of the namespace comes by, so decide fast. */
static unsigned int mt_response_hook(void *mt, struct sk_buff *skb,
				     const struct nf_hook_state *state)
{
	const struct roce_hdr *hdr = (const struct roce_hdr *)ipv6_hdr(skb);

	if (hdr->ip.nexthdr == IPPROTO_IPV6)
		return mt_response_input(mt, skb, state, sizeof(struct ipv6hdr));
	if (hdr->ip.nexthdr != IPPROTO_UDP ||
	    (skb_headlen(skb) >= sizeof(*hdr) && hdr->udp.dest != htons(ROCE_UDP_PORT)))
		return NF_ACCEPT;
	return mt_response_input(mt, skb, state, 0);
}

void mt_response_init(struct mt_net *mt)
{
	seg6ext_hook_add_point(&mt->hook, NFPROTO_IPV6, NF_INET_PRE_ROUTING, mt_response_hook, mt);
	/* For a receiver on the edge node itself. */
	seg6ext_hook_add_point(&mt->hook, NFPROTO_IPV6, NF_INET_LOCAL_OUT, mt_response_hook, mt);
}
