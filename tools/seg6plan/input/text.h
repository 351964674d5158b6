/* SPDX-License-Identifier: GPL-2.0 */
/* Names and titles, which people and programs spell in several ways.  The caller frees results. */
#ifndef SEG6PLAN_TEXT_H
#define SEG6PLAN_TEXT_H

#include <stdbool.h>

#define MAX_TITLE	64

char *text_clean(const char *text);
char *text_fold(const char *text);
char *text_to_word(const char *text, int max_len, bool ascii);
int title_rank(const char *titles, const char *text);

#endif
