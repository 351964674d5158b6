// SPDX-License-Identifier: GPL-2.0
/* The way up the tree: which role of this node takes a message, and what it sends on. */
#include <net/dsfield.h>

#include "datapath/copy.h"
#include "datapath/deliver.h"
#include "announce.h"
#include "message.h"
#include "stall.h"
#include "table.h"
#include "upstream.h"

enum seg6ext_stat mt_message_counter(const struct mt_message *msg, bool in)
{
	switch (msg->kind) {
	case MT_KIND_CNP:
		return in ? SEG6EXT_MT_CNPS_IN : SEG6EXT_MT_CNPS_OUT;
	case MT_KIND_PRUNE:
		return in ? SEG6EXT_MT_PRUNES_IN : SEG6EXT_MT_PRUNES_OUT;
	case MT_KIND_QUERY:
		return in ? SEG6EXT_MT_QUERIES_IN : SEG6EXT_MT_QUERIES_OUT;
	case MT_KIND_GAP:
		return in ? SEG6EXT_MT_GAPS_IN : SEG6EXT_MT_GAPS_OUT;
	case MT_KIND_STALL:
		return in ? SEG6EXT_MT_STALLS_IN : SEG6EXT_MT_STALLS_OUT;
	}
	if (roce_is_ack(msg->response.syndrome))
		return in ? SEG6EXT_MT_ACKS_IN : SEG6EXT_MT_ACKS_OUT;
	return in ? SEG6EXT_MT_NAKS_IN : SEG6EXT_MT_NAKS_OUT;
}

static struct mt_envelope mt_envelope_of(const struct mt_group *group,
					 const struct mt_message *msg)
{
	struct mt_envelope envelope = {
		.from	= mt_group_name(group),
		.to	= &group->reply_address,
		.proxy	= &group->key.proxy,
		.qpn	= group->key.qpn,
		.port	= mt_source_port(&group->key),
		.pkey	= group->pkey,
	};

	if (group->role == SEG6EXT_ROLE_HEAD) {
		envelope.to = &group->source;
		envelope.qpn = group->head->source_qpn;
	} else if (msg->boot) {
		envelope.flow_label = mt_flow_label(&group->key);
	} else {
		/* This is where a head without the epoch TLV looks for its Tag and the count. */
		envelope.port = msg->counter;
		envelope.flow_label = msg->response.count & ntohl(IPV6_FLOWLABEL_MASK);
	}
	return envelope;
}

/* Returns the packet, in a tunnel to @upstream unless that is NULL; or counts the failure. */
static struct sk_buff *mt_message_build(const struct mt_group *group, const struct mt_message *msg,
					const struct in6_addr *upstream)
{
	struct sk_buff *skb = seg6ext_alloc(sizeof(struct ipv6hdr) + MT_MESSAGE_MAX_LEN);
	struct mt_envelope envelope = mt_envelope_of(group, msg);
	unsigned int len;

	if (!skb) {
		seg6ext_count_drop(group->mt->sn, NULL, SEG6EXT_DROP_NO_MEMORY);
		return NULL;
	}

	if (upstream)
		__skb_put(skb, sizeof(struct ipv6hdr));
	len = mt_message_encode(msg, &envelope, (struct roce_hdr *)skb_tail_pointer(skb));
	__skb_put(skb, len);
	if (upstream)
		seg6ext_put_header(ipv6_hdr(skb), msg->tclass, msg->boot ? envelope.flow_label : 0,
				   len, IPPROTO_IPV6, envelope.from, upstream);

	seg6ext_count(group->mt->sn, mt_message_counter(msg, false));
	return skb;
}

/* Where the group's messages are tunnelled, or NULL. */
static const struct in6_addr *mt_tunnel_end(const struct mt_group *group, bool direct)
{
	const struct in6_addr *upstream = &mt_group_route(group)->upstream;

	return direct || ipv6_addr_any(upstream) ? NULL : upstream;
}

