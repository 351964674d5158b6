// SPDX-License-Identifier: GPL-2.0
/* Edge lists. One that is accepted, when written out as CSV, must give the same links. */
#include <stdio.h>

#include "fuzz.h"
#include "seg6plan/edges.h"

struct reader {
	struct span text;
	unsigned int line;
	FILE *csv;
};

static void check_name(const struct reader *reader, struct span name)
{
	CHECK(name.len && name.start >= reader->text.start &&
	      name.start + name.len <= reader->text.start + reader->text.len);
	CHECK(name.start[0] != ' ' && name.start[name.len - 1] != ' ');
	for (size_t i = 0; i < name.len; i++)
		CHECK(!strchr("\"\r\n", name.start[i]));
}

static void found(void *context, struct span a, struct span b, unsigned int line)
{
	struct reader *reader = context;

	CHECK(line > reader->line);
	reader->line = line;
	check_name(reader, a);
	check_name(reader, b);
	fprintf(reader->csv, "\"%.*s\",\"%.*s\"\n", (int)a.len, a.start, (int)b.len, b.start);
}

/* Returns NULL if the list is refused. */
static char *to_csv(const char *text, size_t len)
{
	struct reader reader = { .text = { text, len } };
	const char *error;
	unsigned int line;
	size_t size;
	char *csv;

	reader.csv = open_memstream(&csv, &size);
	error = edges_parse(text, len, found, &reader, &line);
	fclose(reader.csv);
	if (!error)
		return csv;

	CHECK(line > reader.line && line <= len);
	free(csv);
	return NULL;
}

void fuzz(struct input *in)
{
	char *first = to_csv((const char *)in->data, in->len), *second;

	if (!first)
		return;
	second = to_csv(first, strlen(first));
	CHECK(second && !strcmp(first, second));
	free(first);
	free(second);
}

void make_seeds(void)
{
	static const char *const lists[] = {
		"a b\nb\tc # a comment\n\nc -> d#1\n",
		"\xef\xbb\xbfsep=;\r\nkm;Target;Source\r\n5;\"New York\";Paris\xc2\xa0;\r\n",
		"from,to\n\"a,b\", c\nfrom,to\nc,d",
		"node 1|node 2\ra|b\r",
	};

	for (size_t i = 0; i < sizeof(lists) / sizeof(*lists); i++)
		add_seed(lists[i], strlen(lists[i]));
}
