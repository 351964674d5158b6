// SPDX-License-Identifier: GPL-2.0
/*
 * Copies that differ in their headers and share their payload.
 *
 * A clone cannot have headers of its own, so each copy is a new skb that refers
 * to the payload's pages. Where the packet has none, the payload is copied into
 * page fragments first, once.
 */
#include "copy.h"

/* Below this, copying is cheaper than the page references. */
#define SEG6EXT_SHARE_MIN	256
/* Room for the trailers of several copies. */
#define SEG6EXT_SPARE_LEN	64

static bool seg6ext_chunk_alloc(struct seg6ext_chunk *chunk, unsigned int len)
{
	void *data = netdev_alloc_frag(len);

	if (!data)
		return false;

	chunk->page = virt_to_head_page(data);
	chunk->offset = data - page_address(chunk->page);
	chunk->len = len;
	return true;
}

/* Only of a chunk that we allocated. */
static void *seg6ext_chunk_data(const struct seg6ext_chunk *chunk)
{
	return page_address(chunk->page) + chunk->offset;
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
		chunk->page = skb_frag_page(frag);
		chunk->offset = skb_frag_off(frag) + offset;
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
	payload->spare = (struct seg6ext_chunk){};

	if (len < SEG6EXT_SHARE_MIN || seg6ext_payload_borrow(payload) ||
	    copies < SEG6EXT_SEVERAL_COPIES || len > SEG6EXT_PAYLOAD_CHUNKS * PAGE_SIZE)
		return;

	while (len) {
		struct seg6ext_chunk *chunk = &payload->chunk[payload->nr_chunks];
		unsigned int size = min_t(unsigned int, len, PAGE_SIZE);

		if (!seg6ext_chunk_alloc(chunk, size)) {
			seg6ext_payload_release(payload);
			return;
		}
		payload->nr_chunks++;
		skb_copy_bits(skb, offset, seg6ext_chunk_data(chunk), size);
		offset += size;
		len -= size;
	}
}

void seg6ext_payload_release(struct seg6ext_payload *payload)
{
	while (payload->nr_chunks)
		put_page(payload->chunk[--payload->nr_chunks].page);
	if (payload->spare.page)
		put_page(payload->spare.page);
}

/* An empty IPv6 packet with room for @len octets, as seg6ext_send() wants it. */
struct sk_buff *seg6ext_alloc(unsigned int len)
{
	struct sk_buff *skb;

	/* The per-CPU cache of skbs, which is why bottom halves must be off. */
	lockdep_assert_in_softirq();
	skb = __alloc_skb(NET_SKB_PAD + len, GFP_ATOMIC | __GFP_NOWARN, SKB_ALLOC_NAPI,
			  NUMA_NO_NODE);
	if (!skb)
		return NULL;

	skb_reserve(skb, NET_SKB_PAD);
	skb->protocol = htons(ETH_P_IPV6);
	skb_reset_network_header(skb);
	skb_set_transport_header(skb, sizeof(struct ipv6hdr));
	IP6CB(skb)->nhoff = offsetof(struct ipv6hdr, nexthdr);
	return skb;
}

static __always_inline void seg6ext_attach(struct sk_buff *skb, const struct seg6ext_chunk *chunk,
					   unsigned int len)
{
	get_page(chunk->page);
	skb_fill_page_desc(skb, skb_shinfo(skb)->nr_frags, chunk->page, chunk->offset, len);
	skb_len_add(skb, len);
}

static struct sk_buff *__seg6ext_copy(const struct seg6ext_payload *payload,
				      unsigned int header_len, unsigned int tailroom)
{
	unsigned int i, linear = payload->nr_chunks ? payload->lead : payload->len;
	const struct sk_buff *orig = payload->skb;
	struct sk_buff *skb;

	skb = seg6ext_alloc(header_len + linear + tailroom);
	if (!skb)
		return NULL;

	__skb_put(skb, header_len + linear);
	if (linear)
		skb_copy_bits(orig, payload->offset, skb->data + header_len, linear);
	for (i = 0; i < payload->nr_chunks; i++)
		seg6ext_attach(skb, &payload->chunk[i], payload->chunk[i].len);
	/* Whoever writes to the payload, as ESP does, must copy it first. */
	if (payload->nr_chunks)
		skb_shinfo(skb)->flags |= SKBFL_SHARED_FRAG;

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
struct sk_buff *seg6ext_copy(const struct seg6ext_ctx *ctx, const struct seg6ext_payload *payload,
			     unsigned int header_len)
{
	struct sk_buff *skb = __seg6ext_copy(payload, header_len, 0);

	if (!skb)
		seg6ext_skip(ctx, payload->skb, SEG6EXT_DROP_NO_MEMORY);
	return skb;
}

/*
 * As seg6ext_copy(), with a few octets behind the payload that the caller puts at
 * @trailer. A failure is the caller's to count.
 */
struct sk_buff *seg6ext_copy_with_trailer(struct seg6ext_payload *payload, unsigned int header_len,
					  unsigned int trailer_len, void **trailer)
{
	struct seg6ext_chunk *spare = &payload->spare;
	struct sk_buff *skb;

	if (payload->nr_chunks && spare->len < trailer_len) {
		struct page *spent = spare->page;

		if (!seg6ext_chunk_alloc(spare, SEG6EXT_SPARE_LEN))
			return NULL;
		if (spent)
			put_page(spent);
	}

	skb = __seg6ext_copy(payload, header_len, trailer_len);
	if (!skb)
		return NULL;

	if (payload->nr_chunks) {
		*trailer = seg6ext_chunk_data(spare);
		seg6ext_attach(skb, spare, trailer_len);
		spare->offset += trailer_len;
		spare->len -= trailer_len;
	} else {
		*trailer = __skb_put(skb, trailer_len);
	}
	return skb;
}
