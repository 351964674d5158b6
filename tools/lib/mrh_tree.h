/* SPDX-License-Identifier: GPL-2.0 */
/* An MRH tree, as the root describes it in its answer to a probe. */
#ifndef SEG6EXT_MRH_TREE_H
#define SEG6EXT_MRH_TREE_H

#include "prober.h"

/* The parent of the ingress's own links, and what mrh_tree_find() returns for no node. */
#define MRH_ROOT	(-1)

/* A link, and the router at its far end. Nodes are in depth-first order. */
struct mrh_node {
	uint16_t link;
	int16_t parent;
	bool is_leaf;
	bool is_last;	/* of its parent's */
};

struct mrh_tree {
	int count;
	struct mrh_node nodes[SEG6EXT_MAX_TREE_LEN];
};

/* The octets are those of a route's attribute "tree". Returns false if they are malformed. */
bool mrh_tree_parse(struct mrh_tree *tree, const uint8_t *octets, size_t len);
/* The node that has sent @answer. */
int mrh_tree_find(const struct mrh_tree *tree, const struct probe_answer *answer);

/* The links that lead to @node, written as in a route: 2(3(1)). */
#define MRH_PATH_SIZE	(SEG6EXT_MAX_PROBE_PATH * sizeof("65535()"))
const char *mrh_tree_path(const struct mrh_tree *tree, int node, char text[MRH_PATH_SIZE]);

#endif
