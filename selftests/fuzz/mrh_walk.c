// SPDX-License-Identifier: GPL-2.0
#include "mrh/encode.h"
#include "mrh_walk.h"
#include "uapi/seg6ext.h"

/* A reader of the tree attribute that shares nothing with the encoder. */
struct leaves {
	struct input tree;
	unsigned int depth;
	u16 path[SEG6EXT_MAX_TREE_LEN];
	bool last[SEG6EXT_MAX_TREE_LEN];
};

/* Moves on to the next leaf, and leaves the links that lead to it in @leaves->path. */
static void next_leaf(struct leaves *leaves)
{
	u8 octet;

	while (leaves->depth && leaves->last[--leaves->depth])
		;
	do {
		CHECK(leaves->tree.len);
		octet = take_number(&leaves->tree, 1);
		leaves->last[leaves->depth] = octet & SEG6EXT_TREE_LAST;
		leaves->path[leaves->depth++] = (octet & SEG6EXT_TREE_LINK) ?:
						take_number(&leaves->tree, 2);
	} while (octet & SEG6EXT_TREE_CHILDREN);
}

/* @header has come over the @depth links of @path. */
static void forward(u8 *header, u16 *path, unsigned int depth, struct leaves *leaves)
{
	struct mrh_position position;
	struct mrh_branch branch;
	struct mrh_block block;

	CHECK(mrh_header_parse(header, &position) == SEG6EXT_OK);
	if (!position.sl) {
		next_leaf(leaves);
		CHECK(depth == leaves->depth && !memcmp(path, leaves->path, depth * sizeof(*path)));
		return;
	}

	mrh_block_open(&block, header, &position);
	while (mrh_block_next(&block, &branch)) {
		path[depth] = branch.link;
		mrh_header_set_position(header, &branch.next);
		forward(header, path, depth + 1, leaves);
	}
	CHECK(!block.error);
}

static void walk_packets(struct mrh_encoder *encoder, struct input tree)
{
	static u16 path[SEG6EXT_MAX_TREE_LEN];
	static struct leaves leaves;

	leaves.tree = tree;
	leaves.depth = 0;
	while (!mrh_encoder_done(encoder)) {
		const u8 *header = mrh_encoder_next(encoder, &path[0]);
		unsigned int len;
		u8 *packet;

		if (!header) {
			/* Even with narrow pointers, there is room for a short path. */
			next_leaf(&leaves);
			CHECK(leaves.depth > 2 || encoder->max_header < 256);
			return;
		}

		len = mrh_header_len(header);
		CHECK(len <= encoder->max_header);
		packet = take_block(&(struct input){ header, len }, len);
		forward(packet, path, 1, &leaves);
		free(packet);
	}
	CHECK(!leaves.tree.len);
}

bool mrh_walk_tree(const u8 *tree, size_t len, unsigned int max_header, bool narrow)
{
	struct mrh_encoder encoder = {
		.nodes		= calloc(len, sizeof(*encoder.nodes)),
		.max_header	= max_header,
		.narrow		= narrow,
	};
	bool well_formed = mrh_encoder_start(&encoder, tree, len);

	if (well_formed)
		walk_packets(&encoder, (struct input){ tree, len });
	free(encoder.nodes);
	return well_formed;
}
