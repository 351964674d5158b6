// SPDX-License-Identifier: GPL-2.0
/* libcsv splits the rows of a table.  This finds its separator, its header and its comments. */

#include <csv.h>
#include <stdlib.h>
#include <string.h>

#include "program.h"
#include "table.h"
#include "text.h"

/* An export may have a title and its own details above the header. */
#define MAX_ROWS_ABOVE_HEADER	20

struct cursor {
	const char *text;
	unsigned int line;
};

struct row {
	char *fields[MAX_COLUMNS];
	int count;
	char separator;
	bool ended, overflowed;
};

struct layout {
	struct row header;
	int columns[MAX_ROLES];		/* -1 for a role that the file lacks */
	int width;
	char separator;			/* 0 while each row may choose its own */
	bool aligned;			/* several tabs in a row count as one */
	bool free_text[MAX_COLUMNS];	/* a quote or a '#' means nothing in these columns */
};

static void row_clear(struct row *row)
{
	while (row->count)
		free(row->fields[--row->count]);
	row->ended = false;
	row->overflowed = false;
}

static void field_ended(void *field, size_t len, void *context)
{
	struct row *row = context;

	if (!len && row->separator == ' ')
		return;
	if (row->count < MAX_COLUMNS)
		row->fields[row->count++] = need_memory(strndup(field ?: "", len));
	else if (len)
		row->overflowed = true;
}

static void row_ended(int terminator, void *context)
{
	struct row *row = context;

	(void)terminator;
	row->ended = true;
}

static int is_hash(unsigned char c)
{
	return c == '#';
}

static void advance(struct cursor *at)
{
	at->line += *at->text == '\n' || (*at->text == '\r' && at->text[1] != '\n');
	at->text++;
}

/* Whether a '#' at @c, in @column of the row from @start, begins a comment unless it is quoted. */
static bool may_be_comment(const struct layout *layout, int column, const char *start,
			   const char *c)
{
	if (c == start + strspn(start, " \t"))
		return true;
	if (column < MAX_COLUMNS && layout->free_text[column])
		return false;
	/* Under a header a tab starts a cell, which may hold an error such as #DIV/0!. */
	if (c[-1] == '\t')
		return layout->aligned || column >= layout->width || c[1] == ' ';
	return c[-1] == ' ';
}

/* Feeds libcsv octet by octet, since only it knows whether a '#' is within quotes. */
static const char *split(struct cursor *at, const struct layout *layout, char separator,
			 struct row *row)
{
	const char *start = at->text;
	struct csv_parser parser;
	bool valid = true;

	row_clear(row);
	row->separator = separator;
	csv_init(&parser, 0);
	csv_set_delim(&parser, separator);
	for (; valid && *at->text && !row->ended; advance(at)) {
		bool free_text = row->count < MAX_COLUMNS && layout->free_text[row->count];
		bool comment = *at->text == '#' &&
			       may_be_comment(layout, row->count, start, at->text);

		csv_set_opts(&parser, CSV_REPALL_NL | CSV_STRICT_FINI |
				      (free_text && !parser.quoted ? 0 : CSV_STRICT));
		csv_set_term_func(&parser, comment ? is_hash : NULL);
		valid = csv_parse(&parser, at->text, 1, field_ended, row_ended, row) == 1;
		if (comment && row->ended)
			at->text += strcspn(at->text, "\r\n") - 1;
	}
	valid = valid && !csv_fini(&parser, field_ended, row_ended, row);
	csv_free(&parser);
	if (!valid)
		return "a quote is not closed, or is inside a name and not doubled";
	return row->overflowed ? "more than 256 columns" : NULL;
}

static bool is_empty(const char *field)
{
	char *clean = text_clean(field);
	bool empty = clean && !*clean;

	free(clean);
	return empty;
}

/* Takes out what only lines up the columns, or stands between two names. */
static void squeeze(struct row *row)
{
	int kept = 0;

	for (int i = 0; i < row->count; i++) {
		char *field = row->fields[i];

		if (is_empty(field) || !strcmp(field, "-") || !strcmp(field, "--") ||
		    !strcmp(field, "->") || !strcmp(field, "<->"))
			free(field);
		else
			row->fields[kept++] = field;
	}
	row->count = kept;
}

/* A tab may also indent a row, or stand before its comment. */
static bool is_separated(const struct row *row)
{
	int count = 0;

	for (int i = 0; i < row->count; i++)
		count += *row->fields[i] || row->separator != '\t';
	return count > 1;
}

