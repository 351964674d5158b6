/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_MT_MESSAGE_H
#define _SEG6EXT_MT_MESSAGE_H

#include "node.h"
#include "roce4.h"

/* No message is longer than one with a SID. */
#define MT_MESSAGE_MAX_LEN	(sizeof(struct roce_hdr) + 64)
#define MT_ACK_LEN		(sizeof(struct roce_hdr) + ROCE_AETH_LEN + ROCE_ICRC_LEN)

/**
 * struct mt_envelope - the addresses of a message
 * @from: the sender's name
 * @to: the proxy or the head, or from the head the source. If this is IPv4-mapped,
 *	the packet is a widened one.
 * @qpn: the group's QPN, or from the head the source's
 * @flow_label: 20 bits
 * @port: the UDP source port
 * @pkey: that of the group's requests
 * @proxy: the group's
 */
struct mt_envelope {
	const struct in6_addr *from;
	const struct in6_addr *to;
	u32 qpn;
	u32 flow_label;
	u16 port;
	__be16 pkey;
	const struct in6_addr *proxy;
};

unsigned int mt_message_encode(const struct mt_message *msg, const struct mt_envelope *envelope,
			       struct roce_hdr *hdr);
const struct in6_addr *mt_message_proxy(const struct roce_hdr *hdr, unsigned int len);
enum seg6ext_stat mt_message_decode(struct mt_message *msg, const struct roce_hdr *hdr,
				    unsigned int len, const struct iphdr *ipv4);

#endif /* _SEG6EXT_MT_MESSAGE_H */
