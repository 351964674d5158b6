/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_COPY_H
#define _SEG6EXT_COPY_H

#include <linux/skbuff.h>

#include "input.h"

/* Enough for a jumbo frame; anything larger is copied whole. */
#define SEG6EXT_PAYLOAD_CHUNKS	3
/* From this many on, it pays to share a payload. */
#define SEG6EXT_SEVERAL_COPIES	2
/* The size of the trailer that a copy can have. */
#define SEG6EXT_TRAILER_LEN	4

/* Part of a page, with a reference. @page is no tail page, so its count needs no lookup. */
struct seg6ext_chunk {
	struct page *page;
	unsigned int offset;
	unsigned int len;
};

/**
 * struct seg6ext_payload - the part of a packet that all its copies have in common
 * @skb: the packet
 * @offset: where the part starts
 * @len: its size
 * @lead: if there are chunks, how many of its first octets they lack
 * @nr_chunks: the number of @chunk
 * @pfmemalloc: a page is from the emergency reserves
 * @chunk: its pages
 * @copies: how many more copies are expected
 * @room: what is left of a fragment from which they take their heads and trailers
 * @room_data: its address
 */
struct seg6ext_payload {
	const struct sk_buff *skb;
	unsigned int offset;
	unsigned int len;
	unsigned int lead;
	unsigned int nr_chunks;
	bool pfmemalloc;
	struct seg6ext_chunk chunk[SEG6EXT_PAYLOAD_CHUNKS];
	unsigned int copies;
	struct seg6ext_chunk room;
	void *room_data;
};

void seg6ext_payload_init(struct seg6ext_payload *payload, const struct sk_buff *skb,
			  unsigned int offset, unsigned int len, unsigned int copies);
void seg6ext_payload_release(struct seg6ext_payload *payload);

struct sk_buff *seg6ext_alloc(unsigned int len);
struct sk_buff *seg6ext_copy(const struct seg6ext_ctx *ctx, struct seg6ext_payload *payload,
			     unsigned int header_len);
struct sk_buff *seg6ext_copy_with_trailer(const struct seg6ext_ctx *ctx,
					  struct seg6ext_payload *payload, unsigned int header_len,
					  void **trailer);

#endif /* _SEG6EXT_COPY_H */
