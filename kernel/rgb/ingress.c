// SPDX-License-Identifier: GPL-2.0
/* `encap rgb`: gives a datagram the bit string of its egresses, once for each set. */
#include "datapath/overlay.h"
#include "audience.h"
#include "replicate.h"

#define RGB_DEFAULT_TTL	64

/**
 * struct rgb_ingress - the options of a route
 * @subdomain: whose BIFTs it sends by
 * @bsl_words: the size of the bit strings that it sends, or 0 to go by the tables
 * @ttl: the BIER TTL that its packets start with
 * @is_inline: the option goes into the datagram itself
 * @joined: it also sends to the egresses that have joined a datagram's channels
 * @audience: the egresses that get every datagram, or NULL
 */
struct rgb_ingress {
	u32 subdomain;
	unsigned int bsl_words;
	u8 ttl;
	bool is_inline;
	bool joined;
	const struct rgb_audience *audience;
};

struct rgb_ingress_header {
	struct ipv6hdr ip;
	u8 options[4 + RGB_OPTION_FIXED_LEN + sizeof(struct rgb_bits)];
};

static unsigned int rgb_ingress_overhead(const struct rgb_ingress *ingress, unsigned int words)
{
	return (ingress->is_inline ? 0 : sizeof(struct ipv6hdr)) + rgb_header_len(words);
}

/* Prepares all but the option, and returns in @nexthdr what follows that. */
static enum seg6ext_stat rgb_ingress_prepare(const struct seg6ext_ctx *ctx, struct rgb_packet *pkt,
					     const struct seg6ext_datagram *datagram,
					     struct ipv6hdr *ip, u8 *nexthdr)
{
	const struct rgb_ingress *ingress = ctx->route->priv;
	enum seg6ext_stat reason;
	struct in6_addr saddr;

	if (!ingress->is_inline) {
		reason = datagram->multicast ? seg6ext_tunnel_source(ctx, &saddr) :
					       SEG6EXT_DROP_NOT_MULTICAST;
		if (reason)
			return reason;
		seg6ext_put_header(ip, datagram->tclass, datagram->hash, 0, NEXTHDR_DEST, &saddr,
				   &saddr);
		*nexthdr = datagram->nexthdr;
		return SEG6EXT_OK;
	}

	if (datagram->nexthdr != IPPROTO_IPV6)
		return SEG6EXT_DROP_NOT_IPV6;

	*ip = *ipv6_hdr(pkt->skb);
	*nexthdr = ip->nexthdr;
	/* These would have to stay in front, and mean nothing to the egresses. */
	if (*nexthdr == NEXTHDR_HOP || *nexthdr == NEXTHDR_ROUTING)
		return SEG6EXT_DROP_BAD_PAYLOAD;

	ip->nexthdr = NEXTHDR_DEST;
	pkt->offset = sizeof(*ip);
	pkt->checksum = rgb_find_checksum(pkt->skb, pkt->offset, *nexthdr);
	return SEG6EXT_OK;
}

/*
 * Is @bift one that @ingress sends by? A sub-domain has two lengths while it migrates, and
 * each egress must get one copy. @words starts as the route's bsl_words. If that is 0, the
 * first table of the sub-domain decides the length.
 */
static bool rgb_ingress_uses(const struct rgb_ingress *ingress, const struct rgb_bift *bift,
			     unsigned int *words)
{
	if (bift->subdomain != ingress->subdomain)
		return false;

	*words = *words ?: bift->words;
	return bift->words == *words;
}

/* Tells the sender of a probe which egresses should answer it, even if there are none. */
static void rgb_ingress_list_egresses(const struct seg6ext_ctx *ctx,
				      struct seg6ext_probing *probing,
				      const struct rgb_audiences *audiences)
{
	unsigned int i, first;

	if (!audiences->nr)
		seg6ext_probe_answer(ctx, probing, SEG6EXT_ANSWER_ROOT, "", 0);

	for (i = 0; i < audiences->nr; i++) {
		const struct rgb_audience *audience = audiences->list[i];

		for (first = 0; first < audience->words; first += RGB_MAX_WORDS)
			if (rgb_bits_first(audience->ids + first, RGB_MAX_WORDS) >= 0)
				rgb_answer_probe(ctx, probing, SEG6EXT_ANSWER_ROOT,
						 audience->ids + first, RGB_MAX_WORDS,
						 first * RGB_WORD_BITS);
	}
}

/*
 * Sends one packet for each set. @pkt and @header lack only the option, and @nexthdr
 * is what follows that. Sets @own to this node's BFR-id if it is one of the egresses.
 */
