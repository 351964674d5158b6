// SPDX-License-Identifier: GPL-2.0
/* Finding the segment routing header, and its HMAC. */
#include <crypto/algapi.h>
#include <net/seg6_hmac.h>

#include "srh.h"

/* More than RFC 8200 allows in one packet. */
#define SEG6EXT_MAX_EXTHDRS	8

enum seg6ext_stat seg6ext_headers_parse(struct sk_buff *skb, struct seg6ext_headers *headers)
{
	unsigned int i, offset = sizeof(struct ipv6hdr);
	u8 nexthdr = ipv6_hdr(skb)->nexthdr;

	*headers = (struct seg6ext_headers){};
	for (i = 0; i < SEG6EXT_MAX_EXTHDRS; i++) {
		const struct ipv6_rt_hdr *hdr;

		if (nexthdr != NEXTHDR_ROUTING && nexthdr != NEXTHDR_DEST &&
		    nexthdr != NEXTHDR_HOP)
			break;
		if (!pskb_may_pull(skb, offset + sizeof(*hdr)))
			return SEG6EXT_DROP_TRUNCATED;

		hdr = (const struct ipv6_rt_hdr *)(skb->data + offset);
		if (nexthdr == NEXTHDR_ROUTING && hdr->type == IPV6_SRCRT_TYPE_4 && !headers->srh)
			headers->srh = offset;
		if (nexthdr == NEXTHDR_ROUTING && !headers->routing)
			headers->routing = offset;
		if (nexthdr == NEXTHDR_DEST && !headers->options)
			headers->options = offset;
		nexthdr = hdr->nexthdr;
		offset += ipv6_optlen(hdr);
	}
	if (!pskb_may_pull(skb, offset))
		return SEG6EXT_DROP_TRUNCATED;

	headers->payload = offset;
	headers->nexthdr = nexthdr;
	return SEG6EXT_OK;
}

/* As in the kernel's own SRv6, the HMAC TLV is the last. */
static struct sr6_tlv_hmac *seg6ext_srh_hmac_tlv(struct ipv6_sr_hdr *srh)
{
	return (void *)srh + ipv6_optlen(srh) - sizeof(struct sr6_tlv_hmac);
}

static enum seg6ext_stat seg6ext_srh_hmac(struct net *net, struct ipv6_sr_hdr *srh,
					  struct in6_addr *saddr, u32 key, u8 *hmac)
{
#ifdef CONFIG_IPV6_SEG6_HMAC
	struct seg6_hmac_info *info = seg6_hmac_info_lookup(net, key);

	if (info)
		return seg6_hmac_compute(info, srh, saddr, hmac) ? SEG6EXT_DROP_HMAC_MISMATCH :
								   SEG6EXT_OK;
#endif
	return SEG6EXT_DROP_HMAC_NO_KEY;
}

/* The caller has left room for the TLV at the end of @srh. */
enum seg6ext_stat seg6ext_srh_sign(struct net *net, struct ipv6_sr_hdr *srh,
				   struct in6_addr *saddr, u32 key)
{
	struct sr6_tlv_hmac *tlv = seg6ext_srh_hmac_tlv(srh);

	srh->flags |= SR6_FLAG1_HMAC;
	*tlv = (struct sr6_tlv_hmac) {
		.tlvhdr.type	= SR6_TLV_HMAC,
		.tlvhdr.len	= sizeof(*tlv) - sizeof(tlv->tlvhdr),
		.hmackeyid	= htonl(key),
	};
	return seg6ext_srh_hmac(net, srh, saddr, key, tlv->hmac);
}

/*
 * seg6_hmac_validate_skb() will not do: depending on a sysctl it accepts
 * packets that have no HMAC. @srh is valid.
 */
enum seg6ext_stat seg6ext_srh_verify(struct net *net, struct ipv6_sr_hdr *srh,
				     struct in6_addr *saddr)
{
	u8 hmac[SEG6_HMAC_FIELD_LEN] = {};
	const struct sr6_tlv_hmac *tlv;
	enum seg6ext_stat reason;

	if (ipv6_optlen(srh) - seg6ext_srh_segments_end(srh) < sizeof(*tlv))
		return SEG6EXT_DROP_HMAC_MISSING;

	tlv = seg6ext_srh_hmac_tlv(srh);
	if (tlv->tlvhdr.type != SR6_TLV_HMAC ||
	    tlv->tlvhdr.len != sizeof(*tlv) - sizeof(tlv->tlvhdr))
		return SEG6EXT_DROP_HMAC_MISSING;

	reason = seg6ext_srh_hmac(net, srh, saddr, ntohl(tlv->hmackeyid), hmac);
	if (reason)
		return reason;
	return crypto_memneq(hmac, tlv->hmac, sizeof(hmac)) ? SEG6EXT_DROP_HMAC_MISMATCH :
							      SEG6EXT_OK;
}
