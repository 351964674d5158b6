// SPDX-License-Identifier: GPL-2.0
/* The RGB option, and its replication by a table that the test case also gives. */
#include "fuzz.h"
#include "rgb/option.h"
#include "rgb/table.h"

#define OPTION_TYPE	0x7e
#define MAX_ROWS	16

static bool same_bits(const struct rgb_bits *a, const struct rgb_bits *b, unsigned int words)
{
	return !memcmp(a->word, b->word, words * sizeof(u64));
}

static u8 *put_option(struct rgb_option *option)
{
	u8 *header = malloc(rgb_header_len(option->words));

	rgb_option_put_header(option, header, IPPROTO_IPV6, OPTION_TYPE);
	rgb_option_put_bits(header + option->offset, &option->bits, option->words);
	return header;
}

static void check_round_trip(struct rgb_option put)
{
	u8 *header = put_option(&put);
	struct rgb_option got;

	CHECK(rgb_option_parse(&got, header, rgb_header_len(put.words), OPTION_TYPE) == SEG6EXT_OK);
	CHECK(got.bift == put.bift && got.ttl == put.ttl && got.entropy == put.entropy);
	CHECK(got.words == put.words && same_bits(&got.bits, &put.bits, put.words));
	free(header);
}

static struct rgb_table *take_table(struct input *in, unsigned int words)
{
	struct rgb_row rows[MAX_ROWS] = {};
	unsigned int nr, weight = 0;
	struct rgb_table *table;

	for (nr = 0; in->len && nr < MAX_ROWS; nr++) {
		take(in, rows[nr].mask.word, words * sizeof(u64));
		weight += rgb_bits_weight(rows[nr].mask.word, words);
	}

	table = calloc(1, rgb_table_size(words, nr, weight));
	table->words = words;
	table->nr = nr;
	memcpy(table->rows, rows, nr * sizeof(*rows));
	rgb_table_index(table);
	return table;
}

/* Each bit that some neighbour serves goes to one such neighbour, and no other bit goes out. */
static void check_copies(const struct rgb_table *table, const struct rgb_option *option)
{
	struct rgb_bits left = option->bits, owed = {}, served;
	bool got_copy[MAX_ROWS] = {};
	const struct rgb_row *row;

	for (unsigned int r = 0; r < table->nr; r++)
		for (unsigned int i = 0; i < table->words; i++)
			owed.word[i] |= table->rows[r].mask.word[i] & option->bits.word[i];
	CHECK(rgb_table_filter(table, &left) == same_bits(&owed, &option->bits, table->words));

	while ((row = rgb_table_next(table, &left, option->entropy, &served))) {
		CHECK(!got_copy[row - table->rows] && rgb_bits_weight(served.word, table->words));
		got_copy[row - table->rows] = true;
		for (unsigned int i = 0; i < table->words; i++) {
			CHECK(!(served.word[i] & ~(owed.word[i] & row->mask.word[i])));
			owed.word[i] &= ~served.word[i];
		}
	}
	CHECK(!rgb_bits_weight(owed.word, table->words));
}

void fuzz(struct input *in)
{
	unsigned int len = 8 + (in->len < 2 ? 0 : 8 * in->data[1]);
	u8 *header = take_block(in, len);
	bool present = rgb_option_present(header, len, OPTION_TYPE);
	struct rgb_option option;
	enum seg6ext_stat reason = rgb_option_parse(&option, header, len, OPTION_TYPE);

	CHECK(!present || reason != SEG6EXT_DROP_RGB_NO_OPTION);
	if (!reason) {
		struct rgb_table *table = take_table(in, option.words);

		CHECK(present && header[option.offset + RGB_OPTION_TTL_OFFSET] == option.ttl);
		check_round_trip(option);
		check_copies(table, &option);

		/* A copy gets its bit string in place. */
		rgb_option_put_bits(header + option.offset, &option.bits, option.words);
		free(table);
	}
	free(header);
}

void make_seeds(void)
{
	for (unsigned int words = 1; words <= RGB_MAX_WORDS; words *= 2) {
		struct rgb_option option = { .bift = 1, .ttl = 64, .entropy = 5, .words = words };
		unsigned int len = rgb_header_len(words);
		u8 seed[1024], *header;

		memset(&option.bits, 0x5a, sizeof(option.bits));
		header = put_option(&option);
		for (unsigned int i = 0; i < sizeof(seed); i++)
			seed[i] = i < len ? header[i] : 37 * i;
		add_seed(seed, len + 3 * words * sizeof(u64));
		free(header);
	}
}
