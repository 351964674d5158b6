// SPDX-License-Identifier: GPL-2.0
/*
 * Copies that differ in their headers and share their payload.
 *
 * A clone cannot have headers of its own, so each copy is a new skb that refers
 * to the payload's pages. Where the packet has none, the payload is copied into
 * page fragments first, once. All of this needs bottom halves off.
 */
#include "copy.h"

/* Below this, copying is cheaper than the page references. */
#define SEG6EXT_SHARE_MIN	256

/* Makes @chunk a new page fragment, and returns its address or NULL. */
static void *seg6ext_chunk_alloc(struct seg6ext_payload *payload, struct seg6ext_chunk *chunk,
				 unsigned int len)
{
	void *data = napi_alloc_frag(len);
	struct page *page;

	if (!data)
		return NULL;

	page = virt_to_head_page(data);
	*chunk = (struct seg6ext_chunk){ page, data - page_address(page), len };
	payload->pfmemalloc |= page_is_pfmemalloc(page);
	return data;
}

/* Takes references to the packet's own pages, if they hold all but the start of the payload. */
static bool seg6ext_payload_borrow(struct seg6ext_payload *payload)
{
	const struct skb_shared_info *shinfo = skb_shinfo(payload->skb);
	unsigned int i, offset, left, lead, headlen = skb_headlen(payload->skb);

	lead = headlen > payload->offset ? headlen - payload->offset : 0;
	/* A zero-copy sender may reuse its pages as soon as the packet is freed. */
	if (lead >= SEG6EXT_SHARE_MIN || shinfo->flags & SKBFL_ZEROCOPY_ENABLE)
		return false;

	left = payload->len - lead;
	offset = payload->offset + lead - headlen;
	for (i = 0; i < shinfo->nr_frags && left; i++) {
		const skb_frag_t *frag = &shinfo->frags[i];
		struct seg6ext_chunk *chunk;

		if (offset >= skb_frag_size(frag)) {
			offset -= skb_frag_size(frag);
			continue;
		}
		if (payload->nr_chunks == SEG6EXT_PAYLOAD_CHUNKS || !skb_frag_page(frag))
			break;

		chunk = &payload->chunk[payload->nr_chunks++];
		chunk->page = compound_head(skb_frag_page(frag));
		chunk->offset = (skb_frag_page(frag) - chunk->page) * PAGE_SIZE +
				skb_frag_off(frag) + offset;
		chunk->len = min(left, skb_frag_size(frag) - offset);
		get_page(chunk->page);
		left -= chunk->len;
		offset = 0;
	}

	if (left)
		seg6ext_payload_release(payload);
	else
		payload->lead = lead;
	return !left;
}

/**
 * seg6ext_payload_init() - prepare to copy part of a packet
 * @payload: to be released with seg6ext_payload_release()
 * @skb: the packet, which must outlive @payload
 * @offset: where the common part starts
 * @len: its size; the caller has checked that @skb holds it
 * @copies: how many are expected
 */
void seg6ext_payload_init(struct seg6ext_payload *payload, const struct sk_buff *skb,
			  unsigned int offset, unsigned int len, unsigned int copies)
{
	payload->skb = skb;
	payload->offset = offset;
	payload->len = len;
	payload->lead = 0;
	payload->nr_chunks = 0;
	payload->pfmemalloc = skb->pfmemalloc;
	payload->copies = copies;
	payload->room = (struct seg6ext_chunk){};

	if (len < SEG6EXT_SHARE_MIN || seg6ext_payload_borrow(payload) ||
	    copies < SEG6EXT_SEVERAL_COPIES || len > SEG6EXT_PAYLOAD_CHUNKS * PAGE_SIZE)
		return;

	while (len) {
		unsigned int size = min_t(unsigned int, len, PAGE_SIZE);
		struct seg6ext_chunk *chunk = &payload->chunk[payload->nr_chunks];
		void *data = seg6ext_chunk_alloc(payload, chunk, size);

		if (!data) {
			seg6ext_payload_release(payload);
			return;
		}
		payload->nr_chunks++;
		skb_copy_bits(skb, offset, data, size);
		offset += size;
		len -= size;
	}
}

void seg6ext_payload_release(struct seg6ext_payload *payload)
{
	while (payload->nr_chunks)
		put_page(payload->chunk[--payload->nr_chunks].page);
	if (payload->room.page)
		put_page(payload->room.page);
}

static __always_inline void seg6ext_skb_init(struct sk_buff *skb)
{
	skb_reserve(skb, NET_SKB_PAD);
	skb->protocol = htons(ETH_P_IPV6);
	skb_reset_network_header(skb);
	skb_set_transport_header(skb, sizeof(struct ipv6hdr));
	IP6CB(skb)->nhoff = offsetof(struct ipv6hdr, nexthdr);
	seg6ext_set_untracked(skb);
}

/* An empty IPv6 packet with room for @len octets, as seg6ext_send() wants it. */
struct sk_buff *seg6ext_alloc(unsigned int len)
{
	struct sk_buff *skb = alloc_skb(NET_SKB_PAD + len, GFP_ATOMIC | __GFP_NOWARN);

	if (skb)
		seg6ext_skb_init(skb);
	return skb;
}

