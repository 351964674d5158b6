/* SPDX-License-Identifier: GPL-2.0 */
/* The RGB destination option. */
#ifndef _SEG6EXT_RGB_OPTION_H
#define _SEG6EXT_RGB_OPTION_H

#include "bits.h"
#include "stats.h"

#define RGB_ENTROPY_MASK	0xfffff
/* Three words in front of the bit string. */
#define RGB_OPTION_FIXED_LEN	12
#define RGB_OPTION_TTL_OFFSET	3

/**
 * struct rgb_option - the fields that forwarding uses
 * @offset: of its data, from the start of the options header
 * @bift: BIFT-id
 * @ttl: TTL
 * @entropy: Entropy
 * @words: the size of @bits
 * @bits: BitString
 */
struct rgb_option {
	unsigned int offset;
	u32 bift;
	u8 ttl;
	u32 entropy;
	unsigned int words;
	struct rgb_bits bits;
};

/* Of a header that holds nothing else. It is a multiple of 8 without padding. */
static inline unsigned int rgb_header_len(unsigned int words)
{
	return 4 + RGB_OPTION_FIXED_LEN + words * sizeof(u64);
}

bool rgb_option_present(const u8 *header, unsigned int len, u8 type);
enum seg6ext_stat rgb_option_parse(struct rgb_option *option, const u8 *header, unsigned int len,
				   u8 type);
void rgb_option_put_header(struct rgb_option *option, u8 *header, u8 nexthdr, u8 type);
void rgb_option_put_bits(u8 *data, const struct rgb_bits *bits, unsigned int words);

#endif /* _SEG6EXT_RGB_OPTION_H */
