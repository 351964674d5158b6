/* SPDX-License-Identifier: GPL-2.0 */
/* RoCEv2 over IPv6: the headers that End.MT touches, and their ICRC. */
#ifndef _SEG6EXT_MT_ROCE_H
#define _SEG6EXT_MT_ROCE_H

#include <linux/ipv6.h>
#include <linux/types.h>
#include <linux/udp.h>

#define ROCE_UDP_PORT		4791
#define ROCE_ICRC_LEN		4
/* QPNs, PSNs and MSNs all have 24 bits. */
#define ROCE_NUMBER_MASK	0xffffff

enum roce_opcode {
	ROCE_WRITE_FIRST		= 0x06,
	ROCE_WRITE_ONLY			= 0x0a,
	ROCE_WRITE_ONLY_IMMEDIATE	= 0x0b,
	ROCE_ACKNOWLEDGE		= 0x11,
	ROCE_SEND_LAST_INVALIDATE	= 0x16,
	ROCE_SEND_ONLY_INVALIDATE	= 0x17,
	ROCE_CNP			= 0x81,
	/* From the manufacturer-specific range. */
	ROCE_ANNOUNCEMENT		= 0xc0,
	ROCE_AGGREGATE			= 0xc1,
};

#define ROCE_BTH_MIGRATED	0x40		/* in flags */
#define ROCE_BTH_BECN		0x40000000	/* in qpn */
#define ROCE_BTH_ACK_REQUEST	0x80000000	/* in psn */

struct roce_bth {
	u8 opcode;
	u8 flags;
	__be16 pkey;
	__be32 qpn;
	__be32 psn;
};

struct roce_hdr {
	struct ipv6hdr ip;
	struct udphdr udp;
	struct roce_bth bth;
};

/* A request's headers, up to the last field that an edge rewrites. */
struct roce_request {
	struct roce_hdr hdr;
	union {
		struct {
			__be64 va;
			__be32 rkey;
		} __packed reth;
		__be32 ieth_rkey;
	};
};

#define ROCE_RETH_LEN		16
#define ROCE_IETH_LEN		4
#define ROCE_AETH_LEN		4
#define ROCE_CNP_PAD_LEN	16

/* The AETH syndrome: three bits of kind, five of credits, timer or NAK code. */
#define ROCE_SYNDROME_KIND	0xe0
#define ROCE_SYNDROME_VALUE	0x1f
#define ROCE_KIND_ACK		0x00
#define ROCE_KIND_RNR		0x20
#define ROCE_KIND_NAK		0x60
#define ROCE_NAK_SEQUENCE	ROCE_KIND_NAK
#define ROCE_NO_CREDITS_FIELD	0x1f

/* SENDs and WRITEs of a reliable connection. */
static inline bool roce_is_request(u8 opcode)
{
	return opcode <= ROCE_WRITE_ONLY_IMMEDIATE || opcode == ROCE_SEND_LAST_INVALIDATE ||
	       opcode == ROCE_SEND_ONLY_INVALIDATE;
}

static inline bool roce_is_response(u8 opcode)
{
	return opcode == ROCE_ACKNOWLEDGE || opcode == ROCE_CNP || opcode == ROCE_AGGREGATE;
}

static inline bool roce_is_ack(u8 syndrome)
{
	return (syndrome & ROCE_SYNDROME_KIND) == ROCE_KIND_ACK;
}

/* The other NAKs are fatal. */
static inline bool roce_asks_to_go_back(u8 syndrome)
{
	return syndrome == ROCE_NAK_SEQUENCE || (syndrome & ROCE_SYNDROME_KIND) == ROCE_KIND_RNR;
}

static inline bool roce_has_reth(u8 opcode)
{
	return opcode == ROCE_WRITE_FIRST || opcode == ROCE_WRITE_ONLY ||
	       opcode == ROCE_WRITE_ONLY_IMMEDIATE;
}

static inline bool roce_has_ieth(u8 opcode)
{
	return opcode == ROCE_SEND_LAST_INVALIDATE || opcode == ROCE_SEND_ONLY_INVALIDATE;
}

/* The headers, with the RETH or IETH if there is one. */
static inline unsigned int roce_header_len(u8 opcode)
{
	if (roce_has_reth(opcode))
		return sizeof(struct roce_hdr) + ROCE_RETH_LEN;
	return sizeof(struct roce_hdr) + (roce_has_ieth(opcode) ? ROCE_IETH_LEN : 0);
}

static inline u32 roce_qpn(const struct roce_hdr *hdr)
{
	return ntohl(hdr->bth.qpn) & ROCE_NUMBER_MASK;
}

static inline u32 roce_psn(const struct roce_hdr *hdr)
{
	return ntohl(hdr->bth.psn) & ROCE_NUMBER_MASK;
}

/* How far @a is ahead of @b, modulo 2^24. */
static inline s32 roce_distance(u32 a, u32 b)
{
	return (s32)((a - b) << 8) >> 8;
}

static inline bool roce_is_roce(const struct roce_hdr *hdr)
{
	return hdr->ip.nexthdr == IPPROTO_UDP && hdr->udp.dest == htons(ROCE_UDP_PORT) &&
	       hdr->ip.version == 6;
}

/**
 * struct roce_csum_state - what it takes to keep a packet's checksums right
 * @hdr: the headers as they came
 * @header_len: roce_header_len() of them
 * @payload_len: octets between them and the ICRC
 * @icrc: as it came
 * @shift: carries a CRC over @payload_len zeros; 0 until it is needed
 * @widened: the headers stand for those of IPv4; see roce4.h
 */
struct roce_csum_state {
	const struct roce_hdr *hdr;
	unsigned int header_len;
	unsigned int payload_len;
	__le32 icrc;
	u32 shift;
	bool widened;
};

bool roce_is_valid(const struct roce_hdr *hdr, unsigned int len);
void roce_init_header(struct roce_hdr *hdr, const struct in6_addr *saddr,
		      const struct in6_addr *daddr, unsigned int len);
__le32 roce_icrc(const struct roce_hdr *hdr, unsigned int len);
void roce_csum_state_init(struct roce_csum_state *csums, const struct roce_hdr *hdr,
			  unsigned int len, __le32 icrc);
__le32 roce_update_csums(struct roce_csum_state *csums, struct roce_hdr *new);
void roce_init(void);

#endif /* _SEG6EXT_MT_ROCE_H */
