// SPDX-License-Identifier: GPL-2.0
/* Trees go through the encoder, and their packets through the routers' parser. */
#include <kunit/test.h>

#include "mrh/encode.h"
#include "uapi/seg6ext.h"
#include "random.h"

#define TREES		5000
#define MAX_NODES	600
#define MAX_DEPTH	12

#define MORE		SEG6EXT_TREE_CHILDREN
#define LAST		SEG6EXT_TREE_LAST

/* The test's own idea of the tree. Node 0 is the ingress. */
struct vertex {
	u16 link;
	u16 first_child;
	u16 next_sibling;
	u16 delivered;
};

struct world {
	struct kunit *test;
	struct rnd_state rnd;
	unsigned int seed;
	unsigned int nr, wanted, fanout, gap;
	struct vertex vertex[MAX_NODES];
	unsigned int len;
	u8 tree[3 * MAX_NODES];
	struct mrh_node nodes[3 * MAX_NODES];
	struct mrh_encoder encoder;
	u8 header[MRH_MAX_LEN];
};

static struct world *create(struct kunit *test)
{
	struct world *w = kunit_kzalloc(test, sizeof(*w), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, w);
	w->test = test;
	w->encoder.nodes = w->nodes;
	w->encoder.max_header = MRH_MAX_LEN;
	return w;
}

static void grow(struct world *w, unsigned int parent, unsigned int depth)
{
	unsigned int left = random_between(&w->rnd, 1, w->fanout), link = 0;
	u16 *slot = &w->vertex[parent].first_child;
	u8 *octet;

	do {
		unsigned int id = w->nr++;

		link += random_between(&w->rnd, 1, w->gap);
		w->vertex[id] = (struct vertex){ .link = link };
		*slot = id;
		slot = &w->vertex[id].next_sibling;

		octet = &w->tree[w->len++];
		*octet = link > SEG6EXT_TREE_LINK ? 0 : link;
		if (!*octet) {
			put_unaligned_be16(link, octet + 1);
			w->len += 2;
		}
		if (depth < MAX_DEPTH && w->nr < w->wanted && random_percent(&w->rnd, 55)) {
			*octet |= MORE;
			grow(w, id, depth + 1);
		}
	} while (--left && w->nr < w->wanted && link + w->gap <= SEG6EXT_MAX_LINK);
	*octet |= LAST;
}

static unsigned int follow(struct world *w, unsigned int id, unsigned int link)
{
	for (id = w->vertex[id].first_child; id && w->vertex[id].link != link;)
		id = w->vertex[id].next_sibling;
	KUNIT_ASSERT_NE_MSG(w->test, id, 0, "tree %u has no such link", w->seed);
	return id;
}

/* What the router at @id does with w->header. */
static void arrive(struct world *w, unsigned int id)
{
	struct mrh_position position;
	struct mrh_branch branch;
	struct mrh_block block;

	KUNIT_ASSERT_EQ_MSG(w->test, mrh_header_parse(w->header, &position), SEG6EXT_OK,
			    "tree %u", w->seed);
	if (!position.sl) {
		w->vertex[id].delivered++;
		return;
	}

	mrh_block_open(&block, w->header, &position);
	while (mrh_block_next(&block, &branch)) {
		KUNIT_ASSERT_TRUE(w->test, !w->encoder.narrow || branch.next.sl < 64);
		mrh_header_set_position(w->header, &branch.next);
		arrive(w, follow(w, id, branch.link));
	}
}

static void random_tree(struct world *w, unsigned int seed)
{
	static const u8 fanouts[] = { 2, 3, 5, 12, 40 };

	prandom_seed_state(&w->rnd, seed);
	w->seed = seed;
	w->wanted = random_between(&w->rnd, 2, random_percent(&w->rnd, 20) ? MAX_NODES : 80);
	w->fanout = fanouts[random_below(&w->rnd, ARRAY_SIZE(fanouts))];

	/* Within these bounds, any single path fits. */
	w->encoder.narrow = w->fanout <= 3 && random_percent(&w->rnd, 50);
	w->gap = w->encoder.narrow ? 2 : random_between(&w->rnd, 1, 5);
	w->encoder.max_header = 8 * random_between(&w->rnd, w->fanout > 5 ? 44 : 11, 256);

	w->nr = 1;
	w->len = 0;
	w->vertex[0] = (struct vertex){};
	grow(w, 0, 1);
}

static void every_receiver_is_reached_once(struct kunit *test)
{
	unsigned int seed, id, packets = 0, roots = 0;
	struct world *w = create(test);

	for (seed = 1; seed <= TREES; seed++) {
		random_tree(w, seed);
		KUNIT_ASSERT_TRUE(test, mrh_encoder_start(&w->encoder, w->tree, w->len));

		for (; !mrh_encoder_done(&w->encoder); packets++) {
			u16 link;
			const u8 *header = mrh_encoder_next(&w->encoder, &link);

			KUNIT_ASSERT_NOT_NULL_MSG(test, header, "tree %u", seed);
			KUNIT_ASSERT_LE(test, mrh_header_len(header), w->encoder.max_header);
			memcpy(w->header, header, mrh_header_len(header));
			arrive(w, follow(w, 0, link));
		}

		for (id = 1; id < w->nr; id++)
			KUNIT_ASSERT_EQ_MSG(test, w->vertex[id].delivered,
					    !w->vertex[id].first_child, "tree %u", seed);
		for (id = w->vertex[0].first_child; id; id = w->vertex[id].next_sibling)
			roots++;
		cond_resched();
	}
	KUNIT_EXPECT_GT_MSG(test, packets, roots + 100, "too few trees were split");
}

