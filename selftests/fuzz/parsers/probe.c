// SPDX-License-Identifier: GPL-2.0
/* The answers to probes, as seg6ping judges them and seg6extd finds them in an MRH tree. */
#include "fuzz.h"
#include "seg6ping/seg6ping.h"

#define MAX_ANSWERS	12

/* Each answer is its length in one octet, the fixed part, and what follows that. */
static struct heard *take_answer(struct input *in, size_t number)
{
	struct heard *heard = calloc(1, sizeof(*heard));
	struct probe_answer *answer = &heard->answer;

	answer->router.s6_addr[15] = number;
	answer->len = take_number(in, 1);
	take(in, &answer->head, sizeof(answer->head));
	take(in, answer->detail, answer->len);
	return heard;
}

static void check_tree(const struct probe_answer *root)
{
	static struct mrh_tree tree;
	char path[MRH_PATH_SIZE];

	if (!mrh_tree_parse(&tree, root->detail, root->len))
		return;
	CHECK(tree.count && tree.nodes[tree.count - 1].is_leaf);
	for (int i = 0; i < tree.count; i++) {
		int parent = tree.nodes[i].parent;

		CHECK(parent < i && (parent == MRH_ROOT || !tree.nodes[parent].is_leaf));
		CHECK(*mrh_tree_path(&tree, i, path));
	}
}

void fuzz(struct input *in)
{
	struct heard *list[MAX_ANSWERS];
	struct answers answers = { list };
	struct verdict verdict;
	size_t missing = 0;

	for (; in->len && answers.count < MAX_ANSWERS; answers.count++)
		list[answers.count] = take_answer(in, answers.count);

	judge(&verdict, &answers);
	for (size_t i = 0; i < verdict.count; i++) {
		const struct leaf *leaf = &verdict.leaves[i];

		CHECK(leaf->heard ? leaf->heard->answer.head.flags & SEG6EXT_ANSWER_LEAF :
				    leaf->last_count);
		missing += !leaf->heard;
	}
	CHECK(missing == verdict.missing);
	if (verdict.root)
		check_tree(verdict.root);

	verdict_free(&verdict);
	while (answers.count)
		free(list[--answers.count]);
}

/* An answer of the root, and one of a leaf. */
static void add_pair(uint8_t behavior, const void *of_root, const void *of_leaf, uint8_t len)
{
	struct seg6ext_probe_answer head = { .behavior = behavior, .bfr_id = htonl(1) };
	uint8_t seed[2 * (1 + sizeof(head) + UINT8_MAX)], *end = seed;

	for (int is_leaf = 0; is_leaf <= 1; is_leaf++) {
		head.flags = is_leaf ? SEG6EXT_ANSWER_LEAF : SEG6EXT_ANSWER_ROOT;
		*end++ = len;
		end = mempcpy(end, &head, sizeof(head));
		end = mempcpy(end, is_leaf ? of_leaf : of_root, len);
	}
	add_seed(seed, end - seed);
}

void make_seeds(void)
{
	add_pair(SEG6EXT_BEHAVIOR_RGB, "\x07", "\x01", 1);
	add_pair(SEG6EXT_BEHAVIOR_MRH, "\x81\x01\x42\x43", "\0\1\0\2", 4);
	add_pair(SEG6EXT_BEHAVIOR_MT, &in6addr_loopback, &in6addr_any, sizeof(in6addr_any));
}
