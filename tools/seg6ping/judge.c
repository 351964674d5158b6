// SPDX-License-Identifier: GPL-2.0
/* From the answers to a probe, to the ends of the tree that it has reached and has not. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "protocols.h"
#include "seg6ping.h"

#define for_each_answer(each, answers)						\
	for (struct heard **next = (answers)->list, *(each);			\
	     next && next < (answers)->list + (answers)->count && ((each) = *next); next++)

static bool has(const struct heard *heard, unsigned int flag)
{
	return heard->answer.head.flags & flag;
}

static struct leaf *add_leaf(struct verdict *verdict, const char *name, const struct heard *heard)
{
	struct leaf *leaf;

	verdict->leaves = need_memory(reallocarray(verdict->leaves, verdict->count + 1,
						   sizeof(*leaf)));
	leaf = &verdict->leaves[verdict->count++];
	*leaf = (struct leaf){ .heard = heard };
	snprintf(leaf->name, sizeof(leaf->name), "%s", name);
	verdict->missing += !heard;
	return leaf;
}

static void add_last_router(struct leaf *leaf, const struct in6_addr *router)
{
	for (size_t i = 0; i < leaf->last_count; i++)
		if (IN6_ARE_ADDR_EQUAL(&leaf->last[i], router))
			return;
	leaf->last = need_memory(reallocarray(leaf->last, leaf->last_count + 1, sizeof(*router)));
	leaf->last[leaf->last_count++] = *router;
}

/* End.RGB: each router lists the BFR-ids that its copy was for. */

static bool was_for(const struct probe_answer *answer, unsigned int bfr_id)
{
	unsigned int bit = bfr_id - 1 - ntohs(answer->head.base);

	return bit / 8 < answer->len && answer->detail[bit / 8] >> bit % 8 & 1;
}

static void judge_egress(struct verdict *verdict, const struct answers *answers,
			 unsigned int bfr_id)
{
	const struct probe_answer *last = verdict->root;
	char name[16];

	snprintf(name, sizeof(name), "%u", bfr_id);
	for_each_answer(heard, answers) {
		const struct probe_answer *answer = &heard->answer;

		if (has(heard, SEG6EXT_ANSWER_LEAF) && ntohl(answer->head.bfr_id) == bfr_id) {
			add_leaf(verdict, name, heard);
			return;
		}
		if (was_for(answer, bfr_id) && ntohs(answer->head.hops) > ntohs(last->head.hops))
			last = answer;
	}
	add_last_router(add_leaf(verdict, name, NULL), &last->router);
}

static void judge_rgb(struct verdict *verdict, const struct answers *answers)
{
	bool *expected = need_memory(calloc(MAX_BFR_ID + 1, sizeof(*expected)));
	unsigned int lowest = MAX_BFR_ID, highest = 0;

	for_each_answer(heard, answers) {
		unsigned int base = ntohs(heard->answer.head.base);
		unsigned int last = MIN(base + 8 * heard->answer.len, MAX_BFR_ID);

		if (!has(heard, SEG6EXT_ANSWER_ROOT))
			continue;
		for (unsigned int id = base + 1; id <= last; id++)
			expected[id] |= was_for(&heard->answer, id);
		lowest = MIN(lowest, base + 1);
		highest = MAX(highest, last);
	}
	for (unsigned int id = lowest; id <= highest; id++)
		if (expected[id])
			judge_egress(verdict, answers, id);
	free(expected);
}

/* MRH: the root has the whole tree, and each router says by which links it was reached. */

static void judge_mrh(struct verdict *verdict, const struct answers *answers)
{
	const struct heard **at = need_memory(calloc(SEG6EXT_MAX_TREE_LEN, sizeof(*at)));
	static struct mrh_tree tree;
	char path[MRH_PATH_SIZE];

	if (!mrh_tree_parse(&tree, verdict->root->detail, verdict->root->len))
		tree.count = 0;
	for_each_answer(heard, answers) {
		int node = mrh_tree_find(&tree, &heard->answer);

		if (!has(heard, SEG6EXT_ANSWER_ROOT) && node != MRH_ROOT &&
		    (!at[node] || !has(at[node], SEG6EXT_ANSWER_LEAF)))
			at[node] = heard;
	}

	for (int node = 0; node < tree.count; node++) {
		int last = node;

		if (!tree.nodes[node].is_leaf)
			continue;
		mrh_tree_path(&tree, node, path);
		if (at[node] && has(at[node], SEG6EXT_ANSWER_LEAF)) {
			add_leaf(verdict, path, at[node]);
			continue;
		}
		while (last != MRH_ROOT && !at[last])
			last = tree.nodes[last].parent;
		add_last_router(add_leaf(verdict, path, NULL),
				&(last == MRH_ROOT ? verdict->root : &at[last]->answer)->router);
	}
	free(at);
}

