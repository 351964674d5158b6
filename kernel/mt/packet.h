/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_MT_PACKET_H
#define _SEG6EXT_MT_PACKET_H

#include "datapath/srh.h"
#include "roce4.h"
#include "state.h"

/**
 * struct mt_packet - a request or announcement on its way down the tree
 * @skb: the packet; the pointers are into its linear part
 * @outer: the header that the head added; NULL at the head
 * @srh: the SRH that the head added; NULL at the head
 * @roce: the source's headers, with any RETH or IETH
 * @ipv4: the source's IPv4 header, or NULL. With one, @roce points to @widened, and
 *	@offset and @len count as if that were in @skb.
 * @offset: of @roce
 * @len: from @roce to the end
 * @key: its group
 * @stamp: the epoch TLV of @srh, or what stands in for it; the head fills in its own
 * @only_read: from the caller: it needs no more of @skb than the data, so keeping it
 *	takes no clone
 * @widened: see @ipv4
 */
struct mt_packet {
	struct sk_buff *skb;
	const struct ipv6hdr *outer;
	const struct ipv6_sr_hdr *srh;
	const struct roce_hdr *roce;
	const struct iphdr *ipv4;
	int offset;
	unsigned int len;
	struct mt_key key;
	struct mt_stamp stamp;
	bool only_read;
	struct {
		struct roce_hdr hdr;
		u8 reth[ROCE_RETH_LEN];
	} widened;
};

bool mt_packet_parse(struct mt_packet *pkt, struct sk_buff *skb,
		     const struct seg6ext_headers *headers);
void mt_send_widened(struct seg6ext_ctx *ctx, struct sk_buff *skb, const struct iphdr *original);

/* Where the TLVs of a wrapped packet start. */
static inline const u8 *mt_packet_tlvs(const struct mt_packet *pkt)
{
	return (const u8 *)pkt->srh + seg6ext_srh_segments_end(pkt->srh);
}

static inline const u8 *mt_packet_tlvs_end(const struct mt_packet *pkt)
{
	return (const u8 *)pkt->srh + ipv6_optlen(pkt->srh);
}

/* The address that @pkt came for: a SID, or at the head the proxy. */
static inline const struct in6_addr *mt_packet_sid(const struct mt_packet *pkt)
{
	return pkt->outer ? &pkt->outer->daddr : &pkt->key.proxy;
}

/* Where the aggregates of its group go. The core has no route to an IPv4 proxy. */
static inline const struct in6_addr *mt_packet_reply_address(const struct mt_packet *pkt)
{
	return pkt->outer && ipv6_addr_v4mapped(&pkt->key.proxy) ? &pkt->outer->saddr :
								   &pkt->key.proxy;
}

#endif /* _SEG6EXT_MT_PACKET_H */
