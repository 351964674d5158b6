// SPDX-License-Identifier: GPL-2.0
/*
 * The ICRC is a CRC-32 over the packet, with the fields that routers change set
 * to ones. CRCs are linear, so a rewritten packet's is the old one XOR the CRC
 * of the changed bits, carried over the rest as if that were zeros. This never
 * reads the payload, and a packet that arrived damaged leaves damaged.
 *
 * Polynomials are bit-reflected, as crc32_le() has them: bit 31 is x^0.
 */
#include <linux/crc32.h>
#include <net/checksum.h>

#include "roce.h"

#define POLY_ONE	0x80000000

/* x^(8 n) and x^(8 * 256 n) */
static u32 shift_low[256] __ro_after_init;
static u32 shift_high[256] __ro_after_init;

/*
 * Carry-less multiplication from ordinary ones: with only every fourth bit set
 * in both factors, at most 8 ones add up, and no carry reaches the next.
 */
static u64 clmul(u32 a, u32 b)
{
	const u64 m = 0x1111111111111111;
	u64 a0 = a & m, a1 = a & m << 1, a2 = a & m << 2, a3 = a & m << 3;
	u64 b0 = b & m, b1 = b & m << 1, b2 = b & m << 2, b3 = b & m << 3;

	return ((a0 * b0 ^ a1 * b3 ^ a2 * b2 ^ a3 * b1) & m) |
	       ((a0 * b1 ^ a1 * b0 ^ a2 * b3 ^ a3 * b2) & m << 1) |
	       ((a0 * b2 ^ a1 * b1 ^ a2 * b0 ^ a3 * b3) & m << 2) |
	       ((a0 * b3 ^ a1 * b2 ^ a2 * b1 ^ a3 * b0) & m << 3);
}

static u32 poly_multiply(u32 a, u32 b)
{
	u64 product = clmul(a, b) << 1;
	__le32 excess = cpu_to_le32(product);

	/* The CRC of the terms from x^32 up is their remainder. */
	return product >> 32 ^ crc32_le(0, (const u8 *)&excess, sizeof(excess));
}

void roce_init(void)
{
	const u32 x8 = POLY_ONE >> 8;
	unsigned int i;
	u32 x2048;

	shift_low[0] = POLY_ONE;
	for (i = 1; i < ARRAY_SIZE(shift_low); i++)
		shift_low[i] = poly_multiply(shift_low[i - 1], x8);

	x2048 = poly_multiply(shift_low[i - 1], x8);
	shift_high[0] = POLY_ONE;
	for (i = 1; i < ARRAY_SIZE(shift_high); i++)
		shift_high[i] = poly_multiply(shift_high[i - 1], x2048);
}

/* Is this RoCEv2, in a packet of exactly @len octets that holds its headers? */
bool roce_is_valid(const struct roce_hdr *hdr, unsigned int len)
{
	unsigned int least = roce_header_len(hdr->bth.opcode);

	if (hdr->bth.opcode != ROCE_ANNOUNCEMENT)
		least += ROCE_ICRC_LEN;

	return roce_is_roce(hdr) && len >= least && hdr->udp.len == hdr->ip.payload_len &&
	       ntohs(hdr->ip.payload_len) + sizeof(hdr->ip) == len;
}

/* For a packet of @len octets. Hop limit, source port and BTH are left zero. */
void roce_init_header(struct roce_hdr *hdr, const struct in6_addr *saddr,
		      const struct in6_addr *daddr, unsigned int len)
{
	memset(hdr, 0, sizeof(*hdr));
	hdr->ip.version = 6;
	hdr->ip.payload_len = htons(len - sizeof(hdr->ip));
	hdr->ip.nexthdr = IPPROTO_UDP;
	hdr->ip.saddr = *saddr;
	hdr->ip.daddr = *daddr;
	hdr->udp.dest = htons(ROCE_UDP_PORT);
	hdr->udp.len = hdr->ip.payload_len;
}

