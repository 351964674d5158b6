// SPDX-License-Identifier: GPL-2.0
/* Multicast routing headers from the wire, and trees from netlink. */
#include "mrh/encode.h"
#include "mrh_walk.h"
#include "uapi/seg6ext.h"

enum { HEADER, TREE, MODES };

/* Forwards an accepted header. No octet may serve two nodes, or copies could multiply. */
static void follow(u8 *header, const struct mrh_position *at, bool *used)
{
	struct mrh_position parsed;
	struct mrh_branch branch;
	struct mrh_block block;

	mrh_block_open(&block, header, at);
	while (mrh_block_next(&block, &branch)) {
		CHECK(branch.link <= SEG6EXT_MAX_LINK && branch.next.sl < at->sl);

		/* What one router accepts, the next does. */
		mrh_header_set_position(header, &branch.next);
		CHECK(mrh_header_parse(header, &parsed) == SEG6EXT_OK);
		CHECK(parsed.sl == branch.next.sl && parsed.bitmap == branch.next.bitmap &&
		      parsed.count == branch.next.count);
		if (parsed.sl)
			follow(header, &parsed, used);
	}
	CHECK(!block.error);

	for (unsigned int i = 0; i < DIV_ROUND_UP(block.used, 8); i++) {
		CHECK(!used[at->sl - i]);
		used[at->sl - i] = true;
	}
}

static void fuzz_header(struct input *in)
{
	u8 *header = take_block(in, in->len < 2 ? MRH_FIXED_LEN : mrh_header_len(in->data));
	struct mrh_position position;
	bool used[MRH_MAX_LEN] = {};

	if (mrh_header_parse(header, &position) == SEG6EXT_OK && position.sl)
		follow(header, &position, used);
	free(header);
}

static void fuzz_tree(struct input *in)
{
	unsigned int max_header = MRH_FIXED_LEN + 8 * take_number(in, 1);
	bool narrow = take_number(in, 1) & 1;

	if (in->len && in->len <= SEG6EXT_MAX_TREE_LEN)
		mrh_walk_tree(in->data, in->len, max_header, narrow);
}

void fuzz(struct input *in)
{
	if (take_number(in, 1) % MODES == HEADER)
		fuzz_header(in);
	else
		fuzz_tree(in);
}

/* Every node has @width links, numbered @step apart. */
static u8 *put_tree(u8 *out, unsigned int depth, unsigned int width, unsigned int step)
{
	for (unsigned int i = 1; i <= width; i++) {
		u8 flags = (depth > 1 ? SEG6EXT_TREE_CHILDREN : 0) |
			   (i == width ? SEG6EXT_TREE_LAST : 0);

		if (i * step <= SEG6EXT_TREE_LINK) {
			*out++ = flags | i * step;
		} else {
			put_unaligned_be24(flags << 16 | i * step, out);
			out += 3;
		}
		if (depth > 1)
			out = put_tree(out, depth - 1, width, step);
	}
	return out;
}

static void seed_tree(unsigned int depth, unsigned int width, unsigned int step)
{
	static struct mrh_node nodes[SEG6EXT_MAX_TREE_LEN];
	struct mrh_encoder encoder = { .nodes = nodes, .max_header = MRH_MAX_LEN };
	u8 seed[2 + SEG6EXT_MAX_TREE_LEN] = { 0xff }, *tree = seed + 2;
	unsigned int len = put_tree(tree, depth, width, step) - tree;
	const u8 *header;
	u16 link;

	add_seed_for(TREE, seed, 2 + len);
	CHECK(mrh_encoder_start(&encoder, tree, len));
	header = mrh_encoder_next(&encoder, &link);
	CHECK(header);
	add_seed_for(HEADER, header, mrh_header_len(header));
}

void make_seeds(void)
{
	seed_tree(1, 3, 1);
	seed_tree(3, 2, 1);
	seed_tree(4, 3, 9);
	seed_tree(3, 9, 1);
	seed_tree(3, 3, 300);
	seed_tree(40, 1, 2);
}
