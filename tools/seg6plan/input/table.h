/* SPDX-License-Identifier: GPL-2.0 */
/* Tables of text, as people and spreadsheets write them. */
#ifndef SEG6PLAN_TABLE_H
#define SEG6PLAN_TABLE_H

#include <stdbool.h>

#define MAX_COLUMNS	256
#define MAX_ROLES	8

/* A role is a column that the caller reads, wherever the file has it. */
struct table {
	/* The caller sets these. */
	const char *titles[MAX_ROLES];	/* of each role, as title_rank() takes them */
	int required;			/* a header has at least the first so many roles */
	int plain;			/* a file without one has so many, in their order */
	void (*found)(const struct table *table);
	void *context;

	/* These are valid during a call of @found, which comes for each row. */
	const char *cells[MAX_ROLES];	/* "" if the row has none */
	const char *header[MAX_ROLES];	/* the file's own titles; NULL if it has none */
	bool too_wide;			/* the row has more columns than it should */

	/* These stay valid afterwards. */
	unsigned int line;		/* where the row starts */
	unsigned int header_line;	/* 0 if there is no header */
	int rows_above_header;		/* they are left out */
};

/* Returns NULL, or what is wrong with the row at @table->line. */
const char *table_parse(struct table *table, const char *text);

#endif
