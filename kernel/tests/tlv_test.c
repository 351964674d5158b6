// SPDX-License-Identifier: GPL-2.0
#include <kunit/test.h>
#include <net/ipv6.h>

#include "mt/tlv.h"
#include "random.h"

static const struct mt_tlv_types types = { .receivers = 124, .memory = 125 };

#define ADDR(last)	0x20, 0x01, 0x0d, 0xb8, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, (last)

static const struct in6_addr edge = { .s6_addr = { ADDR(0xe) } };

/* One receiver with memory. */
static const u8 wire[] = {
	124, 42, 0, 0, ADDR(0xe), 1, 0, 0, 0,
	ADDR(1), 0x12, 0x34, 0x56, 0,
	125, 30, 0, 0, ADDR(0xe),
	1, 2, 3, 4, 5, 6, 7, 8, 0xa, 0xb, 0xc, 0xd,
	4, 2, 0, 0,
};

#define MEMORY_AT	44
#define PADDING_AT	76

static struct mt_tlvs view(const u8 *buf, unsigned int len, const struct in6_addr *name)
{
	return (struct mt_tlvs) {
		.types = &types, .start = buf, .end = buf + len, .names = { name, name },
	};
}

static enum seg6ext_stat check(const u8 *buf, unsigned int len)
{
	struct mt_tlvs tlvs = view(buf, len, &edge);

	return mt_tlvs_check(&tlvs);
}

static void encodes_the_drafts_layout(struct kunit *test)
{
	const struct mt_receiver_entry entry = {
		.receiver = { .addr.s6_addr = { ADDR(1) }, .qpn = 0x123456, .has_memory = true,
			      .va = 0x0102030405060708, .rkey = 0x0a0b0c0d },
		.edge = edge,
	};
	unsigned int nr = 1;
	u8 buf[128];

	memset(buf, 0xff, sizeof(buf));
	KUNIT_ASSERT_EQ(test, mt_tlvs_encode(&types, &entry, &nr, true, buf, sizeof(buf)),
			sizeof(wire));
	KUNIT_EXPECT_EQ(test, memcmp(buf, wire, sizeof(wire)), 0);
	KUNIT_EXPECT_EQ(test, mt_tlvs_encode(&types, &entry, &nr, false, NULL, sizeof(buf)), 48);
}

static void every_cut_is_noticed(struct kunit *test)
{
	unsigned int len;

	for (len = 1; len < sizeof(wire); len++)
		KUNIT_EXPECT_EQ_MSG(test, check(wire, len),
				    len == MEMORY_AT || len == PADDING_AT ?
				    SEG6EXT_OK : SEG6EXT_DROP_MT_TLV_TRUNCATED, "at %u", len);
}

static void contradictions_are_noticed(struct kunit *test)
{
	static const struct {
		unsigned int offset;
		u8 value;
		const char *what;
	} faults[] = {
		{ 20, 2, "more receivers than octets" },
		{ 20, 0, "fewer receivers than octets" },
		{ 0, 99, "memory without receivers" },
		{ MEMORY_AT + 1, 34, "memory of the wrong size" },
		{ MEMORY_AT + 19, 0xf, "memory of another edge" },
	};
	u8 buf[sizeof(wire)];
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(faults); i++) {
		memcpy(buf, wire, sizeof(buf));
		buf[faults[i].offset] = faults[i].value;
		KUNIT_EXPECT_EQ_MSG(test, check(buf, sizeof(buf)), SEG6EXT_DROP_MT_TLV_INCONSISTENT,
				    "%s", faults[i].what);
	}
}

static void the_empty_tlv_means_announced(struct kunit *test)
{
	u8 buf[MT_TLV_EMPTY_LEN];
	struct mt_tlvs tlvs = view(buf, sizeof(buf), &edge);

	mt_tlvs_encode_announced(&types, buf);
	KUNIT_ASSERT_EQ(test, mt_tlvs_check(&tlvs), SEG6EXT_OK);
	KUNIT_EXPECT_TRUE(test, tlvs.announced);
	KUNIT_EXPECT_EQ(test, tlvs.listed, 0);
}

