// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "mrh_tree.h"

bool mrh_tree_parse(struct mrh_tree *tree, const uint8_t *octets, size_t len)
{
	const uint8_t *end = octets + len;
	int parent = MRH_ROOT;

	tree->count = 0;
	while (octets < end && tree->count < SEG6EXT_MAX_TREE_LEN) {
		int index = tree->count++;
		struct mrh_node *node = &tree->nodes[index];

		*node = (struct mrh_node) {
			.link = *octets & SEG6EXT_TREE_LINK,
			.parent = parent,
			.is_leaf = !(*octets & SEG6EXT_TREE_CHILDREN),
			.is_last = *octets & SEG6EXT_TREE_LAST,
		};
		octets++;
		if (!node->link) {
			if (end - octets < 2)
				return false;
			node->link = octets[0] << 8 | octets[1];
			octets += 2;
		}

		if (!node->is_leaf) {
			parent = index;
			continue;
		}
		while (index != MRH_ROOT && tree->nodes[index].is_last)
			index = tree->nodes[index].parent;
		if (index == MRH_ROOT)
			return octets == end;
		parent = tree->nodes[index].parent;
	}
	return false;
}

int mrh_tree_find(const struct mrh_tree *tree, const struct probe_answer *answer)
{
	const uint8_t *link = answer->detail, *end = link + answer->len;
	int node = MRH_ROOT;

	for (int i = 0; i < tree->count && end - link >= 2; i++) {
		if (tree->nodes[i].parent == node &&
		    tree->nodes[i].link == (link[0] << 8 | link[1])) {
			node = i;
			link += 2;
		}
	}
	return link == end ? node : MRH_ROOT;
}

const char *mrh_tree_path(const struct mrh_tree *tree, int node, char text[MRH_PATH_SIZE])
{
	unsigned int links[SEG6EXT_MAX_PROBE_PATH], depth = 0;
	char *end = text;

	for (; node != MRH_ROOT && depth < SEG6EXT_MAX_PROBE_PATH; node = tree->nodes[node].parent)
		links[depth++] = tree->nodes[node].link;
	for (unsigned int i = depth; i--;)
		end += sprintf(end, i ? "%u(" : "%u", links[i]);
	while (depth-- > 1)
		*end++ = ')';
	*end = 0;
	return text;
}
