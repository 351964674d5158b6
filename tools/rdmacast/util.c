// SPDX-License-Identifier: GPL-2.0
/* Errors, text, time and other small things. */

#include <err.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <wchar.h>
#include <wctype.h>

#include "util.h"

void (*death_hook)(const char *text);

static char *format_list(const char *format, va_list args)
{
	char *text;

	return need_memory(vasprintf(&text, format, args) < 0 ? NULL : text);
}

char *format(const char *format, ...)
{
	va_list args;
	char *text;

	va_start(args, format);
	text = format_list(format, args);
	va_end(args);
	return text;
}

void die(const char *format, ...)
{
	va_list args;
	char *text;

	va_start(args, format);
	text = format_list(format, args);
	va_end(args);
	if (death_hook)
		death_hook(text);
	errx(EXIT_FAILURE, "%s", printable(text, strlen(text)));
}

char *printable(const void *text, size_t len)
{
	char *copy = need_memory(malloc(4 * len + 1)), *to = copy;
	const char *from = text, *end = from + len;

	while (from < end) {
		wchar_t c;
		ssize_t size = mbrtowc(&c, from, end - from, &(mbstate_t){});

		if (size > 0 && iswprint(c)) {
			to = mempcpy(to, from, size);
			from += size;
		} else {
			to += sprintf(to, "\\x%02x", (unsigned char)*from++);
		}
	}
	*to = 0;
	return copy;
}

double now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec + time.tv_nsec / 1e9;
}

/* A writer can put the mtime back, but not the ctime. That also moves when a name goes. */
bool file_has_changed(const struct stat *before, const struct stat *after)
{
	return before->st_ino != after->st_ino || before->st_size != after->st_size ||
	       memcmp(&before->st_mtim, &after->st_mtim, sizeof(before->st_mtim)) ||
	       (before->st_nlink == after->st_nlink &&
		memcmp(&before->st_ctim, &after->st_ctim, sizeof(before->st_ctim)));
}

/* Returns NULL if the command is empty or lacks a closing quote. The result is one block. */
char **command_words(const char *command, const char * const *more)
{
	size_t count = 0, room = strlen(command) + 1;
	char **words, *to, quote = 0;

	for (const char * const *word = more; *word; word++)
		room++;
	words = need_memory(calloc(room, sizeof(*words) + 1));
	to = (char *)(words + room);

	for (const char *c = command; *(c += strspn(c, " \t")); to++) {
		for (words[count++] = to; *c && (quote || !strchr(" \t", *c)); c++) {
			if (*c == quote)
				quote = 0;
			else if (!quote && strchr("'\"", *c))
				quote = *c;
			else
				*to++ = *c;
		}
	}
	if (quote || !count) {
		free(words);
		return NULL;
	}
	while (*more)
		words[count++] = (char *)*more++;
	return words;
}