static enum seg6ext_stat rgb_ingress_send(struct seg6ext_ctx *ctx, struct rgb_packet *pkt,
					  struct rgb_ingress_header *header, u8 nexthdr,
					  u32 entropy, const struct rgb_audiences *audiences,
					  u32 *own)
{
	const struct rgb_ingress *ingress = ctx->route->priv;
	unsigned int served = 0, words = ingress->bsl_words;
	struct rgb_option option;
	struct rgb_bift *bift;
	unsigned long id;

	if (!audiences->nr)
		return SEG6EXT_DROP_RGB_NO_VIEWERS;

	option.ttl = ingress->ttl;
	option.entropy = entropy & RGB_ENTROPY_MASK;
	seg6ext_table_for_each(&rgb_net(ctx->sn)->bifts, id, bift) {
		unsigned int selected;

		if (!rgb_ingress_uses(ingress, bift, &words))
			continue;
		selected = rgb_audiences_select(audiences, bift, &option.bits);
		if (!selected)
			continue;

		served += selected;
		option.bift = bift->key;
		option.words = bift->words;
		if (rgb_take_own_bit(bift, &option))
			*own = bift->bfr_id;

		rgb_option_put_header(&option, header->options, nexthdr, rgb_option_type);
		pkt->header_len = sizeof(header->ip) + rgb_header_len(option.words);
		pkt->option = sizeof(header->ip) + option.offset;
		seg6ext_overlay_set_overhead(pkt->skb, rgb_ingress_overhead(ingress, option.words));
		rgb_replicate(ctx, bift, pkt, &option);
	}

	if (!served)
		return SEG6EXT_DROP_RGB_NO_BIFT;
	if (served < rgb_audiences_size(audiences))
		seg6ext_count_unsent_copy(ctx, pkt->skb, SEG6EXT_DROP_RGB_NO_BIFT);
	return SEG6EXT_OK;
}

/* The caller has put the datagram's addresses into @key, which this overwrites. */
static void rgb_ingress_find_audiences(struct rgb_audiences *audiences,
				       const struct seg6ext_ctx *ctx, struct rgb_channel_key *key)
{
	const struct rgb_ingress *ingress = ctx->route->priv;

	audiences->nr = 0;
	rgb_audiences_add(audiences, ingress->audience);
	key->subdomain = ingress->subdomain;
	if (ingress->joined)
		rgb_audiences_add_joined(audiences, ctx->sn, key);
}

static noinline enum seg6ext_stat rgb_ingress_probe(struct seg6ext_ctx *ctx, struct rgb_packet *pkt,
						    struct rgb_ingress_header *header, u32 entropy,
						    struct rgb_channel_key *key)
{
	const struct rgb_ingress *ingress = ctx->route->priv;
	struct rgb_audiences audiences;
	struct seg6ext_probing probing;
	enum seg6ext_stat reason;
	u32 own = 0;

	reason = seg6ext_probe_start(&probing, ctx, pkt->skb, pkt->offset);
	if (reason)
		return reason;

	if (ingress->is_inline)
		probing.probe->flags |= SEG6EXT_PROBE_INLINE;
	key->source = probing.probe->source;
	rgb_ingress_find_audiences(&audiences, ctx, key);
	rgb_ingress_list_egresses(ctx, &probing, &audiences);

	pkt->checksum = 0;
	reason = rgb_ingress_send(ctx, pkt, header, SEG6EXT_PROBE_PROTOCOL, entropy, &audiences,
				  &own);
	if (own) {
		probing.answer.bfr_id = htonl(own);
		seg6ext_probe_answer(ctx, &probing, rgb_probe_leaf_flag(ctx, &probing), "", 0);
	}
	if (!reason)
		consume_skb(pkt->skb);
	return reason;
}

static enum seg6ext_stat rgb_ingress_output(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	const struct rgb_ingress *ingress = ctx->route->priv;
	struct rgb_ingress_header header;
	struct rgb_packet pkt = {
		.header		= (const u8 *)&header,
		.hop_limit	= SEG6EXT_HOP_LIMIT,
		.ttl		= ingress->ttl,
		.skb		= skb,
	};
	struct seg6ext_datagram datagram;
	struct rgb_audiences audiences;
	struct rgb_channel_key key;
	enum seg6ext_stat reason;
	u32 own = 0;
	u8 nexthdr;

	reason = seg6ext_overlay_enter(skb, &datagram);
	if (reason)
		return reason;
	reason = rgb_ingress_prepare(ctx, &pkt, &datagram, &header.ip, &nexthdr);
	if (reason)
		return reason;

	seg6ext_get_addresses(skb, &key.source, &key.group);
	if (unlikely(seg6ext_is_probe_request(skb)))
		return rgb_ingress_probe(ctx, &pkt, &header, datagram.hash, &key);

	rgb_ingress_find_audiences(&audiences, ctx, &key);
	reason = rgb_ingress_send(ctx, &pkt, &header, nexthdr, datagram.hash, &audiences, &own);
	if (reason)
		return reason;
	seg6ext_report_too_big(ctx, skb);

	if (own)
		return seg6ext_overlay_leave(ctx, skb, 0, datagram.nexthdr,
					     seg6ext_route_device(ctx->route));
	consume_skb(skb);
	return SEG6EXT_OK;
}

