// SPDX-License-Identifier: GPL-2.0
/* One plain RoCEv2 packet for each receiver of an edge. */
#include "fanout.h"
#include "outlet.h"
#include "request.h"

static_assert(ROCE_ICRC_LEN == SEG6EXT_TRAILER_LEN);

static void mt_fanout_put_memory(const struct mt_fanout *fanout, struct roce_request *req,
				 const struct mt_receiver *receiver)
{
	memcpy((u8 *)req + sizeof(req->hdr), fanout->csums.hdr + 1,
	       fanout->csums.header_len - sizeof(req->hdr));
	if (!receiver->has_memory)
		return;

	if (roce_has_reth(req->hdr.bth.opcode)) {
		req->reth.va = cpu_to_be64(be64_to_cpu(req->reth.va) + receiver->va);
		req->reth.rkey = htonl(receiver->rkey);
	} else {
		req->ieth_rkey = htonl(receiver->rkey);
	}
}

/*
 * Within a group the source, the proxy and each receiver's address and QPN are
 * fixed, so without a RETH or IETH the change depends on the length alone.
 */
static __always_inline __le32 mt_fanout_update_csums(struct roce_csum_state *csums,
						     struct mt_responder *responder,
						     struct roce_hdr *new)
{
	u64 known = atomic64_read(&responder->icrc_change), key = csums->payload_len + 1;
	__le32 icrc;

	if (csums->header_len != sizeof(*new) || new->udp.check)
		return roce_update_csums(csums, new);
	if (likely(upper_32_bits(known) == key))
		return csums->icrc ^ cpu_to_le32(lower_32_bits(known));

	icrc = roce_update_csums(csums, new);
	atomic64_set(&responder->icrc_change, key << 32 | le32_to_cpu(icrc ^ csums->icrc));
	return icrc;
}

/* @listed is the receiver as the packet has it, or NULL if the group's will do. */
static __always_inline void mt_fanout_send(struct mt_fanout *fanout, struct mt_responder *responder,
					   const struct mt_receiver *listed)
{
	struct roce_request *req;
	struct sk_buff *skb;
	void *trailer;
	__le32 icrc;

	skb = seg6ext_copy_with_trailer(fanout->ctx, &fanout->payload, fanout->csums.header_len,
					&trailer);
	if (!skb)
		return;

	req = (struct roce_request *)skb->data;
	req->hdr = fanout->hdr;
	req->hdr.ip.daddr = responder->receiver.addr;
	req->hdr.bth.qpn |= htonl(responder->receiver.qpn);
	if (fanout->csums.header_len > sizeof(req->hdr))
		mt_fanout_put_memory(fanout, req, listed ?: &responder->receiver);

	icrc = mt_fanout_update_csums(&fanout->csums, responder, &req->hdr);
	memcpy(trailer, &icrc, sizeof(icrc));
	if (likely(!fanout->ipv4))
		seg6ext_send(fanout->ctx, skb, &responder->cache);
	else
		mt_send_widened(fanout->ctx, skb, fanout->ipv4);
}

/* As mt_fanout_send(), if the receiver may have the request and needs it now. */
static __always_inline void mt_fanout_offer(struct mt_fanout *fanout, unsigned int index,
					    const struct mt_receiver *listed)
{
	struct mt_responder *responder = mt_responder_at(&fanout->group->responders, index);
	const struct mt_receiver *receiver = &responder->receiver;

	if (unlikely(receiver->denied)) {
		seg6ext_count_unsent_copy(fanout->ctx, fanout->payload.skb,
					  SEG6EXT_DROP_MT_RECEIVER_DENIED);
	} else if (unlikely(fanout->info.retransmission) &&
		   mt_aggregator_confirmed(&fanout->group->node.agg, index, &fanout->info)) {
		seg6ext_count(fanout->ctx->sn, SEG6EXT_MT_COPIES_FILTERED);
	} else if (!mt_outlet_must_wait(fanout->group, &fanout->info, &receiver->addr)) {
		mt_fanout_send(fanout, responder, listed);
		mt_outlet_check_queue(fanout->ctx, fanout->group, &fanout->info, &receiver->addr);
	}
}

