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

static struct seg6ext_chunk seg6ext_chunk_at(void *data, unsigned int len)
{
	struct page *page = virt_to_head_page(data);

	return (struct seg6ext_chunk){ page, data - page_address(page), len };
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

	if (len < SEG6EXT_SHARE_MIN || seg6ext_payload_borrow(payload) ||
	    copies < SEG6EXT_SEVERAL_COPIES || len > SEG6EXT_PAYLOAD_CHUNKS * PAGE_SIZE)
		return;

	while (len) {
		unsigned int size = min_t(unsigned int, len, PAGE_SIZE);
		void *data = napi_alloc_frag(size);

		if (!data) {
			seg6ext_payload_release(payload);
			return;
		}
		payload->chunk[payload->nr_chunks++] = seg6ext_chunk_at(data, size);
		skb_copy_bits(skb, offset, data, size);
		offset += size;
		len -= size;
	}
}

void seg6ext_payload_release(struct seg6ext_payload *payload)
{
	while (payload->nr_chunks)
		put_page(payload->chunk[--payload->nr_chunks].page);
}

static void seg6ext_skb_init(struct sk_buff *skb)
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
					  unsigned int header_len, unsigned int trailer_len,
					  void **trailer)
{
	struct sk_buff *skb = seg6ext_alloc(header_len + payload->len + trailer_len);

	if (!skb)
		return NULL;

	__skb_put(skb, header_len);
	skb_copy_bits(payload->skb, payload->offset, __skb_put(skb, payload->len), payload->len);
	if (trailer_len)
		*trailer = __skb_put(skb, trailer_len);
	return skb;
}

static __always_inline void seg6ext_attach(struct sk_buff *skb, struct seg6ext_chunk chunk)
{
	get_page(chunk.page);
	skb_fill_page_desc(skb, skb_shinfo(skb)->nr_frags, chunk.page, chunk.offset, chunk.len);
	skb_len_add(skb, chunk.len);
}

/* One page fragment holds the head, which is @size octets, and behind it the trailer. */
static struct sk_buff *seg6ext_copy_shared(const struct seg6ext_payload *payload,
					   unsigned int header_len, unsigned int size,
					   unsigned int trailer_len, void **trailer)
{
	void *data = napi_alloc_frag(size + trailer_len);
	struct sk_buff *skb;
	unsigned int i;

	if (!data)
		return NULL;

	skb = build_skb(data, size);
	if (!skb) {
		skb_free_frag(data);
		return NULL;
	}

	seg6ext_skb_init(skb);
	__skb_put(skb, header_len);
	if (payload->lead)
		__skb_put_data(skb, payload->skb->data + payload->offset, payload->lead);
	for (i = 0; i < payload->nr_chunks; i++)
		seg6ext_attach(skb, payload->chunk[i]);
	if (trailer_len) {
		*trailer = data + size;
		seg6ext_attach(skb, seg6ext_chunk_at(*trailer, trailer_len));
	}

	/* Whoever writes to the payload, as ESP does, must copy it first. */
	skb_shinfo(skb)->flags |= SKBFL_SHARED_FRAG;
	return skb;
}

/**
 * seg6ext_copy_with_trailer() - make one copy
 * @ctx: the behaviour, for counting a failure
 * @payload: the common part
 * @header_len: octets in front of it, at skb->data, that the caller fills in
 * @trailer_len: octets behind it that the caller fills in; may be 0
 * @trailer: on return, where those are
 *
 * Return: the copy, or NULL.
 */
struct sk_buff *seg6ext_copy_with_trailer(const struct seg6ext_ctx *ctx,
					  const struct seg6ext_payload *payload,
					  unsigned int header_len, unsigned int trailer_len,
					  void **trailer)
{
	unsigned int size = SKB_DATA_ALIGN(NET_SKB_PAD + header_len + payload->lead) +
			    SKB_DATA_ALIGN(sizeof(struct skb_shared_info));
	const struct sk_buff *orig = payload->skb;
	struct sk_buff *skb;

	if (payload->nr_chunks && size + trailer_len <= PAGE_SIZE)
		skb = seg6ext_copy_shared(payload, header_len, size, trailer_len, trailer);
	else
		skb = seg6ext_copy_whole(payload, header_len, trailer_len, trailer);
	if (!skb) {
		seg6ext_count_unsent_copy(ctx, orig, SEG6EXT_DROP_NO_MEMORY);
		return NULL;
	}

	skb->mark = orig->mark;
	skb->priority = orig->priority;
	skb->skb_iif = orig->skb_iif;
	IP6CB(skb)->iif = orig->skb_iif;
	return skb;
}