/* The ICRC of the @len contiguous octets from @hdr on. */
__le32 roce_icrc(const struct roce_hdr *hdr, unsigned int len)
{
	struct {
		u8 lrh[8];
		struct roce_hdr hdr;
	} masked;
	u32 crc;

	memset(masked.lrh, 0xff, sizeof(masked.lrh));
	masked.hdr = *hdr;
	masked.hdr.ip.priority = 0xf;
	memset(masked.hdr.ip.flow_lbl, 0xff, sizeof(masked.hdr.ip.flow_lbl));
	masked.hdr.ip.hop_limit = 0xff;
	masked.hdr.udp.check = CSUM_MANGLED_0;
	masked.hdr.bth.qpn |= htonl(~ROCE_NUMBER_MASK);

	crc = crc32_le(~0, (const u8 *)&masked, sizeof(masked));
	return cpu_to_le32(~crc32_le(crc, (const u8 *)(hdr + 1), len - sizeof(*hdr)));
}

/* @hdr is a valid request of @len octets that ends in @icrc. */
void roce_csum_state_init(struct roce_csum_state *csums, const struct roce_hdr *hdr,
			  unsigned int len, __le32 icrc)
{
	csums->hdr = hdr;
	csums->header_len = roce_header_len(hdr->bth.opcode);
	csums->payload_len = len - csums->header_len - ROCE_ICRC_LEN;
	csums->icrc = icrc;
	csums->shift = 0;
	csums->widened = false;
}

/* Everything from the source address on is under both checksums. */
#define SEALED_OFFSET	offsetof(struct roce_hdr, ip.saddr)
#define SEALED_WORDS	((sizeof(struct roce_hdr) + ROCE_RETH_LEN - SEALED_OFFSET) / 4)

static void roce_update_udp(const struct roce_csum_state *csums, struct roce_hdr *new, __le32 icrc)
{
	unsigned int len = csums->header_len - SEALED_OFFSET;
	__wsum before, after;

	before = csum_partial((const u8 *)csums->hdr + SEALED_OFFSET, len, 0);
	before = csum_block_add(before, (__force __wsum)csums->icrc, csums->payload_len);
	after = csum_partial((const u8 *)new + SEALED_OFFSET, len, 0);
	after = csum_block_add(after, (__force __wsum)icrc, csums->payload_len);

	new->udp.check = csum_fold(csum_add(csum_sub(after, before),
					    ~csum_unfold(new->udp.check))) ?: CSUM_MANGLED_0;
}

/**
 * roce_update_csums() - follow a change of headers in the checksums
 * @csums: the packet as it came
 * @new: a copy of its headers, with other addresses, QPN or memory. Its UDP
 *	checksum is updated, unless it is zero.
 *
 * Return: the ICRC that belongs behind @new and the unchanged payload.
 */
__le32 roce_update_csums(struct roce_csum_state *csums, struct roce_hdr *new)
{
	const u8 *before = (const u8 *)csums->hdr + SEALED_OFFSET;
	unsigned int i, len = csums->header_len - SEALED_OFFSET;
	const u8 *after = (const u8 *)new + SEALED_OFFSET;
	u32 difference[SEALED_WORDS], crc;
	__le32 icrc;

	for (i = 0; i < len / 4; i++)
		difference[i] = get_unaligned((const u32 *)before + i) ^
				get_unaligned((const u32 *)after + i);

	/* In IPv4 the last word of the source is next to that of the destination. */
	if (csums->widened)
		swap(difference[3], difference[6]);

	if (!csums->shift)
		csums->shift = poly_multiply(shift_low[csums->payload_len & 0xff],
					     shift_high[csums->payload_len >> 8]);
	crc = crc32_le(0, (const u8 *)difference, len);
	icrc = csums->icrc ^ cpu_to_le32(poly_multiply(crc, csums->shift));
	if (new->udp.check)
		roce_update_udp(csums, new, icrc);
	return icrc;
}
