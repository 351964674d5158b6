// SPDX-License-Identifier: GPL-2.0
/* Memory, numbers and messages. */

#include <ctype.h>
#include <stdarg.h>

#include "util.h"

const char *place(const char *path, unsigned int line)
{
	return line ? format("%s: line %u", path, line) : path;
}

/* Appends a zeroed element to an array of @count. */
void *grow(void *array, int count, size_t size)
{
	char *bigger = need_memory(reallocarray(array, count + 1, size));

	memset(bigger + count * size, 0, size);
	return bigger;
}

char *format(const char *fmt, ...)
{
	va_list args;
	char *text;

	va_start(args, fmt);
	if (vasprintf(&text, fmt, args) < 0)
		text = NULL;
	va_end(args);
	return need_memory(text);
}

/* Returns -1 unless @text is a decimal number in the range. */
int parse_number(const char *text, int min, int max)
{
	char *end;
	long value = strtol(text, &end, 10);

	return isdigit((unsigned char)*text) && !*end && value >= min && value <= max ? value : -1;
}
