// SPDX-License-Identifier: GPL-2.0
#include <kunit/test.h>

#include "rgb/option.h"
#include "rgb/table.h"
#include "random.h"

#define TYPE		0x7e
#define MAX_ROWS	40

/* BIFT-id 0x12345, TTL 9, 128 bits, entropy 0xabcde, BFR-ids 2, 3 and 128. */
static const u8 wire[] = {
	41, 3, TYPE, 28,
	0x12, 0x34, 0x50, 9, 0x00, 0x2a, 0xbc, 0xde, 0, 0, 0, 0,
	0x80, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0x06,
};

static void the_option_has_the_drafts_layout(struct kunit *test)
{
	struct rgb_option option;
	u8 header[sizeof(wire)];

	KUNIT_ASSERT_EQ(test, rgb_option_parse(&option, wire, sizeof(wire), TYPE), SEG6EXT_OK);
	KUNIT_EXPECT_TRUE(test, option.bift == 0x12345 && option.ttl == 9);
	KUNIT_EXPECT_TRUE(test, option.entropy == 0xabcde && option.words == 2);
	KUNIT_EXPECT_TRUE(test, option.bits.word[0] == 6 && option.bits.word[1] == BIT_ULL(63));

	memset(header, 0xff, sizeof(header));
	rgb_option_put_header(&option, header, 41, TYPE);
	rgb_option_put_bits(header + option.offset, &option.bits, option.words);
	KUNIT_EXPECT_EQ(test, memcmp(header, wire, sizeof(wire)), 0);
}

static void each_fault_has_its_reason(struct kunit *test)
{
	static const struct {
		unsigned int offset;
		u8 value;
		enum seg6ext_stat reason;
	} faults[] = {
		{ 2, 0x1e, SEG6EXT_DROP_RGB_NO_OPTION },
		{ 2, 0x5e, SEG6EXT_DROP_RGB_BAD_OPTION },
		{ 3, 29, SEG6EXT_DROP_RGB_BAD_OPTION },
		{ 8, 0x01, SEG6EXT_DROP_RGB_VERSION },
		{ 8, 0xf0, SEG6EXT_OK },
		{ 9, 0x00, SEG6EXT_DROP_RGB_BAD_BSL },
		{ 9, 0x60, SEG6EXT_DROP_RGB_BAD_BSL },
		{ 9, 0x10, SEG6EXT_DROP_RGB_BAD_OPTION },
		{ 12, 0xff, SEG6EXT_OK },
	};
	struct rgb_option option;
	u8 header[sizeof(wire)];
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(faults); i++) {
		memcpy(header, wire, sizeof(wire));
		header[faults[i].offset] = faults[i].value;
		KUNIT_EXPECT_EQ_MSG(test, rgb_option_parse(&option, header, sizeof(header), TYPE),
				    faults[i].reason, "fault %u", i);
	}
}

static void random_table(struct rnd_state *rnd, struct rgb_table *table, size_t size)
{
	unsigned int i;

	memset(table, 0, size);
	table->words = BIT(random_below(rnd, 5));
	table->nr = random_between(rnd, 1, MAX_ROWS);
	for (i = 0; i < table->words * RGB_WORD_BITS * 2; i++)
		rgb_bit_set(table->rows[random_below(rnd, table->nr)].mask.word,
			    random_below(rnd, table->words * RGB_WORD_BITS));
	rgb_table_index(table);
}

static void every_bit_goes_once_to_a_neighbor_that_has_it(struct kunit *test)
{
	size_t size = rgb_table_size(RGB_MAX_WORDS, MAX_ROWS, 2 * RGB_MAX_BSL);
	struct rgb_table *table = kunit_kmalloc(test, size, GFP_KERNEL);
	struct rgb_bits bits, owed, served;
	const struct rgb_row *row;
	struct rnd_state rnd;
	unsigned int round, i, r;

	KUNIT_ASSERT_NOT_NULL(test, table);
	prandom_seed_state(&rnd, 1);

	for (round = 0; round < 1000; round++) {
		u64 used = 0;

		random_table(&rnd, table, size);
		prandom_bytes_state(&rnd, &bits, sizeof(bits));
		memset(&owed, 0, sizeof(owed));
		for (r = 0; r < table->nr; r++)
			for (i = 0; i < table->words; i++)
				owed.word[i] |= bits.word[i] & table->rows[r].mask.word[i];

		rgb_table_filter(table, &bits);
		while ((row = rgb_table_next(table, &bits, round, &served))) {
			KUNIT_ASSERT_FALSE(test, used & BIT_ULL(row - table->rows));
			used |= BIT_ULL(row - table->rows);
			for (i = 0; i < table->words; i++) {
				KUNIT_ASSERT_EQ(test, served.word[i] & ~row->mask.word[i], 0);
				KUNIT_ASSERT_EQ(test, served.word[i] & ~owed.word[i], 0);
				owed.word[i] ^= served.word[i];
			}
		}
		KUNIT_ASSERT_EQ(test, rgb_bits_first(owed.word, table->words), -1);
	}
}

static void entropy_spreads_over_equal_paths(struct kunit *test)
{
	struct rgb_table *table = kunit_kzalloc(test, rgb_table_size(1, 3, 3), GFP_KERNEL);
	unsigned int i, taken[3] = {};
	struct rgb_bits bits, served;

	KUNIT_ASSERT_NOT_NULL(test, table);
	table->words = 1;
	table->nr = 3;
	for (i = 0; i < 3; i++)
		table->rows[i].mask.word[0] = 4;
	rgb_table_index(table);

	for (i = 0; i < 3000; i++) {
		bits.word[0] = 4;
		taken[rgb_table_next(table, &bits, i, &served) - table->rows]++;
	}
	for (i = 0; i < 3; i++)
		KUNIT_EXPECT_GT(test, taken[i], 900);
}

static struct kunit_case bier_cases[] = {
	KUNIT_CASE(the_option_has_the_drafts_layout),
	KUNIT_CASE(each_fault_has_its_reason),
	KUNIT_CASE(every_bit_goes_once_to_a_neighbor_that_has_it),
	KUNIT_CASE(entropy_spreads_over_equal_paths),
	{}
};

static struct kunit_suite bier_suite = {
	.name		= "seg6ext-bier",
	.test_cases	= bier_cases,
};

kunit_test_suite(bier_suite);
