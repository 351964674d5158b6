// SPDX-License-Identifier: GPL-2.0
/* Tables of links or channels. One that is accepted, when written as CSV, gives the same cells. */
#include <csv.h>
#include <stdio.h>

#include "fuzz.h"
#include "seg6plan/input/table.h"

#define ROLES	3

struct writer {
	unsigned int line;
	FILE *csv;
};

/* The first and last columns keep any row from being empty. */
static void found(const struct table *table)
{
	struct writer *writer = table->context;

	CHECK(table->line > writer->line && table->line > table->header_line);
	writer->line = table->line;
	fputs("x,", writer->csv);
	for (int role = 0; role < ROLES; role++) {
		csv_fwrite(writer->csv, table->cells[role], strlen(table->cells[role]));
		fputc(',', writer->csv);
	}
	fputs("x\n", writer->csv);
}

/* Returns NULL if the table is refused. */
static char *to_csv(const char *text)
{
	struct writer writer = {};
	struct table table = {
		.titles = { "source from first", "target to second", "metric cost" },
		.required = 2,
		.plain = ROLES,
		.found = found,
		.context = &writer,
	};
	const char *problem;
	size_t size;
	char *csv;

	writer.csv = open_memstream(&csv, &size);
	fputs("before,first,second,metric,after\n", writer.csv);
	problem = table_parse(&table, text);
	fclose(writer.csv);
	if (!problem)
		return csv;

	CHECK(table.line > writer.line && table.line <= strlen(text));
	free(csv);
	return NULL;
}

void fuzz(struct input *in)
{
	char *text = strndup((const char *)in->data, in->len);
	char *first = to_csv(text), *second = NULL;

	/* A row with the titles of the header is rightly taken for another header. */
	if (first && !strcasestr(text, "first")) {
		second = to_csv(first);
		CHECK(second && !strcmp(first, second));
	}
	free(text);
	free(first);
	free(second);
}

void make_seeds(void)
{
	static const char *const tables[] = {
		"a b\nb\tc 10 # a comment\n\nc -> d#1\n",
		"sep=;\r\nkm;Target;Source\r\n5;\"New York\";Paris\xc2\xa0;\r\n",
		"A title\nfrom,note,to\n\"a,\"\"b\",19\" #1, c\nfrom,to\nc,\"d\ne\"",
		"\tsource\ttarget\tcost\n0\ta\tZu\xcc\x88rich\t#N/A\n",
		"from|to\ra|b\r",
	};

	for (size_t i = 0; i < sizeof(tables) / sizeof(*tables); i++)
		add_seed(tables[i], strlen(tables[i]));
}
