// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hostlist.h"

#define SEPARATORS	",; \t\r\n\""
#define DIGITS		"0123456789"
#define MAX_DIGITS	9

struct expansion {
	char name[HOSTLIST_MAX_NAME + MAX_DIGITS + 1];
	size_t count, limit;
	void (*fn)(const char *name, void *arg);
	void *arg;
	const char *error;
	const char *end;	/* of the word */
};

/* Returns its width, or 0 if there is none. */
static int take_number(const char **text, unsigned long *value)
{
	size_t width = strspn(*text, DIGITS);

	*value = strtoul(*text, NULL, 10);
	*text += width;
	return width <= MAX_DIGITS ? width : 0;
}

/* The name so far has @len octets, and @rest of the word is still to come. */
static void expand(struct expansion *x, size_t len, const char *rest)
{
	size_t plain = strcspn(rest, SEPARATORS "[");
	const char *range = rest + plain, *close = strchr(range, ']');

	if (len + plain > HOSTLIST_MAX_NAME) {
		x->error = "a name is too long";
		return;
	}
	len += sprintf(x->name + len, "%.*s", (int)plain, rest);
	if (*range != '[') {
		x->end = range;
		if (++x->count <= x->limit && x->fn)
			x->fn(x->name, x->arg);
		return;
	}

	while (!x->error && x->count <= x->limit && range++ != close) {
		unsigned long first, last;
		int width = take_number(&range, &first);

		last = first;
		if (*range == '-') {
			range++;
			width *= !!take_number(&range, &last);
		}
		if (!width || last < first || !close || (*range != ',' && range != close))
			x->error = "a range must look like [1-4,7] or [01-64]";
		for (; !x->error && x->count <= x->limit && first <= last; first++)
			expand(x, len + sprintf(x->name + len, "%0*lu", width, first), close + 1);
	}
}

size_t hostlist_expand(const char *list, size_t limit, void (*fn)(const char *name, void *arg),
		       void *arg, const char **error)
{
	struct expansion x = { .limit = limit, .fn = fn, .arg = arg, .end = list };

	while (!x.error && x.count <= limit && x.end[strspn(x.end, SEPARATORS)])
		expand(&x, 0, x.end + strspn(x.end, SEPARATORS));
	*error = x.error;
	return x.count;
}
