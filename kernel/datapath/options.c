// SPDX-License-Identifier: GPL-2.0
/* What RFC 8200, section 4.2, asks of a node that does not know an option. */
#include <linux/icmpv6.h>

#include "options.h"

/* The two high bits of an option's type. */
enum seg6ext_option_action {
	SEG6EXT_OPTION_SKIP,
	SEG6EXT_OPTION_DROP,
	SEG6EXT_OPTION_REPORT,
	SEG6EXT_OPTION_REPORT_UNLESS_MULTICAST,
};

static enum seg6ext_stat seg6ext_check_header(struct sk_buff *skb, unsigned int pos,
					      unsigned int end)
{
	for (pos += sizeof(struct ipv6_opt_hdr); pos < end; pos++) {
		u8 type = skb->data[pos];

		if (type == IPV6_TLV_PAD1)
			continue;
		if (pos + 1 == end || pos + 2 + skb->data[pos + 1] > end)
			return SEG6EXT_DROP_TRUNCATED;

		/* A replicated packet counts as multicast, which must not draw many errors. */
		if (type >> 6 == SEG6EXT_OPTION_REPORT)
			icmpv6_send(skb, ICMPV6_PARAMPROB, ICMPV6_UNK_OPTION, pos);
		if (type >> 6 != SEG6EXT_OPTION_SKIP)
			return SEG6EXT_DROP_UNKNOWN_OPTION;
		pos += 1 + skb->data[pos + 1];
	}
	return SEG6EXT_OK;
}

/*
 * Checks the destination options headers that lie between two offsets, which are
 * among those of seg6ext_headers_parse(). We know no option but padding.
 */
enum seg6ext_stat seg6ext_check_options(struct sk_buff *skb, unsigned int start, unsigned int end)
{
	unsigned int len, pos = sizeof(struct ipv6hdr);
	u8 nexthdr = ipv6_hdr(skb)->nexthdr;
	enum seg6ext_stat reason;

	for (; pos < end; pos += len) {
		const struct ipv6_opt_hdr *header = (const struct ipv6_opt_hdr *)(skb->data + pos);

		len = ipv6_optlen(header);
		if (nexthdr == NEXTHDR_DEST && pos >= start) {
			reason = seg6ext_check_header(skb, pos, pos + len);
			if (reason)
				return reason;
		}
		nexthdr = header->nexthdr;
	}
	return SEG6EXT_OK;
}
