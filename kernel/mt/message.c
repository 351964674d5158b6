// SPDX-License-Identifier: GPL-2.0
/*
 * ACKs, NAKs and CNPs on the wire. Between nodes, the epoch is in the UDP source
 * port and the count of receivers in the flow label.
 */
#include <net/dsfield.h>

#include "message.h"

#define MT_MAX_COUNT	0xfffff
/* Where RoCEv2 source ports usually are. */
#define MT_SOURCE_PORTS	0xc000

static __le32 *mt_wire_icrc(struct mt_wire_response *wire, bool cnp)
{
	return cnp ? &wire->cnp.icrc : &wire->ack.icrc;
}

void mt_message_encode(const struct mt_group *group, const struct mt_message *msg,
		       struct mt_wire_response *wire)
{
	unsigned int len = mt_wire_len(msg->cnp);
	struct roce_hdr *hdr = &wire->hdr;

	if (group->role == SEG6EXT_ROLE_HEAD) {
		roce_init_header(hdr, &group->name, &group->source, len);
		ip6_flow_hdr(&hdr->ip, msg->tclass, 0);
		hdr->udp.source = htons(MT_SOURCE_PORTS | (u16)group->key.qpn);
		hdr->bth.qpn = htonl(group->source_qpn);
	} else {
		roce_init_header(hdr, &group->name, &group->key.proxy, len);
		ip6_flow_hdr(&hdr->ip, msg->tclass,
			     htonl(min_t(u32, msg->response.count, MT_MAX_COUNT)));
		hdr->udp.source = htons(group->epoch);
		hdr->bth.qpn = htonl(group->key.qpn);
	}
	hdr->ip.hop_limit = SEG6EXT_HOP_LIMIT;
	hdr->bth.pkey = group->pkey;

	if (msg->cnp) {
		hdr->bth.opcode = ROCE_CNP;
		hdr->bth.qpn |= htonl(ROCE_BTH_BECN);
		memset(wire->cnp.reserved, 0, sizeof(wire->cnp.reserved));
	} else {
		hdr->bth.opcode = ROCE_ACKNOWLEDGE;
		hdr->bth.flags = ROCE_BTH_MIGRATED;
		hdr->bth.psn = htonl(msg->response.psn);
		wire->ack.aeth = htonl(msg->response.syndrome << 24 | msg->response.msn);
	}
	*mt_wire_icrc(wire, msg->cnp) = roce_icrc(hdr, len - ROCE_ICRC_LEN);
}

/* Takes the response that fills @skb from @offset on. */
enum seg6ext_stat mt_message_decode(struct mt_message *msg, const struct sk_buff *skb,
				    unsigned int offset, bool cnp)
{
	unsigned int len = mt_wire_len(cnp);
	struct mt_wire_response wire;
	u8 kind;

	if (skb->len - offset != len || skb_copy_bits(skb, offset, &wire, len) ||
	    !roce_is_valid(&wire.hdr, len))
		return SEG6EXT_DROP_MT_BAD_RESPONSE;

	/* Our reply gets a fresh ICRC, which must not vouch for a damaged PSN. */
	if (*mt_wire_icrc(&wire, cnp) != roce_icrc(&wire.hdr, len - ROCE_ICRC_LEN))
		return SEG6EXT_DROP_MT_BAD_ICRC;

	*msg = (struct mt_message) {
		.response.psn	= roce_psn(&wire.hdr),
		.response.count	= ntohl(ip6_flowlabel(&wire.hdr.ip)),
		.cnp		= cnp,
		.tclass		= ipv6_get_dsfield(&wire.hdr.ip),
		.epoch		= ntohs(wire.hdr.udp.source),
	};
	if (cnp)
		return SEG6EXT_OK;

	msg->response.syndrome = ntohl(wire.ack.aeth) >> 24;
	msg->response.msn = ntohl(wire.ack.aeth) & ROCE_NUMBER_MASK;
	kind = msg->response.syndrome & ROCE_SYNDROME_KIND;
	if (kind != ROCE_KIND_ACK && kind != ROCE_KIND_RNR && kind != ROCE_KIND_NAK)
		return SEG6EXT_DROP_MT_BAD_RESPONSE;
	return SEG6EXT_OK;
}
