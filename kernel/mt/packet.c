// SPDX-License-Identifier: GPL-2.0
#include "packet.h"

static void mt_packet_read_stamp(struct mt_packet *pkt)
{
	u16 tag = get_unaligned_be16(&pkt->srh->tag);

	if (!mt_stamp_decode(&mt_params.types, mt_packet_tlvs(pkt), mt_packet_tlvs_end(pkt), tag,
			     &pkt->stamp))
		pkt->stamp = (struct mt_stamp){ mt_epoch_of_tag(tag), roce_psn(pkt->roce) };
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
	unsigned int offset = headers ? headers->payload : 0;
	unsigned int len = skb->len - offset;

	if ((headers && headers->nexthdr != IPPROTO_IPV6) || len < sizeof(*pkt->roce) ||
	    !pskb_may_pull(skb, offset + min_t(unsigned int, len,
					       sizeof(*pkt->roce) + ROCE_RETH_LEN)))
		return false;

	pkt->skb = skb;
	pkt->outer = headers ? ipv6_hdr(skb) : NULL;
	pkt->srh = headers ? seg6ext_srh(skb, headers) : NULL;
	pkt->roce = (const struct roce_hdr *)(skb->data + offset);
	pkt->offset = offset;
	pkt->len = len;
	pkt->only_read = false;
	pkt->key = mt_key_of(pkt->roce);
	if (headers)
		mt_packet_read_stamp(pkt);

	/* The proxy becomes the source address of the receivers' copies. */
	return roce_is_valid(pkt->roce, len) && seg6ext_addr_is_routable(&pkt->key.proxy);
}