static void mt_message_transmit(struct mt_group *group, const struct mt_message *msg, bool direct)
{
	struct seg6ext_ctx ctx = { .sn = group->mt->sn, .table = group->vrf };
	struct sk_buff *skb = mt_message_build(group, msg, mt_tunnel_end(group, direct));
	/* The cache is for one destination, and a direct epoch goes around the tunnel. */
	bool usual = !direct || !mt_tunnel_end(group, false);

	if (skb && group->role == SEG6EXT_ROLE_HEAD && ipv6_addr_v4mapped(&group->source))
		mt_send_widened(&ctx, skb, &roce4_own);
	else if (skb)
		seg6ext_send(&ctx, skb, usual ? &group->reply_cache : NULL);
}

/* To the parent: by a call if this node is that too, else as a packet. */
void mt_message_send(struct mt_group *group, const struct mt_message *msg, bool direct)
{
	enum seg6ext_stat verdict = SEG6EXT_MT_RESPONSES_PASSED;

	if (group->role != SEG6EXT_ROLE_HEAD)
		verdict = mt_upstream_offer(&(struct mt_offer) {
			.msg		= msg,
			.groups		= mt_groups_lookup(group->mt, &group->key),
			.from		= mt_group_name(group),
			.vrf		= group->vrf,
			.sender		= group,
			.elsewhere	= mt_tunnel_end(group, direct),
		});

	if (verdict == SEG6EXT_MT_RESPONSES_PASSED)
		mt_message_transmit(group, msg, direct);
	else if (verdict)
		seg6ext_count_drop(group->mt->sn, NULL, verdict);
}

/* The source gets plain RoCEv2. */
static u32 mt_message_boot(const struct mt_group *group)
{
	return group->role == SEG6EXT_ROLE_HEAD ? 0 : group->node.epoch.boot;
}

/* Sends what the group's node has put in @out, after @depth other roles of this node. */
void mt_upstream_send(struct mt_group *group, const struct mt_output *out, unsigned int depth)
{
	struct mt_message msg = {
		.counter	= out->counter,
		.boot		= mt_message_boot(group),
		.tclass		= READ_ONCE(group->ack_tclass),
		.depth		= depth,
		.sid		= group->sid,
	};
	unsigned int i;

	if (out->prune) {
		msg.kind = MT_KIND_PRUNE;
		mt_message_send(group, &msg, out->direct);
	}
	if (out->gap) {
		msg.kind = MT_KIND_GAP;
		msg.response = (struct mt_response){ .psn = out->gap_psn, .count = out->gap };
		mt_message_send(group, &msg, out->direct);
	}
	for (i = 0; i < out->replies.nr; i++) {
		msg.kind = MT_KIND_RESPONSE;
		msg.response = out->replies.reply[i];
		mt_message_send(group, &msg, out->direct);
	}
}

static struct mt_group *mt_find_local_head(const struct mt_group *edge)
{
	struct rhlist_head *pos;
	struct mt_group *group;

	mt_for_each_group(group, pos, edge->mt, &edge->key)
		if (group->role == SEG6EXT_ROLE_HEAD && mt_group_hears_vrf(group, edge->vrf))
			return group;
	return NULL;
}

/* Asks the head for this edge's receivers from number @first on, because of @pkt. */
void mt_upstream_query(struct mt_group *group, const struct mt_packet *pkt, unsigned int first)
{
	const struct mt_group *head = mt_find_local_head(group);
	struct seg6ext_ctx ctx = { .sn = group->mt->sn };
	const struct mt_message msg = {
		.response.count	= first,
		.counter	= pkt->stamp.epoch.counter,
		.boot		= pkt->stamp.epoch.boot,
		.kind		= MT_KIND_QUERY,
		.tclass		= ipv6_get_dsfield(pkt->outer) & ~INET_ECN_MASK,
		.sid		= group->sid,
	};
	struct net_device *dev;
	struct sk_buff *skb;

	dev = head ? dev_get_by_index_rcu(ctx.sn->net, head->head->ifindex) : NULL;
	if (!dev) {
		mt_message_transmit(group, &msg, pkt->stamp.flags & MT_STAMP_DIRECT);
		return;
	}

	/* An answer draws the next query, so a call would nest as deep as the list is long. */
	skb = mt_message_build(group, &msg, NULL);
	if (skb)
		seg6ext_receive(&ctx, skb, dev, false);
}