/* @pkt is a request that outlives @fanout, and @expected a guess at its copies. */
enum seg6ext_stat mt_fanout_init(struct mt_fanout *fanout, struct seg6ext_ctx *ctx,
				 const struct mt_packet *pkt, unsigned int expected)
{
	u8 tclass = ipv6_get_dsfield(&pkt->roce->ip);
	const void *icrc;
	__le32 buf;

	if (pkt->roce->ip.hop_limit <= 1)
		return SEG6EXT_DROP_HOP_LIMIT;
	if (!seg6ext_ecn_decapsulate(ipv6_get_dsfield(pkt->outer), &tclass))
		return SEG6EXT_DROP_ECN;

	icrc = skb_header_pointer(pkt->skb, pkt->skb->len - sizeof(buf), sizeof(buf), &buf);
	if (!icrc)
		return SEG6EXT_DROP_TRUNCATED;

	fanout->ctx = ctx;
	fanout->ipv4 = pkt->ipv4;
	roce_csum_state_init(&fanout->csums, pkt->roce, pkt->len, get_unaligned((__le32 *)icrc));
	fanout->csums.widened = pkt->ipv4;
	seg6ext_payload_init(&fanout->payload, pkt->skb, pkt->offset + fanout->csums.header_len,
			     fanout->csums.payload_len, expected);

	fanout->hdr = *pkt->roce;
	ipv6_change_dsfield(&fanout->hdr.ip, 0, tclass);
	fanout->hdr.ip.hop_limit--;
	/* An RC QP drops what does not come from its peer. */
	fanout->hdr.ip.saddr = pkt->key.proxy;
	fanout->hdr.bth.qpn &= htonl(~ROCE_NUMBER_MASK);
	return SEG6EXT_OK;
}

/* Only the packet itself says whether the receivers that it lists have memory. */
static bool mt_fanout_needs_tlvs(const struct mt_fanout *fanout, const struct mt_tlvs *tlvs)
{
	return tlvs->listed && fanout->csums.header_len > sizeof(fanout->hdr);
}

/* Serves the listed receivers whose places in the list are from @first to before @end. */
static void mt_fanout_offer_listed(struct mt_fanout *fanout, const struct mt_tlvs *tlvs,
				   unsigned int first, unsigned int end)
{
	const struct mt_responders *responders = &fanout->group->responders;
	struct mt_tlv_cursor cursor = {};
	struct mt_receiver receiver;
	unsigned int i;

	for (i = 0; i < end && mt_tlvs_next(tlvs, &cursor, &receiver); i++)
		if (i >= first)
			mt_fanout_offer(fanout,
					mt_responders_find_near(responders, &receiver.addr, i),
					&receiver);
}

/*
 * Sends the copies, once the caller has filled in fanout->info. @tlvs list exactly the
 * receivers of @group, or none.
 */
void mt_fanout_run(struct mt_fanout *fanout, struct mt_group *group, const struct mt_tlvs *tlvs)
{
	unsigned int i, nr = group->responders.nr, index = mt_outlet_first(&fanout->info, nr);

	fanout->group = group;
	if (mt_fanout_needs_tlvs(fanout, tlvs)) {
		mt_fanout_offer_listed(fanout, tlvs, index, nr);
		mt_fanout_offer_listed(fanout, tlvs, 0, index);
	} else {
		for (i = 0; i < nr; i++, index = mt_outlet_after(index, nr))
			mt_fanout_offer(fanout, index, NULL);
	}
	mt_group_check_mtu(group, fanout->ctx);
}

/* Sends the copy for receiver @index alone, of a request that has been through mt_fanout_run(). */
void mt_fanout_repeat(struct mt_fanout *fanout, struct mt_group *group, const struct mt_tlvs *tlvs,
		      unsigned int index)
{
	struct mt_responder *responder = mt_responder_at(&group->responders, index);
	struct mt_tlv_cursor cursor = {};
	struct mt_receiver receiver;

	fanout->group = group;
	if (!mt_fanout_needs_tlvs(fanout, tlvs)) {
		mt_fanout_send(fanout, responder, NULL);
		return;
	}

	while (mt_tlvs_next(tlvs, &cursor, &receiver))
		if (ipv6_addr_equal(&receiver.addr, &responder->receiver.addr))
			mt_fanout_send(fanout, responder, &receiver);
}
