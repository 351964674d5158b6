/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SEG6EXT_UTF8_H
#define SEG6EXT_UTF8_H

#include <string.h>

/* Windows editors and spreadsheets start a file with a byte order mark. Returns what follows it. */
static inline char *skip_byte_order_mark(char *text)
{
	static const char mark[] = "\xef\xbb\xbf";

	return strncmp(text, mark, strlen(mark)) ? text : text + strlen(mark);
}

#endif