static const char *read_row(struct cursor *at, const struct layout *layout, struct row *row)
{
	/* Those that are least likely to be part of a name come first. */
	const char *separators = layout->separator ? (char []){ layout->separator, 0 } : "\t;,| ";
	const struct cursor start = *at;
	const char *problem;

	/* Spreadsheets may announce their separator. */
	if (!strncmp(at->text, "sep=", 4) && strcspn(at->text, "\r\n") <= strlen("sep=;")) {
		at->text += strcspn(at->text, "\r\n");
		row_clear(row);
		return NULL;
	}
	do {
		*at = start;
		problem = split(at, layout, *separators++, row);
	} while (*separators && (problem || !is_separated(row)));

	while (row->count && is_empty(row->fields[row->count - 1]))
		free(row->fields[--row->count]);
	if (row->separator == ' ' ||
	    (row->separator == '\t' && (layout->aligned || row->count > layout->width)))
		squeeze(row);
	return problem;
}

/* Tabs and spaces may alternate, but any other separator holds to the end. */
static void keep_separator(struct layout *layout, const struct row *row)
{
	if (row->count && !strchr(" \t", row->separator))
		layout->separator = row->separator;
}

static int find_column(const struct row *row, const char *titles)
{
	int column = -1, best = 0;

	for (int i = 0; titles && i < row->count; i++) {
		int rank = title_rank(titles, row->fields[i]);

		if (rank > best) {
			best = rank;
			column = i;
		}
	}
	return column;
}

/* Files that were joined have several headers.  A row of other titles is one of names. */
static bool is_header(const struct table *table, const struct row *row)
{
	for (int role = 0; role < table->required; role++) {
		int column = find_column(row, table->titles[role]);

		if (column < 0)
			return false;
		if (table->header[role] && strcasecmp(table->header[role], row->fields[column]))
			return false;
	}
	return true;
}

/* Takes over the fields of @row. */
static void adopt_header(struct table *table, struct layout *layout, struct row *row)
{
	layout->aligned = row->separator == ' ';
	for (int i = 1; row->separator == '\t' && i < row->count; i++)
		layout->aligned |= *row->fields[i - 1] && !*row->fields[i];
	if (layout->aligned)
		squeeze(row);
	keep_separator(layout, row);
	layout->width = row->count;
	/* A comment may follow the last column, whatever that is. */
	for (int i = 0; i < MAX_COLUMNS; i++)
		layout->free_text[i] = i < row->count - 1;
	for (int role = 0; role < MAX_ROLES; role++) {
		int column = find_column(row, table->titles[role]);

		layout->columns[role] = column;
		table->header[role] = column < 0 ? NULL : row->fields[column];
		if (column >= 0)
			layout->free_text[column] = false;
	}
	row_clear(&layout->header);
	layout->header = *row;
	row->count = 0;
}

/* Moves @start past the header, if there is one. */
static void find_header(struct table *table, struct layout *layout, struct cursor *start)
{
	const struct layout any = { .width = MAX_COLUMNS };
	struct cursor at = *start;
	struct row row = {};

	for (int above = 0; *at.text && above <= MAX_ROWS_ABOVE_HEADER; above += !!row.count) {
		unsigned int line = at.line;

		if (read_row(&at, &any, &row))
			break;
		if (!is_header(table, &row))
			continue;
		adopt_header(table, layout, &row);
		table->header_line = line;
		table->rows_above_header = above;
		*start = at;
		break;
	}
	row_clear(&row);
}

static void deliver(struct table *table, const struct layout *layout, const struct row *row)
{
	for (int role = 0; role < MAX_ROLES; role++) {
		int column = layout->columns[role];
		bool filled = column >= 0 && column < row->count && !is_empty(row->fields[column]);

		table->cells[role] = filled ? row->fields[column] : "";
	}
	table->too_wide = row->count > layout->width;
	table->found(table);
}

const char *table_parse(struct table *table, const char *text)
{
	struct layout layout = { .width = table->plain, .aligned = true };
	struct cursor at = { text, 1 };
	const char *problem = NULL;
	struct row row = {};

	for (int role = 0; role < MAX_ROLES; role++)
		layout.columns[role] = role < table->plain ? role : -1;
	find_header(table, &layout, &at);
	while (*at.text && !problem) {
		table->line = at.line;
		problem = read_row(&at, &layout, &row);
		if (problem || !row.count)
			continue;
		keep_separator(&layout, &row);
		if (table->header_line && is_header(table, &row))
			adopt_header(table, &layout, &row);
		else
			deliver(table, &layout, &row);
	}
	row_clear(&row);
	row_clear(&layout.header);
	return problem;
}