/* End.MT: each router lists its branches, and the head the edges of the group. */

static size_t address_count(const struct heard *heard)
{
	return heard->answer.len / sizeof(struct in6_addr);
}

static struct in6_addr address_at(const struct heard *heard, size_t index)
{
	return address_from_octets(AF_INET6, &heard->answer.detail[index * sizeof(in6addr_any)]);
}

static const struct heard *find_node(const struct answers *answers, const struct in6_addr *addr,
				     bool must_be_leaf)
{
	for_each_answer(heard, answers)
		if ((IN6_ARE_ADDR_EQUAL(&heard->answer.head.sid, addr) ||
		     IN6_ARE_ADDR_EQUAL(&heard->answer.head.node, addr)) &&
		    (!must_be_leaf || has(heard, SEG6EXT_ANSWER_LEAF)))
			return heard;
	return NULL;
}

static bool has_leaf(const struct verdict *verdict, const struct in6_addr *addr)
{
	char name[INET6_ADDRSTRLEN];

	address_text(addr, name);
	for (size_t i = 0; i < verdict->count; i++)
		if (!strcmp(verdict->leaves[i].name, name))
			return true;
	return false;
}

/*
 * A router that has a missing edge as its branch is the last on the way there. If none has,
 * the edge lies behind a transit router that is silent, and any parent of such a one may be.
 */
static void find_last_routers(const struct verdict *verdict, struct leaf *leaf,
			      const struct answers *answers, bool is_parent)
{
	struct in6_addr edge;

	address_parse(leaf->name, &edge);
	for_each_answer(heard, answers) {
		if (has(heard, SEG6EXT_ANSWER_EDGES))
			continue;
		for (size_t i = 0; i < address_count(heard); i++) {
			struct in6_addr branch = address_at(heard, i);

			if (is_parent ? IN6_ARE_ADDR_EQUAL(&branch, &edge) :
			    !find_node(answers, &branch, false) && !has_leaf(verdict, &branch))
				add_last_router(leaf, &heard->answer.router);
		}
	}
}

/* Without a group, the tree's ends are the leaves that answer and the branches that do not. */
static void list_mt_leaves(struct verdict *verdict, const struct answers *answers)
{
	bool has_group = !(verdict->root->head.flags & SEG6EXT_ANSWER_NO_GROUP);

	for_each_answer(heard, answers) {
		const struct in6_addr *node = &heard->answer.head.node;

		if (!has_group && has(heard, SEG6EXT_ANSWER_LEAF) && !has_leaf(verdict, node))
			add_leaf(verdict, ADDRESS(node), heard);

		if (has_group != has(heard, SEG6EXT_ANSWER_EDGES))
			continue;
		for (size_t i = 0; i < address_count(heard); i++) {
			struct in6_addr addr = address_at(heard, i);
			const struct heard *found = find_node(answers, &addr, has_group);

			if ((has_group || !found) && !has_leaf(verdict, &addr))
				add_leaf(verdict, ADDRESS(&addr), found);
		}
	}
}

static void judge_mt(struct verdict *verdict, const struct answers *answers)
{
	list_mt_leaves(verdict, answers);
	for (size_t i = 0; i < verdict->count; i++) {
		struct leaf *leaf = &verdict->leaves[i];

		if (leaf->heard)
			continue;
		find_last_routers(verdict, leaf, answers, true);
		if (!leaf->last_count)
			find_last_routers(verdict, leaf, answers, false);
		if (!leaf->last_count)
			add_last_router(leaf, &verdict->root->router);
	}
}

void judge(struct verdict *verdict, const struct answers *answers)
{
	*verdict = (struct verdict){};
	for_each_answer(heard, answers)
		if (has(heard, SEG6EXT_ANSWER_ROOT) && !has(heard, SEG6EXT_ANSWER_EDGES))
			verdict->root = &heard->answer;
	if (!verdict->root)
		return;

	if (verdict->root->head.behavior == SEG6EXT_BEHAVIOR_RGB)
		judge_rgb(verdict, answers);
	else if (verdict->root->head.behavior == SEG6EXT_BEHAVIOR_MRH)
		judge_mrh(verdict, answers);
	else
		judge_mt(verdict, answers);
}

void verdict_free(struct verdict *verdict)
{
	for (size_t i = 0; i < verdict->count; i++)
		free(verdict->leaves[i].last);
	free(verdict->leaves);
}
