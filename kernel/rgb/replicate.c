// SPDX-License-Identifier: GPL-2.0
/* One copy for each neighbour that serves a bit, at the ingress as at an endpoint. */
#include <linux/dccp.h>
#include <linux/icmpv6.h>
#include <linux/tcp.h>
#include <linux/udp.h>

#include "datapath/copy.h"
#include "replicate.h"

static unsigned int rgb_checksum_offset(u8 protocol)
{
	switch (protocol) {
	case IPPROTO_UDP:
	case IPPROTO_UDPLITE:
		return offsetof(struct udphdr, check);
	case IPPROTO_TCP:
		return offsetof(struct tcphdr, check);
	case IPPROTO_ICMPV6:
		return offsetof(struct icmp6hdr, icmp6_cksum);
	case IPPROTO_DCCP:
		return offsetof(struct dccp_hdr, dccph_checksum);
	default:
		return 0;
	}
}

/*
 * Without an inner header, the transport's checksum covers the address that
 * every hop rewrites. Returns its offset, having pulled it, or 0 if there is none.
 */
unsigned int rgb_find_checksum(struct sk_buff *skb, unsigned int offset, u8 nexthdr)
{
	unsigned int field;
	__be16 fragment;
	int start;

	if (nexthdr == IPPROTO_IPV6 || nexthdr == IPPROTO_IPIP)
		return 0;

	start = ipv6_skip_exthdr(skb, offset, &nexthdr, &fragment);
	field = rgb_checksum_offset(nexthdr);
	if (start < 0 || fragment & htons(IP6_OFFSET) || !field ||
	    !pskb_may_pull(skb, start + field + sizeof(__sum16)))
		return 0;

	/* To UDP, 0 means that there is no checksum. */
	if (nexthdr == IPPROTO_UDP && !*(__sum16 *)(skb->data + start + field))
		return 0;
	return start + field;
}

static void rgb_set_destination(struct sk_buff *skb, const struct in6_addr *daddr,
				unsigned int checksum)
{
	struct ipv6hdr *hdr = ipv6_hdr(skb);

	if (checksum) {
		__sum16 *check = (__sum16 *)(skb->data + checksum);
		__wsum change = csum_sub(csum_partial(daddr, sizeof(*daddr), 0),
					 csum_partial(&hdr->daddr, sizeof(*daddr), 0));

		*check = csum_fold(csum_add(change, ~csum_unfold(*check))) ?: CSUM_MANGLED_0;
	}
	hdr->daddr = *daddr;
}

/* Clears this node's bit, and says whether it was set. */
bool rgb_take_own_bit(const struct rgb_bift *bift, struct rgb_option *option)
{
	if (bift->own_bit < 0 || !rgb_bit_test(option->bits.word, bift->own_bit))
		return false;

	rgb_bit_clear(option->bits.word, bift->own_bit);
	return true;
}

/* Serves, and clears, the bits of @option. */
void rgb_replicate(struct seg6ext_ctx *ctx, const struct rgb_bift *bift,
		   const struct rgb_packet *pkt, struct rgb_option *option)
{
	unsigned int own = pkt->checksum ? pkt->checksum + sizeof(__sum16) - pkt->offset : 0;
	const struct rgb_table *table = rcu_dereference(bift->table);
	struct seg6ext_payload payload;
	const struct rgb_row *row;
	struct rgb_bits served;

	if (!rgb_table_filter(table, &option->bits))
		seg6ext_count_unsent_copy(ctx, pkt->skb, SEG6EXT_DROP_RGB_NO_NEIGHBOR);

	row = rgb_table_next(table, &option->bits, option->entropy, &served);
	if (!row)
		return;

	seg6ext_payload_init(&payload, pkt->skb, pkt->offset + own,
			     pkt->skb->len - pkt->offset - own,
			     rgb_bits_first(option->bits.word, table->words) < 0 ? 1 : table->nr);
	do {
		struct rgb_neighbor *neighbor = row->neighbor;
		struct sk_buff *skb;
		unsigned int len;

		skb = seg6ext_copy(ctx, &payload, pkt->header_len + own);
		if (!skb)
			continue;

		len = skb->len;
		memcpy(skb->data, pkt->header, pkt->header_len);
		memcpy(skb->data + pkt->header_len, pkt->skb->data + pkt->offset, own);
		ipv6_hdr(skb)->payload_len = htons(len - sizeof(struct ipv6hdr));
		ipv6_hdr(skb)->hop_limit = pkt->hop_limit;
		skb->data[pkt->option + RGB_OPTION_TTL_OFFSET] = pkt->ttl;
		rgb_option_put_bits(skb->data + pkt->option, &served, table->words);
		rgb_set_destination(skb, &neighbor->key.sid,
				    own ? pkt->header_len + own - sizeof(__sum16) : 0);

		seg6ext_counters_add(neighbor->obj.counters,
				     seg6ext_send(ctx, skb, ctx->table ? NULL : &neighbor->cache),
				     len);
	} while ((row = rgb_table_next(table, &option->bits, option->entropy, &served)));
	seg6ext_payload_release(&payload);
}
