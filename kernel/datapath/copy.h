/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_COPY_H
#define _SEG6EXT_COPY_H

#include <linux/skbuff.h>

#include "input.h"

/* Enough for a jumbo frame; anything larger is copied whole. */
#define SEG6EXT_PAYLOAD_CHUNKS	3
/* From this many on, it pays to share a payload. */
#define SEG6EXT_SEVERAL_COPIES	2

/*
 * The part of a packet that all its copies have in common. If there are chunks,
 * they hold all but its first @lead octets.
 */
struct seg6ext_payload {
	const struct sk_buff *skb;
	unsigned int offset;
	unsigned int len;
	unsigned int lead;
	unsigned int nr_chunks;
	struct seg6ext_chunk {
		struct page *page;
		unsigned int offset;
		unsigned int len;
	} chunk[SEG6EXT_PAYLOAD_CHUNKS];
};

void seg6ext_payload_init(struct seg6ext_payload *payload, const struct sk_buff *skb,
			  unsigned int offset, unsigned int len, unsigned int copies);
void seg6ext_payload_release(struct seg6ext_payload *payload);

struct sk_buff *seg6ext_alloc(unsigned int len);
struct sk_buff *seg6ext_copy_with_trailer(const struct seg6ext_ctx *ctx,
					  const struct seg6ext_payload *payload,
					  unsigned int header_len, unsigned int trailer_len,
					  void **trailer);

static inline struct sk_buff *seg6ext_copy(const struct seg6ext_ctx *ctx,
					   const struct seg6ext_payload *payload,
					   unsigned int header_len)
{
	return seg6ext_copy_with_trailer(ctx, payload, header_len, 0, NULL);
}

#endif /* _SEG6EXT_COPY_H */
