/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_SRH_H
#define _SEG6EXT_SRH_H

#include <linux/seg6.h>
#include <linux/seg6_hmac.h>
#include <linux/skbuff.h>
#include <net/ipv6.h>

#include "stats.h"

#define SEG6EXT_SRH_MAX_LEN	2048

/**
 * struct seg6ext_headers - where the parts of an IPv6 packet are
 * @srh: offset of the first segment routing header, or 0
 * @routing: offset of the first routing header of any type, or 0
 * @options: offset of the first destination options header, or 0
 * @payload: offset of what follows the options and routing headers
 * @nexthdr: its type
 *
 * Everything in front of @payload is in the linear part of the packet.
 */
struct seg6ext_headers {
	unsigned int srh;
	unsigned int routing;
	unsigned int options;
	unsigned int payload;
	u8 nexthdr;
};

enum seg6ext_stat seg6ext_headers_parse(struct sk_buff *skb, struct seg6ext_headers *headers);

static inline struct ipv6_sr_hdr *seg6ext_srh(const struct sk_buff *skb,
					      const struct seg6ext_headers *headers)
{
	return (struct ipv6_sr_hdr *)(skb->data + headers->srh);
}

/* Where the TLVs start. */
static inline unsigned int seg6ext_srh_segments_end(const struct ipv6_sr_hdr *srh)
{
	return sizeof(*srh) + (srh->first_segment + 1) * sizeof(struct in6_addr);
}

/* RFC 8754, section 4.3.1.1, lines S09 to S11. */
static inline bool seg6ext_srh_is_valid(const struct ipv6_sr_hdr *srh)
{
	return seg6ext_srh_segments_end(srh) <= ipv6_optlen(srh) &&
	       srh->segments_left <= srh->first_segment + 1;
}

/**
 * seg6ext_srh_init() - write an SRH up to its TLVs
 * @srh: where
 * @len: its whole size, with the TLVs that the caller adds
 * @nexthdr: the type of what follows it
 * @path: the segments to visit first, in that order
 * @nr: their number
 * @last: the segment to visit after them
 */
static inline void seg6ext_srh_init(struct ipv6_sr_hdr *srh, unsigned int len, u8 nexthdr,
				    const struct in6_addr *path, unsigned int nr,
				    const struct in6_addr *last)
{
	unsigned int i;

	*srh = (struct ipv6_sr_hdr) {
		.nexthdr	= nexthdr,
		.hdrlen		= len / 8 - 1,
		.type		= IPV6_SRCRT_TYPE_4,
		.segments_left	= nr,
		.first_segment	= nr,
	};
	srh->segments[0] = *last;
	for (i = 0; i < nr; i++)
		srh->segments[nr - i] = path[i];
}

/* The size of an SRH that leaves out the first of @nr segments. With only one, there is none. */
static inline unsigned int seg6ext_reduced_srh_len(unsigned int nr)
{
	return nr > 1 ? sizeof(struct ipv6_sr_hdr) + (nr - 1) * sizeof(struct in6_addr) : 0;
}

/* Writes such an SRH. @segs are in the order of travel, and at least two. */
static inline void seg6ext_reduced_srh_init(struct ipv6_sr_hdr *srh, u8 nexthdr,
					    const struct in6_addr *segs, unsigned int nr)
{
	seg6ext_srh_init(srh, seg6ext_reduced_srh_len(nr), nexthdr, segs + 1, nr - 2,
			 &segs[nr - 1]);
	srh->segments_left++;
}

enum seg6ext_stat seg6ext_srh_sign(struct net *net, struct ipv6_sr_hdr *srh,
				   struct in6_addr *saddr, u32 key);
enum seg6ext_stat seg6ext_srh_verify(struct net *net, struct ipv6_sr_hdr *srh,
				     struct in6_addr *saddr);

#endif /* _SEG6EXT_SRH_H */