enum hrtimer_restart mt_upstream_cnp_timer(struct hrtimer *timer)
{
	struct mt_group *group = container_of(timer, struct mt_group, cnp_timer);
	struct mt_message msg = { .kind = MT_KIND_CNP, .boot = mt_message_boot(group) };
	u64 start = ktime_get_ns();
	struct mt_output out;

	spin_lock(&group->lock);
	mt_node_begin_output(&group->node, &out);
	msg.counter = out.counter;
	msg.response.count = group->node.agg.count;
	msg.tclass = group->cnp_tclass;
	msg.depth = group->cnp_depth + 1;
	msg.hops = group->role == SEG6EXT_ROLE_TRANSIT ? group->cnp_hops + 1 : 0;
	mt_cnp_close(&group->cnp);
	spin_unlock(&group->lock);

	/* The route and the namespace outlive their last group by a grace period. */
	rcu_read_lock();
	if (!READ_ONCE(group->removed))
		mt_message_send(group, &msg, out.direct);
	rcu_read_unlock();
	seg6ext_charge_cpu_time(group->mt->sn, &group->mt->cnp_time, start);
	return HRTIMER_NORESTART;
}

/* Under the group's lock. Congestion does not end with an epoch, so an earlier one will do. */
static enum seg6ext_stat mt_take_cnp(struct mt_group *group, unsigned int index,
				     const struct mt_message *msg)
{
	unsigned int rate = READ_ONCE(mt_params.cnp_rate);
	enum mt_cnp_verdict verdict;
	u64 now, end;

	if (group->role != SEG6EXT_ROLE_EDGE && !mt_node_knows_membership(&group->node, msg))
		return SEG6EXT_DROP_MT_WRONG_EPOCH;
	if (mt_node_only_watches(&group->node))
		return SEG6EXT_OK;
	if (group->role == SEG6EXT_ROLE_TRANSIT && msg->hops >= MT_CNP_MAX_HOPS)
		return SEG6EXT_DROP_MT_CNP_LOOP;

	now = ktime_get_ns();
	verdict = mt_cnp_count(&group->cnp, mt_responder_cnp(&group->responders, index), index,
			       now, rate ? (u32)NSEC_PER_SEC / rate : 0);
	if (verdict == MT_CNP_OVER_RATE)
		return SEG6EXT_DROP_MT_CNP_RATE;

	if (group->cnp.worst == index)
		group->cnp_tclass = msg->tclass;
	if (verdict == MT_CNP_OPENED || msg->hops < group->cnp_hops)
		group->cnp_hops = msg->hops;
	if (verdict == MT_CNP_OPENED) {
		group->cnp_depth = msg->depth;
		end = max_t(u64, now + (u64)group->cnp.us * NSEC_PER_USEC,
			    seg6ext_next_run(&group->mt->cnp_time));
		hrtimer_start(&group->cnp_timer, ns_to_ktime(end), HRTIMER_MODE_ABS_SOFT);
	}
	return SEG6EXT_OK;
}

/* Under the group's lock. The network, not the route, knows who is on a multicast branch. */
static enum seg6ext_stat mt_take_prune(struct mt_group *group, unsigned int index,
				       const struct mt_message *msg, struct mt_output *out)
{
	int branch = mt_route_find_branch(mt_group_route(group), &msg->sid);

	if (branch < 0 || ipv6_addr_is_multicast(&msg->sid))
		return SEG6EXT_DROP_MT_UNKNOWN_RESPONDER;
	return mt_node_prune(&group->node, index, branch, msg, out);
}

