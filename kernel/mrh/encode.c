// SPDX-License-Identifier: GPL-2.0
/*
 * Blocks are written from the end of the header, in reverse depth-first order,
 * so that every pointer is known when it is needed. A tree that does not fit is
 * cut into runs of consecutive leaves, each as long as will fit.
 */
#include <linux/kernel.h>
#include <linux/string.h>

#include "uapi/seg6ext.h"
#include "encode.h"

#define FIELD_LIMIT(bits)	((1U << (bits)) - 1)
#define REDUCED_TRANSIT_BITS	(2 + MRH_REDUCED_COUNT_BITS + MRH_POINTER_BITS)

/* Ends the subtree of leaf @index, and of those that it is the last of. Returns the open one. */
static int mrh_tree_close(struct mrh_node *nodes, int index, unsigned int *previous_link)
{
	unsigned int end = index + 1, end_leaf = nodes[index].first_leaf + 1;

	for (;;) {
		struct mrh_node *node = &nodes[index];

		node->end = end;
		node->end_leaf = end_leaf;
		if (!node->last || node->parent < 0) {
			*previous_link = node->last ? UINT_MAX : node->link;
			return node->parent;
		}
		index = node->parent;
	}
}

/* Takes a tree in the format of SEG6EXT_A_ENCAP_TREE. Returns false if it is malformed. */
bool mrh_encoder_start(struct mrh_encoder *encoder, const u8 *tree, unsigned int len)
{
	unsigned int nr = 0, leaves = 0, previous_link = 0;
	const u8 *end = tree + len;
	int parent = -1;

	while (tree < end) {
		u8 octet = *tree++;
		unsigned int link = octet & SEG6EXT_TREE_LINK;

		if (!link && end - tree >= 2) {
			link = get_unaligned_be16(tree);
			tree += 2;
		}
		if (link <= previous_link || link > SEG6EXT_MAX_LINK)
			return false;

		encoder->nodes[nr] = (struct mrh_node) {
			.link		= link,
			.parent		= parent,
			.first_leaf	= leaves,
			.last		= octet & SEG6EXT_TREE_LAST,
		};
		if (octet & SEG6EXT_TREE_CHILDREN) {
			parent = nr;
			previous_link = 0;
		} else {
			parent = mrh_tree_close(encoder->nodes, nr, &previous_link);
			leaves++;
		}
		nr++;
	}

	encoder->nr = nr;
	encoder->root = 0;
	encoder->leaf = 0;
	return previous_link == UINT_MAX;
}

static bool mrh_node_in_run(const struct mrh_encoder *encoder, const struct mrh_node *node)
{
	return node->first_leaf < encoder->end_leaf && node->end_leaf > encoder->leaf;
}

#define mrh_for_each_child(child, encoder, node)				\
	for (child = (node) + 1; child < (encoder)->nodes + (node)->end;	\
	     child = (encoder)->nodes + child->end)				\
		if (mrh_node_in_run(encoder, child))

/* The two ways to write a node's block. A size of 0 means that it cannot be done. */
struct mrh_forms {
	unsigned int count;
	unsigned int list_size;
	unsigned int bitmap_size;
	unsigned int bitmap_octets;
	bool all_leaves;
};

static bool mrh_pointer_fits(const struct mrh_encoder *encoder, const struct mrh_position *to,
			     unsigned int count_bits)
{
	bool joined = to->bitmap && !encoder->narrow;

	return to->sl <= FIELD_LIMIT(MRH_POINTER_BITS + (joined ? count_bits : 0));
}

static struct mrh_forms mrh_measure(const struct mrh_encoder *encoder, const struct mrh_node *node)
{
	unsigned int leaves = 0, transits = 0, highest = 0;
	bool list = true, bitmap = true;
	const struct mrh_node *child;
	struct mrh_forms forms = {};

	mrh_for_each_child(child, encoder, node) {
		highest = child->link;
		if (!child->position.sl) {
			leaves++;
			list &= child->link <= FIELD_LIMIT(MRH_LEAF_LINK_BITS);
			continue;
		}
		transits++;
		list &= child->link <= FIELD_LIMIT(MRH_LIST_LINK_BITS) &&
			mrh_pointer_fits(encoder, &child->position, MRH_LIST_COUNT_BITS);
		bitmap &= mrh_pointer_fits(encoder, &child->position, MRH_REDUCED_COUNT_BITS);
	}

	forms.count = leaves + transits;
	forms.all_leaves = !transits;
	forms.bitmap_octets = DIV_ROUND_UP(highest, 8);
	if (bitmap)
		forms.bitmap_size = 1 + forms.bitmap_octets +
			(transits ? DIV_ROUND_UP(leaves + transits * REDUCED_TRANSIT_BITS, 8) : 0);

	/* An entry must be able to point to a list, whichever form the parent takes. */
	if (node->parent >= 0)
		list &= forms.count <= FIELD_LIMIT(MRH_REDUCED_COUNT_BITS) &&
			encoder->size + leaves + 2 * transits <= FIELD_LIMIT(MRH_POINTER_BITS);
	if (list)
		forms.list_size = leaves + 2 * transits;
	return forms;
}

