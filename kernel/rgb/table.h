/* SPDX-License-Identifier: GPL-2.0 */
/* The forwarding procedure of RFC 8279, on a table that never changes. */
#ifndef _SEG6EXT_RGB_TABLE_H
#define _SEG6EXT_RGB_TABLE_H

#include "core/stale.h"
#include "bits.h"

struct rgb_row {
	struct rgb_bits mask;
	struct rgb_neighbor *neighbor;
};

/**
 * struct rgb_table - the neighbours of one BIFT, indexed by bit
 * @stale: for whoever frees it
 * @size: its octets, for the same
 * @words: the size of its bit strings
 * @nr: the number of @rows, at most 256
 * @seed: keeps the choices of routers in a row independent
 * @reachable: the bits that some row has
 * @first: where each bit's entries in @choices start; the next bit's end them
 * @choices: the rows that have the bit
 * @rows: filled in by the caller
 */
struct rgb_table {
	struct seg6ext_stale stale;
	size_t size;
	unsigned int words;
	unsigned int nr;
	u32 seed;
	struct rgb_bits reachable;
	u32 *first;
	u8 *choices;
	struct rgb_row rows[];
};

size_t rgb_table_size(unsigned int words, unsigned int nr, unsigned int weight);
void rgb_table_index(struct rgb_table *table);
bool rgb_table_filter(const struct rgb_table *table, struct rgb_bits *bits);
const struct rgb_row *rgb_table_next(const struct rgb_table *table, struct rgb_bits *bits,
				     u32 entropy, struct rgb_bits *served);

#endif /* _SEG6EXT_RGB_TABLE_H */
