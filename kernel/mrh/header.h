/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The multicast routing header, version 0. Behind 8 fixed octets and padding
 * comes a block for each node with its outgoing links, as a list or a bitmap.
 * A block is found by its distance from the end of the header.
 */
#ifndef _SEG6EXT_MRH_HEADER_H
#define _SEG6EXT_MRH_HEADER_H

#include <linux/types.h>

#include "stats.h"

#define MRH_FIXED_LEN		8
#define MRH_MAX_LEN		2048

/* Field widths in bits. A pointer to a bitmap takes over the count's bits too. */
#define MRH_LEAF_LINK_BITS	5
#define MRH_LEAF_PAD_BITS	2
#define MRH_LIST_LINK_BITS	4
#define MRH_LIST_COUNT_BITS	4
#define MRH_REDUCED_COUNT_BITS	3
#define MRH_POINTER_BITS	6

/* The first octet of a bitmap: P, and the number of octets that follow. */
#define MRH_BITMAP_ALL_LEAVES	0x80
#define MRH_BITMAP_SIZE		0x7f

/* The draft's (SL, b, nB): where a node's block is. All zero for a leaf. */
struct mrh_position {
	u16 sl;
	bool bitmap;
	u8 count;
};

struct mrh_branch {
	u16 link;
	struct mrh_position next;
};

/**
 * struct mrh_block - a reader of one block
 * @data: its first octet
 * @room: bits from there to the end of the header
 * @used: bits read so far
 * @bitmap: it is one
 * @all_leaves: the bitmap has no entries behind it
 * @left: entries of a list, or links of a bitmap, not yet looked at
 * @link: the last link of a bitmap that was looked at
 * @error: why reading ended early
 */
struct mrh_block {
	const u8 *data;
	unsigned int room;
	unsigned int used;
	bool bitmap;
	bool all_leaves;
	unsigned int left;
	unsigned int link;
	enum seg6ext_stat error;
};

static inline unsigned int mrh_header_len(const u8 *header)
{
	return MRH_FIXED_LEN + 8 * header[1];
}

enum seg6ext_stat mrh_header_parse(const u8 *header, struct mrh_position *position);
void mrh_header_set_position(u8 *header, const struct mrh_position *position);

void mrh_block_open(struct mrh_block *block, const u8 *header, const struct mrh_position *at);
bool mrh_block_next(struct mrh_block *block, struct mrh_branch *branch);

#endif /* _SEG6EXT_MRH_HEADER_H */