/* Sets the route's headroom by the tables as they are now, and warns if some are lacking. */
static void rgb_ingress_survey(struct seg6ext_route *route, struct netlink_ext_ack *extack)
{
	const struct rgb_ingress *ingress = route->priv;
	unsigned int served = 0, words = ingress->bsl_words;
	struct rgb_audiences audiences = {};
	const struct rgb_bift *bift;
	struct rgb_bits bits;
	unsigned long id;

	rgb_audiences_add(&audiences, ingress->audience);
	rcu_read_lock();
	seg6ext_table_for_each(&rgb_net(route->sn)->bifts, id, bift)
		if (rgb_ingress_uses(ingress, bift, &words))
			served += rgb_audiences_select(&audiences, bift, &bits);
	rcu_read_unlock();

	/* Until the sub-domain has a table, assume the longest bit string. */
	route->headroom = rgb_ingress_overhead(ingress, words ?: RGB_MAX_WORDS);
	if (served < rgb_audiences_size(&audiences))
		seg6ext_warn(extack, "No BIFT covers some of the BFR-ids yet");
}

static int rgb_ingress_check(struct seg6ext_route *route, const struct seg6ext_request *req)
{
	if (req->tb[SEG6EXT_A_ENCAP_INLINE] && req->family != AF_INET6)
		return seg6ext_refuse(req->extack, NULL, EAFNOSUPPORT,
				      "Inline mode needs an IPv6 route");
	/* Inline, the address that the application sends to never reaches the wire. */
	if (req->tb[SEG6EXT_A_ENCAP_INLINE] && req->unicast)
		return 0;
	return seg6ext_overlay_prepare_route(route, req);
}

static int rgb_ingress_parse_audience(struct seg6ext_route *route, struct rgb_ingress *ingress,
				      const struct seg6ext_request *req)
{
	const struct nlattr *ids = req->tb[SEG6EXT_A_ENCAP_BFR_IDS];
	struct rgb_audience *audience;
	unsigned int lowest, highest;
	int err;

	ingress->joined = req->tb[SEG6EXT_A_ENCAP_JOINED];
	if (ingress->joined && req->unicast)
		return seg6ext_refuse(req->extack, NULL, EINVAL,
				      "Only a multicast group can be joined");
	if (ingress->joined && !ids)
		return 0;

	err = rgb_ranges_check(ids, &lowest, &highest, req->extack);
	if (err)
		return err;

	audience = seg6ext_route_alloc(route, rgb_audience_size(highest), req->extack);
	if (IS_ERR(audience))
		return PTR_ERR(audience);

	rgb_audience_init(audience, ids, highest);
	ingress->audience = audience;
	return 0;
}

static int rgb_ingress_parse(struct seg6ext_route *route, const struct seg6ext_request *req)
{
	const struct nlattr *bsl = req->tb[SEG6EXT_A_ENCAP_BSL];
	struct rgb_ingress *ingress;
	int err;

	ingress = seg6ext_route_alloc(route, sizeof(*ingress), req->extack);
	if (IS_ERR(ingress))
		return PTR_ERR(ingress);

	err = rgb_ingress_parse_audience(route, ingress, req);
	if (err)
		return err;
	err = rgb_ingress_check(route, req);
	if (err)
		return err;

	ingress->subdomain = seg6ext_get_u32(req->tb[SEG6EXT_A_ENCAP_SUBDOMAIN], 0);
	ingress->ttl = seg6ext_get_u32(req->tb[SEG6EXT_A_ENCAP_TTL], RGB_DEFAULT_TTL);
	ingress->is_inline = req->tb[SEG6EXT_A_ENCAP_INLINE];

	err = bsl ? rgb_get_words(&ingress->bsl_words, bsl, req->extack) : 0;
	if (err)
		return err;

	route->priv = ingress;
	rgb_ingress_survey(route, req->extack);
	return seg6ext_route_use_hook(route, &rgb_net(route->sn)->hook);
}

const struct seg6ext_behavior_ops rgb_ingress_ops = {
	.behavior	= SEG6EXT_BEHAVIOR_RGB,
	.attrs		= SEG6EXT_ATTRS(SEG6EXT_A_ENCAP_TABLE, SEG6EXT_A_ENCAP_DELIVER,
					SEG6EXT_A_ENCAP_BFR_IDS, SEG6EXT_A_ENCAP_SUBDOMAIN,
					SEG6EXT_A_ENCAP_INLINE, SEG6EXT_A_ENCAP_TTL,
					SEG6EXT_A_ENCAP_BSL, SEG6EXT_A_ENCAP_JOINED),
	.parse		= rgb_ingress_parse,
	.output		= rgb_ingress_output,
};
