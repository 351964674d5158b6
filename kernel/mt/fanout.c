// SPDX-License-Identifier: GPL-2.0
/* One plain RoCEv2 packet for each receiver of an edge. */
#include "fanout.h"
#include "request.h"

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
static __le32 mt_fanout_update_csums(const struct roce_csum_state *csums,
				     struct mt_responder *responder, struct roce_hdr *new)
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
static void mt_fanout_send(struct mt_fanout *fanout, unsigned int index,
			   const struct mt_receiver *listed)
{
	struct mt_responder *responder = mt_responder_at(&fanout->group->responders, index);
	struct roce_request *req;
	struct sk_buff *skb;
	void *trailer;
	__le32 icrc;

	if (unlikely(responder->receiver.denied)) {
		seg6ext_count_unsent_copy(fanout->ctx, fanout->payload.skb,
					  SEG6EXT_DROP_MT_RECEIVER_DENIED);
		return;
	}
	if (unlikely(fanout->info.retransmission) &&
	    mt_aggregator_confirmed(&fanout->group->node.agg, index, &fanout->info)) {
		seg6ext_count(fanout->ctx->sn, SEG6EXT_MT_COPIES_FILTERED);
		return;
	}

	skb = seg6ext_copy_with_trailer(fanout->ctx, &fanout->payload, fanout->csums.header_len,
					sizeof(icrc), &trailer);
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
	seg6ext_send(fanout->ctx, skb, &responder->cache);
}

/*
 * Does what needs no group, so that the group has time to arrive in the cache.
 * @pkt is a request that outlives @fanout, and @expected a guess at its copies.
 */
void mt_fanout_init(struct mt_fanout *fanout, struct seg6ext_ctx *ctx, const struct mt_packet *pkt,
		    u8 tclass, unsigned int expected)
{
	__le32 icrc;

	fanout->ctx = ctx;
	skb_copy_bits(pkt->skb, pkt->skb->len - sizeof(icrc), &icrc, sizeof(icrc));
	roce_csum_state_init(&fanout->csums, pkt->roce, pkt->len, icrc);
	seg6ext_payload_init(&fanout->payload, pkt->skb, pkt->offset + fanout->csums.header_len,
			     fanout->csums.payload_len, expected);

	fanout->hdr = *pkt->roce;
	ipv6_change_dsfield(&fanout->hdr.ip, 0, tclass);
	fanout->hdr.ip.hop_limit--;
	/* An RC QP drops what does not come from its peer. */
	fanout->hdr.ip.saddr = pkt->key.proxy;
	fanout->hdr.bth.qpn &= htonl(~ROCE_NUMBER_MASK);
}

/*
 * Sends the copies, once the caller has filled in fanout->info. @tlvs list exactly the
 * receivers of @group, or none.
 */
void mt_fanout_run(struct mt_fanout *fanout, struct mt_group *group, const struct mt_tlvs *tlvs)
{
	struct mt_tlv_cursor cursor = {};
	struct mt_receiver receiver;
	int index = -1;

	fanout->group = group;
	if (tlvs->listed && fanout->csums.header_len > sizeof(fanout->hdr)) {
		/* Only the packet itself says whether its receivers have memory. */
		while (mt_tlvs_next(tlvs, &cursor, &receiver)) {
			index = mt_responders_find_near(&group->responders, &receiver.addr,
							index + 1);
			mt_fanout_send(fanout, index, &receiver);
		}
	} else {
		while (++index < group->responders.nr)
			mt_fanout_send(fanout, index, NULL);
	}
	mt_group_check_mtu(group, fanout->ctx);
}