/* 2(2(1,2),3(2(2,3,4,5)),4,5) */
static void the_drafts_example(struct kunit *test)
{
	static const u8 tree[] = {
		MORE | LAST | 2, MORE | 2, 1, LAST | 2, MORE | 3, MORE | LAST | 2, 2, 3, 4,
		LAST | 5, 4, LAST | 5,
	};
	static const u8 figure_10[] = {
		0, 2, 0, 0x01, 0x01, 0x60, 0, 0, 0, 0, 0, 0, 0, 0x01, 0x78, 0x10,
		0xc1, 0x13, 0x84, 0x88, 0x48, 0x02, 0x81, 0x78,
	};
	struct world *w = create(test);
	const u8 *header;
	u16 link;

	KUNIT_ASSERT_TRUE(test, mrh_encoder_start(&w->encoder, tree, sizeof(tree)));
	header = mrh_encoder_next(&w->encoder, &link);
	KUNIT_ASSERT_NOT_NULL(test, header);
	KUNIT_EXPECT_EQ(test, memcmp(header, figure_10, sizeof(figure_10)), 0);
	KUNIT_EXPECT_TRUE(test, link == 2 && mrh_encoder_done(&w->encoder));
}

static void malformed_trees_are_refused(struct kunit *test)
{
	static const struct {
		unsigned int len;
		u8 tree[4];
	} trees[] = {
		{ 1, { 1 } },
		{ 1, { MORE | LAST | 1 } },
		{ 2, { 2, LAST | 2 } },
		{ 2, { 2, LAST | 1 } },
		{ 2, { LAST | 1, LAST | 2 } },
		{ 2, { LAST, 1 } },
		{ 3, { LAST, 0x03, 0xf9 } },
		{ 3, { MORE | 2, LAST | 5, LAST | 2 } },
	};
	struct world *w = create(test);
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(trees); i++)
		KUNIT_EXPECT_FALSE_MSG(test,
				       mrh_encoder_start(&w->encoder, trees[i].tree, trees[i].len),
				       "tree %u", i);
}

static unsigned int count_copies(const u8 *header, const struct mrh_position *position)
{
	struct mrh_branch branch;
	struct mrh_block block;
	unsigned int copies = 0;

	mrh_block_open(&block, header, position);
	while (mrh_block_next(&block, &branch))
		copies += 1 + (branch.next.sl ? count_copies(header, &branch.next) : 0);
	return copies;
}

/* Damaged headers that pass the checks still have at least a bit for every copy. */
static void no_header_multiplies(struct kunit *test)
{
	unsigned int seed, flips, len, seen[SEG6EXT_STATS_PER_PROTOCOL] = {};
	struct world *w = create(test);
	struct mrh_position position;
	enum seg6ext_stat reason;
	const u8 *header;
	u16 link;

	for (seed = 1; seed <= TREES; seed++) {
		random_tree(w, seed);
		mrh_encoder_start(&w->encoder, w->tree, w->len);
		header = mrh_encoder_next(&w->encoder, &link);
		len = mrh_header_len(header);

		/* At the end of the buffer, so that an overrun leaves the allocation. */
		header = memcpy(w->header + sizeof(w->header) - len, header, len);
		for (flips = 0; flips < 8; flips++) {
			w->header[sizeof(w->header) - random_between(&w->rnd, 1, len - 3)] ^=
				BIT(random_below(&w->rnd, 8));
			reason = mrh_header_parse(header, &position);
			if (reason)
				seen[seg6ext_stat_index(reason)]++;
			if (!reason && position.sl)
				KUNIT_ASSERT_LE(test, count_copies(header, &position),
						8 * position.sl);
		}
	}

	for (reason = SEG6EXT_DROP_MRH_VERSION; reason <= SEG6EXT_DROP_MRH_OVERLAP; reason++)
		KUNIT_EXPECT_GT_MSG(test, seen[seg6ext_stat_index(reason)], 0, "counter %u",
				    seg6ext_stat_index(reason));
}

static struct kunit_case mrh_cases[] = {
	KUNIT_CASE(the_drafts_example),
	KUNIT_CASE(malformed_trees_are_refused),
	KUNIT_CASE_SLOW(every_receiver_is_reached_once),
	KUNIT_CASE_SLOW(no_header_multiplies),
	{}
};

static struct kunit_suite mrh_suite = {
	.name		= "seg6ext-mrh",
	.test_cases	= mrh_cases,
};

kunit_test_suite(mrh_suite);
