// SPDX-License-Identifier: GPL-2.0
/* Names and titles, which people and programs spell in several ways. */

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

#include "program.h"
#include "text.h"

/* Unicode's form NFKC, without control characters and invisible ones. */
#define NORMAL_FORM	(UTF8PROC_NULLTERM | UTF8PROC_STABLE | UTF8PROC_COMPOSE | \
			 UTF8PROC_COMPAT | UTF8PROC_STRIPCC | UTF8PROC_IGNORE)

static char *normalize(const char *text, int options)
{
	utf8proc_uint8_t *mapped;
	utf8proc_ssize_t end;
	char *result;
	int start;

	end = utf8proc_map((const utf8proc_uint8_t *)text, 0, &mapped, options);
	if (end < 0)
		return NULL;
	while (end && mapped[end - 1] == ' ')
		mapped[--end] = 0;
	start = strspn((char *)mapped, " ");
	result = need_memory(strdup((char *)mapped + start));
	free(mapped);
	return result;
}

/* The one spelling of @text, on one line and trimmed.  Returns NULL if it is not UTF-8. */
char *text_clean(const char *text)
{
	return normalize(text, NORMAL_FORM);
}

/* As text_clean(), and in lower case. */
char *text_fold(const char *text)
{
	return normalize(text, NORMAL_FORM | UTF8PROC_CASEFOLD);
}

/* Unicode's letters, marks and digits are the categories from Lu to No. */
static bool is_letter_or_digit(utf8proc_int32_t c, bool ascii)
{
	if (c < 0x80)
		return c > 0 && isalnum(c);
	return !ascii && utf8proc_category(c) >= UTF8PROC_CATEGORY_LU &&
	       utf8proc_category(c) <= UTF8PROC_CATEGORY_NO;
}

/* Keeps letters, digits and inner dashes, and puts one '_' for each run of anything else. */
char *text_to_word(const char *text, int max_len, bool ascii)
{
	char *word = need_memory(calloc(max_len + 1, 1));
	int len = 0, size;

	for (; *text; text += size) {
		utf8proc_int32_t c;

		size = utf8proc_iterate((const utf8proc_uint8_t *)text, -1, &c);
		if (size < 1)
			size = 1;
		if (len + size > max_len)
			break;
		if (is_letter_or_digit(c, ascii) || (len && (c == '-' || c == '_'))) {
			memcpy(word + len, text, size);
			len += size;
		} else if (len && word[len - 1] != '_') {
			word[len++] = '_';
		}
	}
	while (len && word[len - 1] == '_')
		word[--len] = 0;
	return word;
}

/*
 * Looks for @text among @titles, which are lower-case words with blanks between
 * them, so that "Device A" is device_a.  An earlier title has a higher rank.
 * Returns 0 if it is not there.
 */
int title_rank(const char *titles, const char *text)
{
	char *folded = text_fold(text), *word = text_to_word(folded ?: "", MAX_TITLE, false);
	int rank = 0;

	while (*titles && !rank) {
		size_t len = strcspn(titles, " ");

		if (len == strlen(word) && !memcmp(titles, word, len))
			rank = strlen(titles);
		titles += len + !!titles[len];
	}
	free(folded);
	free(word);
	return rank;
}