static struct sk_buff *seg6ext_copy_whole(const struct seg6ext_payload *payload,
					  unsigned int header_len, void **trailer)
{
	struct sk_buff *skb = seg6ext_alloc(header_len + payload->len + SEG6EXT_TRAILER_LEN);

	if (!skb)
		return NULL;

	__skb_put(skb, header_len);
	skb_copy_bits(payload->skb, payload->offset, __skb_put(skb, payload->len), payload->len);
	if (trailer)
		*trailer = __skb_put(skb, SEG6EXT_TRAILER_LEN);
	return skb;
}

/* Allocates @size octets, at most a page, for each of the next few copies. */
static bool seg6ext_refill_room(struct seg6ext_payload *payload, unsigned int size)
{
	unsigned int copies = clamp_t(unsigned int, payload->copies, 1, PAGE_SIZE / size);
	struct page *used = payload->room.page;
	void *data = seg6ext_chunk_alloc(payload, &payload->room, copies * size);

	if (!data)
		return false;
	if (used)
		put_page(used);
	payload->room_data = data;
	/* If more are needed, the caller knew only that there would be several. */
	payload->copies = UINT_MAX;
	return true;
}

static __always_inline void seg6ext_attach(skb_frag_t *frag, struct page *page, unsigned int offset,
					   unsigned int len)
{
	page_ref_inc(page);
	skb_frag_fill_page_desc(frag, page, offset, len);
}

/* The head takes the first @size octets of the room, and any trailer follows it. */
static __always_inline struct sk_buff *seg6ext_copy_shared(const struct seg6ext_payload *payload,
							   unsigned int header_len,
							   unsigned int size, void **trailer)
{
	struct sk_buff *skb = build_skb(payload->room_data, size);
	const struct seg6ext_chunk *chunk = payload->chunk;
	struct skb_shared_info *shinfo;
	unsigned int i;

	if (!skb)
		return NULL;

	page_ref_inc(payload->room.page);
	seg6ext_skb_init(skb);
	__skb_put(skb, header_len);
	if (payload->lead)
		__skb_put_data(skb, payload->skb->data + payload->offset, payload->lead);

	shinfo = skb_shinfo(skb);
	for (i = 0; i < payload->nr_chunks; i++, chunk++)
		seg6ext_attach(&shinfo->frags[i], chunk->page, chunk->offset, chunk->len);
	if (trailer) {
		*trailer = payload->room_data + size;
		seg6ext_attach(&shinfo->frags[i++], payload->room.page, payload->room.offset + size,
			       SEG6EXT_TRAILER_LEN);
	}
	shinfo->nr_frags = i;
	/* Whoever writes to the payload, as ESP does, must copy it first. */
	shinfo->flags |= SKBFL_SHARED_FRAG;

	skb_len_add(skb, payload->len - payload->lead + (trailer ? SEG6EXT_TRAILER_LEN : 0));
	if (unlikely(payload->pfmemalloc))
		skb->pfmemalloc = true;
	return skb;
}

static __always_inline struct sk_buff *__seg6ext_copy(const struct seg6ext_ctx *ctx,
						      struct seg6ext_payload *payload,
						      unsigned int header_len, void **trailer)
{
	unsigned int head = SKB_DATA_ALIGN(NET_SKB_PAD + header_len + payload->lead) +
			    SKB_DATA_ALIGN(sizeof(struct skb_shared_info));
	unsigned int size = head + (trailer ? SKB_DATA_ALIGN(SEG6EXT_TRAILER_LEN) : 0);
	const struct sk_buff *orig = payload->skb;
	struct sk_buff *skb;

	if (likely(payload->room.len >= size) ||
	    (payload->nr_chunks && size <= PAGE_SIZE && seg6ext_refill_room(payload, size))) {
		skb = seg6ext_copy_shared(payload, header_len, head, trailer);
		payload->room_data += size;
		payload->room.offset += size;
		payload->room.len -= size;
	} else {
		skb = seg6ext_copy_whole(payload, header_len, trailer);
	}
	if (unlikely(!skb)) {
		seg6ext_count_unsent_copy(ctx, orig, SEG6EXT_DROP_NO_MEMORY);
		return NULL;
	}

	skb->mark = orig->mark;
	skb->priority = orig->priority;
	skb->skb_iif = orig->skb_iif;
	IP6CB(skb)->iif = orig->skb_iif;
	return skb;
}

/**
 * seg6ext_copy() - make one copy
 * @ctx: the behaviour, for counting a failure
 * @payload: the common part
 * @header_len: octets in front of it, at skb->data, that the caller fills in
 *
 * Return: the copy, or NULL.
 */
struct sk_buff *seg6ext_copy(const struct seg6ext_ctx *ctx, struct seg6ext_payload *payload,
			     unsigned int header_len)
{
	return __seg6ext_copy(ctx, payload, header_len, NULL);
}

/* The same with SEG6EXT_TRAILER_LEN octets behind the payload, which the caller fills in. */
struct sk_buff *seg6ext_copy_with_trailer(const struct seg6ext_ctx *ctx,
					  struct seg6ext_payload *payload, unsigned int header_len,
					  void **trailer)
{
	void *room = NULL;
	struct sk_buff *skb = __seg6ext_copy(ctx, payload, header_len, &room);

	*trailer = room;
	return skb;
}
