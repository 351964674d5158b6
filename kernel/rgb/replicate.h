/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_RGB_REPLICATE_H
#define _SEG6EXT_RGB_REPLICATE_H

#include "state.h"

/**
 * struct rgb_packet - what the copies are made of
 * @header: their IPv6 header and extension headers
 * @header_len: the size of @header
 * @option: offset of the option's data in @header
 * @hop_limit: the IPv6 hop limit of the copies
 * @ttl: their BIER TTL
 * @skb: holds the rest
 * @offset: where that starts in @skb
 * @checksum: offset in @skb of a checksum that covers the destination in
 *	@header, or 0
 */
struct rgb_packet {
	const u8 *header;
	unsigned int header_len;
	unsigned int option;
	u8 hop_limit;
	u8 ttl;
	struct sk_buff *skb;
	unsigned int offset;
	unsigned int checksum;
};

unsigned int rgb_find_checksum(struct sk_buff *skb, unsigned int offset, u8 nexthdr);
bool rgb_take_own_bit(const struct rgb_bift *bift, struct rgb_option *option);
void rgb_replicate(struct seg6ext_ctx *ctx, const struct rgb_bift *bift,
		   const struct rgb_packet *pkt, struct rgb_option *option);

#endif /* _SEG6EXT_RGB_REPLICATE_H */