#define NR_LISTINGS	200

static void random_entries(struct rnd_state *rnd, struct mt_receiver_entry *entries)
{
	unsigned int i, edge_id = 1;

	for (i = 0; i < NR_LISTINGS; i++) {
		struct mt_receiver *receiver = &entries[i].receiver;

		edge_id += random_percent(rnd, 6);
		memset(&entries[i], 0, sizeof(entries[i]));
		entries[i].edge.s6_addr[0] = edge_id;
		prandom_bytes_state(rnd, &receiver->addr, sizeof(receiver->addr));
		receiver->qpn = prandom_u32_state(rnd);
		receiver->has_memory = edge_id & 1 || random_percent(rnd, 10);
		if (receiver->has_memory) {
			prandom_bytes_state(rnd, &receiver->va, sizeof(receiver->va));
			receiver->rkey = prandom_u32_state(rnd);
		}
	}
}

/* Reads what @buf has for the edge of @first. Returns how many that were. */
static unsigned int expect_entries(struct kunit *test, const u8 *buf, unsigned int len,
				   const struct mt_receiver_entry *first)
{
	struct mt_tlvs tlvs = view(buf, len, &first->edge);
	struct mt_tlv_cursor cursor = {};
	struct mt_receiver got;
	unsigned int nr;

	KUNIT_ASSERT_EQ(test, mt_tlvs_check(&tlvs), SEG6EXT_OK);
	for (nr = 0; mt_tlvs_next(&tlvs, &cursor, &got); nr++) {
		const struct mt_receiver *want = &first[nr].receiver;

		KUNIT_ASSERT_TRUE(test, ipv6_addr_equal(&first[nr].edge, &first->edge));
		KUNIT_ASSERT_TRUE(test, ipv6_addr_equal(&got.addr, &want->addr));
		KUNIT_ASSERT_TRUE(test, got.qpn == want->qpn && got.has_memory == want->has_memory);
		KUNIT_ASSERT_TRUE(test, got.va == want->va && got.rkey == want->rkey);
	}
	KUNIT_ASSERT_EQ(test, nr, tlvs.listed);
	KUNIT_ASSERT_GT(test, nr, 0);
	return nr;
}

static void split_groups_read_back_whole(struct kunit *test)
{
	struct mt_receiver_entry *entries = kunit_kcalloc(test, NR_LISTINGS, sizeof(*entries),
							  GFP_KERNEL);
	u8 *buf = kunit_kmalloc(test, 2048, GFP_KERNEL);
	unsigned int room, done, nr, len, read;
	struct rnd_state rnd;

	KUNIT_ASSERT_TRUE(test, entries && buf);
	prandom_seed_state(&rnd, 1);

	for (room = 80; room <= 2008; room += 8) {
		random_entries(&rnd, entries);
		for (done = 0; done < NR_LISTINGS; done += nr) {
			nr = NR_LISTINGS - done;
			len = mt_tlvs_encode(&types, entries + done, &nr, true, buf, room);
			KUNIT_ASSERT_TRUE(test, nr && len <= room && len % 8 == 0);

			for (read = 0; read < nr;)
				read += expect_entries(test, buf, len, entries + done + read);
			KUNIT_ASSERT_EQ(test, read, nr);
		}
	}
}

static struct kunit_case tlv_cases[] = {
	KUNIT_CASE(encodes_the_drafts_layout),
	KUNIT_CASE(every_cut_is_noticed),
	KUNIT_CASE(contradictions_are_noticed),
	KUNIT_CASE(the_empty_tlv_means_announced),
	KUNIT_CASE(split_groups_read_back_whole),
	{}
};

static struct kunit_suite tlv_suite = {
	.name		= "seg6ext-tlv",
	.test_cases	= tlv_cases,
};

kunit_test_suite(tlv_suite);