/* Gives @msg to @group, as the word of responder @index, and sends what comes of that. */
static enum seg6ext_stat mt_group_take(struct mt_group *group, unsigned int index,
				       const struct mt_message *msg)
{
	enum seg6ext_stat verdict;
	struct mt_output out;

	if (unlikely(msg->depth >= SEG6EXT_MAX_CHAIN_DEPTH))
		return SEG6EXT_DROP_LOCAL_LOOP;

	spin_lock(&group->lock);
	mt_node_begin_output(&group->node, &out);
	if (likely(msg->kind == MT_KIND_RESPONSE)) {
		verdict = mt_node_response(&group->node, index, msg, jiffies, &out);
		if (!verdict)
			WRITE_ONCE(group->ack_tclass, msg->tclass);
	} else if (msg->kind == MT_KIND_GAP) {
		verdict = mt_node_gap(&group->node, index, msg);
	} else if (msg->kind == MT_KIND_CNP) {
		verdict = mt_take_cnp(group, index, msg);
	} else {
		verdict = mt_take_prune(group, index, msg, &out);
	}

	if (mt_group_store(group))
		mt_store_schedule(mt_group_store(group), &group->node.agg, 0);
	if (group->role == SEG6EXT_ROLE_HEAD)
		mt_renewal_note_response(&group->head->renewal, &group->node, msg, verdict,
					 jiffies, &out);
	else if (!verdict && mt_node_must_pass_on(&group->node, msg, jiffies - group->used,
						  mt_silence()))
		verdict = SEG6EXT_MT_RESPONSES_PASSED;
	spin_unlock(&group->lock);

	if (unlikely(out.repairing))
		seg6ext_count(group->mt->sn, SEG6EXT_MT_NAKS_REPAIRED);
	if (out.replies.nr || out.prune)
		mt_upstream_send(group, &out, msg->depth + 1);
	return verdict;
}

static enum seg6ext_stat mt_offer_to_head(struct mt_group *group, const struct mt_offer *offer)
{
	int index = mt_responders_find(&group->responders, offer->from);
	const struct mt_message *msg = offer->msg;
	struct mt_head *head = group->head;

	/* What is on its way to a parent is the parent's to merge. */
	if (offer->elsewhere && (index < 0 || mt_responder_is_optional(&group->responders, index)))
		return SEG6EXT_MT_RESPONSES_PASSED;
	if (msg->kind == MT_KIND_QUERY)
		return mt_announce_answer(group, offer->from, msg, offer->skb);
	if (msg->kind == MT_KIND_STALL)
		return mt_stall_take(group, msg);
	if (index >= 0)
		return mt_group_take(group, index, msg);

	spin_lock(&group->lock);
	if (mt_renewal_note_stranger(&head->renewal, &group->node, msg))
		head->stranger = *offer->from;
	spin_unlock(&group->lock);
	return SEG6EXT_DROP_MT_UNKNOWN_RESPONDER;
}

static enum seg6ext_stat mt_offer_to_learned(struct mt_group *group, const struct mt_offer *offer)
{
	const struct mt_message *msg = offer->msg;
	enum seg6ext_stat verdict;
	int index;

	/* Queries and stalls are for the head. An edge hears receivers, and never nodes. */
	if (msg->kind == MT_KIND_QUERY || msg->kind == MT_KIND_STALL ||
	    (group->role == SEG6EXT_ROLE_EDGE && (msg->boot || offer->sender)))
		return SEG6EXT_MT_RESPONSES_PASSED;

	index = mt_responders_find(&group->responders, offer->from);
	if (index < 0 || mt_group_receiver(group, index)->denied)
		return SEG6EXT_MT_RESPONSES_PASSED;

	verdict = mt_group_take(group, index, msg);
	if (unlikely(verdict) && mt_node_may_pass_on(&group->node, msg, verdict))
		return SEG6EXT_MT_RESPONSES_PASSED;
	return verdict;
}

/**
 * mt_upstream_offer() - let the roles of this node merge a message
 * @offer: the message
 *
 * The head comes last, since it also hears the edges that have a parent here.
 *
 * Return: SEG6EXT_OK if a role has taken it, SEG6EXT_MT_RESPONSES_PASSED if it must
 * travel on unchanged, or why it must be dropped.
 */
enum seg6ext_stat mt_upstream_offer(const struct mt_offer *offer)
{
	struct mt_group *group, *head = NULL;
	enum seg6ext_stat verdict;
	struct rhlist_head *pos;

	rhl_for_each_entry_rcu(group, pos, offer->groups, by_key) {
		if (group == offer->sender || !mt_group_hears_vrf(group, offer->vrf))
			continue;
		if (group->role == SEG6EXT_ROLE_HEAD) {
			head = group;
			continue;
		}

		verdict = mt_offer_to_learned(group, offer);
		if (verdict != SEG6EXT_MT_RESPONSES_PASSED)
			return verdict;
	}
	return head ? mt_offer_to_head(head, offer) : SEG6EXT_MT_RESPONSES_PASSED;
}
