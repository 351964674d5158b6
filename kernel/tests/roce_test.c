// SPDX-License-Identifier: GPL-2.0
#include <kunit/test.h>
#include <net/ip6_checksum.h>

#include "mt/roce.h"
#include "random.h"

#define MAX_PACKET	(sizeof(struct ipv6hdr) + U16_MAX)

static const u8 opcodes[] = { 0x04, ROCE_WRITE_ONLY, ROCE_SEND_ONLY_INVALIDATE };

/* Bit by bit, from the rules of the RoCEv2 annex and nothing of ours. */
static __le32 reference_icrc(const u8 *packet, unsigned int len)
{
	u32 crc = ~0;
	int i, bit;

	for (i = -8; i < (int)len; i++) {
		bool variant = i < 4 || i == 7 || i == 46 || i == 47 || i == 52;

		crc ^= !i ? packet[0] | 0x0f : variant ? 0xff : packet[i];
		for (bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
	}
	return cpu_to_le32(~crc);
}

static __sum16 udp_checksum(const struct roce_hdr *hdr, unsigned int len)
{
	len -= sizeof(hdr->ip);
	return csum_ipv6_magic(&hdr->ip.saddr, &hdr->ip.daddr, len, IPPROTO_UDP,
			       csum_partial(&hdr->udp, len, 0));
}

static unsigned int make_packet(struct rnd_state *rnd, u8 *packet, u8 opcode,
				unsigned int payload_len, bool checksum)
{
	unsigned int len = roce_header_len(opcode) + payload_len + ROCE_ICRC_LEN;
	struct roce_hdr *hdr = (struct roce_hdr *)packet;
	__le32 icrc;

	prandom_bytes_state(rnd, packet, len);
	hdr->bth.opcode = opcode;
	icrc = reference_icrc(packet, len - ROCE_ICRC_LEN);
	memcpy(packet + len - ROCE_ICRC_LEN, &icrc, sizeof(icrc));
	hdr->udp.check = 0;
	if (checksum)
		hdr->udp.check = udp_checksum(hdr, len) ?: CSUM_MANGLED_0;
	return len;
}

/* Changes what an edge changes. Returns the ICRC that it wrote. */
static __le32 rewrite(struct rnd_state *rnd, u8 *packet, unsigned int len)
{
	struct roce_request *req = (struct roce_request *)packet;
	u8 *end = packet + len - ROCE_ICRC_LEN;
	u32 old[(sizeof(struct roce_hdr) + ROCE_RETH_LEN) / 4];
	struct roce_csum_state csums;
	__le32 icrc;

	memcpy(old, packet, sizeof(old));
	memcpy(&icrc, end, sizeof(icrc));
	roce_csum_state_init(&csums, (struct roce_hdr *)old, len, icrc);

	prandom_bytes_state(rnd, &req->hdr.ip.saddr, sizeof(struct in6_addr));
	prandom_bytes_state(rnd, &req->hdr.ip.daddr, sizeof(struct in6_addr));
	prandom_bytes_state(rnd, &req->hdr + 1, csums.header_len - sizeof(req->hdr));
	req->hdr.bth.qpn ^= htonl(random_below(rnd, ROCE_NUMBER_MASK));
	req->hdr.ip.hop_limit--;

	icrc = roce_update_csums(&csums, &req->hdr);
	memcpy(end, &icrc, sizeof(icrc));
	return icrc;
}

static u8 *packet_buffer(struct kunit *test, struct rnd_state *rnd)
{
	u8 *packet = kunit_kzalloc(test, MAX_PACKET, GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, packet);
	prandom_seed_state(rnd, 1);
	return packet;
}

static void icrc_matches_the_reference(struct kunit *test)
{
	struct rnd_state rnd;
	u8 *packet = packet_buffer(test, &rnd);
	unsigned int i;

	for (i = 0; i < 100; i++) {
		unsigned int len = make_packet(&rnd, packet, 0x04, i, true) - ROCE_ICRC_LEN;

		KUNIT_ASSERT_TRUE(test, roce_icrc((struct roce_hdr *)packet, len) ==
					reference_icrc(packet, len));
	}
}

static void difference_equals_recomputation(struct kunit *test)
{
	struct rnd_state rnd;
	u8 *packet = packet_buffer(test, &rnd);
	struct roce_hdr *hdr = (struct roce_hdr *)packet;
	unsigned int size;

	/* Every entry of the low table, then a stride through the high one. */
	for (size = 0; size < 65400; size += size < 600 ? 1 : 251) {
		bool checksum = random_percent(&rnd, 50);
		unsigned int len = make_packet(&rnd, packet, opcodes[size % 3], size, checksum);
		__le32 icrc = rewrite(&rnd, packet, len);

		KUNIT_ASSERT_TRUE_MSG(test, icrc == reference_icrc(packet, len - ROCE_ICRC_LEN),
				      "payload of %u", size);
		if (checksum)
			KUNIT_ASSERT_FALSE_MSG(test, udp_checksum(hdr, len), "payload of %u", size);
		KUNIT_ASSERT_EQ(test, !!hdr->udp.check, checksum);
	}
}

static void damage_stays_visible(struct kunit *test)
{
	struct rnd_state rnd;
	u8 *packet = packet_buffer(test, &rnd);
	unsigned int bit;

	for (bit = 0; bit < 8 * 64; bit++) {
		unsigned int len = make_packet(&rnd, packet, 0x04, 64, false);
		__le32 icrc;

		packet[sizeof(struct roce_hdr) + bit / 8] ^= BIT(bit % 8);
		icrc = rewrite(&rnd, packet, len);
		KUNIT_ASSERT_TRUE(test, icrc != reference_icrc(packet, len - ROCE_ICRC_LEN));
	}
}

static void lengths_must_agree(struct kunit *test)
{
	const struct in6_addr addr = {};
	struct roce_hdr hdr;

	roce_init_header(&hdr, &addr, &addr, 64);
	KUNIT_EXPECT_TRUE(test, roce_is_valid(&hdr, 64));
	KUNIT_EXPECT_FALSE(test, roce_is_valid(&hdr, 68));

	hdr.bth.opcode = ROCE_WRITE_ONLY;
	KUNIT_EXPECT_FALSE_MSG(test, roce_is_valid(&hdr, 64), "no room for the RETH");

	roce_init_header(&hdr, &addr, &addr, 60);
	KUNIT_EXPECT_FALSE_MSG(test, roce_is_valid(&hdr, 60), "no room for the ICRC");

	roce_init_header(&hdr, &addr, &addr, 64);
	hdr.udp.len = htons(20);
	KUNIT_EXPECT_FALSE(test, roce_is_valid(&hdr, 64));
}

static struct kunit_case roce_cases[] = {
	KUNIT_CASE(icrc_matches_the_reference),
	KUNIT_CASE(difference_equals_recomputation),
	KUNIT_CASE(damage_stays_visible),
	KUNIT_CASE(lengths_must_agree),
	{}
};

static struct kunit_suite roce_suite = {
	.name		= "seg6ext-roce",
	.test_cases	= roce_cases,
};

kunit_test_suite(roce_suite);
