/* SPDX-License-Identifier: GPL-2.0 */
/* IPv6 options and the TLVs of an SRH are framed alike. */
#ifndef _SEG6EXT_OPTION_SIZE_H
#define _SEG6EXT_OPTION_SIZE_H

#include <linux/types.h>

#define SEG6EXT_OPTION_PAD1		0
#define SEG6EXT_OPTION_HEADER_LEN	2

/* The size of the one at @pos, which is before @end; or 0 if it runs past that. */
static inline unsigned int seg6ext_option_size(const u8 *pos, const u8 *end)
{
	if (*pos == SEG6EXT_OPTION_PAD1)
		return 1;
	if (end - pos < SEG6EXT_OPTION_HEADER_LEN || end - pos < SEG6EXT_OPTION_HEADER_LEN + pos[1])
		return 0;
	return SEG6EXT_OPTION_HEADER_LEN + pos[1];
}

#endif /* _SEG6EXT_OPTION_SIZE_H */
