// SPDX-License-Identifier: GPL-2.0
#include "datapath/ipv4.h"
#include "packet.h"

static void mt_packet_read_stamp(struct mt_packet *pkt)
{
	u16 tag = get_unaligned_be16(&pkt->srh->tag);

	if (!mt_stamp_decode(&mt_params.types, mt_packet_tlvs(pkt), mt_packet_tlvs_end(pkt), tag,
			     &pkt->stamp))
		pkt->stamp = (struct mt_stamp){ mt_epoch_of_tag(tag), roce_psn(pkt->roce) };
}

/* Makes the headers that are at @offset, with any RETH, part of the linear data. */
static bool mt_packet_pull(struct sk_buff *skb, int offset)
{
	unsigned int len = skb->len - offset;

	return len >= sizeof(struct roce_hdr) &&
	       pskb_may_pull(skb, offset + min_t(unsigned int, len,
						 sizeof(struct roce_hdr) + ROCE_RETH_LEN));
}

static noinline bool mt_packet_widen(struct mt_packet *pkt, struct sk_buff *skb, int offset)
{
	pkt->offset = offset - ROCE4_WIDENING;
	pkt->len = skb->len - pkt->offset;
	if (!mt_packet_pull(skb, pkt->offset))
		return false;

	pkt->ipv4 = (const struct iphdr *)(skb->data + offset);
	pkt->roce = &pkt->widened.hdr;
	memcpy((u8 *)&pkt->widened + sizeof(struct ipv6hdr), pkt->ipv4 + 1,
	       min_t(unsigned int, pkt->len, sizeof(pkt->widened)) - sizeof(struct ipv6hdr));
	return roce4_widen(&pkt->widened.hdr.ip, pkt->ipv4);
}

/* Only a head that sends the epoch TLV gets aggregates that name their proxy. */
static noinline bool mt_packet_suits_ipv4(const struct mt_packet *pkt)
{
	bool announcement = pkt->roce->bth.opcode == ROCE_ANNOUNCEMENT;

	return !pkt->ipv4 == announcement && mt_addr_is_host(&pkt->key.proxy) &&
	       (!pkt->outer ||
		(pkt->stamp.epoch.boot && !ipv6_addr_v4mapped(&pkt->outer->saddr) &&
		 seg6ext_addr_is_routable(&pkt->outer->saddr)));
}

/**
 * mt_packet_parse() - find the RoCEv2 packet in @skb
 * @pkt: to be filled in
 * @skb: the packet; its data may move
 * @headers: its outer headers, which include a valid SRH; NULL if it has none
 *
 * Return: false if the payload is anything else, or its lengths disagree.
 */
bool mt_packet_parse(struct mt_packet *pkt, struct sk_buff *skb,
		     const struct seg6ext_headers *headers)
{
	int offset = headers ? headers->payload : 0;

	if (likely(headers ? headers->nexthdr == IPPROTO_IPV6 :
			     skb->protocol == htons(ETH_P_IPV6))) {
		if (!mt_packet_pull(skb, offset))
			return false;
		pkt->ipv4 = NULL;
		pkt->roce = (const struct roce_hdr *)(skb->data + offset);
		pkt->offset = offset;
		pkt->len = skb->len - offset;
	} else if ((headers && headers->nexthdr != IPPROTO_IPIP) ||
		   !mt_packet_widen(pkt, skb, offset)) {
		return false;
	}

	pkt->skb = skb;
	pkt->outer = headers ? ipv6_hdr(skb) : NULL;
	pkt->srh = headers ? seg6ext_srh(skb, headers) : NULL;
	pkt->only_read = false;
	pkt->key = mt_key_of(pkt->roce);
	if (headers)
		mt_packet_read_stamp(pkt);

	if (!roce_is_valid(pkt->roce, pkt->len))
		return false;
	if (unlikely(ipv6_addr_v4mapped(&pkt->key.proxy)))
		return mt_packet_suits_ipv4(pkt);
	/* The proxy becomes the source address of the receivers' copies. */
	return seg6ext_addr_is_routable(&pkt->key.proxy);
}

/* Consumes @skb, which is a widened packet that this node has made, and sends it as IPv4. */
void mt_send_widened(struct seg6ext_ctx *ctx, struct sk_buff *skb, const struct iphdr *original)
{
	roce4_narrow(ipv6_hdr(skb), original);
	__skb_pull(skb, ROCE4_WIDENING);
	seg6ext_send4(ctx, skb);
}