/* Into zeroed octets. */
static void put_bits(u8 *data, unsigned int *used, unsigned int value, unsigned int nr)
{
	for (; nr--; ++*used)
		if (value >> nr & 1)
			data[*used / 8] |= 0x80 >> *used % 8;
}

static void mrh_put_pointer(u8 *data, unsigned int *used, const struct mrh_position *to,
			    unsigned int count_bits)
{
	put_bits(data, used, to->count << MRH_POINTER_BITS | to->sl, count_bits + MRH_POINTER_BITS);
}

static void mrh_put_list(const struct mrh_encoder *encoder, const struct mrh_node *node, u8 *data)
{
	const struct mrh_node *child;
	unsigned int used = 0;

	mrh_for_each_child(child, encoder, node) {
		put_bits(data, &used, !child->position.sl, 1);
		if (child->position.sl) {
			put_bits(data, &used, child->position.bitmap, 1);
			put_bits(data, &used, child->link, MRH_LIST_LINK_BITS);
			mrh_put_pointer(data, &used, &child->position, MRH_LIST_COUNT_BITS);
		} else {
			put_bits(data, &used, child->link, MRH_LEAF_LINK_BITS);
			used += MRH_LEAF_PAD_BITS;
		}
	}
}

static void mrh_put_bitmap(const struct mrh_encoder *encoder, const struct mrh_node *node,
			   const struct mrh_forms *forms, u8 *data)
{
	unsigned int used = 8 * (1 + forms->bitmap_octets);
	const struct mrh_node *child;

	data[0] = (forms->all_leaves ? MRH_BITMAP_ALL_LEAVES : 0) | forms->bitmap_octets;
	mrh_for_each_child(child, encoder, node) {
		unsigned int mark = 8 + child->link - 1;

		put_bits(data, &mark, 1, 1);
		if (forms->all_leaves)
			continue;

		put_bits(data, &used, !child->position.sl, 1);
		if (child->position.sl) {
			put_bits(data, &used, child->position.bitmap, 1);
			mrh_put_pointer(data, &used, &child->position, MRH_REDUCED_COUNT_BITS);
		}
	}
}

/* In the shorter form, and as a list on a tie. */
static bool mrh_put_block(struct mrh_encoder *encoder, struct mrh_node *node)
{
	struct mrh_forms forms = mrh_measure(encoder, node);
	bool list = forms.list_size && (!forms.bitmap_size || forms.list_size <= forms.bitmap_size);
	unsigned int size = list ? forms.list_size : forms.bitmap_size;
	u8 *data;

	if (!size || MRH_FIXED_LEN + encoder->size + size > encoder->max_header)
		return false;

	encoder->size += size;
	data = memset(encoder->buffer + sizeof(encoder->buffer) - encoder->size, 0, size);
	if (list)
		mrh_put_list(encoder, node, data);
	else
		mrh_put_bitmap(encoder, node, &forms, data);

	node->position = (struct mrh_position){ encoder->size, !list, list ? forms.count : 0 };
	return true;
}

/* Encodes the paths to the leaves from encoder->leaf up to @end_leaf, if they fit. */
static bool mrh_try_run(struct mrh_encoder *encoder, unsigned int end_leaf)
{
	unsigned int i = encoder->nodes[encoder->root].end;

	encoder->end_leaf = end_leaf;
	encoder->size = 0;
	while (i-- > encoder->root) {
		struct mrh_node *node = &encoder->nodes[i];

		if (node->end > i + 1 && mrh_node_in_run(encoder, node) &&
		    !mrh_put_block(encoder, node))
			return false;
	}
	return true;
}

static bool mrh_encode_longest_run(struct mrh_encoder *encoder)
{
	unsigned int fits = encoder->leaf, fails = encoder->nodes[encoder->root].end_leaf;

	if (mrh_try_run(encoder, fails))
		return true;

	while (fails - fits > 1) {
		unsigned int middle = (fits + fails) / 2;

		if (mrh_try_run(encoder, middle))
			fits = middle;
		else
			fails = middle;
	}
	return fits > encoder->leaf && mrh_try_run(encoder, fits);
}

/**
 * mrh_encoder_next() - make the next packet's header
 * @encoder: started, and not done
 * @link: on return, the link of the ingress that the packet takes
 *
 * Return: the header, valid until the next call, with its Next Header and
 * Routing Type left 0; or NULL if the path to some leaf fits no header.
 */
const u8 *mrh_encoder_next(struct mrh_encoder *encoder, u16 *link)
{
	const struct mrh_node *root = &encoder->nodes[encoder->root];
	unsigned int len;
	u8 *header;

	if (!mrh_encode_longest_run(encoder))
		return NULL;

	len = MRH_FIXED_LEN + round_up(encoder->size, 8);
	header = encoder->buffer + sizeof(encoder->buffer) - len;
	memset(header, 0, len - encoder->size);
	header[1] = (len - MRH_FIXED_LEN) / 8;
	mrh_header_set_position(header, &root->position);

	*link = root->link;
	encoder->leaf = encoder->end_leaf;
	if (encoder->leaf == root->end_leaf)
		encoder->root = root->end;
	return header;
}
