// SPDX-License-Identifier: GPL-2.0
/*
 * The way up the tree, on the wire. A message without a boot id is a plain RoCEv2 ACK,
 * NAK or CNP. One with a boot id has an opcode of our own, which a node of release 0.1.0
 * does not know and therefore forwards.
 */
#include <net/dsfield.h>
#include <net/ipv6.h>

#include "message.h"

/* What follows the BTH of an aggregate. Some kinds add an address. */
struct mt_aggregate {
	u8 kind;
	u8 hops;
	__be16 count;
	__be32 aeth;
	__be32 boot;
	u8 reserved[2];
	u8 counter[6];
	u8 digest[8];
	struct in6_addr proxy;
	struct in6_addr sid[];
};

static_assert(sizeof(struct roce_hdr) + sizeof(struct mt_aggregate) + sizeof(struct in6_addr) +
	      ROCE_ICRC_LEN == MT_MESSAGE_MAX_LEN);

static bool mt_kind_has_sid(u8 kind)
{
	return kind == MT_KIND_PRUNE || kind == MT_KIND_QUERY || kind == MT_KIND_STALL;
}

static unsigned int mt_message_len(u8 opcode, u8 kind)
{
	unsigned int len = sizeof(struct roce_hdr) + ROCE_ICRC_LEN;

	if (opcode == ROCE_ACKNOWLEDGE)
		return MT_ACK_LEN;
	if (opcode == ROCE_CNP)
		return len + ROCE_CNP_PAD_LEN;
	return len + sizeof(struct mt_aggregate) + mt_kind_has_sid(kind) * sizeof(struct in6_addr);
}

static __be32 mt_aeth(const struct mt_response *response)
{
	return htonl((u32)response->syndrome << 24 | response->msn);
}

static void mt_aggregate_encode(const struct mt_message *msg, const struct in6_addr *proxy,
				struct roce_hdr *hdr)
{
	struct mt_aggregate *body = (struct mt_aggregate *)(hdr + 1);

	*body = (struct mt_aggregate) {
		.kind	= msg->kind,
		.hops	= msg->hops,
		.count	= htons(min_t(u32, msg->response.count, U16_MAX)),
		.aeth	= mt_aeth(&msg->response),
		.boot	= htonl(msg->boot),
		.proxy	= *proxy,
	};
	put_unaligned_be48(msg->counter, body->counter);
	put_unaligned_be64(msg->response.digest, body->digest);
	if (mt_kind_has_sid(msg->kind))
		body->sid[0] = msg->sid;
}

/* The ICRC that belongs at the end of a packet of @len octets. */
static __le32 mt_message_icrc(const struct roce_hdr *hdr, unsigned int len,
			      const struct iphdr *ipv4)
{
	len -= ROCE_ICRC_LEN;
	return ipv4 ? roce4_icrc(hdr, len, ipv4) : roce_icrc(hdr, len);
}

/* Writes a packet of up to MT_MESSAGE_MAX_LEN octets at @hdr, and returns its length. */
unsigned int mt_message_encode(const struct mt_message *msg, const struct mt_envelope *envelope,
			       struct roce_hdr *hdr)
{
	u8 opcode = msg->kind == MT_KIND_CNP ? ROCE_CNP : ROCE_ACKNOWLEDGE;
	unsigned int len;

	if (msg->boot)
		opcode = ROCE_AGGREGATE;
	len = mt_message_len(opcode, msg->kind);

	roce_init_header(hdr, envelope->from, envelope->to, len);
	ip6_flow_hdr(&hdr->ip, msg->tclass, htonl(envelope->flow_label));
	hdr->ip.hop_limit = IPV6_DEFAULT_HOPLIMIT;
	hdr->udp.source = htons(envelope->port);
	hdr->bth.opcode = opcode;
	hdr->bth.pkey = envelope->pkey;
	hdr->bth.qpn = htonl(envelope->qpn);
	hdr->bth.psn = htonl(msg->response.psn);

