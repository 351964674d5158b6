// SPDX-License-Identifier: GPL-2.0
/* The three ways in which a datagram can take a link: delivered, bare, or with an MRH. */
#include "datapath/bare.h"
#include "datapath/overlay.h"
#include "state.h"

static int mrh_deliver_device(const struct seg6ext_ctx *ctx)
{
	const struct mrh_settings *settings = rcu_dereference(mrh_net(ctx->sn)->settings);

	return settings ? READ_ONCE(settings->deliver.ifindex) : 0;
}

/* As seg6ext_deliver(), on the namespace's `deliver` device. */
enum seg6ext_stat mrh_deliver(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
			      unsigned int offset, u8 nexthdr)
{
	return seg6ext_overlay_leave(ctx, skb, offset, nexthdr, mrh_deliver_device(ctx));
}

u8 mrh_probe_leaf_flag(const struct seg6ext_ctx *ctx)
{
	return seg6ext_probe_leaf_flag(ctx, mrh_deliver_device(ctx));
}

/* The answer has the links that the probe took, since those are a node's only name in a tree. */
void mrh_answer_probe(const struct seg6ext_ctx *ctx, const struct seg6ext_probing *probing,
		      u8 flags)
{
	seg6ext_probe_answer(ctx, probing, flags, probing->probe->path,
			     probing->probe->depth * sizeof(__be16));
}

/*
 * Prepares for @copies of what starts at @offset. Each copy of a probe carries its own link
 * in its path, so those copies must not share their payload. The caller has checked that the
 * path has room for one more link.
 */
void mrh_datagram_load(struct mrh_datagram *datagram, unsigned int offset, unsigned int copies)
{
	if (unlikely(datagram->probing)) {
		datagram->probing->probe->depth++;
		copies = 1;
	}
	seg6ext_payload_init(&datagram->payload, datagram->skb, offset,
			     datagram->skb->len - offset, copies);
}

/* A leaf without the module cannot answer, so this node does, while the link to it is up. */
static void mrh_link_answer(const struct seg6ext_ctx *ctx, const struct mrh_link *link,
			    const struct seg6ext_probing *probing)
{
	const struct net_device *dev;

	if (!link || link->local) {
		mrh_answer_probe(ctx, probing, mrh_probe_leaf_flag(ctx));
		return;
	}

	dev = dev_get_by_index_rcu(ctx->sn->net, READ_ONCE(link->nexthop.ifindex));
	if (dev && netif_running(dev) && netif_carrier_ok(dev))
		mrh_answer_probe(ctx, probing, SEG6EXT_ANSWER_LEAF | SEG6EXT_ANSWER_BARE);
}

static enum seg6ext_stat mrh_send_bare(struct seg6ext_ctx *ctx, const struct mrh_link *link,
				       struct sk_buff *skb, unsigned int offset, u8 nexthdr)
{
	struct net_device *dev = dev_get_by_index_rcu(ctx->sn->net, link->nexthop.ifindex);
	enum seg6ext_stat reason;

	reason = seg6ext_overlay_check_payload(skb, offset, nexthdr);
	if (reason)
		return reason;
	reason = seg6ext_decapsulate(skb, offset, nexthdr);
	if (reason)
		return reason;
	return seg6ext_send_bare(ctx, skb, dev, NULL);
}

/* The datagram leaves the tree here. Without @link, on link 0, which means this node. */
static void mrh_link_leave(struct seg6ext_ctx *ctx, const struct mrh_link *link,
			   const struct mrh_datagram *datagram)
{
	const struct seg6ext_payload *payload = &datagram->payload;
	struct sk_buff *skb = skb_clone(datagram->skb, GFP_ATOMIC);
	enum seg6ext_stat reason;

	if (!skb)
		reason = SEG6EXT_DROP_NO_MEMORY;
	else if (!link || link->local)
		reason = mrh_deliver(ctx, skb, payload->offset, datagram->nexthdr);
	else
		reason = mrh_send_bare(ctx, link, skb, payload->offset, datagram->nexthdr);

	if (reason)
		seg6ext_drop(ctx, skb, reason);
	if (link)
		seg6ext_counters_add(link->obj.counters, !reason, payload->len);
}

/**
 * mrh_link_take() - serve one branch, as far as that needs no routing header
 * @ctx: the node
 * @datagram: what it sends
 * @number: the branch's link
 * @leaf: there is nothing beyond it
 *
 * Return: the link, if the caller has to make a copy for mrh_link_send().
 */
struct mrh_link *mrh_link_take(struct seg6ext_ctx *ctx, struct mrh_datagram *datagram,
			       unsigned int number, bool leaf)
{
	struct mrh_link *link = seg6ext_table_by_number(&mrh_net(ctx->sn)->links, number);
	bool local = link ? link->local : !number;
	struct seg6ext_probing *probing = datagram->probing;

	if (unlikely(probing))
		put_unaligned_be16(number, probing->probe->path +
				   (probing->probe->depth - 1) * sizeof(__be16));

	if (local ? !leaf : !link) {
		seg6ext_count_unsent_copy(ctx, datagram->skb, SEG6EXT_DROP_MRH_NO_LINK);
	} else if (!local && datagram->expired) {
		seg6ext_count_unsent_copy(ctx, datagram->skb, SEG6EXT_DROP_HOP_LIMIT);
		datagram->stopped = true;
	} else if (!local && !(leaf && link->decap)) {
		return link;
	} else if (unlikely(probing)) {
		mrh_link_answer(ctx, link, probing);
	} else {
		mrh_link_leave(ctx, link, datagram);
	}
	return NULL;
}

/* Addresses a copy to the neighbour, and consumes it. */
void mrh_link_send(struct seg6ext_ctx *ctx, struct mrh_link *link, struct sk_buff *skb)
{
	unsigned int len = skb->len;
	enum seg6ext_stat reason;

	ipv6_hdr(skb)->daddr = link->nexthop.addr;
	reason = seg6ext_route_via(ctx, skb, &link->nexthop);
	if (!reason)
		reason = seg6ext_transmit(ctx, skb);
	if (reason)
		seg6ext_drop(ctx, skb, reason);
	seg6ext_counters_add(link->obj.counters, !reason, len);
}