	if (opcode == ROCE_AGGREGATE) {
		mt_aggregate_encode(msg, envelope->proxy, hdr);
	} else if (opcode == ROCE_CNP) {
		hdr->bth.qpn |= htonl(ROCE_BTH_BECN);
		memset(hdr + 1, 0, ROCE_CNP_PAD_LEN);
		*(u8 *)(hdr + 1) = msg->hops;
	} else {
		hdr->bth.flags = ROCE_BTH_MIGRATED;
		*(__be32 *)(hdr + 1) = mt_aeth(&msg->response);
	}
	*(__le32 *)((u8 *)hdr + len - ROCE_ICRC_LEN) =
		mt_message_icrc(hdr, len, ipv6_addr_v4mapped(envelope->to) ? &roce4_own : NULL);
	return len;
}

static bool mt_aeth_decode(struct mt_response *response, __be32 aeth)
{
	u8 kind = ntohl(aeth) >> 24 & ROCE_SYNDROME_KIND;

	response->syndrome = ntohl(aeth) >> 24;
	response->msn = ntohl(aeth) & ROCE_NUMBER_MASK;
	return kind == ROCE_KIND_ACK || kind == ROCE_KIND_RNR || kind == ROCE_KIND_NAK;
}

static bool mt_aggregate_decode(struct mt_message *msg, const struct roce_hdr *hdr)
{
	const struct mt_aggregate *body = (const struct mt_aggregate *)(hdr + 1);

	msg->kind = body->kind;
	msg->hops = body->hops;
	msg->boot = ntohl(body->boot);
	msg->counter = get_unaligned_be48(body->counter);
	msg->response.count = ntohs(body->count);
	msg->response.digest = get_unaligned_be64(body->digest);

	if (mt_kind_has_sid(msg->kind))
		msg->sid = body->sid[0];
	return msg->boot && msg->kind < MT_KINDS &&
	       (ipv6_addr_equal(&body->proxy, &hdr->ip.daddr) ||
		ipv6_addr_v4mapped(&body->proxy)) &&
	       mt_aeth_decode(&msg->response, body->aeth);
}

/* The proxy of the group that a packet is about. See mt_message_decode() for the arguments. */
const struct in6_addr *mt_message_proxy(const struct roce_hdr *hdr, unsigned int len)
{
	const struct mt_aggregate *body = (const struct mt_aggregate *)(hdr + 1);

	if (hdr->bth.opcode == ROCE_AGGREGATE && len >= sizeof(*hdr) + sizeof(*body) &&
	    ipv6_addr_v4mapped(&body->proxy))
		return &body->proxy;
	return &hdr->ip.daddr;
}

/*
 * @hdr starts a packet of @len octets whose opcode is a response's. If @len is more than
 * MT_MESSAGE_MAX_LEN, that many must be there. If it was widened, @ipv4 is its original.
 */
enum seg6ext_stat mt_message_decode(struct mt_message *msg, const struct roce_hdr *hdr,
				    unsigned int len, const struct iphdr *ipv4)
{
	u8 opcode = hdr->bth.opcode;
	bool sound = true;

	/* The first octet behind the headers is an aggregate's kind. */
	if (!roce_is_valid(hdr, len) || len != mt_message_len(opcode, *(const u8 *)(hdr + 1)))
		return SEG6EXT_DROP_MT_BAD_RESPONSE;

	/* Our reply gets a fresh ICRC, which must not vouch for a damaged PSN. */
	if (*(const __le32 *)((const u8 *)hdr + len - ROCE_ICRC_LEN) !=
	    mt_message_icrc(hdr, len, ipv4))
		return SEG6EXT_DROP_MT_BAD_ICRC;

	msg->response = (struct mt_response) {
		.psn	= roce_psn(hdr),
		.count	= ntohl(ip6_flowlabel(&hdr->ip)),
	};
	msg->counter = ntohs(hdr->udp.source);
	msg->boot = 0;
	msg->kind = opcode == ROCE_CNP ? MT_KIND_CNP : MT_KIND_RESPONSE;
	msg->tclass = ipv6_get_dsfield(&hdr->ip);
	msg->depth = 0;
	msg->hops = opcode == ROCE_CNP ? *(const u8 *)(hdr + 1) : 0;

	if (opcode == ROCE_ACKNOWLEDGE)
		sound = mt_aeth_decode(&msg->response, *(const __be32 *)(hdr + 1));
	else if (opcode == ROCE_AGGREGATE)
		sound = mt_aggregate_decode(msg, hdr);
	return sound ? SEG6EXT_OK : SEG6EXT_DROP_MT_BAD_RESPONSE;
}
